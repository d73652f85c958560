//! Refines a tracked arrival by cross-correlation with neighbouring traces, and gives each pick an
//! error.

use crate::curve::{pull_towards_trend, reject_crosstalk, trend, without_cycle_skips};
use crate::polarity::{is_reversed, restore_first_lobes};
use crate::prepared::{
    CLEAR_SNR, Channel, POINTS, Pick, PreparedGather, correlation, neighbours, snr_weight,
};
use crate::trace::{Trace, best};
use crate::track::Hint;
use std::ops::Range;
use tomoflow_geo::stats::median;

/// The neighbours consulted on each side.
const REACH: usize = 3;
/// The correlation from which two traces show the same wavelet.
const LEAST_CORRELATION: f64 = 0.7;
/// The part of a wavelet that is compared: from a little before its onset to its second lobe.
const COMPARED: Range<i32> = -POINTS / 4..POINTS * 3 / 4;

/// The picks of a gather, from the times that were tracked across it.
pub fn align(
    prepared: &PreparedGather,
    mut tracked: Vec<Option<f64>>,
    hints: &[Hint],
) -> Vec<Option<Pick>> {
    let (channels, period, count) = (&prepared.channels, prepared.period, tracked.len());
    let step = period / f64::from(POINTS);
    let reversed: Vec<bool> =
        (0..count).map(|here| is_reversed(prepared, &tracked, here)).collect();
    restore_first_lobes(prepared, &mut tracked, &reversed);
    let onsets = without_cycle_skips(prepared, &tracked).into_iter().zip(channels);
    let tracked: Vec<_> =
        onsets.map(|(time, channel)| Some(channel.extrapolated_onset(time?, period))).collect();
    let sign = |at: usize| if reversed[at] { -1.0 } else { 1.0 };
    let snr = |at: usize, time: f64| channels[at].snr(time, period);
    let pick = |here: usize| {
        let channel = &channels[here];
        let expected = hints[channel.row].or_else(|| trend(prepared, &tracked, here));
        let start = tracked[here].or(expected)?;
        // Each neighbour that correlates well gives an estimate: its own onset, plus the lag.
        let shifts = (-POINTS / 3..=POINTS / 3).map(|shift| start + f64::from(shift) * step);
        let shifted: Vec<_> =
            shifts.map(|time| (time, channel.wavelet(time, COMPARED, period))).collect();
        let estimate_from = |other: usize| {
            let shape = channels[other].wavelet(tracked[other]?, COMPARED, period);
            let (time, correlation) = best(shifted.iter().map(|(time, own)| {
                let correlation = correlation(own, &shape) * sign(here) * sign(other);
                ((*time, correlation), correlation)
            }))?;
            (correlation > LEAST_CORRELATION).then_some((other, time))
        };
        let estimates: Vec<_> = neighbours(here, REACH, count).filter_map(estimate_from).collect();
        let votes = || estimates.iter().map(|vote| vote.1).chain(tracked[here]);
        let voted = Some(median(votes())).filter(|time| time.is_finite()).unwrap_or(start);

        // Their stack can show a first lobe that noise hides on each single trace.
        let members = estimates
            .iter()
            .filter_map(|&(other, time)| Some((other, tracked[other]? + voted - time)));
        let mut stack = vec![0.0; 3 * POINTS as usize];
        for (member, time) in members.chain([(here, voted)]) {
            let Channel { clean, delay, .. } = &channels[member];
            let peak = clean.peak(clean.window(time - delay, time - delay + period)) + 1e-30;
            let weight = sign(member) * snr(member, time).min(5.0 * CLEAR_SNR).powi(2) / peak;
            for (point, sum) in stack.iter_mut().enumerate() {
                *sum += weight * clean.at(time - delay - 2.0 * period + point as f64 * step);
            }
        }
        let centre = f64::from(2 * POINTS);
        let onset = Trace::new(stack, 0).onset_near(centre, f64::from(POINTS));
        let stacked = voted + (onset - centre) * step;

        let own = tracked[here].map_or(0.0, |time| snr(here, time));
        let snr_weight = snr_weight(own, 10.0 * CLEAR_SNR);
        let shared = match expected {
            _ if estimates.len() >= 2 => 0.8 * voted + 0.2 * stacked,
            Some(expected) => median([start, voted, expected]),
            None => start,
        };
        let time = (snr_weight * start + (1.0 - snr_weight) * shared).max(channel.delay).max(0.0);
        let scatter = median(votes().map(|vote| (vote - time).abs())).max(0.0);
        let off_trend = expected.map_or(0.0, |expected| (expected - time).abs().min(period));
        let mut pick =
            channel.pick(time, scatter.hypot(0.5 * (1.0 - snr_weight) * off_trend), period);
        let supported = estimates.len() >= 2 && snr(here, time) >= 0.6 * CLEAR_SNR;
        pick.noisy &= !supported;
        pick.reversed = reversed[here] && !pick.noisy;
        Some(pick)
    };
    let mut picks: Vec<_> = (0..count).map(pick).collect();
    pull_towards_trend(prepared, &mut picks);
    reject_crosstalk(channels, &mut picks);
    picks
}
