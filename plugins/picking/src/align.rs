//! Sharpens a tracked arrival by the likeness of neighbouring traces, and judges each pick.

use crate::spread::{CLEAR, Pick, Spread, Station};
use crate::trace::{Trace, best};
use std::ops::Range;
use tomoflow_geo::stats::{median, quantile};

/// The neighbours consulted on each side.
const REACH: usize = 3;
/// The correlation from which two traces show the same wavelet.
const ALIKE: f64 = 0.7;
/// The points to a period at which wavelets are compared.
const POINTS: i32 = 32;
/// The part of a wavelet that is compared: from a little before its onset to its second lobe.
const COMPARED: Range<i32> = -POINTS / 4..POINTS * 3 / 4;

fn neighbours(here: usize, count: usize) -> impl Iterator<Item = usize> {
    (here.saturating_sub(REACH)..(here + REACH + 1).min(count)).filter(move |&other| other != here)
}

/// The samples around a time, with no mean and unit norm.
fn wavelet(station: &Station, time: f64, period: f64) -> Vec<f64> {
    let step = period / f64::from(POINTS);
    let at = |point| station.clean.at(time - station.delay + f64::from(point) * step);
    let values: Vec<f64> = COMPARED.map(at).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let norm = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() + 1e-30;
    values.iter().map(|value| (value - mean) / norm).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The time that the other traces suggest: the median of the lines through pairs of them.
fn trend(spread: &Spread, times: &[Option<f64>], here: usize) -> Option<f64> {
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

/// Whether a trace's first motion is opposite to that of most of its neighbours.
fn is_reversed(spread: &Spread, times: &[Option<f64>], here: usize) -> bool {
    let shape = |at: usize| Some(wavelet(&spread.stations[at], times[at]?, spread.period));
    let (Some(own), Some(time)) = (shape(here), times[here]) else { return false };
    // A pick that slipped by a lobe looks reversed too, but lies off the trend.
    if trend(spread, times, here).is_none_or(|trend| (time - trend).abs() > spread.period / 4.0) {
        return false;
    }
    let others = neighbours(here, times.len()).filter_map(shape);
    let likeness: Vec<f64> = others.map(|other| dot(&own, &other)).collect();
    likeness.len() >= 2 && quantile(likeness, 0.75) < -0.5
}

/// A first lobe fades with offset, and the pick slips to the second. Such a pick starts the
/// opposite way to those on the clearest traces, and is moved back if its trace shows the lobe.
fn restore_first_lobes(spread: &Spread, times: &mut [Option<f64>], reversed: &[bool]) {
    let period = spread.period;
    let vote = |(station, time): (&Station, &Option<f64>)| {
        let onset = (*time)? - station.delay;
        let weight = station.clean.clarity(onset, period).min(300.0).powi(2);
        Some(weight * station.clean.first_motion(onset, period))
    };
    let sign = spread.stations.iter().zip(&*times).filter_map(vote).sum::<f64>().signum();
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

/// The trigger's pulse shows on idle channels as a break far earlier than on those nearer the source.
fn reject_crosstalk(stations: &[Station], picks: &mut [Option<Pick>]) {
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

/// The picks of a spread, from the times that were tracked across it.
pub fn align(spread: &Spread, tracked: &[Option<f64>]) -> Vec<Option<Pick>> {
    let (stations, period, count) = (&spread.stations, spread.period, tracked.len());
    let step = period / f64::from(POINTS);
    let reversed: Vec<bool> = (0..count).map(|here| is_reversed(spread, tracked, here)).collect();
    let tracked = &mut tracked.to_vec();
    restore_first_lobes(spread, tracked, &reversed);
    let sign = |at: usize| if reversed[at] { -1.0 } else { 1.0 };
    let clarity =
        |at: usize, time: f64| stations[at].clean.clarity(time - stations[at].delay, period);
    let pick = |here: usize| {
        let station = &stations[here];
        let expected = trend(spread, tracked, here);
        let start = tracked[here].or(expected)?;
        // Each neighbour that looks alike carries its own onset over to this trace.
        let shifts = (-POINTS / 3..=POINTS / 3).map(|shift| start + f64::from(shift) * step);
        let shifted: Vec<_> = shifts.map(|time| (time, wavelet(station, time, period))).collect();
        let carry = |other: usize| {
            let shape = wavelet(&stations[other], tracked[other]?, period);
            let (time, likeness) = best(shifted.iter().map(|(time, own)| {
                let likeness = dot(own, &shape) * sign(here) * sign(other);
                ((*time, likeness), likeness)
            }))?;
            (likeness > ALIKE).then_some((other, time))
        };
        let carried: Vec<_> = neighbours(here, count).filter_map(carry).collect();
        let votes = || carried.iter().map(|vote| vote.1).chain(tracked[here]);
        let voted = Some(median(votes())).filter(|time| time.is_finite()).unwrap_or(start);

        // Their stack shows a first lobe that the noise hides on each.
        let members = carried
            .iter()
            .filter_map(|&(other, time)| Some((other, tracked[other]? + voted - time)));
        let mut stack = vec![0.0; 3 * POINTS as usize];
        for (member, time) in members.chain([(here, voted)]) {
            let Station { clean, delay, .. } = &stations[member];
            let peak = clean.peak(clean.window(time - delay, time - delay + period)) + 1e-30;
            let weight = sign(member) * clarity(member, time).min(5.0 * CLEAR).powi(2) / peak;
            for (point, sum) in stack.iter_mut().enumerate() {
                *sum += weight * clean.at(time - delay - 2.0 * period + point as f64 * step);
            }
        }
        let centre = f64::from(2 * POINTS);
        let onset = Trace::new(stack, 0).onset_near(centre, f64::from(POINTS));
        let stacked = voted + (onset - centre) * step;

        let own = tracked[here].map_or(0.0, |time| clarity(here, time));
        let trust = own * own / (own * own + (8.0 * CLEAR).powi(2));
        let shared = match expected {
            _ if carried.len() >= 2 => 0.7 * voted + 0.3 * stacked,
            Some(expected) => median([start, voted, expected]),
            None => start,
        };
        let time = (trust * start + (1.0 - trust) * shared).max(station.delay).max(0.0);
        let scatter = median(votes().map(|vote| (vote - time).abs())).max(0.0);
        let astray = expected.map_or(0.0, |expected| (expected - time).abs().min(period));
        let mut pick = station.pick(time, scatter.hypot(0.5 * (1.0 - trust) * astray), period);
        let supported = carried.len() >= 2 && clarity(here, time) >= 0.6 * CLEAR;
        pick.noisy &= !supported;
        pick.reversed = reversed[here] && !pick.noisy;
        Some(pick)
    };
    let mut picks: Vec<_> = (0..count).map(pick).collect();
    reject_crosstalk(stations, &mut picks);
    picks
}
