//! Chooses, among the onsets on each trace, those that form one first arrival across the spread.

use crate::spread::{Spread, Station};
use crate::trace::best;
use tomoflow_geo::stats::median;

/// The onsets kept for each trace.
const CANDIDATES: usize = 10;
/// The path may pass over this many traces in a row.
const LONGEST_GAP: usize = 6;
/// The cost of a break in the curve, as between two cables, in clear onsets.
const JUMP: f64 = 2.5;

/// A time that the reciprocal shot expects on a trace.
pub type Hint = Option<f64>;

/// A station, and one of its candidates.
type Place = (usize, usize);

struct Candidate {
    time: f64,
    /// Near 1 for a clear onset with nothing before it.
    merit: f64,
}

fn candidates(station: &Station, period: f64, hint: Hint) -> Vec<Candidate> {
    let trace = &station.clean;
    let background = trace.background(period);
    let step = (period / 8.0).max(1.0) as usize;
    let times: Vec<f64> = (trace.shot..trace.len()).step_by(step).map(|at| at as f64).collect();
    let ratio = |&at: &f64| {
        let before = trace.window(at - 2.5 * period, at);
        let known = (before.len() as f64 / (0.1 * period).max(3.0)).min(1.0);
        let noise = known * trace.power(before) + (1.0 - known) * background;
        let floor = (0.01 * trace.peak(trace.window(at, at + 1.5 * period))).powi(2) + 1e-8;
        trace.power(trace.window(at, at + 0.6 * period)) / (noise + floor + 0.02 * background)
    };
    let ratios: Vec<f64> = times.iter().map(ratio).collect();
    let mut found: Vec<Candidate> = Vec::new();
    let mut earlier: f64 = 0.0;
    for (at, &ratio) in ratios.iter().enumerate() {
        let around = &ratios[at.saturating_sub(3)..(at + 4).min(ratios.len())];
        if ratio < 2.0 || around.iter().any(|&other| other > ratio) {
            continue;
        }
        let time = trace.onset_near(times[at] + 0.1 * period, period) + station.delay;
        // Strength saturates, so that a loud late arrival gains nothing over a clear early one.
        let strength = (ratio - 1.0) / (ratio + 9.0);
        let agreement = hint.map_or(0.0, |hint| (-(3.0 * (time - hint) / period).powi(2)).exp());
        let merit = strength * (1.0 - earlier * earlier + agreement);
        earlier = earlier.max(strength);
        found.push(Candidate { time, merit });
    }
    found.sort_by(|a, b| b.merit.total_cmp(&a.merit));
    found.truncate(CANDIDATES);
    found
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
        // A step to a later phase is steep against the mean slowness, and a head wave is not.
        let steep = (far - 0.5 * (near + latest)).max(0.0) / scale;
        steep.min(1.0) + 4.0 * (excess - 0.1).max(0.0) + 0.4 * (far - near).abs() / scale
    } else {
        let change = (far - near).abs() / period.max(3.0 * usual);
        0.7 * change * (change / apart as f64).min(1.0)
    };
    cost.min(JUMP)
}

/// The time of the best path on each trace; none where it passes the trace over.
pub fn track(spread: &Spread, hints: &[Hint]) -> Vec<Option<f64>> {
    let Spread { stations, period } = spread;
    let options: Vec<_> =
        stations.iter().map(|station| candidates(station, *period, hints[station.row])).collect();
    let step =
        |pair: &[Vec<Candidate>]| Some((pair[0].first()?.time - pair[1].first()?.time).abs());
    let usual = median(options.windows(2).filter_map(step));
    // For each candidate, the best total of a path that ends on it, and that path's last step.
    let mut paths: Vec<Vec<(f64, Option<Place>)>> = Vec::new();
    let mut leader = (0.0, None);
    for (here, candidates) in options.iter().enumerate() {
        let reach = |candidate: &Candidate| {
            let mut way = if leader.0 > JUMP { (leader.0 - JUMP, leader.1) } else { (0.0, None) };
            for before in here.saturating_sub(LONGEST_GAP + 1)..here {
                for (index, other) in options[before].iter().enumerate() {
                    let from = (stations[before].offset, other.time);
                    let to = (stations[here].offset, candidate.time);
                    let total =
                        paths[before][index].0 - step_cost(from, to, here - before, *period, usual);
                    if total > way.0 {
                        way = (total, Some((before, index)));
                    }
                }
            }
            (way.0 + candidate.merit, way.1)
        };
        let ends: Vec<_> = candidates.iter().map(reach).collect();
        let top = best(ends.iter().enumerate().map(|(index, end)| (index, end.0)));
        if let Some(top) = top.filter(|&top| ends[top].0 > leader.0) {
            leader = (ends[top].0, Some((here, top)));
        }
        paths.push(ends);
    }
    let mut times = vec![None; stations.len()];
    let mut place = leader.1;
    while let Some((station, index)) = place {
        times[station] = Some(options[station][index].time);
        place = paths[station][index].1;
    }
    // Where the curve is too steep to follow, as beside a source, runs of clear onsets stand.
    let clear = |at: usize| options[at].first().filter(|first| first.merit > 0.85);
    let passed: Vec<_> =
        (0..times.len()).map(|at| clear(at).filter(|_| times[at].is_none())).collect();
    for (at, pair) in passed.windows(2).enumerate() {
        if let [Some(first), Some(second)] = pair {
            (times[at], times[at + 1]) = (Some(first.time), Some(second.time));
        }
    }
    times
}
