//! What the direction of the first motion tells: reversed traces, and picks on the second lobe.

use crate::curve::trend;
use crate::prepared::{CLEAR_SNR, Channel, POINTS, PreparedGather, correlation, neighbours};
use std::ops::Range;
use tomoflow_geo::stats::{quantile, range};

/// Over two periods, a wavelet upside down differs from one that is shifted by a lobe.
const COMPARED: Range<i32> = -POINTS / 2..2 * POINTS;

/// Whether a trace matches its neighbours upside down, and clearly better than upright at any shift.
pub fn is_reversed(prepared: &PreparedGather, times: &[Option<f64>], here: usize) -> bool {
    let Some(time) = times[here].or_else(|| trend(prepared, times, here)) else { return false };
    let shape = |at: usize, time| prepared.channels[at].wavelet(time, COMPARED, prepared.period);
    let shift = |shift| shape(here, time + f64::from(shift) * prepared.period / f64::from(POINTS));
    let shifted: Vec<_> = (-POINTS * 3 / 4..=POINTS * 3 / 4).map(shift).collect();
    let verdict = |other: usize| {
        let shape = shape(other, times[other]?);
        let (opposite, alike) = range(shifted.iter().map(|own| correlation(own, &shape)));
        Some(opposite < -0.7 && 1.0 + opposite < 0.7 * (1.0 - alike))
    };
    let verdicts: Vec<bool> = neighbours(here, 2, times.len()).filter_map(verdict).collect();
    let opposed = verdicts.iter().filter(|&&opposed| opposed).count();
    // Later arrivals can mislead the match, but a clear first motion cannot.
    let motion = |at: usize, time| prepared.channels[at].first_motion(time, prepared.period);
    let around = neighbours(here, 2, times.len()).filter_map(|at| Some(motion(at, times[at]?)));
    let starts_alike = prepared.channels[here].snr(time, prepared.period) >= 5.0 * CLEAR_SNR
        && around.sum::<f64>() * motion(here, time) > 0.0;
    opposed >= 2 && 2 * opposed > verdicts.len() && !starts_alike
}

/// The first lobe fades with offset, and a pick may then fall on the second. Such a pick has the
/// opposite first motion to those on the clearest traces, and is moved back if its trace shows the
/// first lobe.
pub fn restore_first_lobes(
    prepared: &PreparedGather,
    times: &mut [Option<f64>],
    reversed: &[bool],
) {
    let period = prepared.period;
    let vote = |at: usize| {
        let (channel, time) = (&prepared.channels[at], times[at].filter(|_| !reversed[at])?);
        Some((channel.snr(time, period), channel.first_motion(time, period)))
    };
    let votes: Vec<_> = (0..times.len()).filter_map(vote).collect();
    // Most picks may be on the second lobe, so votes are weighted by snr². The weight is capped, so
    // that no single trace decides.
    let most = quantile(votes.iter().map(|vote| vote.0), 0.93);
    let weighed = votes.iter().map(|(snr, sign)| sign * snr.min(most).powi(2));
    let sign = weighed.sum::<f64>().signum();
    for (at, Channel { clean, delay, .. }) in prepared.channels.iter().enumerate() {
        if let Some(time) = &mut times[at]
            && !reversed[at]
            && clean.first_motion(*time - delay, period) != sign
            && let Some(onset) = clean.lobe_before(*time - delay, sign, period)
        {
            *time = onset + delay;
        }
    }
}
