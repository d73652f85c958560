//! CGLS (Hestenes and Stiefel, 1952): conjugate gradients on AᵀA x = Aᵀb, without forming AᵀA.

use super::iterative::{self, Limits};
use tomoflow_numerics::vector::{add_scaled, dot};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let help = "Solves least-squares problems by conjugate gradients. It needs only products with the operator.";
    iterative::with_ports(Node::new("solve.cgls", help, |call| {
        iterative::conjugate_solver(call, solve)
    }))
}

pub fn solve(problem: &LinearProblem, limits: &Limits) -> Result<LinearSolution> {
    let (operator, mut residual) = (&problem.operator, problem.target.to_vec());
    let mut direction = operator.adjoint(&residual)?;
    let (mut x, mut squared) = (vec![0.0; direction.len()], dot(&direction, &direction));
    let (enough, mut iterations) = (limits.enough(squared), 0);
    while iterations < limits.iterations && squared > enough {
        host::check_cancelled()?;
        let image = operator.forward(&direction)?;
        let step = dot(&image, &residual) / dot(&image, &image);
        add_scaled(&mut x, step, &direction);
        add_scaled(&mut residual, -step, &image);
        let mut gradient = operator.adjoint(&residual)?;
        let previous = std::mem::replace(&mut squared, dot(&gradient, &gradient));
        add_scaled(&mut gradient, squared / previous, &direction);
        direction = gradient;
        iterations += 1;
    }
    Ok(LinearSolution { x: x.into(), iterations })
}
