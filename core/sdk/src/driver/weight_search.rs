//! The driver's side of the search for the regularisation weight.

use super::Fit;
use crate::inverse::{Trial, Verdict, WeightRule};
use crate::{Array, Table, ensure_input};
use anyhow::Result;

pub(super) struct WeightSearch {
    rule: Option<WeightRule>,
    pub trials: Vec<Trial>,
    pub verdict: Verdict,
}

impl WeightSearch {
    /// `large` gives the first weight, if the rule does not.
    pub fn new(rule: Option<WeightRule>, large: &dyn Fn() -> Result<f64>) -> Result<Self> {
        let of = |weight, settled| Verdict { weight, settled, scores: None, score_name: None };
        let verdict = match rule.as_ref().map(WeightRule::first).transpose()? {
            None => of(1.0, true),
            Some(Some(first)) => first,
            Some(None) => {
                of(Some(large()?).filter(|x| x.is_finite() && *x > 0.0).unwrap_or(1.0), false)
            }
        };
        Ok(Self { rule, trials: Vec::new(), verdict })
    }

    /// Tells the rule what the current weight reached, and takes its next.
    pub fn report(&mut self, fit: &Fit, freedom: f64) -> Result<()> {
        let (weight, chi2) = (self.verdict.weight, fit.misfit / fit.count);
        self.trials.push(Trial { weight, chi2, penalty: fit.penalty, freedom });
        self.ask_rule()?;
        ensure_input!(
            fit.count > 0.0 || self.verdict.settled,
            "the objective counts no data, so the weight cannot be chosen from the fit; use `weight.fixed`"
        );
        Ok(())
    }

    pub fn ask_rule(&mut self) -> Result<()> {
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
            let name = self.verdict.score_name.as_deref().unwrap_or("score");
            table = table.with(name, scores.clone())?;
        }
        Ok((self.trials.len() > 1).then_some(table))
    }
}
