//! Steepest descent: each step follows the gradient to the least misfit on that line.

use super::iterative::{self, Limits};
use tomoflow_numerics::vector::{add_scaled, dot};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let help = "Solves least-squares problems by steepest descent with exact step lengths. It is slow where the problem is ill-conditioned.";
    iterative::with_ports(Node::new("solve.steepest-descent", help, |call| {
        iterative::solver(call, solve)
    }))
}

fn solve(problem: &LinearProblem, limits: &Limits) -> Result<LinearSolution> {
    let (operator, mut residual) = (&problem.operator, problem.target.to_vec());
    let mut descent = operator.adjoint(&residual)?;
    let (mut x, mut squared) = (vec![0.0; descent.len()], dot(&descent, &descent));
    let (enough, mut iterations) = (limits.enough(squared), 0);
    while iterations < limits.iterations && squared > enough {
        host::check_cancelled()?;
        let image = operator.forward(&descent)?;
        let step = dot(&image, &residual) / dot(&image, &image);
        add_scaled(&mut x, step, &descent);
        add_scaled(&mut residual, -step, &image);
        descent = operator.adjoint(&residual)?;
        squared = dot(&descent, &descent);
        iterations += 1;
    }
    Ok(LinearSolution { x: x.into(), iterations })
}
