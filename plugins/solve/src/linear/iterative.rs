//! What the iterative linear solvers share: when to stop.

use tomoflow_numerics::vector::{Times, conjugate_gradients};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution, Solver};
use tomoflow_sdk::prelude::*;

/// The tolerance of a problem that states none.
const FULL_PRECISION: f64 = 1e-12;

pub struct Limits {
    pub iterations: usize,
    /// The fall in |Aᵀ r| at which to stop.
    pub tolerance: f64,
}

impl Limits {
    /// The squared gradient at which to stop. Past rounding level, recurrences drift from the answer.
    pub fn enough(&self, first_squared: f64) -> f64 {
        self.tolerance.max(1e-15).powi(2) * first_squared
    }
}

pub fn with_ports(node: Node) -> Node {
    node.param(Param::integer("iterations", "The most iterations in one solve.").default(1000).min(1))
        .param(
            Param::number("tolerance", "Stop when the gradient has fallen to this share of its first size. By default, as the optimiser asks.")
                .min(0)
                .max(1)
                .optional(),
        )
        .output(Output::of::<Solver>("solver", "The solver."))
        .example(Example::new())
}

pub fn solver(
    call: &Call,
    method: impl Fn(&LinearProblem, &Limits) -> Result<LinearSolution> + Send + Sync + 'static,
) -> Result<Record> {
    let (iterations, tolerance): (usize, Option<f64>) =
        (call.get("iterations")?, call.get("tolerance")?);
    let solver = Solver::new(move |problem| {
        method(
            problem,
            &Limits {
                iterations,
                tolerance: tolerance.or(problem.tolerance).unwrap_or(FULL_PRECISION),
            },
        )
    });
    Ok(outputs! { "solver" => solver })
}

/// The same, for a method that equals conjugate gradients on the normal equations. A symmetric
/// operator is such equations already: forming them again would square its condition number.
pub fn conjugate_solver(
    call: &Call,
    method: fn(&LinearProblem, &Limits) -> Result<LinearSolution>,
) -> Result<Record> {
    solver(call, move |problem, limits| match problem.operator.is_symmetric()? {
        true => solve_symmetric(&|x| problem.operator.forward(x), problem.target.to_vec(), limits),
        false => method(problem, limits),
    })
}

/// Solves H x = `right`, where H is symmetric and has no negative eigenvalue.
pub fn solve_symmetric(times: Times, right: Vec<f64>, limits: &Limits) -> Result<LinearSolution> {
    let (x, iterations) = conjugate_gradients(times, right, limits.iterations, limits.tolerance)?;
    Ok(LinearSolution { x: x.into(), iterations })
}
