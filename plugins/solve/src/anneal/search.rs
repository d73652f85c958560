//! The random trials, as the driver sees them. A step ends at each gain.

use super::{cooling::Cooling, space::Space};
use rand::Rng;
use tomoflow_sdk::driver::{Fit, Optimiser, Problem, Step};
use tomoflow_sdk::{host, prelude::*};

pub const REACHED: &str = "expected misfit";
const EXHAUSTED: &str = "evaluation limit";
/// An objective per datum past this deserves a warning.
const POOR_FIT: f64 = 4.0;
/// The most trials between two reports of progress, and two checkpoints.
const BATCH: usize = 200;

pub struct Annealing<'a> {
    problem: &'a Problem,
    space: Space,
    cooling: Cooling,
    at_random: bool,
    /// The objective per datum at which to stop.
    target: f64,
    limit: usize,
    spent: usize,
    here: (Vec<f64>, Fit),
    best: (Vec<f64>, Fit),
}

/// A trial and its fit, which is infinitely bad if a datum to fit has no prediction.
fn evaluated(problem: &Problem, trial: Vec<f64>) -> Result<(Vec<f64>, Fit)> {
    let fit = problem.value(&trial)?;
    let impossible = Fit { misfit: f64::INFINITY, penalty: 0.0, prior: 0.0, ..fit };
    Ok((trial, if fit.lost > 0 || fit.objective(1.0).is_nan() { impossible } else { fit }))
}

impl<'a> Annealing<'a> {
    pub fn new(
        problem: &'a Problem,
        mut space: Space,
        cooling: Cooling,
        at_random: bool,
        target: f64,
        limit: usize,
    ) -> Result<Self> {
        let here = evaluated(problem, space.first(at_random))?;
        let best = here.clone();
        Ok(Self { problem, space, cooling, at_random, target, limit, spent: 1, here, best })
    }

    fn reason_to_stop(&self, weight: f64) -> Result<Option<&'static str>> {
        let (fit, spent) = (self.best.1, self.spent);
        if fit.count > 0.0 && fit.objective(weight) <= self.target * fit.count {
            return Ok(Some(REACHED));
        }
        ensure_input!(
            spent < self.limit || fit.misfit.is_finite(),
            "none of {spent} trials predicts all the data to fit; check the bounds"
        );
        Ok((spent >= self.limit).then_some(EXHAUSTED))
    }

    /// Makes one trial, and gives the fall in the best objective.
    fn try_one(&mut self, weight: f64) -> Result<f64> {
        host::check_cancelled()?;
        let anew = self.spent.is_multiple_of(self.cooling.trials);
        let trial = match anew {
            true => self.space.first(self.at_random),
            false => self.space.neighbour(&self.here.0, &self.cooling, self.spent),
        };
        let trial = evaluated(self.problem, trial)?;
        let [found, here, best] = [&trial, &self.here, &self.best].map(|at| at.1.objective(weight));
        // Metropolis's rule on the logarithm of the objective's size, which then needs no scale.
        let slack = self.space.random.random::<f64>().powf(-self.cooling.acceptance(self.spent));
        let allowed = if here < 0.0 { here / slack } else { here * slack };
        self.spent += 1;
        if found < best {
            self.best.clone_from(&trial);
        }
        if anew || found <= allowed {
            self.here = trial;
        }
        Ok(if found < best { best - found } else { 0.0 })
    }
}

impl Optimiser for Annealing<'_> {
    fn parameters(&self) -> &[f64] {
        &self.best.0
    }

    fn fit(&self) -> Fit {
        self.best.1
    }

    fn step(&mut self, weight: f64, _on_trial: bool) -> Result<Step> {
        let mut step =
            Step { stop: self.reason_to_stop(weight)?, unrecorded: true, ..Step::default() };
        while step.stop.is_none() && step.unrecorded {
            (step.gain, step.stop) = (self.try_one(weight)?, self.reason_to_stop(weight)?);
            step.length = f64::from(step.gain > 0.0);
            step.unrecorded = step.gain == 0.0 && step.stop.is_none();
            if self.spent.is_multiple_of(BATCH) {
                break;
            }
        }
        Ok(step)
    }

    fn save(&self) -> Record {
        outputs! {
            "here" => Array::from(self.here.0.clone()),
            "spent" => self.spent,
            "random_words" => self.space.random.get_word_pos() as usize,
        }
    }

    fn restore(&mut self, parameters: Vec<f64>, saved: &Record) -> Result<()> {
        self.best = evaluated(self.problem, parameters)?;
        self.here = evaluated(self.problem, saved.get::<Array>("here")?.to_vec())?;
        self.spent = saved.get("spent")?;
        self.space.random.set_word_pos(saved.get::<usize>("random_words")? as u128);
        Ok(())
    }

    fn iterations(&self) -> Option<usize> {
        Some(self.spent)
    }

    fn warnings(&self, _: &Problem) -> Vec<String> {
        let Fit { misfit, count, chi2, .. } = self.best.1;
        let is_poor = count > 0.0 && misfit > POOR_FIT * self.target.max(1.0) * count;
        Vec::from_iter(is_poor.then(|| format!(
            "under-fitting: chi² is {chi2:.1}. The errors are too small, the bounds too narrow, or the search too short; raise `evaluations`"
        )))
    }
}
