//! What the direction of the first motion tells: reversed traces, and picks on the second lobe.

use crate::curve::trend;
use crate::spread::{CLEAR, POINTS, Spread, Station, likeness, neighbours};
use std::ops::Range;
use tomoflow_geo::stats::{quantile, range};

/// Over two periods, a wavelet upside down differs from one that is shifted by a lobe.
const COMPARED: Range<i32> = -POINTS / 2..2 * POINTS;

/// Whether a trace matches its neighbours upside down, and clearly better than upright at any shift.
pub fn is_reversed(spread: &Spread, times: &[Option<f64>], here: usize) -> bool {
    let Some(time) = times[here].or_else(|| trend(spread, times, here)) else { return false };
    let shape = |at: usize, time| spread.stations[at].wavelet(time, COMPARED, spread.period);
    let shift = |shift| shape(here, time + f64::from(shift) * spread.period / f64::from(POINTS));
    let shifted: Vec<_> = (-POINTS * 3 / 4..=POINTS * 3 / 4).map(shift).collect();
    let verdict = |other: usize| {
        let shape = shape(other, times[other]?);
        let (opposite, alike) = range(shifted.iter().map(|own| likeness(own, &shape)));
        Some(opposite < -0.7 && 1.0 + opposite < 0.7 * (1.0 - alike))
    };
    let verdicts: Vec<bool> = neighbours(here, 2, times.len()).filter_map(verdict).collect();
    let opposed = verdicts.iter().filter(|&&opposed| opposed).count();
    // Later arrivals can mislead the match, but a clear first motion cannot.
    let motion = |at: usize, time| spread.stations[at].first_motion(time, spread.period);
    let around = neighbours(here, 2, times.len()).filter_map(|at| Some(motion(at, times[at]?)));
    let starts_alike = spread.stations[here].clarity(time, spread.period) >= 5.0 * CLEAR
        && around.sum::<f64>() * motion(here, time) > 0.0;
    opposed >= 2 && 2 * opposed > verdicts.len() && !starts_alike
}

/// A first lobe fades with offset, and the pick slips to the second. Such a pick starts the
/// opposite way to those on the clearest traces, and is moved back if its trace shows the lobe.
pub fn restore_first_lobes(spread: &Spread, times: &mut [Option<f64>], reversed: &[bool]) {
    let period = spread.period;
    let vote = |at: usize| {
        let (station, time) = (&spread.stations[at], times[at].filter(|_| !reversed[at])?);
        Some((station.clarity(time, period), station.first_motion(time, period)))
    };
    let votes: Vec<_> = (0..times.len()).filter_map(vote).collect();
    // Most picks may have slipped, so the clearest decide; but not one of them alone.
    let most = quantile(votes.iter().map(|vote| vote.0), 0.93);
    let weighed = votes.iter().map(|(clarity, sign)| sign * clarity.min(most).powi(2));
    let sign = weighed.sum::<f64>().signum();
    for (at, Station { clean, delay, .. }) in spread.stations.iter().enumerate() {
        if let Some(time) = &mut times[at]
            && !reversed[at]
            && clean.first_motion(*time - delay, period) != sign
            && let Some(onset) = clean.lobe_before(*time - delay, sign, period)
        {
            *time = onset + delay;
        }
    }
}
