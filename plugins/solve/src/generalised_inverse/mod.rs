//! Iteration with a truncated generalised inverse (Jackson, 1972; Gray), and its errors.
//!
//! The rows of the Jacobian are divided by their errors, and A = U Λ Vᵀ. With k singular values
//! the step is V Λ⁻¹ Uᵀ b, unknown i has the variance Σ (Vᵢⱼ / λⱼ)², and the resolution is V Vᵀ.

mod decomposition;
mod errors;
mod search;

pub use errors::errors_node;

use decomposition::{Inverse, Scaled, limit_param};
use search::Search;
use tomoflow_numerics::problem::{self, State};
use tomoflow_sdk::{host, inverse::Solution, prelude::*};

/// A singular value is added when a step lowers the objective by less than this share.
const SLOW_GAIN: f64 = 0.005;
/// The history has columns for this many unknowns and singular values.
const MOST_FOLLOWED: usize = 50;

pub fn node() -> Node {
    let help = "Iterates with the SVD of a small problem. It starts with one singular value, and \
                adds one when it stalls or meets a bound, within a limit on variance. Steps are \
                scaled to stay inside the bounds.";
    let ordered = "Keep the unknowns in the order of size that they have at the start.";
    let tolerance = "With every allowed singular value in use, it stops when steps lower the \
                     objective by less than this share.";
    let solution =
        "Its history adds `freedom`, and `value_N`, `error_N` and `singular_N` up to 50.";
    problem::with_ports(Node::new("solve.generalised-inverse", help, run))
        .param(limit_param())
        .param(Param::boolean("ordered", ordered).default(false))
        .param(Param::integer("iterations", "The most steps.").default(500).min(0).max(100_000))
        .param(Param::number("tolerance", tolerance).default(1e-4).min(0).max(1))
        .output(Output::of::<Solution>("solution", solution))
        .example(Example::new().set("iterations", 2))
}

fn run(call: &Call) -> Result<Record> {
    let (scaled, mut state) = Scaled::read(call)?;
    let (problem, unknowns) = (&scaled.problem, state.parameters.len());
    let (limit, tolerance): (usize, f64) = (call.get("iterations")?, call.get("tolerance")?);
    let mut order: Vec<usize> = (0..if call.get("ordered")? { unknowns } else { 0 }).collect();
    order.sort_by(|&one, &other| state.parameters[one].total_cmp(&state.parameters[other]));
    let mut inverse = scaled.decompose(&state, scaled.sizes.clone())?;
    let (followed, values) =
        (unknowns.min(MOST_FOLLOWED), inverse.svd.values.len().min(MOST_FOLLOWED));
    let record =
        |iteration: usize, state: &State, inverse: &Inverse, freedom: usize, length: f64| {
            let (rms, chi2) = problem.data.rms_and_chi2(&state.predicted);
            let mut row = vec![iteration as f64, rms, chi2, length, freedom as f64];
            row.extend(&state.parameters[..followed]);
            row.extend((0..followed).map(|at| inverse.error(at, freedom.min(inverse.rank))));
            row.extend((0..values).map(|at| inverse.svd.values.get(at).copied().unwrap_or(0.0)));
            row
        };
    let (mut freedom, mut stop_reason) = (inverse.rank.min(1), "iteration limit");
    let mut rows = vec![record(0, &state, &inverse, freedom, f64::NAN)];
    // Each degree of freedom may go past the limit on variance once, to leave a bound.
    let (mut most_borrowed, mut stalls) = (0, 0);
    for iteration in 1..=limit {
        host::check_cancelled()?;
        let before = problem.objective(&state, 1.0);
        freedom = freedom.min(inverse.rank);
        let step =
            Search { scaled: &scaled, from: &state, order: &order }.step(&inverse, freedom)?;
        let (length, at_bound, mut gain) = (step.length, step.met_bound, 0.0);
        if let Some(next) = step.state {
            gain = -problem.change(&state, &next, 1.0);
            state = next;
            inverse = scaled.decompose(&state, scaled.sizes.clone())?;
        }
        rows.push(record(iteration, &state, &inverse, freedom, length));
        call.progress(
            iteration,
            limit,
            format!("iteration {iteration}: {freedom} singular values"),
        );
        let least = if freedom < inverse.allowed { tolerance.max(SLOW_GAIN) } else { tolerance };
        let stalled = gain <= least * before || before <= f64::EPSILON;
        stalls = if stalled && freedom >= inverse.allowed { stalls + 1 } else { 0 };
        if stalls > 0 && at_bound && (most_borrowed..inverse.rank).contains(&freedom) {
            freedom += 1;
            most_borrowed = freedom + 1;
        } else if stalls >= 2 {
            stop_reason = "converged";
            break;
        } else {
            freedom = (freedom + usize::from(stalled || at_bound)).min(inverse.allowed);
        }
    }
    let (iterations, chi2) = (rows.len() - 1, problem.data.rms_and_chi2(&state.predicted).1);
    call.note(format!("{stop_reason} after {iterations} iterations: chi² {chi2:.3}"));
    if chi2 > 4.0 {
        call.warn(format!(
            "under-fitting: chi² is {chi2:.1}. The errors ({}) are too small, or the model cannot \
             explain the data within its bounds and `max_error`",
            problem.data.error_model
        ));
    }
    let mut names = ["iteration", "rms", "chi2", "step", "freedom"].map(String::from).to_vec();
    for (stem, count) in [("value", followed), ("error", followed), ("singular", values)] {
        names.extend((1..=count).map(|number| format!("{stem}_{number}")));
    }
    let history = names.iter().enumerate().try_fold(Table::new(), |table, (at, name)| {
        table.with(name, rows.iter().map(|row| row[at]).collect::<Array>())
    })?;
    let solution = Solution::new(state.parameters, iterations, stop_reason);
    Ok(outputs! { "solution" => Solution { history: Some(history), ..solution } })
}
