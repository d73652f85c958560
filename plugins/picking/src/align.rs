//! Sharpens a tracked arrival by the likeness of neighbouring traces, and judges each pick.

use crate::curve::{reject_crosstalk, steady, trend, without_slips};
use crate::polarity::{is_reversed, restore_first_lobes};
use crate::spread::{CLEAR, POINTS, Pick, Spread, Station, likeness, neighbours, trust};
use crate::trace::{Trace, best};
use crate::track::Hint;
use std::ops::Range;
use tomoflow_geo::stats::median;

/// The neighbours consulted on each side.
const REACH: usize = 3;
/// The correlation from which two traces show the same wavelet.
const ALIKE: f64 = 0.7;
/// The part of a wavelet that is compared: from a little before its onset to its second lobe.
const COMPARED: Range<i32> = -POINTS / 4..POINTS * 3 / 4;

/// The picks of a spread, from the times that were tracked across it.
pub fn align(spread: &Spread, mut tracked: Vec<Option<f64>>, hints: &[Hint]) -> Vec<Option<Pick>> {
    let (stations, period, count) = (&spread.stations, spread.period, tracked.len());
    let step = period / f64::from(POINTS);
    let reversed: Vec<bool> = (0..count).map(|here| is_reversed(spread, &tracked, here)).collect();
    restore_first_lobes(spread, &mut tracked, &reversed);
    let onsets = without_slips(spread, &tracked).into_iter().zip(stations);
    let tracked: Vec<_> =
        onsets.map(|(time, station)| Some(station.at_foot(time?, period))).collect();
    let sign = |at: usize| if reversed[at] { -1.0 } else { 1.0 };
    let clarity = |at: usize, time: f64| stations[at].clarity(time, period);
    let pick = |here: usize| {
        let station = &stations[here];
        let expected = hints[station.row].or_else(|| trend(spread, &tracked, here));
        let start = tracked[here].or(expected)?;
        // Each neighbour that looks alike carries its own onset over to this trace.
        let shifts = (-POINTS / 3..=POINTS / 3).map(|shift| start + f64::from(shift) * step);
        let shifted: Vec<_> =
            shifts.map(|time| (time, station.wavelet(time, COMPARED, period))).collect();
        let carry = |other: usize| {
            let shape = stations[other].wavelet(tracked[other]?, COMPARED, period);
            let (time, likeness) = best(shifted.iter().map(|(time, own)| {
                let likeness = likeness(own, &shape) * sign(here) * sign(other);
                ((*time, likeness), likeness)
            }))?;
            (likeness > ALIKE).then_some((other, time))
        };
        let carried: Vec<_> = neighbours(here, REACH, count).filter_map(carry).collect();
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
        let trust = trust(own, 10.0 * CLEAR);
        let shared = match expected {
            _ if carried.len() >= 2 => 0.8 * voted + 0.2 * stacked,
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
    steady(spread, &mut picks);
    reject_crosstalk(stations, &mut picks);
    picks
}
