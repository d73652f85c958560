//! LSQR (Paige and Saunders, 1982): least squares by Golub-Kahan bidiagonalisation.

use super::bidiagonalisation::Products;
use super::iterative::{self, Limits};
use tomoflow_numerics::vector::normalise;
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let help = "Solves least-squares problems by LSQR. It needs only products with the operator.";
    iterative::with_ports(Node::new("solve.lsqr", help, |call| {
        iterative::conjugate_solver(call, solve)
    }))
}

fn solve(problem: &LinearProblem, limits: &Limits) -> Result<LinearSolution> {
    let operator = &problem.operator;
    let mut u = problem.target.to_vec();
    let mut residual = normalise(&mut u);
    let mut v = operator.adjoint(&u)?;
    let mut alpha = normalise(&mut v);
    let (mut x, mut direction, mut diagonal) = (vec![0.0; v.len()], v.clone(), alpha);
    let (enough, mut iterations) = (limits.tolerance * alpha * residual, 0);
    let (mut products, mut back) = (Products::new(operator)?, vec![0.0; v.len()]);
    // |Aᵀ r| is the product of the residual's length and the rotated diagonal.
    while iterations < limits.iterations && (residual * diagonal).abs() > enough {
        host::check_cancelled()?;
        products.apply(&v, alpha, &mut u, &mut back)?;
        let beta = normalise(&mut u);
        let per_beta = if beta > 0.0 { beta.recip() } else { 0.0 };
        v.iter_mut().zip(&back).for_each(|(v, back)| *v = per_beta * back - beta * *v);
        alpha = normalise(&mut v);
        let pivot = diagonal.hypot(beta);
        let (cos, sin) = (diagonal / pivot, beta / pivot);
        let (step, turn) = (cos * residual / pivot, sin * alpha / pivot);
        for ((x, direction), v) in x.iter_mut().zip(&mut direction).zip(&v) {
            *x += step * *direction;
            *direction = v - turn * *direction;
        }
        (diagonal, residual) = (-cos * alpha, sin * residual);
        iterations += 1;
    }
    Ok(LinearSolution { x: x.into(), iterations })
}
