//! `refractor.plus-minus`: Hagedoorn's method, on each pair of reversed shots.
//!
//! At a geophone between shots A and B, with T the time from one shot to the other,
//! `t_A + t_B − T` is twice the delay, and `t_A − t_B` has twice the refractor's slowness for its slope.

use crate::answer::{self, Estimate, Line, Refractor, Shot};
use crate::picks::Pick;
use std::collections::BTreeMap;
use tomoflow_geo::stats;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// Each shot is paired with at most this many of those to its right.
const MOST_PARTNERS: usize = 24;
/// A pick stands for the reciprocal time if it is within this many spacings of the other shot.
const NEAR: f64 = 1.6;

pub fn node() -> Node {
    let help = "Depths under each geophone of a line that has a head wave from both sides, by \
                Hagedoorn's plus-minus method. Each is the median over the pairs of shots.";
    let run = |call: &Call| answer::run_on_line(call, "plus-minus", refractor);
    answer::line_node(Node::new("refractor.plus-minus", help, run))
}

struct Pair {
    /// The picks from the left shot and from the right one, at each geophone that has both.
    shared: Vec<[Pick; 2]>,
    reciprocal: Option<Estimate>,
}

/// The time from one shot to the place of another, from its picks near there.
fn time_to(shot: &Shot, x: f64, slowness: f64, spacing: f64) -> impl Iterator<Item = Estimate> {
    let near = shot.iter().filter(move |pick| (pick.ends[1][0] - x).abs() < NEAR * spacing);
    near.map(move |pick| {
        let [source, receiver] = pick.ends.map(|end| end[0]);
        let further = (x - source) / (receiver - source) - 1.0;
        (pick.time + further * pick.along * slowness, pick.error)
    })
}

/// The median of some estimates, of which `independent` share no pick, and its error.
fn combined(estimates: &[Estimate], independent: usize) -> Option<Estimate> {
    let values = || estimates.iter().map(|estimate| estimate.0);
    let middle = 0.5 * (stats::median(values()) - stats::median(values().map(|value| -value)));
    let stated = stats::median(estimates.iter().map(|estimate| estimate.1));
    let scatter = stats::robust_deviation(values().map(|value| value - middle));
    (!estimates.is_empty()).then(|| (middle, stated.max(scatter) / (independent as f64).sqrt()))
}

fn pairs(line: &Line, layer: usize) -> Vec<Pair> {
    let (shots, slowness, spacing) =
        (line.shots(layer), line.curves.slowness[layer], line.arrivals.spacing);
    let pair = |left: &Shot, right: &Shot| {
        let both = |pick: &Pick| {
            let at = right
                .binary_search_by(|other| other.ends[1][0].total_cmp(&pick.ends[1][0]))
                .ok()?;
            (pick.is_forward() && !right[at].is_forward()).then_some([*pick, right[at]])
        };
        let shared = Vec::from_iter(left.iter().filter_map(both));
        let to = |from, other: &Shot| time_to(from, other[0].ends[0][0], slowness, spacing);
        let times = Vec::from_iter(to(left, right).chain(to(right, left)));
        (!shared.is_empty()).then(|| Pair { shared, reciprocal: combined(&times, times.len()) })
    };
    let mut pairs = Vec::new();
    for (at, left) in shots.iter().enumerate() {
        let all = Vec::from_iter(shots[at + 1..].iter().filter_map(|right| pair(left, right)));
        let step = all.len().div_ceil(MOST_PARTNERS).max(1);
        pairs.extend(all.into_iter().rev().step_by(step));
    }
    pairs
}

/// The delay at each geophone, by the bits of its x, from the pairs that have a reciprocal time.
fn plus_times(pairs: &[Pair]) -> BTreeMap<u64, Estimate> {
    let mut all = BTreeMap::<u64, Vec<Estimate>>::new();
    for pair in pairs {
        let Some((time, error)) = pair.reciprocal else { continue };
        for [a, b] in &pair.shared {
            let delay = (0.5 * (a.time + b.time - time), 0.5 * a.error.hypot(b.error).hypot(error));
            all.entry(a.ends[1][0].to_bits()).or_default().push(delay);
        }
    }
    // n shots on each side make n² pairs.
    all.into_iter().filter_map(|(x, own)| Some((x, combined(&own, own.len().isqrt())?))).collect()
}

/// The slope of the minus times against the difference of the distances, which all pairs share.
fn minus_slope(pairs: &[Pair]) -> Option<Estimate> {
    let (mut slopes, mut total) = (Vec::new(), 0.0);
    for pair in pairs.iter().filter(|pair| pair.shared.len() > 1) {
        let points = || {
            pair.shared
                .iter()
                .map(|[a, b]| (a.along - b.along, a.time - b.time, a.error.hypot(b.error).powi(-2)))
        };
        let centre = points().map(|(x, _, weight)| x * weight).sum::<f64>()
            / points().map(|point| point.2).sum::<f64>();
        let weight: f64 = points().map(|(x, _, weight)| weight * (x - centre).powi(2)).sum();
        slopes.push((
            points().map(|(x, t, weight)| weight * (x - centre) * t).sum::<f64>() / weight,
            weight,
        ));
        total += weight;
    }
    let mean = slopes.iter().map(|(slope, weight)| slope * weight).sum::<f64>() / total;
    let scatter = slopes.iter().map(|(slope, weight)| weight * (slope - mean).powi(2)).sum::<f64>();
    let count = slopes.len() as f64;
    (mean > 0.0).then(|| (mean, (scatter.max(count) / total / count.sqrt()).sqrt()))
}

fn refractor(line: &Line, layer: usize) -> Result<Refractor, String> {
    let mut pairs = pairs(line, layer);
    if pairs.is_empty() {
        return Err(
            "no geophone has its head wave from both sides; plus-minus needs reversed shots \
                    over twice the crossover distance apart"
                .into(),
        );
    }
    // A shot off the end has no reciprocal time. The delays known from other pairs give it one.
    let known = plus_times(&pairs);
    if known.is_empty() {
        return Err(
            "no pair of reversed shots has a reciprocal time; one of the two must be recorded \
                    at a geophone beside the other"
                .into(),
        );
    }
    for pair in pairs.iter_mut().filter(|pair| pair.reciprocal.is_none()) {
        let implied = |[a, b]: &[Pick; 2]| {
            let (delay, error) = known.get(&a.ends[1][0].to_bits())?;
            Some((a.time + b.time - 2.0 * delay, a.error.hypot(b.error).hypot(2.0 * error)))
        };
        let times = Vec::from_iter(pair.shared.iter().filter_map(implied));
        pair.reciprocal = combined(&times, times.len());
    }
    let of_branch = (line.curves.slowness[layer], line.curves.slowness_errors[layer]);
    // Minus times over a few geophones are no measure of the velocity.
    let is_sound = |(slope, error): &Estimate| {
        *error < 0.1 * slope && *slope < line.curves.slowness[layer - 1]
    };
    let mut delays =
        Vec::from_iter(plus_times(&pairs).into_iter().map(|(x, delay)| (f64::from_bits(x), delay)));
    sort::by_number(&mut delays, |delay| delay.0);
    Ok(Refractor { slowness: minus_slope(&pairs).filter(is_sound).unwrap_or(of_branch), delays })
}
