//! The weight under which the data are most probable (MacKay, 1992): weight = γ σ² / penalty, where
//! γ is the number of unknowns that the data resolve, and σ² = misfit / (count − γ).

use crate::weight::{COOLING, exhausted, with_output};
use tomoflow_sdk::inverse::{Observations, Trial, Verdict, WeightRule};
use tomoflow_sdk::prelude::*;

/// A weight that the formula would change by less than this factor is settled.
const SETTLED: f64 = 1.4;
/// The formula is followed for at most so many steps, each by at most this factor.
const MOST_STEPS: usize = 6;
const WIDEST_STEP: f64 = 6.0;
/// About so many resolved unknowns, such as means, are not penalised, and must not count.
const UNPENALISED: f64 = 10.0;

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
        let all = (trial.freedom * count).max(1.0);
        let resolved = all * all / (all + UNPENALISED);
        resolved * trial.chi2 / ((1.0 - trial.freedom).max(0.01) * trial.penalty)
    };
    let last = &trials[trials.len() - 1];
    // Under a weight that is far too large, the penalty is tiny and the formula wants a larger one
    // still. So it is believed only once it has asked for less, or the misfit has ceased to fall.
    let is_level = |three: &[Trial]| {
        three[0].chi2 - three[2].chi2 < 3.0 * three[2].chi2 * (three[2].freedom - three[0].freedom)
    };
    let asks = |at: usize| {
        (wanted(&trials[at]) < trials[at].weight && trials[at].freedom * count > 2.0 * UNPENALISED)
            || (at > 1 && is_level(&trials[at - 2..]))
    };
    let (ratio, since) = (wanted(last) / last.weight, (0..trials.len()).find(|&at| asks(at)));
    let is_near = (SETTLED.recip()..SETTLED).contains(&ratio) && trials.len() > 2;
    let settled = since.is_some_and(|since| is_near || trials.len() - since > MOST_STEPS)
        || exhausted(trials);
    let weight = last.weight
        * if since.is_some() {
            ratio.max(WIDEST_STEP.recip()).min(WIDEST_STEP)
        } else {
            COOLING.recip()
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
        let weight = choose(&trials, 1000.0).weight;
        assert!((weight * 50.0 - 1.0).abs() < 0.1, "{weight}");
        // Cooling alone, by thirds, would take 11 trials to come as low.
        assert!(trials.len() <= 10, "{}", trials.len());
    }
}
