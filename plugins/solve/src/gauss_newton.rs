//! Gauss-Newton with a line search. While the weight is being chosen, each step tries one.

use crate::line_search::search;
use crate::problem::{self, Problem, State};
use crate::system::System;
use crate::vector::dot;
use crate::weighting::Weighting;
use tomoflow_sdk::inverse::{Solution, Solver, WeightRule};
use tomoflow_sdk::{host, prelude::*};

/// Outside this range of χ², the errors or the model deserve a second look.
const FAIR_CHI2: std::ops::Range<f64> = 0.1..4.0;

pub fn node() -> Node {
    problem::with_ports(Node::new(
        "solve.gauss-newton",
        "Minimises the misfit plus the weighted penalties by Gauss-Newton steps with a line search, \
         inside the model's bounds. Robust norms are met by reweighting.",
        run,
    ))
    .input(Input::of::<Solver>("solver", "Solves each linearised problem."))
    .input(Input::of::<WeightRule>("weight", "Chooses the penalties' weight; without it the weight is 1.").optional())
    .param(Param::integer("iterations", "The most steps, those that search for the weight included.").default(30).min(0).max(100_000))
    .param(Param::number("tolerance", "Stop when a step lowers the objective by less than this share.").default(0.005).min(0).max(1))
    .param(Param::number("linear_tolerance", "The fall in the gradient that is asked of the linear solver.").default(0.01).min(0).max(1))
    .output(Output::of::<Solution>("solution", "The parameters, and how they were reached."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (problem, mut state) = Problem::read(call)?;
    let (solver, rule): (Solver, Option<WeightRule>) = (call.get("solver")?, call.get("weight")?);
    ensure_input!(
        rule.is_none() || !problem.regularisers.is_empty(),
        "`weight` has nothing to weigh: connect `regularisers`, or remove it"
    );
    let (limit, tolerance, linear_tolerance): (usize, f64, f64) =
        (call.get("iterations")?, call.get("tolerance")?, call.get("linear_tolerance")?);
    let mut weighting = Weighting::new(rule, &problem, &state)?;
    let mut history = History::default();
    history.add(&problem, &state, weighting.weight(), f64::NAN, 0);
    let mut stop_reason = "iteration limit";
    for iteration in 1..=limit {
        host::check_cancelled()?;
        let (weight, settled) = (weighting.weight(), weighting.is_settled());
        let system = System::new(&problem, &state, weight)?;
        let (advance, freedom) = host::join(
            || -> Result<_> {
                let (step, linear_iterations) = system.step(&solver, linear_tolerance)?;
                Ok((
                    search(&problem, &state, weight, &step, -2.0 * dot(&system.downhill, &step))?,
                    linear_iterations,
                ))
            },
            || (!settled).then(|| system.freedom(&solver, linear_tolerance)).transpose(),
        );
        let ((advance, linear_iterations), before) = (advance?, problem.objective(&state, weight));
        let (length, gain) =
            advance.as_ref().map_or((0.0, 0.0), |advance| (advance.length, advance.gain));
        state = advance.map_or(state, |advance| advance.state);
        let (rms, chi2) = history.add(&problem, &state, weight, length, linear_iterations);
        call.progress(
            iteration,
            limit,
            format!("iteration {iteration}: {}", fit(rms, chi2, &problem.data.unit)),
        );
        if let Some(freedom) = freedom? {
            weighting.report(&problem, &state, freedom)?;
        } else if gain <= tolerance * before {
            let promised = length > 0.0 || before <= f64::EPSILON * problem.rows.len() as f64;
            stop_reason = if promised { "converged" } else { "no further descent" };
            break;
        }
    }
    let iterations = history.rows.len() - 1;
    let (rms, chi2) = problem.data.rms_and_chi2(&state.predicted);
    call.note(format!(
        "{stop_reason} after {iterations} iterations: {}",
        fit(rms, chi2, &problem.data.unit)
    ));
    if iterations > 0 {
        warn_of_fit(call, &problem, chi2, weighting.is_settled());
        warn_of_bounds(call, &problem, &state);
    }
    let solution = Solution {
        weight: (iterations > 0 && !problem.regularisers.is_empty())
            .then(|| history.rows[iterations][3]),
        history: Some(history.table()?),
        trials: weighting.table()?,
        ..Solution::new(state.parameters, iterations, stop_reason)
    };
    Ok(outputs! { "solution" => solution })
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
    } else if chi2 < FAIR_CHI2.start {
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

#[derive(Default)]
struct History {
    rows: Vec<[f64; 7]>,
}

impl History {
    const COLUMNS: [&str; 7] =
        ["iteration", "rms", "chi2", "weight", "objective", "step", "linear_iterations"];

    /// Adds a row, and returns its RMS and χ².
    fn add(
        &mut self,
        problem: &Problem,
        state: &State,
        weight: f64,
        step: f64,
        linear_iterations: usize,
    ) -> (f64, f64) {
        let (rms, chi2) = problem.data.rms_and_chi2(&state.predicted);
        self.rows.push([
            self.rows.len() as f64,
            rms,
            chi2,
            weight,
            problem.objective(state, weight),
            step,
            linear_iterations as f64,
        ]);
        (rms, chi2)
    }

    fn table(&self) -> Result<Table> {
        let column = |at: usize| self.rows.iter().map(|row| row[at]).collect::<Array>();
        Self::COLUMNS
            .iter()
            .enumerate()
            .try_fold(Table::new(), |table, (at, name)| table.with(name, column(at)))
    }
}
