//! Conjugate gradients (Hestenes and Stiefel, 1952) on the normal equations AᵀA x = Aᵀb.

use super::iterative::{self, Limits};
use tomoflow_numerics::vector::{add_scaled, dot, scale};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let help = "Solves the normal equations by conjugate gradients. It needs only products with the operator; CGLS takes the same steps with less rounding.";
    iterative::with_ports(Node::new("solve.conjugate-gradients", help, |call| {
        iterative::solver(call, solve)
    }))
}

fn solve(problem: &LinearProblem, limits: &Limits) -> Result<LinearSolution> {
    let operator = &problem.operator;
    let normal = |x: &[f64]| operator.adjoint(&operator.forward(x)?);
    solve_symmetric(normal, operator.adjoint(&problem.target)?, limits)
}

/// Solves H x = `right`, where H is symmetric and has no negative eigenvalue.
pub fn solve_symmetric(
    times: impl Fn(&[f64]) -> Result<Vec<f64>>,
    right: Vec<f64>,
    limits: &Limits,
) -> Result<LinearSolution> {
    let (mut x, mut direction, mut residual) = (vec![0.0; right.len()], right.clone(), right);
    let mut squared = dot(&residual, &residual);
    let (enough, mut iterations, mut stiffest) = (limits.enough(squared), 0, 0.0_f64);
    while iterations < limits.iterations && squared > enough {
        host::check_cancelled()?;
        let image = times(&direction)?;
        let (curvature, length) = (dot(&direction, &image), dot(&direction, &direction));
        // Rounding leads into the null space of a singular H, where steps have no bound.
        if curvature <= f64::EPSILON * stiffest * length {
            break;
        }
        stiffest = stiffest.max(curvature / length);
        add_scaled(&mut x, squared / curvature, &direction);
        add_scaled(&mut residual, -squared / curvature, &image);
        let previous = std::mem::replace(&mut squared, dot(&residual, &residual));
        scale(&mut direction, squared / previous);
        add_scaled(&mut direction, 1.0, &residual);
        iterations += 1;
    }
    Ok(LinearSolution { x: x.into(), iterations })
}
