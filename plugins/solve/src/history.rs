//! What the optimisers share: the record of their steps, why they stop, and what they warn of.

use crate::weighting::Weighting;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::prelude::*;

/// Outside this range of χ², the errors or the model deserve a second look.
const FAIR_CHI2: std::ops::Range<f64> = 0.1..4.0;

const COLUMNS: [&str; 8] =
    ["iteration", "rms", "chi2", "weight", "objective", "step", "linear_iterations", "evaluations"];

/// The parameter with which an optimiser shows nothing of its work.
pub fn quiet_param() -> Param {
    Param::boolean(
        "quiet",
        "Show no progress, outcome or doubt of the fit, as for one search among many.",
    )
    .default(false)
}

pub struct History<'a> {
    call: &'a Call<'a>,
    problem: &'a Problem,
    limit: usize,
    quiet: bool,
    rows: Vec<[f64; 8]>,
}

impl<'a> History<'a> {
    /// Records the start of a search of at most `limit` steps.
    pub fn new(
        call: &'a Call,
        problem: &'a Problem,
        start: &State,
        weight: f64,
        limit: usize,
    ) -> Self {
        let quiet = matches!(call.get("quiet"), Ok(true));
        let mut history = Self { call, problem, limit, quiet, rows: Vec::new() };
        history.add(start, weight, f64::NAN, 0);
        history
    }

    /// Records a step, and shows it as progress.
    pub fn add(&mut self, state: &State, weight: f64, step: f64, linear_iterations: usize) {
        let (problem, iteration) = (self.problem, self.rows.len());
        let (rms, chi2) = problem.data.rms_and_chi2(&state.predicted);
        let objective = problem.objective(state, weight);
        self.rows.push([
            iteration as f64,
            rms,
            chi2,
            weight,
            objective,
            step,
            linear_iterations as f64,
            problem.evaluations() as f64,
        ]);
        if iteration > 0 && !self.quiet {
            let fit = fit(rms, chi2, &problem.data.unit);
            self.call.progress(iteration, self.limit, format!("iteration {iteration}: {fit}"));
        }
    }

    pub fn steps(&self) -> usize {
        self.rows.len() - 1
    }

    pub fn saved(&self) -> Array {
        self.rows.as_flattened().to_vec().into()
    }

    /// Takes up a [`saved`](Self::saved) record, and its count of evaluations.
    pub fn resume(&mut self, saved: &[f64]) {
        self.rows = saved.as_chunks().0.to_vec();
        self.problem.set_evaluations(self.rows[self.steps()][7] as usize);
    }

    /// Notes the outcome, warns of a doubtful one, and gives the optimiser's outputs.
    pub fn finish(self, state: State, weighting: &Weighting, stop_reason: &str) -> Result<Record> {
        let (call, problem, iterations) = (self.call, self.problem, self.rows.len() - 1);
        let (rms, chi2) = problem.data.rms_and_chi2(&state.predicted);
        if !self.quiet {
            let fit = fit(rms, chi2, &problem.data.unit);
            call.note(format!("{stop_reason} after {iterations} iterations: {fit}"));
        }
        if iterations > 0 && !self.quiet {
            warn_of_fit(call, problem, chi2, weighting.is_settled());
            warn_of_bounds(call, problem, &state);
        }
        let solution = Solution {
            weight: (iterations > 0 && problem.weighed > 0).then(|| self.rows[iterations][3]),
            history: Some(self.table()?),
            trials: weighting.table()?,
            ..Solution::new(state.parameters, iterations, stop_reason)
        };
        Ok(outputs! { "solution" => solution })
    }

    fn table(&self) -> Result<Table> {
        let column = |at: usize| self.rows.iter().map(|row| row[at]).collect::<Array>();
        COLUMNS
            .iter()
            .enumerate()
            .try_fold(Table::new(), |table, (at, name)| table.with(name, column(at)))
    }
}

/// Why a search ends whose last step, of this length, gained too little on this objective.
pub fn stop_reason(problem: &Problem, length: f64, objective: f64) -> &'static str {
    let exact = objective <= f64::EPSILON * problem.rows.len() as f64;
    if length > 0.0 || exact { "converged" } else { "no further descent" }
}

fn fit(rms: f64, chi2: f64, unit: &str) -> String {
    let rms = match (unit, rms) {
        ("s", 1e-6..1.0) => format!("{:.3} ms", rms * 1e3),
        ("s", 1e-12..1e-6) => format!("{:.3} ns", rms * 1e9),
        _ => format!("{rms:.3} {unit}"),
    };
    if chi2 < 0.01 {
        format!("RMS {rms}, chi² {chi2:.1e}")
    } else {
        format!("RMS {rms}, chi² {chi2:.3}")
    }
}

fn warn_of_fit(call: &Call, problem: &Problem, chi2: f64, settled: bool) {
    if !settled {
        call.warn("the iteration limit came before the regularisation weight was chosen, so the model is too smooth; raise `iterations`");
    }
    let errors = &problem.data.error_model;
    if chi2 >= FAIR_CHI2.end {
        call.warn(format!(
            "under-fitting: chi² is {chi2:.1}, so residuals are {:.1} times the errors ({errors}). The errors are \
             too small, some data are wrong, or the model cannot explain them",
            chi2.sqrt()
        ));
    } else if chi2 < FAIR_CHI2.start && problem.data.errors_are_assumed != Some(true) {
        call.warn(format!(
            "over-fitting, or errors that are too large: chi² is {chi2:.1e}, so residuals are {:.1e} times the errors ({errors})",
            chi2.sqrt()
        ));
    }
}

fn warn_of_bounds(call: &Call, problem: &Problem, state: &State) {
    let (lower, upper) = (&problem.model.lower, &problem.model.upper);
    let free = || (0..lower.len()).filter(|&at| lower[at] < upper[at]);
    let pinned =
        free().filter(|&at| [lower[at], upper[at]].contains(&state.parameters[at])).count();
    if 4 * pinned > free().count() {
        call.warn(format!("{pinned} of {} unknowns lie on a bound, so the bounds shape this model; check them and their unit", free().count()));
    }
}
