//! The weight under which the data are most probable (MacKay, 1992): weight = γ σ² / penalty, where
//! γ is the number of unknowns that the data resolve, and σ² = misfit / (count − γ).

use crate::weight::{COOLING, exhausted, with_output};
use tomoflow_sdk::inverse::{Observations, Trial, Verdict, WeightRule};
use tomoflow_sdk::prelude::*;

/// A weight that the formula would lower by less than this factor is settled.
const SETTLED: f64 = 1.4;

pub fn node() -> Node {
    let run = |call: &Call| {
        let count = call.get::<Observations>("data")?.used_rows().count() as f64;
        Ok(outputs! { "rule" => WeightRule::new(move |trials| choose(trials, count)) })
    };
    let help = "Chooses the weight under which the data are most probable. The penalty is then the \
                prior that the data suggest, which suits error bars. The size of the stated errors does not matter.";
    with_output(Node::new("weight.evidence", help, run))
        .input(Input::of::<Observations>("data", "What is fitted."))
        .example(Example::new())
}

fn choose(trials: &[Trial], count: f64) -> Verdict {
    let wanted = |trial: &Trial| {
        let resolved = (trial.freedom * count).max(1.0);
        resolved * trial.chi2 / ((1.0 - trial.freedom).max(0.01) * trial.penalty)
    };
    let last = &trials[trials.len() - 1];
    // Under a weight that is far too large, the penalty is tiny and the formula wants a larger one
    // still. So it is believed only once it has asked for less, or the misfit has ceased to fall.
    let has_asked = trials.iter().any(|trial| wanted(trial) < trial.weight / SETTLED);
    let is_level = matches!(trials, [.., before, _, _] if before.chi2 - last.chi2 < 3.0 * last.chi2 * (last.freedom - before.freedom));
    let settled = ((has_asked || is_level) && wanted(last) > last.weight / SETTLED) || exhausted(trials);
    let (least, most) = (last.weight / (COOLING * COOLING), last.weight * COOLING);
    let weight = match wanted(last) {
        wanted if settled => wanted.min(most).max(least),
        wanted => wanted.min(last.weight / if has_asked { 1.0 } else { COOLING }).max(least),
    };
    Verdict { weight, settled, scores: None, score_name: None }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_ratio_of_the_noise_to_the_signal() {
        // 200 of 1,000 data each see one unknown of variance 50 through noise of variance 1.
        let trial = |weight: f64| {
            let kept = 1.0 / (1.0 + weight);
            let chi2 = 0.8 + 0.2 * 51.0 * (1.0 - kept).powi(2);
            Trial { weight, chi2, penalty: 200.0 * 51.0 * kept * kept, freedom: 0.2 * kept }
        };
        let mut trials = vec![trial(1e3)];
        while let Verdict { weight, settled: false, .. } = choose(&trials, 1000.0) {
            trials.push(trial(weight));
        }
        assert!((choose(&trials, 1000.0).weight * 50.0 - 1.0).abs() < 0.1 && trials.len() < 9);
    }
}
