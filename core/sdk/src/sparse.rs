//! Sparse matrices by compressed rows, in arrays that cross the boundary without a copy.

use crate::{Array, LinearOperator, Operator, Value, host, record};
use anyhow::{Result, ensure};
use std::ops::Range;

/// Fewer entries than this are not worth a thread.
const ENTRIES_PER_TASK: usize = 60_000;
/// Each task of an adjoint product has a whole output of its own.
const MOST_ADJOINT_TASKS: usize = 16;

record! {
    /// Row `i` holds the entries `row_starts[i]..row_starts[i + 1]`, no column twice.
    pub struct SparseMatrix checked by SparseMatrix::check {
        columns: usize,
        row_starts: Array<i64>,
        indices: Array<u32>,
        values: Array,
    }
}

impl SparseMatrix {
    fn check(&self) -> Result<()> {
        let starts = &self.row_starts;
        ensure!(
            starts.first() == Some(&0)
                && starts.is_sorted()
                && starts.last() == Some(&(self.values.len() as i64))
                && self.indices.len() == self.values.len(),
            "a sparse matrix's row starts do not match its entries"
        );
        let largest = self.indices.iter().copied().max();
        ensure!(
            largest.is_none_or(|index| (index as usize) < self.columns),
            "a sparse matrix has an entry past its last column"
        );
        Ok(())
    }

    /// A matrix from its compressed rows. No row may name a column twice.
    pub fn from_rows(
        columns: usize,
        row_starts: Vec<i64>,
        indices: Vec<u32>,
        values: Vec<f64>,
    ) -> Result<Self> {
        let (row_starts, indices, values) = (row_starts.into(), indices.into(), values.into());
        let matrix = Self { columns, row_starts, indices, values };
        matrix.check().map(|()| matrix)
    }

    /// A diagonal matrix.
    pub fn diagonal(values: Vec<f64>) -> Self {
        Self {
            columns: values.len(),
            row_starts: (0..=values.len() as i64).collect(),
            indices: (0..values.len() as u32).collect(),
            values: values.into(),
        }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.row_starts.len() - 1
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The number of stored entries.
    pub fn entries(&self) -> usize {
        self.values.len()
    }

    /// The columns and values of one row.
    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.row_starts[row] as usize..self.row_starts[row + 1] as usize;
        (&self.indices[span.clone()], &self.values[span])
    }

    fn is_diagonal(&self) -> bool {
        self.rows() == self.columns
            && self.row_starts.iter().enumerate().all(|(row, &start)| start as usize == row)
            && self.indices.iter().enumerate().all(|(row, &index)| index as usize == row)
    }

    /// The product `self · right`.
    pub fn times(&self, right: &Self) -> Self {
        if right.is_diagonal() {
            let scales = &right.values[..];
            let entries = self.indices.iter().zip(self.values.iter());
            let values = entries.map(|(&index, value)| value * scales[index as usize]).collect();
            return Self { values, ..self.clone() };
        }
        let mut product = SparseRows::new(right.columns);
        for row in 0..self.rows() {
            let (indices, values) = self.row(row);
            for (&between, value) in indices.iter().zip(values) {
                let (columns, factors) = right.row(between as usize);
                for (&column, factor) in columns.iter().zip(factors) {
                    product.add(column as usize, value * factor);
                }
            }
            product.end_row();
        }
        product.finish()
    }

    /// Rows a task. It depends on the matrix alone, so the thread count never changes a sum.
    fn rows_per_task(&self, most_tasks: usize) -> usize {
        let tasks = (self.entries() / ENTRIES_PER_TASK).max(1).next_power_of_two().min(most_tasks);
        self.rows().div_ceil(tasks).max(1)
    }

    fn scatter(&self, rows: Range<usize>, y: &[f64], x: &mut [f64]) {
        for row in rows.filter(|&row| y[row] != 0.0) {
            let ((indices, values), factor) = (self.row(row), y[row]);
            for (&index, value) in indices.iter().zip(values) {
                x[index as usize] += value * factor;
            }
        }
    }
}

/// Four running sums, as a single one waits on each addition.
#[inline]
fn gather(indices: &[u32], values: &[f64], x: &[f64]) -> f64 {
    let ((index_fours, index_rest), (value_fours, value_rest)) =
        (indices.as_chunks::<4>(), values.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (indices, values) in index_fours.iter().zip(value_fours) {
        for lane in 0..4 {
            sums[lane] += values[lane] * x[indices[lane] as usize];
        }
    }
    for (&index, value) in index_rest.iter().zip(value_rest) {
        sums[0] += value * x[index as usize];
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

impl LinearOperator for SparseMatrix {
    fn shape(&self) -> (usize, usize) {
        (self.rows(), self.columns)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        host::parallel_chunks(y, self.rows_per_task(1024), |first, outputs| {
            for (offset, output) in outputs.iter_mut().enumerate() {
                let (indices, values) = self.row(first + offset);
                *output += gather(indices, values, x);
            }
        });
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let (rows, step) = (self.rows(), self.rows_per_task(MOST_ADJOINT_TASKS));
        if step >= rows {
            self.scatter(0..rows, y, x);
            return Ok(());
        }
        let parts = host::parallel_map(rows.div_ceil(step), |task| {
            let mut part = vec![0.0; self.columns];
            self.scatter(task * step..rows.min((task + 1) * step), y, &mut part);
            part
        });
        for part in parts {
            x.iter_mut().zip(part).for_each(|(sum, term)| *sum += term);
        }
        Ok(())
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok((method == "matrix").then(|| self.clone().into()))
    }
}

impl From<SparseMatrix> for Operator {
    fn from(matrix: SparseMatrix) -> Self {
        Self::new(matrix)
    }
}

/// Builds a [`SparseMatrix`] a row at a time. Entries of one row and column add up.
pub struct SparseRows {
    row_starts: Vec<i64>,
    indices: Vec<u32>,
    values: Vec<f64>,
    /// For each column, one more than the position of its latest entry.
    latest: Vec<usize>,
    row_start: usize,
}

impl SparseRows {
    /// No rows yet.
    pub fn new(columns: usize) -> Self {
        let (indices, values) = (Vec::new(), Vec::new());
        Self { row_starts: vec![0], indices, values, latest: vec![0; columns], row_start: 0 }
    }

    /// Adds to an entry of the open row.
    #[inline]
    pub fn add(&mut self, column: usize, value: f64) {
        let latest = &mut self.latest[column];
        if *latest > self.row_start {
            self.values[*latest - 1] += value;
        } else {
            self.indices.push(column as u32);
            self.values.push(value);
            *latest = self.values.len();
        }
    }

    /// Closes the open row.
    pub fn end_row(&mut self) {
        self.row_start = self.values.len();
        self.row_starts.push(self.row_start as i64);
    }

    /// Adds a whole row of `(column, value)` entries.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (usize, f64)>) {
        entries.into_iter().for_each(|(column, value)| self.add(column, value));
        self.end_row();
    }

    /// Adds a row of a matrix that has the same columns, times a factor.
    pub fn copy(&mut self, matrix: &SparseMatrix, row: usize, factor: f64) {
        let (indices, values) = matrix.row(row);
        self.indices.extend_from_slice(indices);
        self.values.extend(values.iter().map(|value| value * factor));
        self.end_row();
    }

    /// The matrix of the closed rows.
    pub fn finish(mut self) -> SparseMatrix {
        self.indices.truncate(self.row_start);
        self.values.truncate(self.row_start);
        SparseMatrix {
            columns: self.latest.len(),
            row_starts: self.row_starts.into(),
            indices: self.indices.into(),
            values: self.values.into(),
        }
    }
}
