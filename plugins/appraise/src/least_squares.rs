//! Least squares with one operator and many targets, by any linear solver.

use super::random;
use super::sparse::diagonal;
use rand::Rng;
use std::sync::atomic::{AtomicBool, Ordering};
use tomoflow_numerics::vector::{add_scaled, norm, product};
use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::prelude::*;

/// Random products that estimate the lengths of the columns.
const LENGTH_PROBES: usize = 32;

pub fn with_solver(node: Node, tolerance: f64) -> Node {
    node.input(Input::of::<Solver>("solver", "Solves the linear problems."))
        .param(tolerance_param(tolerance))
}

pub fn tolerance_param(tolerance: f64) -> Param {
    let help = "The fall in the gradient that is asked of the linear solver.";
    Param::number("linear_tolerance", help).default(tolerance).positive().max(1)
}

pub struct LeastSquares {
    /// The operator times `basis`.
    operator: Operator,
    /// From the solver's unknowns to the operator's.
    basis: Operator,
    /// The unknowns on which no row depends.
    pub empty_columns: Vec<usize>,
    solver: Solver,
    tolerance: f64,
    stopped_short: AtomicBool,
}

impl LeastSquares {
    /// Without a preconditioner, the columns are scaled to about length 1.
    pub fn new(
        call: &Call,
        operator: &Operator,
        preconditioner: Option<&Operator>,
    ) -> Result<Self> {
        let mut squares = vec![0.0; operator.columns()];
        for stream in 0..LENGTH_PROBES {
            let mut random = random(0, stream);
            let probe: Vec<f64> =
                (0..operator.rows()).map(|_| random.random_range(-1.0..1.0)).collect();
            let image = operator.adjoint(&probe)?;
            add_scaled(&mut squares, 3.0 / LENGTH_PROBES as f64, &product(&image, &image));
        }
        let scale = |&square: &f64| if square > 0.0 { square.sqrt().recip() } else { 0.0 };
        let basis = preconditioner.cloned().unwrap_or_else(|| diagonal(squares.iter().map(scale)));
        Ok(Self {
            operator: operator.after(&basis)?,
            basis,
            empty_columns: (0..squares.len()).filter(|&column| squares[column] == 0.0).collect(),
            solver: call.get("solver")?,
            tolerance: call.get("linear_tolerance")?,
            stopped_short: AtomicBool::new(false),
        })
    }

    /// With white noise as the target, the solution is a sample of covariance (AᵀA)⁻¹.
    pub fn sample(&self, random: &mut impl Rng) -> Result<Vec<f64>> {
        self.solve((0..self.operator.rows()).map(|_| sign(random)).collect())
    }

    /// The target is padded with zeros.
    pub fn solve(&self, mut target: Vec<f64>) -> Result<Vec<f64>> {
        target.resize(self.operator.rows(), 0.0);
        let (operator, tolerance) = (self.operator.clone(), Some(self.tolerance));
        let problem = LinearProblem { operator, target: target.clone().into(), tolerance };
        let x = self.solver.solve(problem)?.x;
        let first = norm(&self.operator.adjoint(&target)?);
        add_scaled(&mut target, -1.0, &self.operator.forward(&x)?);
        if norm(&self.operator.adjoint(&target)?) > 10.0 * self.tolerance * first {
            self.stopped_short.store(true, Ordering::Relaxed);
        }
        self.basis.forward(&x)
    }

    pub fn stopped_short(&self) -> bool {
        self.stopped_short.load(Ordering::Relaxed)
    }
}

pub fn sign(random: &mut impl Rng) -> f64 {
    if random.random() { 1.0 } else { -1.0 }
}

pub fn warn_if_short(call: &Call, stopped_short: bool) {
    if stopped_short {
        call.warn("the linear solver stopped short of `linear_tolerance`, so the appraisal is rough; give it more iterations");
    }
}
