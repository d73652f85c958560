//! How far to go along a step, inside the bounds.

use tomoflow_numerics::problem::{Problem, State};
use tomoflow_sdk::prelude::*;

const MOST_TRIES: usize = 5;
/// A step that gains less than this share of what its slope promises has overshot. A full
/// Gauss-Newton step on a linear problem gains a half.
const FAIR_GAIN: f64 = 0.15;

pub struct Advance {
    pub state: State,
    /// The share of the step that was taken.
    pub length: f64,
    /// The fall in the objective.
    pub gain: f64,
}

/// Backtracks to the least of a parabola. `slope` is the objective's derivative along the step.
pub fn search(
    problem: &Problem,
    from: &State,
    weight: f64,
    step: &[f64],
    slope: f64,
) -> Result<Option<Advance>> {
    let (mut length, mut best) = (1.0, None::<Advance>);
    if slope >= 0.0 {
        return Ok(None);
    }
    for _ in 0..MOST_TRIES {
        let moved = |at: usize| {
            (from.parameters[at] + length * step[at])
                .clamp(problem.model.lower[at], problem.model.upper[at])
        };
        let state = problem.linearise((0..step.len()).map(moved).collect())?;
        let gain = -problem.change(from, &state, weight);
        let had_one = best.is_some();
        if gain > best.as_ref().map_or(0.0, |best| best.gain) {
            best = Some(Advance { state, length, gain });
        }
        let share = gain / (-slope * length);
        if had_one || share >= FAIR_GAIN {
            break;
        }
        length *= if share.is_finite() { (0.5 / (1.0 - share)).max(0.2) } else { 0.2 };
    }
    Ok(best)
}
