//! The least-squares problem of one Gauss-Newton step: the weighted Jacobian above the weighted
//! regularisers, with each column scaled to length 1 and those of frozen unknowns set to 0.

use crate::precondition::{self, Basis, Preconditioned};
use crate::weighted_rows::Part;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_numerics::vector::{add_scaled, dot, product, signs};
use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::prelude::*;

/// What a system solves for.
#[derive(Clone, Copy)]
pub enum Unknowns<'a> {
    /// The step, with each column scaled to length 1.
    Scaled,
    /// The rows of the part at this place, through its regulariser's inverse.
    Penalised(usize, &'a Operator),
    /// The u of a step S u.
    Smoothed(&'a Operator),
}

pub struct System {
    pub operator: Operator,
    target: Array,
    data_rows: usize,
    /// From the operator's unknowns to a step.
    basis: Operator,
    /// Minus half the objective's gradient.
    pub descent: Vec<f64>,
}

impl System {
    pub fn new(problem: &Problem, state: &State, weight: f64) -> Result<Self> {
        Self::within(problem, state, weight, Unknowns::Scaled)
    }

    /// The same problem, in the unknowns of a regulariser's inverse if one is offered.
    pub fn preconditioned(problem: &Problem, state: &State, weight: f64) -> Result<Self> {
        let offered = precondition::offered(problem)
            .map(|(part, inverse)| Unknowns::Penalised(part, inverse));
        Self::within(problem, state, weight, offered.unwrap_or(Unknowns::Scaled))
    }

    pub fn within(problem: &Problem, state: &State, weight: f64, sought: Unknowns) -> Result<Self> {
        let (parts, target) = Part::all(problem, state, weight)?;
        let unknowns = state.parameters.len();
        let smoothed = matches!(sought, Unknowns::Smoothed(_));
        let mut squares = vec![f64::from(smoothed); unknowns];
        let (mut descent, mut first) = (vec![0.0; unknowns], 0);
        for part in &parts {
            if !smoothed {
                part.add_squared_lengths(&mut squares)?;
            }
            part.add_adjoint(&target[first..first + part.len()], &mut descent)?;
            first += part.len();
        }
        let scale = |at: usize| {
            let (value, lower, upper) =
                (state.parameters[at], problem.model.lower[at], problem.model.upper[at]);
            let held =
                (value <= lower && descent[at] <= 0.0) || (value >= upper && descent[at] >= 0.0);
            if held || squares[at] == 0.0 { 0.0 } else { squares[at].sqrt().recip() }
        };
        let scales: Vec<f64> = (0..unknowns).map(scale).collect();
        let data_rows = parts[0].len();
        let (operator, basis) = if let Unknowns::Smoothed(root) = sought {
            let basis = Operator::new(Basis {
                inverse: root.clone(),
                scales: scales.clone(),
                free: scales,
            });
            (Operator::new(Preconditioned { parts, basis: basis.clone(), identity: None }), basis)
        } else if let Unknowns::Penalised(part, inverse) = sought
            && parts[part].rows.iter().all(|row| row.1 > 0.0)
        {
            let free: Vec<f64> = scales.iter().map(|&scale| f64::from(scale > 0.0)).collect();
            let scales =
                free.iter().zip(&parts[part].rows).map(|(free, row)| free / row.1).collect();
            let identity = (!free.contains(&0.0)).then_some(part);
            let basis = Operator::new(Basis { inverse: inverse.clone(), scales, free });
            (Operator::new(Preconditioned { parts, basis: basis.clone(), identity }), basis)
        } else {
            let stack = Stack { parts, scales: scales.clone() };
            let operator = stack.assembled().map_or_else(|| Operator::new(stack), Operator::from);
            (operator, SparseMatrix::diagonal(scales).into())
        };
        Ok(Self { operator, target: target.into(), data_rows, basis, descent })
    }

    /// Minus half the gradient, with respect to the operator's unknowns.
    pub fn own_descent(&self) -> Result<Vec<f64>> {
        self.basis.adjoint(&self.descent)
    }

    /// The step that values of the operator's unknowns stand for.
    pub fn step_of(&self, unknowns: &[f64]) -> Result<Vec<f64>> {
        self.basis.forward(unknowns)
    }

    /// The Gauss-Newton step, and the linear iterations that it took.
    pub fn step(&self, solver: &Solver, tolerance: f64) -> Result<(Vec<f64>, usize)> {
        let solution = solver.solve(LinearProblem {
            operator: self.operator.clone(),
            target: self.target.clone(),
            tolerance: Some(tolerance),
        })?;
        Ok((self.step_of(&solution.x)?, solution.iterations))
    }

    /// The mean of the influence matrix's diagonal: how much of random data the model would fit
    /// (Girard, 1989). Few data need several probes.
    pub fn freedom(&self, solver: &Solver, tolerance: f64) -> Result<f64> {
        let probes = (400 / self.data_rows).clamp(1, 8);
        let fitted = |seed: usize| {
            let probe = signs(self.data_rows, seed as u64);
            let target = probe
                .iter()
                .copied()
                .chain(std::iter::repeat(0.0))
                .take(self.target.len())
                .collect();
            let solution = solver.solve(LinearProblem {
                operator: self.operator.clone(),
                target,
                tolerance: Some(tolerance),
            })?;
            Ok(dot(&probe, &self.operator.forward(&solution.x)?[..self.data_rows]))
        };
        Ok((0..probes).map(fitted).sum::<Result<f64>>()? / (probes * self.data_rows) as f64)
    }
}

struct Stack {
    parts: Vec<Part>,
    scales: Vec<f64>,
}

impl Stack {
    /// One matrix, if every part has one.
    fn assembled(&self) -> Option<SparseMatrix> {
        let mut whole = SparseRows::new(self.scales.len());
        for part in &self.parts {
            let matrix = part.matrix.as_ref()?;
            part.rows.iter().for_each(|&(row, factor)| whole.copy(matrix, row, factor));
        }
        Some(whole.finish().times(&SparseMatrix::diagonal(self.scales.clone())))
    }
}

impl LinearOperator for Stack {
    fn shape(&self) -> (usize, usize) {
        (self.parts.iter().map(Part::len).sum(), self.scales.len())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let (scaled, mut first) = (product(x, &self.scales), 0);
        for part in &self.parts {
            part.add_forward(&scaled, &mut y[first..])?;
            first += part.len();
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let (mut sum, mut first) = (vec![0.0; x.len()], 0);
        for part in &self.parts {
            part.add_adjoint(&y[first..first + part.len()], &mut sum)?;
            first += part.len();
        }
        add_scaled(x, 1.0, &product(&sum, &self.scales));
        Ok(())
    }
}
