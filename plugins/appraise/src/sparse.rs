//! Operators as sparse matrices.

use tomoflow_sdk::prelude::*;

pub fn diagonal(values: impl IntoIterator<Item = f64>) -> Operator {
    SparseMatrix::diagonal(values.into_iter().collect()).into()
}

/// An operator's entries: its own matrix, or else by one product a row.
pub fn entries(operator: &Operator) -> Result<SparseMatrix> {
    if let Some(matrix) = operator.matrix()? {
        return Ok(matrix);
    }
    let mut matrix = SparseRows::new(operator.columns());
    for row in 0..operator.rows() {
        tomoflow_sdk::host::check_cancelled()?;
        let unit: Vec<f64> = (0..operator.rows()).map(|at| f64::from(at == row)).collect();
        matrix
            .push(operator.adjoint(&unit)?.into_iter().enumerate().filter(|entry| entry.1 != 0.0));
    }
    Ok(matrix.finish())
}

/// The column and value of each entry in a row.
pub fn row_of(matrix: &SparseMatrix, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let (columns, values) = matrix.row(row);
    columns.iter().map(|&column| column as usize).zip(values.iter().copied())
}
