//! A search along a direction for a step that meets Wolfe's conditions (Nocedal and Wright,
//! chapter 3). Steps are projected on the bounds.

use super::{Point, Problem};
use crate::vector::{add_scaled, difference, dot, norm};
use anyhow::Result;

/// A step must gain this share of what the gradient promises.
const SUFFICIENT_GAIN: f64 = 1e-4;
/// After it, the slope must have fallen to this share.
const SLOPE_LEFT: f64 = 0.9;
/// The factor by which a step that is too short grows.
const GROWTH: f64 = 4.0;
/// A step is not tried if the bounds cut more than this share of it, and a shorter one is cut less.
const MOST_CUT: f64 = 0.1;
const MOST_TRIES: usize = 12;

/// Where a line search arrived.
pub struct Arrival {
    pub point: Point,
    /// The multiple of the direction that was taken.
    pub length: f64,
    /// The fall in the objective.
    pub gain: f64,
}

/// Tries `length` first; each try costs one value and gradient. `None` if nothing lower is found.
pub fn wolfe(
    problem: &Problem,
    from: &Point,
    weight: f64,
    direction: &[f64],
    mut length: f64,
) -> Result<Option<Arrival>> {
    let (gradient, mut best) = (from.gradient(weight), None::<Arrival>);
    let is_cut = |length: f64| {
        let mut lost =
            difference(&problem.moved(&from.parameters, direction, length), &from.parameters);
        add_scaled(&mut lost, -length, direction);
        norm(&lost) > MOST_CUT * length * norm(direction)
    };
    let mut shorter = (0..10).map(|times| length * 0.75_f64.powi(times));
    let uncut = shorter.find(|&length| !is_cut(length)).unwrap_or(length);
    let mut has_overshot = uncut < length;
    length = uncut;
    for _ in 0..MOST_TRIES {
        crate::host::check_cancelled()?;
        let trial = problem.moved(&from.parameters, direction, length);
        let step = difference(&trial, &from.parameters);
        let promise = -dot(&gradient, &step);
        let is_stuck = best.as_ref().is_some_and(|best| best.point.parameters == trial);
        if is_stuck || step.iter().all(|change| *change == 0.0) {
            break;
        }
        // The bounds can turn a long step uphill.
        let mut kept = f64::NAN;
        if promise > 0.0 {
            let (point, rise) = problem.gradient_from(from, trial, weight)?;
            kept = -rise / promise;
            if kept >= SUFFICIENT_GAIN && best.as_ref().is_none_or(|best| -rise > best.gain) {
                let is_level = -dot(&point.gradient(weight), &step) <= SLOPE_LEFT * promise;
                best = Some(Arrival { point, length, gain: -rise });
                if is_level || has_overshot {
                    break;
                }
                length *= GROWTH;
                continue;
            }
        }
        if best.is_some() {
            break;
        }
        // To the least of the parabola through both values and the first slope.
        has_overshot = true;
        length *= if kept.is_finite() { (0.5 / (1.0 - kept)).clamp(0.05, 0.5) } else { 0.2 };
    }
    Ok(best)
}
