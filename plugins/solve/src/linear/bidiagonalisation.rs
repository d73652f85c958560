//! The two products of a bidiagonalisation step: u ← A v − α u, and then Aᵀ u.
//!
//! With a matrix each row does both while it is in the cache, which halves the reading of memory.

use tomoflow_numerics::vector::{add_scaled, scale};
use tomoflow_sdk::{host, prelude::*};

/// Fewer entries than this are not worth a thread.
const ENTRIES_PER_TASK: usize = 20_000;
/// Each task has an output of its own, which must cost little beside its entries.
const ENTRIES_PER_COLUMN: usize = 24;
const MOST_TASKS: usize = 32;

pub struct Products<'a> {
    operator: &'a Operator,
    matrix: Option<SparseMatrix>,
    /// Each task's rows and its share of Aᵀ u. They depend on the matrix alone, never on the threads.
    tasks: Vec<(usize, Vec<f64>)>,
}

impl<'a> Products<'a> {
    pub fn new(operator: &'a Operator) -> Result<Self> {
        let matrix = operator.matrix()?;
        let counts = matrix.as_ref().map_or_else(Vec::new, even_shares);
        let tasks = counts.into_iter().map(|rows| (rows, vec![0.0; operator.columns()])).collect();
        Ok(Self { operator, matrix, tasks })
    }

    /// Updates `u`, and sets `back` to Aᵀ u.
    pub fn apply(&mut self, v: &[f64], alpha: f64, u: &mut [f64], back: &mut [f64]) -> Result<()> {
        back.fill(0.0);
        let Some(matrix) = &self.matrix else {
            scale(u, -alpha);
            self.operator.add_forward(v, u)?;
            return self.operator.add_adjoint(u, back);
        };
        let (mut rest, mut first, mut work) = (u, 0, Vec::new());
        for (rows, share) in &mut self.tasks {
            let (own, others) = rest.split_at_mut(*rows);
            work.push((first, own, &mut share[..]));
            (rest, first) = (others, first + *rows);
        }
        host::parallel_each(work, |(first, u, share)| both_ways(matrix, first, v, alpha, u, share));
        self.tasks.iter().for_each(|(_, share)| add_scaled(back, 1.0, share));
        Ok(())
    }
}

/// How many rows each task takes, so that all have about the same work.
fn even_shares(matrix: &SparseMatrix) -> Vec<usize> {
    let worthwhile =
        matrix.entries() / (ENTRIES_PER_COLUMN * matrix.columns()).max(ENTRIES_PER_TASK);
    let least = if matrix.entries() >= 2 * ENTRIES_PER_TASK { 2 } else { 1 };
    let tasks = worthwhile.next_power_of_two().clamp(least, MOST_TASKS);
    // Starting a row costs about as much as six entries.
    let work = |row: usize| matrix.row(row).0.len() + 6;
    let (total, mut done, mut counts) = (matrix.entries() + 6 * matrix.rows(), 0, vec![0; tasks]);
    for row in 0..matrix.rows() {
        counts[done * tasks / total] += 1;
        done += work(row);
    }
    counts
}

fn both_ways(
    matrix: &SparseMatrix,
    first: usize,
    v: &[f64],
    alpha: f64,
    u: &mut [f64],
    share: &mut [f64],
) {
    share.fill(0.0);
    for (row, u) in (first..).zip(u) {
        let (indices, values) = matrix.row(row);
        let ((index_fours, index_rest), (value_fours, value_rest)) =
            (indices.as_chunks::<4>(), values.as_chunks::<4>());
        // Four running sums, as a single one waits on each addition.
        let mut sums = [-alpha * *u, 0.0, 0.0, 0.0];
        for (indices, values) in index_fours.iter().zip(value_fours) {
            for lane in 0..4 {
                sums[lane] += values[lane] * v[indices[lane] as usize];
            }
        }
        for (&index, value) in index_rest.iter().zip(value_rest) {
            sums[0] += value * v[index as usize];
        }
        let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        for (indices, values) in index_fours.iter().zip(value_fours) {
            for lane in 0..4 {
                share[indices[lane] as usize] += values[lane] * sum;
            }
        }
        for (&index, value) in index_rest.iter().zip(value_rest) {
            share[index as usize] += value * sum;
        }
        *u = sum;
    }
}
