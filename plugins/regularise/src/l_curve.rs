//! The weight at the corner of the L-curve, ln(penalty) against ln(χ²) (Hansen, 1992).

use crate::weight::{COOLING, exhausted, with_output};
use tomoflow_sdk::inverse::{Trial, Verdict, WeightRule};
use tomoflow_sdk::prelude::*;

/// Added to the arc length in the curvature, so that trials that hardly differ make no false
/// corner.
const LEAST_ARC: f64 = 0.5;
/// The least rise in ln(penalty) that is counted, so that a segment with no change counts as
/// vertical.
const LEAST_COST: f64 = 0.1;
/// Past this angle from the χ² axis, in radians, the curve is on its vertical branch.
const UPRIGHT: f64 = 1.2;

pub fn node() -> Node {
    let help = "Chooses the weight at the corner of the L-curve, past which a better fit costs a much rougher model. The size of the stated errors does not matter.";
    with_output(Node::new("weight.l-curve", help, |_| {
        Ok(outputs! { "rule" => WeightRule::new(corner) })
    }))
    .example(Example::new())
}

/// The direction and the length of the curve from one trial to the next.
fn segment(pair: &[Trial]) -> (f64, f64) {
    let (gain, cost) =
        ((pair[0].chi2 / pair[1].chi2).ln(), (pair[1].penalty / pair[0].penalty).ln());
    (cost.max(LEAST_COST).atan2(gain.max(0.0)), gain.hypot(cost))
}

fn corner(trials: &[Trial]) -> Verdict {
    let segments: Vec<(f64, f64)> = trials.windows(2).map(segment).collect();
    let last = trials.len() - 1;
    let curvature = |at: usize| {
        if at == 0 || at == last {
            return f64::NAN;
        }
        let (before, after) = (segments[at - 1], segments[at]);
        (after.0 - before.0) / (0.5 * (before.1 + after.1) + LEAST_ARC)
    };
    let scores: Array = (0..=last).map(curvature).collect();
    // The curve is also vertical at very large weights, so the corner is sought past its flattest
    // segment.
    let flattest = (0..last).min_by(|&one, &other| segments[one].0.total_cmp(&segments[other].0));
    let best = (flattest.unwrap_or(0) + 1..last)
        .filter(|&at| scores[at] > 0.0)
        .max_by(|&one, &other| scores[one].total_cmp(&scores[other]));
    let passed = best.is_some_and(|best| {
        let has_freed_model = trials[last].freedom - trials[0].freedom > 0.015;
        has_freed_model && last - best >= 2 && segments[last - 1].0 > UPRIGHT
    });
    let settled = passed || exhausted(trials);
    let weight =
        if settled { trials[best.unwrap_or(last)].weight } else { trials[last].weight / COOLING };
    Verdict { weight, settled, scores: Some(scores), score_name: Some("curvature".into()) }
}
