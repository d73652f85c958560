//! Iteration with a truncated generalised inverse (Jackson, 1972; Gray), and its errors.
//!
//! The rows of the Jacobian are divided by their errors, and A = U Λ Vᵀ. With k singular values
//! the step is V Λ⁻¹ Uᵀ b, unknown i has the variance Σ (Vᵢⱼ / λⱼ)², and the resolution is V Vᵀ.

use crate::problem::{self, Problem, State, Term};
use tomoflow_dense::{Matrix, Svd};
use tomoflow_sdk::inverse::Solution;
use tomoflow_sdk::{Axis, host, prelude::*};

const MOST_UNKNOWNS: usize = 3000;
const MOST_ENTRIES: usize = 10_000_000;
/// A step goes at most this share of the way to a bound.
const TOWARDS_BOUND: f64 = 0.9;
/// An unknown that would cut the step to less than this share is held still.
const TRAPPED: f64 = 1e-3;
/// The history has columns for this many unknowns and singular values.
const MOST_FOLLOWED: usize = 50;

fn limit_param() -> Param {
    let help = "Singular values are dropped until no unknown has a larger standard deviation, in \
                its own unit. If unset, a tenth of the range between its bounds.";
    Param::number("max_error", help).positive().optional()
}

pub fn node() -> Node {
    let help = "Iterates with the SVD of a small problem. It starts with one singular value, and \
                adds one when it stalls or meets a bound, within a limit on variance. Steps are \
                scaled to stay inside the bounds.";
    let ordered = "Keep the unknowns in the order of size that they have at the start.";
    let tolerance = "A step that lowers the objective by less than this share has stalled.";
    let solution = "Its history adds `freedom`, and `value_N`, `error_N` and `singular_N` up to 50.";
    problem::with_ports(Node::new("solve.generalised-inverse", help, run))
        .param(limit_param())
        .param(Param::boolean("ordered", ordered).default(false))
        .param(Param::integer("iterations", "The most steps.").default(200).min(0).max(100_000))
        .param(Param::number("tolerance", tolerance).default(0.005).min(0).max(1))
        .output(Output::of::<Solution>("solution", solution))
        .example(Example::new().set("iterations", 2))
}

pub fn errors_node() -> Node {
    let help = "The errors and resolution of any optimiser's answer to a small problem, from the \
                singular values that a limit on variance allows.";
    let estimates = "A row an unknown: `value`, `error`, `resolution`, and `total_error`, which \
                     adds the unresolved share of an even spread between the bounds.";
    problem::with_ports(Node::new("solve.truncated-errors", help, appraise))
        .input(Input::of::<Solution>("solution", "The answer."))
        .param(limit_param())
        .output(Output::of::<Table>("estimates", estimates))
        .output(Output::of::<Sampled>("resolution", "The resolution matrix."))
        .output(Output::of::<Table>("fitted", "A row a datum: `observed`, `error`, `predicted`."))
        .example(Example::new())
}

/// A problem, with each unknown's size and greatest standard deviation.
struct Scaled {
    problem: Problem,
    /// The range between the bounds, so 0 if frozen; with no such range, the start's size or 1.
    sizes: Vec<f64>,
    limits: Vec<f64>,
}

impl Scaled {
    fn read(call: &Call) -> Result<(Self, State)> {
        let (problem, state) = Problem::read(call)?;
        let (model, unknowns) = (&problem.model, state.parameters.len());
        let rows = problem.data.values.len()
            + state.penalties.iter().map(|term| term.residuals.len()).sum::<usize>();
        ensure_input!(
            unknowns <= MOST_UNKNOWNS && rows * unknowns <= MOST_ENTRIES,
            "{rows} rows by {unknowns} unknowns are too many for an SVD (at most {MOST_UNKNOWNS} \
             unknowns and {MOST_ENTRIES} entries); use `solve.gauss-newton` with `solve.lsqr`"
        );
        let size = |at: usize| match model.upper[at] - model.lower[at] {
            range if range.is_finite() => range,
            _ => model.start[at].abs().max(1.0),
        };
        let sizes: Vec<f64> = (0..unknowns).map(size).collect();
        let limit: Option<f64> = call.get("max_error")?;
        let limits = sizes.iter().map(|size| limit.unwrap_or(0.1 * size)).collect();
        Ok((Self { problem, sizes, limits }, state))
    }

    /// Decomposes the weighted rows of the data and penalties. Columns are scaled by `sizes`.
    fn decompose(&self, state: &State, sizes: Vec<f64>) -> Result<Inverse> {
        let (problem, mut rows, mut target) = (&self.problem, Vec::new(), Vec::new());
        let mut add = |entries: &[f64], scale: f64, term: &Term, at: usize, strength: f64| {
            let weight = term.measure.weights[at];
            let root = (strength * weight).sqrt();
            rows.extend(entries.iter().zip(&sizes).map(|(entry, size)| entry * size * scale * root));
            target.push(if weight > 0.0 { -root * term.slope(at) / weight } else { 0.0 });
        };
        let jacobian = Matrix::from_operator(&state.jacobian)?;
        for (at, &row) in problem.rows.iter().enumerate() {
            if state.predicted[row].is_finite() {
                add(jacobian.row(row), problem.data.errors[row].recip(), &state.misfit, at, 1.0);
            }
        }
        let penalties = problem.regularisers.iter().zip(&state.penalties);
        for ((regulariser, term), strength) in penalties.zip(problem.strengths()) {
            let matrix = Matrix::from_operator(&regulariser.operator)?;
            (0..matrix.rows()).for_each(|at| add(matrix.row(at), 1.0, term, at, strength));
        }
        ensure_input!(!target.is_empty(), "the model predicts none of the data");
        let width = sizes.len();
        let svd = Matrix::from_fn(target.len(), width, |row, at| rows[row * width + at]).svd()?;
        let shares = svd.left.transpose_times(&Matrix::from_column(&target)).values().to_vec();
        let rank = svd.values.iter().take_while(|&&value| value > 1e-12 * svd.values[0]).count();
        let mut inverse = Inverse { svd, shares, sizes, rank, allowed: rank };
        let mut variances = vec![0.0; width];
        let exceeds = |value: &usize| {
            (0..width).for_each(|at| variances[at] += inverse.entry(at, *value).powi(2));
            variances.iter().zip(&self.limits).any(|(variance, limit)| *variance > limit * limit)
        };
        inverse.allowed = (0..rank).find(exceeds).unwrap_or(rank).max(1).min(rank);
        Ok(inverse)
    }

    /// The share of a step that each unknown can take before it nears a bound.
    fn room(&self, state: &State, step: &[f64]) -> Vec<f64> {
        let model = &self.problem.model;
        let room = |at: usize| {
            let bound = if step[at] > 0.0 { model.upper[at] } else { model.lower[at] };
            (TOWARDS_BOUND * (bound - state.parameters[at]) / step[at]).abs().min(1.0)
        };
        (0..step.len()).map(room).collect()
    }

    /// The step, and the share of it that the bounds allow.
    fn step(&self, state: &State, inverse: &Inverse, freedom: usize) -> Result<(Vec<f64>, f64)> {
        let (mut step, mut sizes) = (inverse.step(freedom), self.sizes.clone());
        loop {
            let room = self.room(state, &step);
            let length = room.iter().copied().fold(1.0, f64::min);
            if length >= TRAPPED {
                return Ok((step, length));
            }
            (0..room.len()).filter(|&at| room[at] < TRAPPED).for_each(|at| sizes[at] = 0.0);
            let held = self.decompose(state, sizes.clone())?;
            step = held.step(freedom.min(held.allowed));
        }
    }

    /// Halves a step until it lowers the objective. Gives the state and the share taken.
    fn descend(&self, from: &State, step: &[f64], longest: f64, order: &[usize]) -> Result<Option<(State, f64)>> {
        let model = &self.problem.model;
        for length in (0..20).map(|halvings| longest * 0.5f64.powi(halvings)) {
            let mut trial: Vec<f64> =
                from.parameters.iter().zip(step).map(|(value, step)| value + length * step).collect();
            put_in_order(&mut trial, order);
            (0..trial.len()).for_each(|at| trial[at] = trial[at].clamp(model.lower[at], model.upper[at]));
            let state = self.problem.linearise(trial)?;
            if self.problem.change(from, &state, 1.0) < 0.0 {
                return Ok(Some((state, length)));
            }
        }
        Ok(None)
    }
}

/// Moves values as little as possible so that they rise along `order`, by pooling neighbours.
fn put_in_order(values: &mut [f64], order: &[usize]) {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for &at in order {
        let (mut sum, mut count) = (values[at], 1);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > sum / count as f64) {
            (sum, count) = (sum + last.0, count + last.1);
        }
        pools.push((sum, count));
    }
    let means = pools.iter().flat_map(|&(sum, count)| vec![sum / count as f64; count]);
    order.iter().zip(means).for_each(|(&at, mean)| values[at] = mean);
}

struct Inverse {
    svd: Svd,
    /// Uᵀ b.
    shares: Vec<f64>,
    sizes: Vec<f64>,
    rank: usize,
    /// How many singular values the limit on variance allows; at least one.
    allowed: usize,
}

impl Inverse {
    /// An element of V Λ⁻¹, in the unknown's unit.
    fn entry(&self, unknown: usize, value: usize) -> f64 {
        self.sizes[unknown] * self.svd.right[(unknown, value)] / self.svd.values[value]
    }

    fn step(&self, freedom: usize) -> Vec<f64> {
        let step = |at| (0..freedom).map(|value| self.entry(at, value) * self.shares[value]).sum();
        (0..self.sizes.len()).map(step).collect()
    }

    fn error(&self, unknown: usize, freedom: usize) -> f64 {
        (0..freedom).map(|value| self.entry(unknown, value).powi(2)).sum::<f64>().sqrt()
    }

    fn resolution(&self, row: usize, column: usize) -> f64 {
        let right = &self.svd.right;
        (0..self.allowed).map(|value| right[(row, value)] * right[(column, value)]).sum()
    }
}

fn run(call: &Call) -> Result<Record> {
    let (scaled, mut state) = Scaled::read(call)?;
    let (problem, unknowns) = (&scaled.problem, state.parameters.len());
    let (limit, tolerance): (usize, f64) = (call.get("iterations")?, call.get("tolerance")?);
    let mut order: Vec<usize> = (0..if call.get("ordered")? { unknowns } else { 0 }).collect();
    order.sort_by(|&one, &other| state.parameters[one].total_cmp(&state.parameters[other]));
    let mut inverse = scaled.decompose(&state, scaled.sizes.clone())?;
    let (followed, values) = (unknowns.min(MOST_FOLLOWED), inverse.shares.len().min(MOST_FOLLOWED));
    let record = |iteration: usize, state: &State, inverse: &Inverse, freedom: usize, length: f64| {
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
        let (step, longest) = scaled.step(&state, &inverse, freedom)?;
        let (mut length, mut gain) = (0.0, 0.0);
        if let Some((next, taken)) = scaled.descend(&state, &step, longest, &order)? {
            (length, gain) = (taken, -problem.change(&state, &next, 1.0));
            state = next;
            inverse = scaled.decompose(&state, scaled.sizes.clone())?;
        }
        rows.push(record(iteration, &state, &inverse, freedom, length));
        call.progress(iteration, limit, format!("iteration {iteration}: {freedom} singular values"));
        let stalled = gain <= tolerance * before || before <= f64::EPSILON;
        let at_bound = longest < 1.0 && length == longest;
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

fn appraise(call: &Call) -> Result<Record> {
    let ((scaled, _), solution) = (Scaled::read(call)?, call.get::<Solution>("solution")?);
    let (count, data) = (scaled.sizes.len(), &scaled.problem.data);
    ensure_input!(solution.parameters.len() == count, "the solution is not of this model");
    let state = scaled.problem.linearise(solution.parameters.to_vec())?;
    let inverse = scaled.decompose(&state, scaled.sizes.clone())?;
    let column = |value: &dyn Fn(usize) -> f64| (0..count).map(value).collect::<Array>();
    let error = |at| inverse.error(at, inverse.allowed);
    let unseen = |at| scaled.sizes[at] * ((1.0 - inverse.resolution(at, at)).max(0.0) / 12.0).sqrt();
    let estimates = Table::new()
        .with("value", solution.parameters)?
        .with("error", column(&error))?
        .with("resolution", column(&|at| inverse.resolution(at, at)))?
        .with("total_error", column(&|at| error(at).hypot(unseen(at))))?;
    let matrix: Array = (0..count * count).map(|at| inverse.resolution(at / count, at % count)).collect();
    let resolution = Sampled {
        values: matrix.reshaped(&[count, count])?,
        axes: ["estimate", "unknown"].map(|label| Axis::new(label, "", 1.0, 1.0)).to_vec(),
        label: "resolution".into(),
        unit: String::new(),
    };
    let fitted = Table::new()
        .with("observed", data.values.clone())?
        .with("error", data.errors.clone())?
        .with("predicted", state.predicted)?;
    Ok(outputs! { "estimates" => estimates, "resolution" => resolution, "fitted" => fitted })
}
