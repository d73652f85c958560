//! Conjugate gradients (Hestenes and Stiefel, 1952) on the normal equations AᵀA x = Aᵀb.

use super::iterative::{self, Limits};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Solves the normal equations by conjugate gradients. It needs only products with the operator; CGLS takes the same steps with less rounding.";
    iterative::with_ports(Node::new("solve.conjugate-gradients", help, |call| {
        iterative::conjugate_solver(call, solve)
    }))
}

fn solve(problem: &LinearProblem, limits: &Limits) -> Result<LinearSolution> {
    let operator = &problem.operator;
    let normal = |x: &[f64]| operator.adjoint(&operator.forward(x)?);
    iterative::solve_symmetric(&normal, operator.adjoint(&problem.target)?, limits)
}
