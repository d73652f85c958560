//! An operator's entries as dense matrices, without its zero columns.

use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::{host, prelude::*};

/// Columns that are computed at once, where the operator keeps no matrix.
const BATCH: usize = 64;

/// The columns `live` of A.
pub fn columns(operator: &Operator, live: &[usize]) -> Result<Matrix> {
    let mut dense = Matrix::zeros(operator.rows(), live.len());
    if let Some(sparse) = operator.matrix()? {
        for (row, entries) in live_rows(&sparse, live).enumerate() {
            entries.into_iter().for_each(|(column, value)| dense[(row, column)] += value);
        }
        return Ok(dense);
    }
    each_column(operator, live, Ok, |column, values| {
        values.into_iter().enumerate().for_each(|(row, value)| dense[(row, column)] = value);
    })?;
    Ok(dense)
}

/// The rows and columns `live` of AᵀA. A itself is never made dense.
pub fn normal(operator: &Operator, live: &[usize]) -> Result<Matrix> {
    let mut normal = Matrix::zeros(live.len(), live.len());
    if let Some(sparse) = operator.matrix()? {
        for entries in live_rows(&sparse, live) {
            host::check_cancelled()?;
            for &(row, factor) in &entries {
                let sums = normal.row_mut(row);
                entries.iter().for_each(|&(column, value)| sums[column] += factor * value);
            }
        }
        return Ok(normal);
    }
    each_column(
        operator,
        live,
        |image| operator.adjoint(&image),
        |row, values| {
            normal
                .row_mut(row)
                .iter_mut()
                .zip(live)
                .for_each(|(entry, &column)| *entry = values[column]);
        },
    )?;
    Ok(normal)
}

/// Each row's entries, with the columns numbered by their place in `live`.
fn live_rows(sparse: &SparseMatrix, live: &[usize]) -> impl Iterator<Item = Vec<(usize, f64)>> {
    let mut places = vec![None; sparse.columns()];
    live.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
    (0..sparse.rows()).map(move |row| {
        let (indices, values) = sparse.row(row);
        let entries = indices.iter().zip(values);
        entries.filter_map(|(&column, &value)| Some((places[column as usize]?, value))).collect()
    })
}

/// Finds each live column by a product, and stores what `then` makes of it.
fn each_column(
    operator: &Operator,
    live: &[usize],
    then: impl Fn(Vec<f64>) -> Result<Vec<f64>> + Sync,
    mut store: impl FnMut(usize, Vec<f64>),
) -> Result<()> {
    for (batch, columns) in live.chunks(BATCH).enumerate() {
        host::check_cancelled()?;
        let found = host::parallel_map(columns.len(), |at| {
            let mut unit = vec![0.0; operator.columns()];
            unit[columns[at]] = 1.0;
            then(operator.forward(&unit)?)
        });
        for (at, values) in found.into_iter().enumerate() {
            store(batch * BATCH + at, values?);
        }
    }
    Ok(())
}
