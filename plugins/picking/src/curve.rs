//! Checks of each pick against the traveltime curve of its neighbours.

use crate::prepared::{CLEAR_SNR, Channel, Pick, PreparedGather, snr_weight};
use tomoflow_geo::stats::median;
use tomoflow_numerics::sort;

/// A time this many periods off the curve lies on another lobe.
const CYCLE_SKIP: f64 = 0.6;
/// A break with this signal-to-noise ratio is kept wherever it lies, as real curves have steps too.
const CERTAIN_SNR: f64 = 30.0;

/// The time that the other traces suggest: the median of the lines through pairs of them.
pub fn trend(prepared: &PreparedGather, times: &[Option<f64>], here: usize) -> Option<f64> {
    let known = |other: usize| Some((other, times[other]?));
    let mut near: Vec<_> = (0..here).rev().filter_map(known).take(2).collect();
    near.extend((here + 1..times.len()).filter_map(known).take(4 - near.len().min(1)));
    sort::by_key(&mut near, |other| other.0.abs_diff(here));
    near.truncate(4);
    let offset = |at: usize| prepared.channels[at].offset;
    let line = |a: (usize, f64), b: (usize, f64)| {
        let by_offset = (offset(here) - offset(a.0)) / (offset(b.0) - offset(a.0));
        let by_order = (here as f64 - a.0 as f64) / (b.0 as f64 - a.0 as f64);
        let fraction = if by_offset.abs() <= 2.0 * by_order.abs() { by_offset } else { by_order };
        a.1 + (b.1 - a.1) * fraction
    };
    let pairs = (0..near.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    let time = median(pairs.map(|(a, b)| line(near[a], near[b])));
    let nearest = near.first()?;
    // Past the last known trace, the arrival gets no earlier.
    let beyond = near.iter().all(|other| offset(other.0) < offset(here));
    Some(if beyond || time.is_nan() { time.max(nearest.1) } else { time })
}

/// The times, without noisy ones that lie a lobe or more off the curve of their neighbours.
pub fn without_cycle_skips(prepared: &PreparedGather, times: &[Option<f64>]) -> Vec<Option<f64>> {
    let has_skipped = |here: usize, time: f64| {
        let is_off = |expected: f64| (time - expected).abs() > CYCLE_SKIP * prepared.period;
        (1..times.len() - 1).contains(&here)
            && trend(prepared, times, here).is_some_and(is_off)
            && prepared.channels[here].snr(time, prepared.period) < CERTAIN_SNR
    };
    (0..times.len()).map(|here| times[here].filter(|&time| !has_skipped(here, time))).collect()
}

/// Moves each pick towards the curve, the more the lower its signal-to-noise ratio.
pub fn pull_towards_trend(prepared: &PreparedGather, picks: &mut [Option<Pick>]) {
    let valid = |pick: &Option<Pick>| pick.filter(|pick| !pick.noisy).map(|pick| pick.time);
    let times: Vec<_> = picks.iter().map(valid).collect();
    for (here, pick) in picks.iter_mut().enumerate() {
        if let Some(pick) = pick.as_mut().filter(|pick| !pick.noisy)
            && let Some(expected) = trend(prepared, &times, here)
            && (expected - pick.time).abs() < CYCLE_SKIP * prepared.period
        {
            let own =
                snr_weight(prepared.channels[here].snr(pick.time, prepared.period), CLEAR_SNR);
            pick.time += 0.8 * (1.0 - own) * (expected - pick.time);
        }
    }
}

/// The trigger's pulse shows on idle channels as a break far earlier than on those nearer the source.
pub fn reject_crosstalk(channels: &[Channel], picks: &mut [Option<Pick>]) {
    let valid = |(channel, pick): (&Channel, &Option<Pick>)| {
        pick.filter(|pick| !pick.noisy).map(|pick| (channel.offset, pick.time))
    };
    let known: Vec<_> = channels.iter().zip(&*picks).filter_map(valid).collect();
    for (channel, pick) in channels.iter().zip(picks) {
        let nearer = known.iter().filter(|other| other.0 < 0.8 * channel.offset);
        if let Some(pick) = pick {
            pick.noisy |= pick.time < 0.4 * median(nearer.map(|other| other.1));
        }
    }
}
