//! The lengths of an operator's columns, by which solvers scale the unknowns.

use crate::{Array, Operator, SparseMatrix, record};
use anyhow::{Result, ensure};

record! {
    /// The argument of an operator A's method `"squared_lengths"`, which replies with the squared
    /// length of each column of `diag(factors) · A · right`.
    pub struct LengthQuery {
        pub factors: Array,
        /// The identity if absent.
        pub right: Option<SparseMatrix>,
    }
}

impl Operator {
    /// The exact answer to a [`LengthQuery`], if the operator has a matrix or that method.
    pub fn squared_lengths(&self, query: LengthQuery) -> Result<Option<Vec<f64>>> {
        let LengthQuery { factors, right } = &query;
        ensure!(
            factors.len() == self.rows()
                && right.as_ref().is_none_or(|right| right.rows() == self.columns()),
            "the lengths of an operator's columns were asked for with the wrong shapes"
        );
        let columns = right.as_ref().map_or(self.columns(), SparseMatrix::columns);
        let Some(matrix) = self.matrix()? else {
            let Some(reply) = self.call("squared_lengths", &query.into())? else { return Ok(None) };
            let squares: Array = reply.to()?;
            ensure!(squares.len() == columns, "an operator must give a length for each column");
            return Ok(Some(squares.to_vec()));
        };
        let matrix = right.as_ref().map(|right| matrix.times(right)).unwrap_or(matrix);
        let mut squares = vec![0.0; columns];
        for (row, factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            let (indices, values) = matrix.row(row);
            for (&column, value) in indices.iter().zip(values) {
                squares[column as usize] += (factor * value).powi(2);
            }
        }
        Ok(Some(squares))
    }
}
