//! Rules for the regularisation weight. Those that search start from a large weight and lower it.

use tomoflow_sdk::inverse::{Observations, Trial, Verdict, WeightRule};
use tomoflow_sdk::prelude::*;

/// Each trial's weight is the last one's over this factor.
pub const COOLING: f64 = 3.0;
/// A search ends this far under its first weight.
const WIDEST_SEARCH: f64 = 1e7;
/// A smaller relative gain is not worth a rougher model.
const LEAST_GAIN: f64 = 0.02;
/// A χ² within this factor of the lowest is as good.
const NEAR_ENOUGH: f64 = 1.15;

const CAUTION: f64 = 1.2;
/// Stated errors are trusted while the trials' χ² lies in this range.
const CREDIBLE_CHI2: std::ops::Range<f64> = 0.2..2.5;
/// Past this χ² the search is patient, until the model takes up this share of the freedom.
const UNFITTED_CHI2: f64 = 1.5;
const MOST_FREEDOM: f64 = 0.75;
/// A χ² under this share of the one before is falling fast.
const LAGGING_FALL: f64 = 0.8;
/// A score under this share of the one before is falling steeply.
const STEEP_FALL: f64 = 0.7;

pub fn with_output(node: Node) -> Node {
    node.output(Output::of::<WeightRule>("rule", "The rule."))
}

fn verdict(weight: f64, settled: bool) -> Verdict {
    Verdict { weight, settled, scores: None, score_name: None }
}

pub fn fixed_node() -> Node {
    let run = |call: &Call| {
        let weight: f64 = call.get("weight")?;
        let rule = WeightRule::new(move |_| verdict(weight, true));
        Ok(
            outputs! { "rule" => if call.get("at_once")? { WeightRule::fixed(weight) } else { rule } },
        )
    };
    let at_once = "Use it from the first step, to refine a start that fits already. Otherwise that step has a large weight.";
    with_output(Node::new("weight.fixed", "Uses a weight that you give.", run))
        .param(Param::number("weight", "It multiplies the penalty; the misfit is the sum of squared residuals over errors.").min(0))
        .param(Param::boolean("at_once", at_once).default(false))
        .example(Example::new().set("weight", 10.0))
}

pub fn cross_validation_node() -> Node {
    let run = |call: &Call| {
        let caution: f64 = call.get("caution")?;
        Ok(outputs! { "rule" => WeightRule::new(move |trials| cross_validate(trials, caution)) })
    };
    let help = "Chooses the weight that best predicts picks left out, by generalised cross-validation. The size of the stated errors does not matter.";
    with_output(Node::new("weight.cross-validation", help, run))
        .param(Param::number("caution", "Multiplies the model's degrees of freedom. Above 1 it guards against errors that picks share.").default(CAUTION).min(1).max(10))
        .example(Example::new())
}

/// The generalised cross-validation score χ² (1 + (caution − 1) f)² / (1 − f)², where f is the
/// effective number of parameters over the number of picks. For small f this counts each parameter
/// `caution` times, and it stays finite where picks are few.
fn score(trial: &Trial, caution: f64) -> f64 {
    trial.chi2 * (1.0 + (caution - 1.0) * trial.freedom).powi(2)
        / (1.0 - trial.freedom).max(0.01).powi(2)
}

fn cross_validate(trials: &[Trial], caution: f64) -> Verdict {
    let scores: Array = trials.iter().map(|trial| score(trial, caution)).collect();
    let last = trials.len() - 1;
    let best = (1..=last).fold(0, |best, next| {
        if scores[next] < (1.0 - LEAST_GAIN) * scores[best] { next } else { best }
    });
    // The score is also flat while the weight is far too large. The search ends only once the
    // effective number of parameters has grown past the best trial's.
    let has_freed_model = trials[last].freedom - trials[best].freedom > 0.015;
    // One step can lag behind its weight, so a single rise is not believed while χ² falls fast.
    let is_lagging = trials[last].chi2 < LAGGING_FALL * trials[best].chi2;
    let risen = !is_lagging && scores[last] > (1.0 + LEAST_GAIN) * scores[best];
    // A sharp layer can hold the score level for several steps. While the picks are not fitted to
    // their errors, the search looks past such a stretch.
    let is_unfitted = trials[best].chi2 > UNFITTED_CHI2 && trials[last].freedom < MOST_FREEDOM;
    let patience = if is_unfitted {
        4
    } else if risen {
        1
    } else {
        2
    };
    let settled = (has_freed_model && last - best >= patience) || exhausted(trials);
    let weight = if settled { trials[best].weight } else { trials[last].weight / COOLING };
    Verdict { weight, settled, scores: Some(scores), score_name: Some("cross-validation".into()) }
}

pub fn exhausted(trials: &[Trial]) -> bool {
    trials[trials.len() - 1].weight * WIDEST_SEARCH <= trials[0].weight
}

pub fn discrepancy_node() -> Node {
    let run = |call: &Call| {
        let target: f64 = call.get("chi2")?;
        Ok(outputs! { "rule" => WeightRule::new(move |trials| match_chi2(trials, target)) })
    };
    with_output(Node::new("weight.discrepancy", "Chooses the largest weight that fits the picks to their errors. Use it when the errors are known.", run))
        .param(Param::number("chi2", "The mean of (residual / error)² to reach.").default(1.0).positive())
        .example(Example::new())
}

/// Morozov's discrepancy principle: the largest weight at which χ² reaches the target.
fn match_chi2(trials: &[Trial], target: f64) -> Verdict {
    let last = &trials[trials.len() - 1];
    let heavier = |left: &&Trial, right: &&Trial| left.weight.total_cmp(&right.weight);
    let Some(under) = trials.iter().filter(|trial| trial.chi2 <= target).max_by(heavier) else {
        let stalled = matches!(trials, [.., before, _, _] if last.chi2 > (1.0 - LEAST_GAIN) * before.chi2 && last.freedom - before.freedom > 0.015);
        let settled = stalled || exhausted(trials);
        // The target cannot be reached. Take the largest weight whose χ² is near the lowest.
        let near =
            trials.iter().filter(|trial| trial.chi2 <= NEAR_ENOUGH * last.chi2).max_by(heavier);
        return verdict(
            if settled { near.unwrap_or(last).weight } else { last.weight / COOLING },
            settled,
        );
    };
    let Some(over) = trials.iter().filter(|trial| trial.weight > under.weight).min_by(heavier)
    else {
        // Even the first weight fits. If far heavier ones do too, the start model is enough.
        let settled = trials.len() > 4 || under.chi2 > 0.9 * target;
        return verdict(if settled { under.weight } else { under.weight * COOLING }, settled);
    };
    // χ² is near a power of the weight between two trials.
    let share = (target / under.chi2).ln() / (over.chi2 / under.chi2).ln();
    let weight = under.weight
        * (over.weight / under.weight).powf(if share.is_finite() { share } else { 0.5 });
    verdict(
        weight,
        (last.chi2 / target - 1.0).abs() < 0.03
            || over.weight < 1.3 * under.weight
            || trials.iter().rev().take(3).all(|trial| trial.weight <= COOLING * under.weight),
    )
}

pub fn stated_errors_node() -> Node {
    let run = |call: &Call| {
        let assumed = call.get::<Observations>("data")?.errors_are_assumed == Some(true);
        let choose = move |trials: &[Trial]| {
            if assumed || !errors_are_credible(trials) || may_be_overstated(trials) {
                cross_validate(trials, CAUTION)
            } else {
                match_chi2(trials, 1.0)
            }
        };
        Ok(outputs! { "rule" => WeightRule::new(choose) })
    };
    let help = "Fits the picks to their errors where those are stated and credible, and otherwise chooses the weight by cross-validation.";
    with_output(Node::new("weight.stated-errors", help, run))
        .input(Input::of::<Observations>("data", "The picks and their errors."))
        .example(Example::new())
}

/// True while the score still falls steeply on the way down. If the errors are far too large, χ² = 1
/// leaves much of the signal unfitted, and only lower weights can show that.
fn may_be_overstated(trials: &[Trial]) -> bool {
    let is_cooling = trials.windows(2).all(|pair| pair[1].weight < pair[0].weight);
    is_cooling
        && matches!(trials, [.., before, last] if score(last, CAUTION) < STEEP_FALL * score(before, CAUTION))
}

/// False if a model predicts picks far better than their errors allow, or if χ² nears 1 only at weights that
/// cross-validation rejects.
fn errors_are_credible(trials: &[Trial]) -> bool {
    let scores: Vec<f64> = trials.iter().map(|trial| score(trial, CAUTION)).collect();
    let best = scores.iter().copied().fold(f64::INFINITY, f64::min);
    let sound = || trials.iter().zip(&scores).filter(|(_, score)| **score < 1.5 * best);
    let closest = sound().map(|(trial, _)| trial.chi2).fold(f64::INFINITY, f64::min);
    let fits_only_noise = closest > 1.0 && scores[scores.len() - 1] >= 1.5 * best;
    best.min(trials[0].chi2) > CREDIBLE_CHI2.start
        && closest < CREDIBLE_CHI2.end
        && !fits_only_noise
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The place of the trial that cross-validation chooses on this curve of χ² and freedom.
    fn chosen(curve: &[(f64, f64)]) -> usize {
        let weight = |at: usize| 1e4 / COOLING.powi(at as i32);
        let trial =
            |(at, &(chi2, freedom))| Trial { weight: weight(at), chi2, penalty: 1.0, freedom };
        let trials: Vec<_> = curve.iter().enumerate().map(trial).collect();
        let verdicts = (1..=curve.len()).map(|count| cross_validate(&trials[..count], CAUTION));
        let found = verdicts.into_iter().find(|verdict| verdict.settled).unwrap().weight;
        (0..curve.len()).position(|at| weight(at) == found).unwrap()
    }

    #[test]
    fn a_level_stretch_far_above_the_errors_does_not_end_the_search() {
        let curve = [
            (61.0, 0.09),
            (15.0, 0.24),
            (13.0, 0.36),
            (11.0, 0.42),
            (2.0, 0.47),
            (0.3, 0.52),
            (0.28, 0.6),
        ];
        assert_eq!(chosen(&curve), 5);
        assert_eq!(chosen(&curve.map(|(chi2, freedom)| (chi2 / 20.0, freedom))), 1);
    }
}
