//! The derivative of times with respect to slowness, built from rays, a gather at a time.

use crate::anisotropy::Symmetry;
use crate::integral::{PathIntegral, Piece};
use crate::paths::{PackedPiece, PathBlock, Paths};
use std::sync::{Mutex, PoisonError};
use tomoflow_geo::{Grid, Point, Survey};
use tomoflow_sdk::prelude::*;

/// Past about this many entries, 12 bytes each and copied by solvers, `auto` keeps no matrix.
const MOST_ENTRIES: f64 = 2e7;
/// For tables, errors, residuals and the solver's vectors.
const BYTES_PER_PICK: f64 = 600.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Matrix,
    Paths,
}

impl Form {
    pub fn param() -> Param {
        Param::choice(
            "jacobian",
            &["auto", "matrix", "paths"],
            "`matrix` stores the Jacobian's entries. `paths` keeps only the packed rays, in a fraction \
             of the memory. `auto` takes `paths` past some 20 million entries.",
        )
        .default("auto")
    }

    pub fn read(call: &Call, survey: &Survey, grid: &Grid) -> Result<Self> {
        let is_matrix = match call.get::<String>("jacobian")?.as_str() {
            "auto" => entries(survey, grid) <= MOST_ENTRIES,
            form => form == "matrix",
        };
        Ok(if is_matrix { Self::Matrix } else { Self::Paths })
    }

    /// An optimiser holds up to three Jacobians in a line search, and of a matrix a scaled copy too.
    pub fn peak_bytes(self, survey: &Survey, grid: &Grid, ranks: usize) -> f64 {
        let rays = match self {
            Self::Matrix => 5.0 * 12.0 * entries(survey, grid),
            Self::Paths => 3.0 * 8.0 * pieces(survey, grid),
        };
        rays / ranks as f64 + BYTES_PER_PICK * survey.count() as f64
    }
}

/// An estimate: a ray is somewhat longer than its offset, and has a piece to a cell's width.
fn pieces(survey: &Survey, grid: &Grid) -> f64 {
    let [along, across, _] = grid.finest_steps();
    (0..survey.count()).map(|pick| 1.8 * survey.offset(pick)).sum::<f64>() / along.min(across)
}

/// Each piece adds about one side, or one face, of a cell's nodes.
fn entries(survey: &Survey, grid: &Grid) -> f64 {
    pieces(survey, grid) * 1.7 * (grid.dimensions() - 1) as f64
}

/// Hands out [`Rows`] for one model, and joins them.
pub struct RowBuilder<'a> {
    integral: &'a PathIntegral,
    form: Form,
    slowness: &'a [f64],
    /// Buffers with a zero for each node, kept for reuse: clearing one for a large grid takes
    /// longer than tracing a gather.
    spare_sums: Mutex<Vec<Vec<f64>>>,
}

/// The rows of some picks, in the order in which their rays were found.
#[derive(Default)]
pub struct Block {
    picks: Vec<usize>,
    times: Vec<f64>,
    /// Where each row's entries, or its pieces, end.
    ends: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<f64>,
    packed: Vec<PackedPiece>,
    scales: Vec<f64>,
}

pub struct Rows<'a> {
    builder: &'a RowBuilder<'a>,
    block: Block,
    pieces: Vec<Piece>,
    sums: Vec<f64>,
    touched: Vec<u32>,
}

impl<'a> RowBuilder<'a> {
    pub fn new(integral: &'a PathIntegral, form: Form, slowness: &'a [f64]) -> Self {
        Self { integral, form, slowness, spare_sums: Mutex::default() }
    }

    pub fn rows(&'a self) -> Rows<'a> {
        let spare = self.spare_sums.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let sums = spare.unwrap_or_else(|| vec![0.0; self.slowness.len()]);
        Rows {
            builder: self,
            block: Block::default(),
            pieces: Vec::new(),
            sums,
            touched: Vec::new(),
        }
    }

    /// The Jacobian, and each pick's time. A pick with no ray has an empty row and NaN.
    pub fn assemble(&self, blocks: Vec<Block>, times: &mut [f64]) -> Result<Operator> {
        let (mut places, columns) = (vec![None; times.len()], self.slowness.len());
        times.fill(f64::NAN);
        for (index, block) in blocks.iter().enumerate() {
            for (row, &pick) in block.picks.iter().enumerate() {
                times[pick] = block.times[row];
                places[pick] = Some((
                    index,
                    row.checked_sub(1).map_or(0, |row| block.ends[row])..block.ends[row],
                ));
            }
        }
        if self.form == Form::Paths {
            let paths = |Block { picks, ends, packed, scales, .. }| {
                PathBlock::new(picks, ends, packed, scales)
            };
            let blocks = blocks.into_iter().map(paths).collect();
            return Ok(Operator::new(Paths {
                blocks,
                corners: self.integral.corners,
                shape: (times.len(), columns),
            }));
        }
        let entries = blocks.iter().map(|block| block.values.len()).sum();
        let (mut indices, mut values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        let mut starts = vec![0];
        for place in places {
            if let Some((block, span)) = place {
                indices.extend_from_slice(&blocks[block].indices[span.clone()]);
                values.extend_from_slice(&blocks[block].values[span]);
            }
            starts.push(values.len() as i64);
        }
        Ok(SparseMatrix::from_rows(columns, starts, indices, values)?.into())
    }
}

impl Rows<'_> {
    /// Adds a pick's row. If its `time` is known otherwise, the row is scaled to give that time.
    pub fn add(&mut self, pick: usize, path: &[Point], time: Option<f64>) {
        let RowBuilder { integral, form, slowness, .. } = self.builder;
        let (corners, mut along) = (integral.corners, 0.0);
        self.pieces.clear();
        integral.pieces(path, |piece| self.pieces.push(piece));
        self.pieces.iter().for_each(|&piece| along += corners.integrate(piece, slowness));
        let time = time.unwrap_or(along);
        let scale_from = |along: f64| if along > 0.0 { time / along } else { 1.0 };
        let end = if *form == Form::Matrix {
            self.add_entries(scale_from(along));
            self.block.values.len()
        } else {
            let packed = PackedPiece::pack(&self.pieces, &mut self.block.packed);
            let along = packed.iter().map(|piece| corners.integrate(piece.unpack(1.0), slowness));
            self.block.scales.push(scale_from(along.sum()));
            self.block.packed.len()
        };
        self.block.picks.push(pick);
        self.block.times.push(time);
        self.block.ends.push(end);
    }

    /// Adds a pick's row of a matrix, where the model has the fields of a symmetry after its slowness.
    pub fn add_anisotropic(&mut self, pick: usize, path: &[Point], symmetry: Symmetry) {
        let (RowBuilder { integral, slowness: model, .. }, first) =
            (self.builder, self.block.indices.len());
        let time = integral.anisotropic_time(path, (model, symmetry), |at, derivative| {
            if self.sums[at] == 0.0 && derivative != 0.0 {
                self.block.indices.push(at as u32);
            }
            self.sums[at] += derivative;
        });
        let sum = |&at: &u32| std::mem::take(&mut self.sums[at as usize]);
        self.block.values.extend(self.block.indices[first..].iter().map(sum));
        self.block.picks.push(pick);
        self.block.times.push(time);
        self.block.ends.push(self.block.values.len());
    }

    /// Sums the pieces' lengths by node. It has no branch, as the processor cannot predict whether
    /// a node is new.
    fn add_entries(&mut self, scale: f64) {
        self.touched.resize(self.touched.len().max(8 * self.pieces.len() + 1), 0);
        let (sums, touched, mut count) = (&mut self.sums[..], &mut self.touched[..], 0);
        for &piece in &self.pieces {
            self.builder.integral.corners.share(piece, |node, length| {
                let before = sums[node];
                sums[node] = before + length;
                touched[count] = node as u32;
                count += usize::from((before.to_bits() == 0) & (length > 0.0));
            });
        }
        self.block.indices.extend_from_slice(&touched[..count]);
        let sum = |&node: &u32| scale * std::mem::take(&mut sums[node as usize]);
        self.block.values.extend(touched[..count].iter().map(sum));
    }

    pub fn finish(mut self) -> Block {
        self.builder.spare_sums.lock().unwrap_or_else(PoisonError::into_inner).push(self.sums);
        self.block.packed.shrink_to_fit();
        self.block
    }
}
