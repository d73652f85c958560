//! Chooses, among the onsets on each trace, those that form one first arrival across the gather. It
//! is the path of greatest Σ score − Σ step cost, found by dynamic programming.

use crate::prepared::{Channel, PreparedGather};
use crate::trace::best;
use tomoflow_geo::stats::{median, range};
use tomoflow_numerics::sort;

/// The onsets kept for each trace.
const CANDIDATES: usize = 10;
/// The path may pass over this many traces in a row.
const LONGEST_GAP: usize = 6;
/// The cost of a jump in the curve, as between two cables. One clear onset scores about 1.
const JUMP_COST: f64 = 2.5;
/// The score above which an onset needs little support from its neighbours.
const SURE_SCORE: f64 = 0.85;

/// A time that the reciprocal shot expects on a trace.
pub type Hint = Option<f64>;

/// A channel, and one of its candidates.
type Place = (usize, usize);

struct Candidate {
    time: f64,
    /// strength × (1 − e²), where e is the greatest strength of an earlier onset: near 1 for a
    /// strong first one.
    score: f64,
}

/// Each local maximum of the ratio R of the power after a time to that before it: its onset, and a
/// strength (R − 1) / (R + 9).
fn onsets(channel: &Channel, period: f64) -> Vec<(f64, f64)> {
    let trace = &channel.clean;
    let background = trace.background(period);
    let step = (period / 8.0).max(1.0) as usize;
    let times: Vec<f64> = (trace.shot..trace.len()).step_by(step).map(|at| at as f64).collect();
    let ratio = |&at: &f64| {
        let before = trace.window(at - 2.5 * period, at);
        let known = (before.len() as f64 / (0.5 * period).max(3.0)).min(1.0);
        let noise = known * trace.power(before) + (1.0 - known) * background;
        let floor = (0.01 * trace.peak(trace.window(at, at + 1.5 * period))).powi(2) + 1e-8;
        trace.power(trace.window(at, at + 0.7 * period)) / (noise + floor + 0.02 * background)
    };
    let ratios: Vec<f64> = times.iter().map(ratio).collect();
    let onset = |(at, &ratio): (usize, &f64)| {
        let around = &ratios[at.saturating_sub(3)..(at + 4).min(ratios.len())];
        (ratio >= 2.0 && around.iter().all(|&other| other <= ratio)).then_some(())?;
        let time = trace.onset_near(times[at] + 0.1 * period, period) + channel.delay;
        channel.allowed.contains(&time).then_some(())?;
        // The strength tends to 1, so a very loud late arrival gains little over a clear early one.
        Some((time, (ratio - 1.0) / (ratio + 9.0)))
    };
    ratios.iter().enumerate().filter_map(onset).collect()
}

/// The onsets of highest score, best first. With a hint, the score is a Gaussian about it, whatever
/// comes earlier.
fn candidates(onsets: &[(f64, f64)], earliest: f64, hint: Hint, period: f64) -> Vec<Candidate> {
    let mut earlier: f64 = 0.0;
    let judge = |&(time, strength): &(f64, f64)| {
        let score = match hint {
            Some(hint) => (strength + 0.3) * (-(2.0 * (time - hint) / period).powi(2)).exp(),
            None => strength * (1.0 - earlier * earlier),
        };
        earlier = earlier.max(strength);
        Candidate { time, score }
    };
    let mut found: Vec<_> = onsets.iter().filter(|onset| onset.0 >= earliest).map(judge).collect();
    found.retain(|found| hint.is_none_or(|hint| (found.time - hint).abs() < 0.75 * period));
    sort::by_number(&mut found, |one| -one.score);
    found.truncate(CANDIDATES);
    found
}

/// Each channel's candidates.
fn options(
    PreparedGather { channels, period }: &PreparedGather,
    hints: &[Hint],
) -> Vec<Vec<Candidate>> {
    let found: Vec<_> =
        channels.iter().map(|channel| (channel, onsets(channel, *period))).collect();
    let clear = |(channel, onsets): &(&Channel, Vec<_>)| {
        let top = candidates(onsets, f64::NEG_INFINITY, None, *period).into_iter().next()?;
        (top.score > SURE_SCORE).then_some((channel.offset, top.time))
    };
    let clear: Vec<_> = found.iter().filter_map(clear).collect();
    let options = found.iter().map(|(channel, onsets)| {
        // What comes far earlier than the breaks nearer the source is noise.
        let nearer = clear.iter().filter(|other| other.0 < 0.8 * channel.offset);
        let earliest = (0.6 * median(nearer.map(|other| other.1))).max(f64::NEG_INFINITY);
        candidates(onsets, earliest, hints[channel.row], *period)
    });
    options.collect()
}

/// The cost of going from a time on one trace to a time on another, `apart` traces on.
/// Each end is an offset and a time. `usual` is the gather's median step from trace to trace.
fn step_cost(from: (f64, f64), to: (f64, f64), apart: usize, period: f64, usual: f64) -> f64 {
    let ((near_offset, near), (far_offset, far)) =
        if from.0 > to.0 { (to, from) } else { (from, to) };
    let cost = if far_offset > 0.0 && near_offset >= 0.0 {
        // A first arrival gets no earlier with offset, and its mean speed does not fall.
        let latest = if near_offset > 0.0 { near * far_offset / near_offset } else { far };
        let excess = (near - far).max(far - latest).max(0.0) / period;
        let scale = period.max(2.0 * (latest - near));
        // A step to a later phase has an apparent slowness near the mean slowness, t / x, or above
        // it. A head wave has a lower one.
        let steep = (far - 0.5 * (near + latest)).max(0.0) / scale;
        steep.min(1.0) + 4.0 * (excess - 0.1).max(0.0) + 0.4 * (far - near).abs() / scale
    } else {
        let change = (far - near).abs() / period.max(3.0 * usual);
        0.7 * change * (change / apart as f64).min(1.0)
    };
    cost.min(JUMP_COST)
}

/// The time of the best path on each trace; none where it passes the trace over.
pub fn track(prepared: &PreparedGather, hints: &[Hint]) -> Vec<Option<f64>> {
    let PreparedGather { channels, period } = prepared;
    let options = options(prepared, hints);
    let step =
        |pair: &[Vec<Candidate>]| Some((pair[0].first()?.time - pair[1].first()?.time).abs());
    let usual = median(options.windows(2).filter_map(step));
    // For each candidate, the best total of a path that ends on it, and that path's last step.
    let mut paths: Vec<Vec<(f64, Option<Place>)>> = Vec::new();
    let mut leader = (0.0, None);
    for (here, candidates) in options.iter().enumerate() {
        let reach = |candidate: &Candidate| {
            let mut way =
                if leader.0 > JUMP_COST { (leader.0 - JUMP_COST, leader.1) } else { (0.0, None) };
            for before in here.saturating_sub(LONGEST_GAP + 1)..here {
                for (index, other) in options[before].iter().enumerate() {
                    let from = (channels[before].offset, other.time);
                    let to = (channels[here].offset, candidate.time);
                    let total =
                        paths[before][index].0 - step_cost(from, to, here - before, *period, usual);
                    if total > way.0 {
                        way = (total, Some((before, index)));
                    }
                }
            }
            (way.0 + candidate.score, way.1)
        };
        let ends: Vec<_> = candidates.iter().map(reach).collect();
        let top = best(ends.iter().enumerate().map(|(index, end)| (index, end.0)));
        if let Some(top) = top.filter(|&top| ends[top].0 > leader.0) {
            leader = (ends[top].0, Some((here, top)));
        }
        paths.push(ends);
    }
    let mut times = vec![None; channels.len()];
    let mut place = leader.1;
    while let Some((channel, index)) = place {
        times[channel] = Some(options[channel][index].time);
        place = paths[channel][index].1;
    }
    // Where the curve is too steep to follow, as beside a source, neighbouring clear onsets are
    // kept.
    let clear = |at: usize| options[at].first().filter(|first| first.score > SURE_SCORE);
    let passed: Vec<_> =
        (0..times.len()).map(|at| clear(at).filter(|_| times[at].is_none())).collect();
    for (at, pair) in passed.windows(2).enumerate() {
        if let [Some(first), Some(second)] = pair {
            (times[at], times[at + 1]) = (Some(first.time), Some(second.time));
        }
    }
    // The curve is too irregular near a source to track, so the nearest traces keep their own best
    // onset.
    let nearest = range(channels.iter().map(|channel| channel.offset)).0;
    for at in (0..times.len()).filter(|&at| channels[at].offset <= 1.5 * nearest) {
        let first = options[at].first().filter(|first| first.score > 0.5);
        times[at] = times[at].or(first.map(|first| first.time));
    }
    times
}
