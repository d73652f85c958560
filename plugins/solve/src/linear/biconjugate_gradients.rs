//! Biconjugate gradients (Fletcher, 1976), for square systems that need not be symmetric.

use super::iterative::{self, Limits};
use tomoflow_numerics::vector::{add_scaled, dot, norm, scale};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution};
use tomoflow_sdk::{host, prelude::*};

type Product<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>>;

pub fn node() -> Node {
    let help = "Solves a square system as it stands by biconjugate gradients, and any other, or one that does not converge so, through its normal equations.";
    iterative::with_ports(Node::new("solve.biconjugate-gradients", help, |call| {
        iterative::solver(call, solve)
    }))
}

fn solve(problem: &LinearProblem, limits: &Limits) -> Result<LinearSolution> {
    let (operator, target) = (&problem.operator, &problem.target[..]);
    let (right, mut spent) = (operator.adjoint(target)?, 0);
    if operator.rows() == operator.columns() {
        let half = Limits { iterations: limits.iterations / 2, ..*limits };
        let solution =
            solve_square(&|x| operator.forward(x), &|y| operator.adjoint(y), target, &half)?;
        let mut residual = operator.forward(&solution.x)?;
        add_scaled(&mut residual, -1.0, target);
        let solved = dot(&residual, &residual) <= limits.enough(dot(target, target));
        // An unknown with a zero column must not move.
        if solved && right.iter().zip(solution.x.iter()).all(|(&pull, &x)| pull != 0.0 || x == 0.0)
        {
            return Ok(solution);
        }
        spent = solution.iterations;
    }
    let normal = |x: &[f64]| operator.adjoint(&operator.forward(x)?);
    let rest = Limits { iterations: limits.iterations - spent, ..*limits };
    let solution = solve_square(&normal, &normal, &right, &rest)?;
    Ok(LinearSolution { iterations: spent + solution.iterations, ..solution })
}

/// Solves M x = `right`. The residuals are kept orthogonal to those of a shadow system in Mᵀ.
fn solve_square(
    times: Product,
    transpose_times: Product,
    right: &[f64],
    limits: &Limits,
) -> Result<LinearSolution> {
    let [mut residual, mut shadow, mut direction, mut shadow_direction] =
        [(); 4].map(|()| right.to_vec());
    let (mut x, mut overlap) = (vec![0.0; right.len()], dot(right, right));
    let (enough, mut iterations, mut stiffest) = (limits.enough(overlap), 0, 0.0_f64);
    while iterations < limits.iterations && dot(&residual, &residual) > enough {
        host::check_cancelled()?;
        let image = times(&direction)?;
        let pivot = dot(&shadow_direction, &image);
        stiffest = stiffest.max(norm(&image) / norm(&direction));
        let rounding = f64::EPSILON * stiffest * norm(&direction) * norm(&shadow_direction);
        if overlap == 0.0 || pivot.abs() <= rounding {
            break;
        }
        let step = overlap / pivot;
        add_scaled(&mut x, step, &direction);
        add_scaled(&mut residual, -step, &image);
        add_scaled(&mut shadow, -step, &transpose_times(&shadow_direction)?);
        let previous = std::mem::replace(&mut overlap, dot(&shadow, &residual));
        for (direction, residual) in [(&mut direction, &residual), (&mut shadow_direction, &shadow)]
        {
            scale(direction, overlap / previous);
            add_scaled(direction, 1.0, residual);
        }
        iterations += 1;
    }
    Ok(LinearSolution { x: x.into(), iterations })
}
