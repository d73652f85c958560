//! The optimiser's side of the search for the regularisation weight.

use crate::precondition;
use crate::system::Part;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::inverse::{Trial, Verdict, WeightRule};
use tomoflow_sdk::prelude::*;

pub struct Weighting {
    rule: Option<WeightRule>,
    trials: Vec<Trial>,
    verdict: Verdict,
}

impl Weighting {
    pub fn new(rule: Option<WeightRule>, problem: &Problem, start: &State) -> Result<Self> {
        ensure_input!(
            rule.is_none() || !problem.regularisers.is_empty(),
            "`weight` has nothing to weigh: connect `regularisers`, or remove it"
        );
        let settled = rule.is_none();
        let weight = if settled { 1.0 } else { large_weight(problem, start)? };
        Ok(Self {
            rule,
            trials: Vec::new(),
            verdict: Verdict { weight, settled, scores: None, score_name: None },
        })
    }

    pub fn weight(&self) -> f64 {
        self.verdict.weight
    }

    pub fn is_settled(&self) -> bool {
        self.verdict.settled
    }

    /// Tells the rule what the current weight reached, and takes its next.
    pub fn report(&mut self, problem: &Problem, state: &State, freedom: f64) -> Result<()> {
        let chi2 = state.misfit.measure.value / problem.rows.len() as f64;
        self.trials.push(Trial {
            weight: self.weight(),
            chi2,
            penalty: problem.penalty(state),
            freedom,
        });
        self.ask_rule()
    }

    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// Goes on from the trials of an earlier run.
    pub fn resume(&mut self, trials: Vec<Trial>) -> Result<()> {
        self.trials = trials;
        self.ask_rule()
    }

    fn ask_rule(&mut self) -> Result<()> {
        if let Some(rule) = self.rule.as_ref().filter(|_| !self.trials.is_empty()) {
            self.verdict = rule.choose(&self.trials)?;
        }
        Ok(())
    }

    /// The trials, if there was a search.
    pub fn table(&self) -> Result<Option<Table>> {
        let column = |field: fn(&Trial) -> f64| self.trials.iter().map(field).collect::<Array>();
        let mut table = Table::new()
            .with("weight", column(|trial| trial.weight))?
            .with("chi2", column(|trial| trial.chi2))?
            .with("penalty", column(|trial| trial.penalty))?
            .with("freedom", column(|trial| trial.freedom))?;
        if let Some(scores) = &self.verdict.scores {
            table = table
                .with(self.verdict.score_name.as_deref().unwrap_or("score"), scores.clone())?;
        }
        Ok((self.trials.len() > 1).then_some(table))
    }
}

/// The weight at which the penalty resists, as much as the data do, the broad change that the data
/// feel most: their own back-projection. Nearly every other change is then held back.
fn large_weight(problem: &Problem, start: &State) -> Result<f64> {
    let (parts, _) = Part::all(problem, start, 1.0)?;
    let mut change = vec![0.0; start.parameters.len()];
    parts[0].add_adjoint(&vec![1.0; parts[0].len()], &mut change)?;
    // A regulariser with an inverse P lets through only what its covariance P Pᵀ has smoothed.
    if let Some((_, inverse)) = precondition::offered(problem) {
        change = inverse.forward(&inverse.adjoint(&change)?)?;
    }
    let energy = |part: &Part| part.forward(&change).map(|image| dot(&image, &image));
    let weight = energy(&parts[0])? / parts[1..].iter().map(energy).sum::<Result<f64>>()?;
    Ok(if weight.is_finite() && weight > 0.0 { weight } else { 1.0 })
}
