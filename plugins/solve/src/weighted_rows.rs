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
    /// The factors alone, if every row is taken in order and none has the factor 0.
    in_order: Option<Vec<f64>>,
    /// With those, the entries of a diagonal matrix.
    diagonal: Option<Vec<f64>>,
}

impl Part {
    fn new(operator: &Operator, rows: Vec<(usize, f64)>) -> Result<Self> {
        let is_whole = rows.len() == operator.rows()
            && rows.iter().zip(0..).all(|(&(row, factor), at)| row == at && factor != 0.0);
        let in_order = is_whole.then(|| rows.iter().map(|row| row.1).collect());
        let matrix = operator.matrix()?;
        let diagonal = matrix.as_ref().filter(|_| is_whole).and_then(|matrix| {
            let entry = |at: usize| match matrix.row(at) {
                ([column], [value]) if *column as usize == at => Some(*value),
                _ => None,
            };
            (0..rows.len()).map(entry).collect()
        });
        Ok(Self { operator: operator.clone(), matrix, rows, in_order, diagonal })
    }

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
            Self::new(operator, rows)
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
        let mut image = vec![0.0; self.len()];
        self.add_forward(x, &mut image).map(|()| image)
    }

    pub fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        if let (Some(factors), Some(diagonal)) = (&self.in_order, &self.diagonal) {
            for ((y, factor), (value, x)) in y.iter_mut().zip(factors).zip(diagonal.iter().zip(x)) {
                *y += factor * (value * x);
            }
            return Ok(());
        }
        let whole = self.operator.forward(x)?;
        if let Some(factors) = &self.in_order {
            y.iter_mut().zip(factors.iter().zip(&whole)).for_each(|(y, (a, b))| *y += a * b);
            return Ok(());
        }
        for (y, &(row, factor)) in y.iter_mut().zip(&self.rows).filter(|of| of.1.1 != 0.0) {
            *y += factor * whole[row];
        }
        Ok(())
    }

    pub fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        if let (Some(factors), Some(diagonal)) = (&self.in_order, &self.diagonal) {
            for ((x, value), (factor, y)) in x.iter_mut().zip(diagonal).zip(factors.iter().zip(y)) {
                *x += factor * y * value;
            }
            return Ok(());
        }
        let Some(matrix) = &self.matrix else {
            if let Some(factors) = &self.in_order {
                return self.operator.add_adjoint(&product(factors, y), x);
            }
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
