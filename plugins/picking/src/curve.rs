//! The curve that a spread's times form, and what it says of each.

use crate::spread::{CLEAR, Pick, Spread, Station, trust};
use tomoflow_geo::stats::median;

/// A time this many periods off the curve lies on another lobe.
const SLIPPED: f64 = 0.6;
/// A break of this clarity stands wherever it lies: the ground has steps too.
const CERTAIN: f64 = 30.0;

/// The time that the other traces suggest: the median of the lines through pairs of them.
pub fn trend(spread: &Spread, times: &[Option<f64>], here: usize) -> Option<f64> {
    let known = |other: usize| Some((other, times[other]?));
    let mut near: Vec<_> = (0..here).rev().filter_map(known).take(2).collect();
    near.extend((here + 1..times.len()).filter_map(known).take(4 - near.len().min(1)));
    near.sort_by_key(|other| other.0.abs_diff(here));
    near.truncate(4);
    let offset = |at: usize| spread.stations[at].offset;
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

/// The times, without unclear ones that lie a lobe or more off the curve of the traces around them.
pub fn without_slips(spread: &Spread, times: &[Option<f64>]) -> Vec<Option<f64>> {
    let has_slipped = |here: usize, time: f64| {
        let is_off = |expected: f64| (time - expected).abs() > SLIPPED * spread.period;
        (1..times.len() - 1).contains(&here)
            && trend(spread, times, here).is_some_and(is_off)
            && spread.stations[here].clarity(time, spread.period) < CERTAIN
    };
    (0..times.len()).map(|here| times[here].filter(|&time| !has_slipped(here, time))).collect()
}

/// Draws picks that barely stand out of the noise towards the curve. Clear ones stay.
pub fn steady(spread: &Spread, picks: &mut [Option<Pick>]) {
    let valid = |pick: &Option<Pick>| pick.filter(|pick| !pick.noisy).map(|pick| pick.time);
    let times: Vec<_> = picks.iter().map(valid).collect();
    for (here, pick) in picks.iter_mut().enumerate() {
        if let Some(pick) = pick.as_mut().filter(|pick| !pick.noisy)
            && let Some(expected) = trend(spread, &times, here)
            && (expected - pick.time).abs() < SLIPPED * spread.period
        {
            let own = trust(spread.stations[here].clarity(pick.time, spread.period), CLEAR);
            pick.time += 0.8 * (1.0 - own) * (expected - pick.time);
        }
    }
}

/// The trigger's pulse shows on idle channels as a break far earlier than on those nearer the source.
pub fn reject_crosstalk(stations: &[Station], picks: &mut [Option<Pick>]) {
    let valid = |(station, pick): (&Station, &Option<Pick>)| {
        pick.filter(|pick| !pick.noisy).map(|pick| (station.offset, pick.time))
    };
    let known: Vec<_> = stations.iter().zip(&*picks).filter_map(valid).collect();
    for (station, pick) in stations.iter().zip(picks) {
        let nearer = known.iter().filter(|other| other.0 < 0.8 * station.offset);
        if let Some(pick) = pick {
            pick.noisy |= pick.time < 0.4 * median(nearer.map(|other| other.1));
        }
    }
}
