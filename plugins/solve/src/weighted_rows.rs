//! The rows that the misfit or one penalty adds to a linearised problem.

use tomoflow_numerics::problem::{Problem, State, Term};
use tomoflow_numerics::vector::{add_scaled, product, signs};
use tomoflow_sdk::{LengthQuery, prelude::*};

/// Random products that estimate the columns' lengths of an operator that cannot give them.
const LENGTH_PROBES: u64 = 8;

/// Some rows of an operator, each times a factor.
pub struct Part {
    operator: Operator,
    pub matrix: Option<SparseMatrix>,
    pub rows: Vec<(usize, f64)>,
}

impl Part {
    /// The misfit's part, then each regulariser's; and the residuals that a full step would remove.
    pub fn all(problem: &Problem, state: &State, weight: f64) -> Result<(Vec<Self>, Vec<f64>)> {
        let mut target = Vec::new();
        let mut part = |operator: &Operator,
                        term: &Term,
                        share: f64,
                        rows: Vec<(usize, f64)>|
         -> Result<Self> {
            let root = |at: usize| term.measure.weights[at].sqrt();
            target.extend((0..rows.len()).map(|at| {
                if root(at) > 0.0 { -share.sqrt() * term.slope(at) / root(at) } else { 0.0 }
            }));
            let rows = rows
                .into_iter()
                .enumerate()
                .map(|(at, (row, factor))| (row, factor * share.sqrt() * root(at)))
                .collect();
            Ok(Self { operator: operator.clone(), matrix: operator.matrix()?, rows })
        };
        let per_error = |&row: &usize| {
            (
                row,
                if state.predicted[row].is_finite() {
                    problem.data.errors[row].recip()
                } else {
                    0.0
                },
            )
        };
        let mut parts = vec![part(
            &state.jacobian,
            &state.misfit,
            1.0,
            problem.rows.iter().map(per_error).collect(),
        )?];
        for ((regulariser, share), term) in
            problem.regularisers.iter().zip(problem.shares(weight)).zip(&state.penalties)
        {
            let every_row = (0..term.residuals.len()).map(|row| (row, 1.0)).collect();
            parts.push(part(&regulariser.operator, term, share, every_row)?);
        }
        Ok((parts, target))
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn forward(&self, x: &[f64]) -> Result<Vec<f64>> {
        let whole = self.operator.forward(x)?;
        Ok(self
            .rows
            .iter()
            .map(|&(row, factor)| if factor == 0.0 { 0.0 } else { factor * whole[row] })
            .collect())
    }

    pub fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let Some(matrix) = &self.matrix else {
            let mut whole = vec![0.0; self.operator.rows()];
            self.rows.iter().zip(y).for_each(|(&(row, factor), y)| whole[row] = factor * y);
            return self.operator.add_adjoint(&whole, x);
        };
        for (&(row, factor), y) in self.rows.iter().zip(y) {
            let (indices, values) = matrix.row(row);
            indices
                .iter()
                .zip(values)
                .for_each(|(&column, value)| x[column as usize] += factor * y * value);
        }
        Ok(())
    }

    pub fn add_squared_lengths(&self, squares: &mut [f64]) -> Result<()> {
        let Some(matrix) = &self.matrix else {
            let mut factors = vec![0.0; self.operator.rows()];
            self.rows.iter().for_each(|&(row, factor)| factors[row] = factor);
            let query = LengthQuery { factors: factors.into(), right: None };
            if let Some(exact) = self.operator.squared_lengths(query)? {
                add_scaled(squares, 1.0, &exact);
                return Ok(());
            }
            for seed in 0..LENGTH_PROBES {
                let mut probe = vec![0.0; squares.len()];
                self.add_adjoint(&signs(self.len(), seed), &mut probe)?;
                add_scaled(squares, 1.0 / LENGTH_PROBES as f64, &product(&probe, &probe));
            }
            return Ok(());
        };
        for &(row, factor) in &self.rows {
            let (indices, values) = matrix.row(row);
            indices
                .iter()
                .zip(values)
                .for_each(|(&column, value)| squares[column as usize] += (factor * value).powi(2));
        }
        Ok(())
    }
}
