//! Reciprocal times, and the shifts of whole shots that they reveal.
//!
//! The time from A to B is the time from B to A. If every time of shot A is too long by s(A), then
//! t(A→B) − t(B→A) = s(A) − s(B), and A's curve meets zero offset at s(A).

use super::shots::{Arrival, Shot, dot, extrapolate, midpoint_median, scatter};
use tomoflow_geo::stats::median;
use tomoflow_geo::{Point, between, distance};
use tomoflow_sdk::host::parallel_map;

/// Times are interpolated over gaps of up to this many receiver spacings.
const WIDEST_GAP: f64 = 2.5;
/// A receiver within this share of a spacing stands at the shot.
const SAME_PLACE: f64 = 0.1;
const SWEEPS: usize = 20;

/// Two shots, by index, and the time from each to the other.
pub struct Pair {
    pub shots: [usize; 2],
    pub times: [f64; 2],
    pub interpolated: bool,
}

impl Pair {
    pub fn difference(&self) -> f64 {
        self.times[0] - self.times[1]
    }
}

/// A shot's time at a point, and whether it is interpolated.
fn time_at(shot: &Shot, point: Point) -> Option<(f64, bool)> {
    let reach = WIDEST_GAP * shot.spacing;
    let beside = |arrival: &Arrival| shot.same_side(point, arrival.receiver);
    let near = shot.nearest(point, 1, reach, beside).pop()?;
    let gap = distance(near.receiver, point);
    if gap <= SAME_PLACE * shot.spacing {
        return Some((near.time, false));
    }
    let beyond = |far: &Arrival| beside(far) && dot(near.receiver, point, far.receiver) >= 0.0;
    let far =
        shot.nearest(point, 1, reach, |far| far.receiver != near.receiver && beyond(far)).pop()?;
    let length = distance(near.receiver, far.receiver);
    let share = dot(near.receiver, point, far.receiver) / (length * length);
    let aside = distance(between(near.receiver, far.receiver, share), point);
    (length <= reach && aside <= 0.5 * shot.spacing)
        .then_some((near.time + share * (far.time - near.time), true))
}

/// Every pair of shots that each have a time at the other.
pub fn pairs(shots: &[Shot]) -> Vec<Pair> {
    let pair = |one: usize, other: usize| {
        let (a, b) = (&shots[one], &shots[other]);
        (a.located && b.located).then_some(())?;
        let (there, back) = (time_at(a, b.source)?, time_at(b, a.source)?);
        Some(Pair {
            shots: [one, other],
            times: [there.0, back.0],
            interpolated: there.1 || back.1,
        })
    };
    let later =
        |one| (one + 1..shots.len()).filter_map(|other| pair(one, other)).collect::<Vec<_>>();
    parallel_map(shots.len(), later).into_iter().flatten().collect()
}

/// What is known of a shot's trigger. NaN where nothing is.
pub struct Trigger {
    /// The time that each of its picks has in excess.
    pub shift: f64,
    /// The largest shift that scatter explains.
    pub limit: f64,
    pub intercept: f64,
    pub pairs: usize,
}

/// The time at zero offset, and the time that the wave takes to the picks that give it.
fn intercept(shot: &Shot) -> (f64, f64) {
    let near = shot.nearest(shot.source, 4, 5.0 * shot.spacing, |_| shot.located);
    if near.len() < 3 || near[0].distance > 1.6 * shot.spacing {
        return (f64::NAN, f64::NAN);
    }
    let intercept = extrapolate(&near, 0.0);
    (intercept, median(near.iter().map(|arrival| arrival.time)))
}

/// Each shot's shift, as the median of what its pairs and its intercept say. Most shots are taken
/// to be sound: a shift that all share cannot be told from slow ground at the surface.
pub fn triggers(shots: &[Shot], pairs: &[Pair], threshold: f64) -> Vec<Trigger> {
    let (intercepts, near_times): (Vec<f64>, Vec<f64>) = shots.iter().map(intercept).unzip();
    let usual = |values: &[f64]| {
        let known = values.iter().filter(|value| value.is_finite());
        if known.clone().count() < 3 { 0.0 } else { midpoint_median(known.copied()) }
    };
    let usual_intercept = usual(&intercepts);
    let mut links = vec![Vec::new(); shots.len()];
    for pair in pairs {
        links[pair.shots[0]].push((pair.shots[1], pair.difference()));
        links[pair.shots[1]].push((pair.shots[0], -pair.difference()));
    }
    let mut shifts = vec![0.0; shots.len()];
    for _ in 0..SWEEPS {
        // Half steps, all at once, so that the order of the shots does not matter.
        let step = |shot: usize| {
            let votes = links[shot].iter().map(|&(other, difference)| shifts[other] + difference);
            (shifts[shot] + midpoint_median(votes.chain([intercepts[shot] - usual_intercept])))
                / 2.0
        };
        shifts = (0..shots.len()).map(step).collect();
    }
    let linked = || (0..shots.len()).filter(|&shot| !links[shot].is_empty());
    let common = usual(&linked().map(|shot| shifts[shot]).collect::<Vec<_>>());
    linked().for_each(|shot| shifts[shot] -= common);

    let left = |pair: &Pair| pair.difference() - shifts[pair.shots[0]] + shifts[pair.shots[1]];
    let pair_scatter = scatter(pairs.iter().map(left));
    let shot_scatter =
        if linked().count() < 5 { 0.0 } else { scatter(linked().map(|shot| shifts[shot])) };
    let intercept_scatter = scatter(intercepts.iter().map(|intercept| intercept - usual_intercept));
    let near_time = median(near_times).max(0.0);
    let trigger = |(index, shot): (usize, &Shot)| {
        let (pairs, shift) = (links[index].len(), shifts[index]);
        let typical = |of: fn(&Arrival) -> f64| median(shot.arrivals.iter().map(of)).abs();
        let limit = match pairs {
            // Ground that is slower or faster under one shot moves its intercept too.
            0 | 1 => (threshold * intercept_scatter).max(0.5 * near_time),
            _ => threshold * shot_scatter.max(pair_scatter / (pairs as f64).sqrt()),
        };
        let limit =
            limit.max(typical(|arrival| arrival.error)).max(0.03 * typical(|arrival| arrival.time));
        Trigger {
            shift,
            limit: if shift.is_nan() { shift } else { limit },
            intercept: intercepts[index],
            pairs,
        }
    };
    shots.iter().enumerate().map(trigger).collect()
}
