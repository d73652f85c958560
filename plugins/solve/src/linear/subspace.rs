//! The subspace gradient method (Kennett, Sambridge and Williamson, 1988). Each iteration finds the
//! least misfit in the span of θ, Hθ, H²θ, …, where θ is the gradient and H = AᵀA.

use super::iterative::{self, Limits};
use std::collections::VecDeque;
use std::ops::Range;
use tomoflow_numerics::vector::{add_scaled, dot, norm, normalise, scale};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution, Parameterisation};
use tomoflow_sdk::{host, prelude::*};

/// A vector is dropped if less than this share of its image is new.
const LEAST_NEW: f64 = 1e-7;
/// A search is cut short if its residual misses the promised one by this share of the target.
const MOST_DRIFT: f64 = 1e-9;

pub fn node() -> Node {
    let help = "Solves least-squares problems by the subspace gradient method: each iteration searches along the gradient and its products with the Hessian together.";
    iterative::with_ports(Node::new("solve.subspace", help, run))
        .input(Input::of::<Parameterisation>("blocks", "The model. Each search vector is then split among its blocks, such as velocities and depths.").optional())
        .param(Param::integer("vectors", "The search vectors of one iteration. One gives steepest descent.").default(8).min(1).max(1000))
}

fn run(call: &Call) -> Result<Record> {
    let (vectors, model): (usize, Option<Parameterisation>) =
        (call.get("vectors")?, call.get("blocks")?);
    let groups = model.as_ref().map(Parameterisation::groups);
    let least = groups.as_ref().map_or(1, Vec::len);
    ensure_input!(
        vectors >= least,
        "`vectors` is {vectors}, but the model's {least} blocks need one each; raise it"
    );
    iterative::solver(call, move |problem, limits| {
        let whole = 0..problem.operator.columns();
        let groups = groups.as_deref().unwrap_or(std::slice::from_ref(&whole));
        ensure_input!(
            groups.last().map_or(0, |last| last.end) == whole.end,
            "`blocks` is not the model that is solved for, which has {} unknowns",
            whole.end
        );
        solve(problem, limits, vectors, groups)
    })
}

pub fn solve(
    problem: &LinearProblem,
    limits: &Limits,
    vectors: usize,
    groups: &[Range<usize>],
) -> Result<LinearSolution> {
    let (operator, mut residual) = (&problem.operator, problem.target.to_vec());
    let mut descent = operator.adjoint(&residual)?;
    let (mut x, mut iterations) = (vec![0.0; descent.len()], 0);
    let enough = limits.enough(dot(&descent, &descent));
    while iterations < limits.iterations && dot(&descent, &descent) > enough {
        let mut basis = basis(operator, &descent, vectors, groups)?;
        // Once the subspace holds the answer, further vectors part from their images by rounding.
        (x, residual) = loop {
            let (mut moved, mut promised) = (x.clone(), residual.clone());
            for (direction, image) in &basis {
                let step = dot(image, &promised);
                add_scaled(&mut moved, step, direction);
                add_scaled(&mut promised, -step, image);
            }
            let mut left = problem.target.to_vec();
            add_scaled(&mut left, -1.0, &operator.forward(&moved)?);
            add_scaled(&mut promised, -1.0, &left);
            if basis.len() <= 1 || norm(&promised) <= MOST_DRIFT * norm(&problem.target) {
                break (moved, left);
            }
            basis.truncate(basis.len() * 3 / 4);
        };
        descent = operator.adjoint(&residual)?;
        iterations += 1;
    }
    Ok(LinearSolution { x: x.into(), iterations })
}

/// Directions that span the subspace, with their images. The images are orthonormal, so that the
/// projected Hessian is the identity.
fn basis(
    operator: &Operator,
    descent: &[f64],
    vectors: usize,
    groups: &[Range<usize>],
) -> Result<Vec<(Vec<f64>, Vec<f64>)>> {
    let mut basis: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    let mut waiting: VecDeque<Vec<f64>> = split(descent, groups).collect();
    while basis.len() < vectors
        && let Some(mut direction) = waiting.pop_front()
    {
        host::check_cancelled()?;
        let mut image = operator.forward(&direction)?;
        let whole = norm(&image);
        for (earlier, earlier_image) in &basis {
            let shared = dot(&image, earlier_image);
            add_scaled(&mut image, -shared, earlier_image);
            add_scaled(&mut direction, -shared, earlier);
        }
        let new = normalise(&mut image);
        if new > LEAST_NEW * whole {
            scale(&mut direction, new.recip());
            if basis.len() + 1 + waiting.len() < vectors + groups.len() {
                waiting.extend(split(&operator.adjoint(&image)?, groups));
            }
            basis.push((direction, image));
        }
    }
    Ok(basis)
}

fn split(vector: &[f64], groups: &[Range<usize>]) -> impl Iterator<Item = Vec<f64>> {
    groups.iter().map(|group| {
        let mut part = vec![0.0; vector.len()];
        part[group.clone()].copy_from_slice(&vector[group.clone()]);
        part
    })
}
