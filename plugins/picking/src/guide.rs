//! Carries a person's picks to the neighbouring traces. Times are in samples after the shot.
//!
//! A manual pick on the picker's phase passes on its lead or lag, which fades with distance. From one
//! on another phase the arrival is followed outwards, by correlating each trace with the one before.

use crate::prepared::{CLEAR_SNR, POINTS, Pick, PreparedGather, correlation};
use crate::trace::best;
use std::ops::Range;
use tomoflow_geo::stats::median;

/// The most traces that a pick guides on each side.
const REACH: usize = 6;
/// Two times further apart than this many periods are on different phases.
const SAME_PHASE: f64 = 1.0 / 3.0;
/// The share of a lag that is left one trace further on.
const LAG_KEPT: f64 = 0.75;
const LEAST_CORRELATION: f64 = 0.6;
const COMPARED: Range<i32> = -POINTS / 4..POINTS * 3 / 4;

/// `manual` has a person's time, or none, for each channel.
pub fn guide(prepared: &PreparedGather, manual: &[Option<f64>], picks: &mut [Option<Pick>]) {
    let automatic = picks.to_vec();
    for (start, time) in manual.iter().enumerate().filter_map(|(at, time)| Some((at, (*time)?))) {
        let sides: [Vec<usize>; 2] =
            [(0..start).rev().collect(), (start + 1..manual.len()).collect()];
        for side in sides {
            let side = up_to_the_source(prepared, start, side);
            let next =
                side.iter().enumerate().find_map(|(rank, &at)| Some((rank, at, manual[at]?)));
            // Between two picks each guides its own half. The line through them is near the curve
            // if they are close to each other, and closer than to the source.
            let reach = next.map_or(side.len(), |(between, ..)| between.div_ceil(2)).min(REACH);
            let towards = next.and_then(|(between, at, time)| {
                let [one, other] = [start, at].map(|at| place(prepared, at));
                (between <= 2 * REACH && (one - other).abs() <= one.min(other))
                    .then_some((at, time))
            });
            Walk { prepared, automatic: &automatic, towards }.follow(
                (start, time),
                &side[..reach],
                picks,
            );
        }
    }
}

/// The offset of a channel, or without positions its rank.
fn place(prepared: &PreparedGather, at: usize) -> f64 {
    Some(prepared.channels[at].offset).filter(|offset| offset.is_finite()).unwrap_or(at as f64)
}

/// The curve turns at the source, so no pick guides across it.
fn up_to_the_source(prepared: &PreparedGather, start: usize, mut side: Vec<usize>) -> Vec<usize> {
    let offset = |at: usize| prepared.channels[at].offset;
    let path: Vec<f64> = [start].iter().chain(&side).map(|&at| offset(at)).collect();
    let turns = |three: &[f64]| three[1] <= three[0] && three[2] >= three[1];
    side.truncate(path.windows(3).position(turns).unwrap_or(side.len()));
    side
}

struct Walk<'a> {
    prepared: &'a PreparedGather,
    automatic: &'a [Option<Pick>],
    /// The next manual pick on the way: its channel and time.
    towards: Option<(usize, f64)>,
}

impl Walk<'_> {
    fn clear(&self, at: usize) -> Option<Pick> {
        self.automatic[at].filter(|pick| !pick.noisy)
    }

    /// The time on a channel, on the line to the next manual pick or at the local slope.
    fn expected(&self, (from, time): (usize, f64), to: usize) -> f64 {
        let place = |at| place(self.prepared, at);
        let slope = match self.towards {
            Some((next, end)) => (end - time) / (place(next) - place(from)),
            None => {
                let slope = |at: usize| {
                    Some(
                        (self.clear(at + 1)?.time - self.clear(at)?.time)
                            / (place(at + 1) - place(at)),
                    )
                };
                let near =
                    to.saturating_sub(REACH / 2)..(to + REACH / 2).min(self.automatic.len() - 1);
                let slope = median(near.filter_map(slope));
                // A first arrival gets no earlier with offset, and its mean speed does not fall.
                match self.prepared.channels[from].offset {
                    offset if offset > 0.0 => slope.max(0.0).min(time / offset),
                    _ => slope,
                }
            }
        };
        time + if slope.is_finite() { slope * (place(to) - place(from)) } else { 0.0 }
    }

    /// The time near the expected one at which a channel looks most like the one before.
    fn matched(&self, (from, time): (usize, f64), to: usize, expected: f64) -> Option<f64> {
        let PreparedGather { channels, period } = self.prepared;
        let is_reversed = |at: usize| self.automatic[at].is_some_and(|pick| pick.reversed);
        let sign = if is_reversed(from) == is_reversed(to) { 1.0 } else { -1.0 };
        let shape = channels[from].wavelet(time, COMPARED, *period);
        let (time, likeness) = best((-POINTS / 3..=POINTS / 3).map(|shift| {
            let time = expected + f64::from(shift) * period / f64::from(POINTS);
            let likeness =
                sign * correlation(&channels[to].wavelet(time, COMPARED, *period), &shape);
            ((time, likeness), likeness)
        }))?;
        (likeness > LEAST_CORRELATION).then_some(time)
    }

    /// The clear automatic pick of a channel, if it is on the same phase as a time.
    fn agreeing(&self, (at, time): (usize, f64)) -> Option<Pick> {
        self.clear(at).filter(|own| (own.time - time).abs() < SAME_PHASE * self.prepared.period)
    }

    fn follow(&self, start: (usize, f64), side: &[usize], picks: &mut [Option<Pick>]) {
        match self.agreeing(start) {
            Some(own) => self.share_lag(start, start.1 - own.time, side, picks),
            None => self.change_phase(start, side, picks),
        }
    }

    fn pick(&self, at: usize, matched: Option<f64>, expected: f64) -> Pick {
        let time = matched.unwrap_or(expected);
        let (channel, period) = (&self.prepared.channels[at], self.prepared.period);
        let pick = channel.pick(time, 0.5 * (time - expected).abs(), period);
        Pick { noisy: pick.noisy && matched.is_none(), ..pick }
    }

    /// The person is on the picker's phase. Clear picks share the lag, and gaps are filled.
    fn share_lag(
        &self,
        start: (usize, f64),
        mut lag: f64,
        side: &[usize],
        picks: &mut [Option<Pick>],
    ) {
        let mut last = start;
        for &at in side {
            lag *= LAG_KEPT;
            let lagged = self.clear(at).map(|own| Pick { time: own.time + lag, ..own });
            let found = || {
                let expected = self.expected(last, at);
                self.matched(last, at, expected).map(|time| self.pick(at, Some(time), expected))
            };
            if let Some(pick) = lagged.or_else(found) {
                (picks[at], last) = (Some(pick), (at, pick.time));
            }
        }
    }

    /// The person has left the picker's phase, which is replaced until the two meet.
    fn change_phase(&self, mut last: (usize, f64), side: &[usize], picks: &mut [Option<Pick>]) {
        let both_leave = self.towards.is_some_and(|next| self.agreeing(next).is_none());
        for &at in side {
            let expected = self.expected(last, at);
            let matched = self.matched(last, at, expected);
            let time = matched.unwrap_or(expected);
            let agrees = self.agreeing((at, time)).is_some();
            // One pick alone does not overrule a clear break that comes before it.
            let snr = |time| self.prepared.channels[at].snr(time, self.prepared.period);
            let precedes = self
                .clear(at)
                .is_some_and(|own| own.time < time && snr(own.time) > 2.0 * CLEAR_SNR);
            if !both_leave && (matched.is_none() || agrees || precedes) {
                return;
            }
            if !agrees {
                picks[at] = Some(self.pick(at, matched, expected));
            }
            last = (at, time);
        }
    }
}
