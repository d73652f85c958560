//! The dense normal matrix of a linearised problem.

use super::sparse::row_of;
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::vector::add_scaled;
use tomoflow_sdk::{host, prelude::*};

/// Columns found at once, for an operator that offers no matrix. It bounds the memory.
const BATCH: usize = 64;

/// Σ AᵀA over the parts.
pub fn matrix(parts: &[Operator], unknowns: usize) -> Result<Matrix> {
    let mut normal = Matrix::zeros(unknowns, unknowns);
    for part in parts {
        match part.matrix()? {
            Some(matrix) => add_by_rows(&mut normal, &matrix),
            None => add_by_products(&mut normal, part)?,
        }
    }
    Ok(normal)
}

fn add_by_rows(normal: &mut Matrix, matrix: &SparseMatrix) {
    for row in 0..matrix.rows() {
        for (one, left) in row_of(matrix, row) {
            let sums = normal.row_mut(one);
            row_of(matrix, row).for_each(|(other, right)| sums[other] += left * right);
        }
    }
}

fn add_by_products(normal: &mut Matrix, operator: &Operator) -> Result<()> {
    let count = normal.rows();
    let column = |one: usize| {
        let unit: Vec<f64> = (0..count).map(|at| f64::from(at == one)).collect();
        operator.adjoint(&operator.forward(&unit)?)
    };
    for first in (0..count).step_by(BATCH) {
        host::check_cancelled()?;
        let columns = host::parallel_map(BATCH.min(count - first), |at| column(first + at));
        for (one, column) in (first..).zip(columns) {
            add_scaled(normal.row_mut(one), 1.0, &column?);
        }
    }
    Ok(())
}
