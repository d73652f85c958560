//! The matrix, its products, and its singular values and eigenvalues.

use faer::{MatRef, Side};
use std::ops::{Index, IndexMut};
use tomoflow_sdk::anyhow::anyhow;
use tomoflow_sdk::{Operator, Result, host};

/// A matrix, stored row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    values: Vec<f64>,
}

/// The thin decomposition `left · diag(values) · rightᵀ`. The values fall.
#[derive(Clone, Debug)]
pub struct Svd {
    pub left: Matrix,
    pub values: Vec<f64>,
    pub right: Matrix,
}

impl Matrix {
    /// A matrix from a function of row and column.
    pub fn from_fn(rows: usize, columns: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        let values = (0..rows * columns).map(|at| value(at / columns, at % columns)).collect();
        Self { rows, columns, values }
    }

    /// A matrix of zeros.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, values: vec![0.0; rows * columns] }
    }

    /// The identity.
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |row, column| f64::from(row == column))
    }

    /// A matrix of one column.
    pub fn from_column(values: &[f64]) -> Self {
        Self { rows: values.len(), columns: 1, values: values.to_vec() }
    }

    /// An operator's entries: from its sparse matrix, or else by one product a column.
    pub fn from_operator(operator: &Operator) -> Result<Self> {
        let (rows, columns) = (operator.rows(), operator.columns());
        let mut dense = Self::zeros(rows, columns);
        if let Some(sparse) = operator.matrix()? {
            for row in 0..rows {
                let (indices, values) = sparse.row(row);
                for (&column, value) in indices.iter().zip(values) {
                    dense[(row, column as usize)] += value;
                }
            }
            return Ok(dense);
        }
        for column in 0..columns {
            host::check_cancelled()?;
            let unit: Vec<f64> = (0..columns).map(|at| f64::from(at == column)).collect();
            for (row, value) in operator.forward(&unit)?.into_iter().enumerate() {
                dense[(row, column)] = value;
            }
        }
        Ok(dense)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// All entries, row by row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.values[row * self.columns..][..self.columns]
    }

    /// One row, to change.
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.columns..][..self.columns]
    }

    /// The transpose.
    pub fn transposed(&self) -> Self {
        Self::copy_of(self.view().transpose())
    }

    /// `self · right`.
    pub fn times(&self, right: &Self) -> Self {
        Self::copy_of((self.view() * right.view()).as_ref())
    }

    /// `selfᵀ · right`.
    pub fn transpose_times(&self, right: &Self) -> Self {
        Self::copy_of((self.view().transpose() * right.view()).as_ref())
    }

    /// The thin singular value decomposition.
    pub fn svd(&self) -> Result<Svd> {
        let svd = self.view().thin_svd().map_err(|_| anyhow!("the SVD did not converge"))?;
        Ok(Svd {
            left: Self::copy_of(svd.U()),
            values: svd.S().column_vector().iter().copied().collect(),
            right: Self::copy_of(svd.V()),
        })
    }

    /// The eigenvalues of a symmetric matrix, falling, and its eigenvectors as columns.
    pub fn symmetric_eigen(&self) -> Result<(Vec<f64>, Self)> {
        // The transpose is the same matrix, in the order that faer is quick with.
        let eigen = self.view().transpose().self_adjoint_eigen(Side::Lower);
        let eigen = eigen.map_err(|_| anyhow!("the eigenvalues did not converge"))?;
        let values = eigen.S().column_vector().iter().rev().copied().collect();
        Ok((values, Self::copy_of(eigen.U().reverse_cols())))
    }

    pub(super) fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.values, self.rows, self.columns)
    }

    pub(super) fn copy_of(matrix: MatRef<'_, f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |row, column| matrix[(row, column)])
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.values[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.values[row * self.columns + column]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Factors;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn each_factorisation_recovers_a_known_answer() {
        let entries = noise(60, 1);
        let matrix = Matrix::from_fn(12, 5, |row, column| entries[row * 5 + column]);
        let answer = Matrix::from_column(&noise(5, 2));
        let data = matrix.times(&answer);
        let (normal, right) = (matrix.transpose_times(&matrix), matrix.transpose_times(&data));
        let Svd { left, values, right: vectors } = matrix.svd().unwrap();
        let shares = left.transpose_times(&data);
        let by_svd = vectors.times(&Matrix::from_fn(5, 1, |at, _| shares[(at, 0)] / values[at]));
        let (squares, axes) = normal.symmetric_eigen().unwrap();
        assert!(
            squares.iter().zip(&values).all(|(square, one)| (square - one * one).abs() < 1e-12)
        );
        let shares = axes.transpose_times(&right);
        let by_eigen = axes.times(&Matrix::from_fn(5, 1, |at, _| shares[(at, 0)] / squares[at]));
        for found in [
            Some(by_eigen),
            normal.solve_cholesky(&right),
            Factors::lu(&normal).map(|factors| factors.solve(&right)),
            matrix.solve_qr(&data),
            Some(by_svd),
        ] {
            let found = found.unwrap();
            assert!((0..5).all(|at| (found[(at, 0)] - answer[(at, 0)]).abs() < 1e-12));
        }
        let (singular, ones) = (Matrix::zeros(2, 2), Matrix::from_column(&[1.0; 2]));
        assert_eq!([singular.solve_cholesky(&ones), singular.solve_qr(&ones)], [None, None]);
    }
}
