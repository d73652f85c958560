//! A step that survives the bounds, and the problem's curvature.
//!
//! In a badly conditioned problem, large changes in several unknowns cancel in the data. If a bound
//! cuts one of them, or the problem is far from linear in them, they ruin the fit, and the small gain
//! would pass for convergence. The step is then solved again in a more cautious way.

use crate::line_search::{Advance, search};
use crate::system::System;
use crate::weighted_rows::Part;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_numerics::vector::{add_scaled, dot};
use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::prelude::*;

/// Dampings to try, as shares of the curvature along the gradient.
const DAMPINGS: [f64; 5] = [1e-8, 1e-6, 1e-4, 1e-2, 1.0];
/// A step survives if, cut at the bounds, it keeps this share of what it promised.
const FAIR_SHARE: f64 = 0.25;

/// A step has failed if it promised this share of the objective, and gained under `LEAST_KEPT` of that.
const LARGE_PROMISE: f64 = 0.5;
const LEAST_KEPT: f64 = 0.1;

/// Searches along the steps of ever more cautious solvers until one does not fail. Gives the best
/// advance, and the linear iterations that all of them took.
pub fn advance(
    (problem, state, weight): (&Problem, &State, f64),
    system: &System,
    solvers: &[Solver],
    tolerance: f64,
) -> Result<(Option<Advance>, usize)> {
    let (mut solvers, mut best, mut iterations) = (solvers.iter(), None::<Advance>, 0);
    let gain = |advance: &Option<Advance>| advance.as_ref().map_or(0.0, |advance| advance.gain);
    while let Some(first) = solvers.next() {
        let (step, more) =
            survivor((problem, state, weight), system, first, &mut solvers, tolerance)?;
        iterations += more;
        let promise = dot(&system.descent, &step);
        let found = search(problem, state, weight, &step, -2.0 * promise)?;
        if gain(&found) > gain(&best) {
            best = found;
        }
        if promise <= LARGE_PROMISE * problem.objective(state, weight)
            || gain(&best) >= LEAST_KEPT * promise
        {
            break;
        }
    }
    Ok((best, iterations))
}

/// The step of the first solver whose step survives the bounds, or else of the last.
fn survivor<'a>(
    (problem, state, weight): (&Problem, &State, f64),
    system: &System,
    first: &Solver,
    others: &mut impl Iterator<Item = &'a Solver>,
    tolerance: f64,
) -> Result<(Vec<f64>, usize)> {
    let cut = |step: &[f64]| -> Vec<f64> {
        let room = |bound: &Array, at: usize| bound[at] - state.parameters[at];
        let (lower, upper) = (&problem.model.lower, &problem.model.upper);
        (0..step.len()).map(|at| step[at].clamp(room(lower, at), room(upper, at))).collect()
    };
    let (mut step, mut iterations) = system.step(first, tolerance)?;
    if cut(&step) == step {
        return Ok((step, iterations));
    }
    let (parts, _) = Part::all(problem, state, weight)?;
    let promise = |step: &[f64]| -> Result<f64> {
        let bend = |part: &Part| part.forward(step).map(|image| dot(&image, &image));
        Ok(2.0 * dot(&system.descent, step) - parts.iter().map(bend).sum::<Result<f64>>()?)
    };
    while promise(&cut(&step))? < FAIR_SHARE * promise(&step)?
        && let Some(solver) = others.next()
    {
        let (shorter, more) = system.step(solver, tolerance)?;
        (step, iterations) = (shorter, iterations + more);
    }
    Ok((step, iterations))
}

/// A solver, and then the same with more and more of Marquardt's damping.
pub fn with_dampings(solver: &Solver) -> Vec<Solver> {
    std::iter::once(solver.clone())
        .chain(DAMPINGS.map(|share| damped(solver.clone(), share)))
        .collect()
}

fn damped(solver: Solver, share: f64) -> Solver {
    Solver::new(move |LinearProblem { operator, target, tolerance }| {
        let descent = operator.adjoint(target)?;
        let image = operator.forward(&descent)?;
        let curvature = dot(&image, &image) / dot(&descent, &descent).max(f64::MIN_POSITIVE);
        solver.solve(LinearProblem {
            operator: Operator::new(Damped(operator.clone(), (share * curvature).sqrt())),
            target: target.iter().copied().chain(descent.iter().map(|_| 0.0)).collect(),
            tolerance: *tolerance,
        })
    })
}

/// An operator above a multiple of the identity.
pub struct Damped(pub Operator, pub f64);

impl LinearOperator for Damped {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows() + self.0.columns(), self.0.columns())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (above, below) = y.split_at_mut(self.0.rows());
        add_scaled(below, self.1, x);
        self.0.add_forward(x, above)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let (above, below) = y.split_at(self.0.rows());
        add_scaled(x, self.1, below);
        self.0.add_adjoint(above, x)
    }
}
