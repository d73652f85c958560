//! A linear solver: the x that minimises |A x − b|.

use tomoflow_sdk::inverse::{LinearProblem, LinearSolution, Solver};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let run = |call: &Call| {
        let limit: usize = call.get("iterations")?;
        Ok(outputs! { "solver" => Solver::new(move |problem| solve(problem, limit)) })
    };
    Node::new("acme.steepest", "Solves least squares by steepest descent.", run)
        .param(Param::integer("iterations", "The most steps.").min(1).default(200))
        .output(Output::of::<Solver>("solver", "The solver."))
        .example(Example::new().set("iterations", 20_000))
}

fn solve(problem: &LinearProblem, limit: usize) -> Result<LinearSolution> {
    let square = |vector: &[f64]| vector.iter().map(|value| value * value).sum::<f64>();
    let (operator, mut residual) = (&problem.operator, problem.target.to_vec());
    let (mut x, mut iterations) = (vec![0.0; operator.columns()], 0);
    let mut descent = operator.adjoint(&residual)?;
    let goal = problem.tolerance.unwrap_or(1e-12).powi(2) * square(&descent);
    while iterations < limit && square(&descent) > goal {
        host::check_cancelled()?;
        let image = operator.forward(&descent)?;
        let step = square(&descent) / square(&image);
        x.iter_mut().zip(&descent).for_each(|(x, change)| *x += step * change);
        residual.iter_mut().zip(&image).for_each(|(rest, change)| *rest -= step * change);
        (descent, iterations) = (operator.adjoint(&residual)?, iterations + 1);
    }
    Ok(LinearSolution { x: x.into(), iterations })
}
