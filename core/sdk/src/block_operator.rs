//! An operator made of others, each at its own rows and columns.

use crate::vector::add_scaled;
use crate::{Array, LengthQuery, LinearOperator, Operator, SparseMatrix, SparseRows, Value};
use anyhow::{Result, ensure};
use std::ops::Range;

struct Placed {
    rows: Range<usize>,
    columns: Range<usize>,
    operator: Operator,
}

struct BlockOperator {
    shape: (usize, usize),
    blocks: Vec<Placed>,
}

impl Operator {
    /// The operator of this shape that has each block at its first row and column, and zeros
    /// elsewhere. Blocks may not overlap. It is one matrix if each block has one.
    pub fn from_blocks(shape: (usize, usize), blocks: Vec<(usize, usize, Self)>) -> Result<Self> {
        let place = |(row, column, operator): (usize, usize, Self)| Placed {
            rows: row..row + operator.rows(),
            columns: column..column + operator.columns(),
            operator,
        };
        let blocks: Vec<Placed> = blocks.into_iter().map(place).collect();
        ensure!(
            blocks.iter().all(|block| block.rows.end <= shape.0 && block.columns.end <= shape.1),
            "a block lies outside its operator of shape {shape:?}"
        );
        let matrices = blocks.iter().map(|block| block.operator.matrix());
        let Some(matrices) = matrices.collect::<Result<Option<Vec<_>>>>()? else {
            return Ok(Self::new(BlockOperator { shape, blocks }));
        };
        let (mut starts, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in 0..shape.0 {
            for (block, matrix) in blocks.iter().zip(&matrices) {
                if block.rows.contains(&row) {
                    let (columns, entries) = matrix.row(row - block.rows.start);
                    indices.extend(columns.iter().map(|at| at + block.columns.start as u32));
                    values.extend_from_slice(entries);
                }
            }
            starts.push(values.len() as i64);
        }
        Ok(SparseMatrix::from_rows(shape.1, starts, indices, values)?.into())
    }

    /// Operators on so many columns, one above another.
    pub fn stacked(parts: Vec<Self>, columns: usize) -> Result<Self> {
        let (mut rows, mut blocks) = (0, Vec::new());
        for part in parts {
            rows += part.rows();
            blocks.push((rows - part.rows(), 0, part));
        }
        Self::from_blocks((rows, columns), blocks)
    }
}

impl LinearOperator for BlockOperator {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.blocks.iter().try_for_each(|Placed { rows, columns, operator }| {
            operator.add_forward(&x[columns.clone()], &mut y[rows.clone()])
        })
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.blocks.iter().try_for_each(|Placed { rows, columns, operator }| {
            operator.add_adjoint(&y[rows.clone()], &mut x[columns.clone()])
        })
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        Ok(self.squared_lengths(arguments.to()?)?.map(|squares| Array::from(squares).into()))
    }
}

impl BlockOperator {
    /// The blocks' squared lengths add up, unless a column reaches two blocks that share rows.
    fn squared_lengths(&self, query: LengthQuery) -> Result<Option<Vec<f64>>> {
        let right = query.right.unwrap_or_else(|| SparseMatrix::diagonal(vec![1.0; self.shape.1]));
        let mut sum = vec![0.0; right.columns()];
        let mut earlier: Vec<(&Range<usize>, Vec<f64>)> = Vec::new();
        for Placed { rows, columns, operator } in &self.blocks {
            let mut own = SparseRows::new(right.columns());
            columns.clone().for_each(|row| own.copy(&right, row, 1.0));
            let factors = query.factors[rows.clone()].to_vec().into();
            let query = LengthQuery { factors, right: Some(own.finish()) };
            let Some(squares) = operator.squared_lengths(query)? else { return Ok(None) };
            for (other, theirs) in &earlier {
                let share_rows = other.start < rows.end && rows.start < other.end;
                if share_rows && squares.iter().zip(theirs).any(|(a, b)| *a != 0.0 && *b != 0.0) {
                    return Ok(None);
                }
            }
            add_scaled(&mut sum, 1.0, &squares);
            earlier.push((rows, squares));
        }
        Ok(Some(sum))
    }
}
