//! Operators one above another.

use tomoflow_sdk::prelude::*;

struct Stack {
    parts: Vec<Operator>,
    columns: usize,
}

/// The rows of all the parts, as one matrix if each has one.
pub fn stack(parts: Vec<Operator>, columns: usize) -> Result<Operator> {
    let mut whole = SparseRows::new(columns);
    for part in &parts {
        let Some(matrix) = part.matrix()? else {
            return Ok(Operator::new(Stack { parts, columns }));
        };
        (0..matrix.rows()).for_each(|row| whole.copy(&matrix, row, 1.0));
    }
    Ok(whole.finish().into())
}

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

impl LinearOperator for Stack {
    fn shape(&self) -> (usize, usize) {
        (self.parts.iter().map(Operator::rows).sum(), self.columns)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let mut first = 0;
        for part in &self.parts {
            part.add_forward(x, &mut y[first..][..part.rows()])?;
            first += part.rows();
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let mut first = 0;
        for part in &self.parts {
            part.add_adjoint(&y[first..][..part.rows()], x)?;
            first += part.rows();
        }
        Ok(())
    }
}
