//! A Jacobian that keeps no matrix. Each product integrates along the rays again, which are packed
//! into 8 bytes a piece, where the piece's entries would take some 30 in 2-D and 60 in 3-D.

use crate::integral::{Corners, Piece};
use tomoflow_sdk::{host, prelude::*};

/// Each task of an adjoint product has a whole output of its own.
const MOST_ADJOINT_TASKS: usize = 8;
const FULL: f64 = u8::MAX as f64;

/// A [`Piece`], with its place and its length to 1 part in 255 of the cell and of the longest piece.
#[derive(Clone, Copy)]
pub struct PackedPiece {
    node: u32,
    place: [u8; 3],
    length: u8,
}

impl PackedPiece {
    /// Appends one ray's pieces, and returns them.
    pub fn pack<'a>(pieces: &[Piece], packed: &'a mut Vec<Self>) -> &'a [Self] {
        let per_length = pieces.iter().map(|piece| piece.length).fold(0.0, f64::max).recip();
        let (byte, first) = (|share: f64| (FULL * share + 0.5) as u8, packed.len());
        packed.extend(pieces.iter().map(|piece| Self {
            node: piece.node as u32,
            place: piece.place.map(byte),
            length: byte(piece.length * per_length),
        }));
        &packed[first..]
    }

    #[inline(always)]
    pub fn unpack(self, scale: f64) -> Piece {
        let place = self.place.map(|byte| f64::from(byte) * (1.0 / FULL));
        Piece { node: self.node as usize, place, length: scale * f64::from(self.length) }
    }
}

/// The rays of one gather.
pub struct PathBlock {
    picks: Vec<usize>,
    ends: Vec<usize>,
    pieces: Vec<PackedPiece>,
    /// Each ray's metres for a packed length of 1.
    scales: Vec<f64>,
}

impl PathBlock {
    pub fn new(
        picks: Vec<usize>,
        ends: Vec<usize>,
        pieces: Vec<PackedPiece>,
        scales: Vec<f64>,
    ) -> Self {
        Self { picks, ends, pieces, scales }
    }

    /// Each ray's pick, scale and pieces.
    fn rays(&self) -> impl Iterator<Item = (usize, f64, &[PackedPiece])> {
        (0..self.picks.len()).map(|row| {
            let first = row.checked_sub(1).map_or(0, |row| self.ends[row]);
            (self.picks[row], self.scales[row], &self.pieces[first..self.ends[row]])
        })
    }
}

pub struct Paths {
    pub blocks: Vec<PathBlock>,
    pub corners: Corners,
    pub shape: (usize, usize),
}

impl LinearOperator for Paths {
    fn shape(&self) -> (usize, usize) {
        self.shape
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let by_block = host::parallel_map(self.blocks.len(), |block| {
            let integral = |(pick, scale, pieces): (usize, f64, &[PackedPiece])| {
                let terms = pieces.iter().map(|piece| self.corners.integrate(piece.unpack(1.0), x));
                (pick, scale * terms.sum::<f64>())
            };
            self.blocks[block].rays().map(integral).collect::<Vec<_>>()
        });
        by_block.into_iter().flatten().for_each(|(pick, sum)| y[pick] += sum);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let tasks = self.blocks.chunks(self.blocks.len().div_ceil(MOST_ADJOINT_TASKS).max(1));
        let parts = host::parallel_each(tasks.collect(), |blocks| {
            let mut part = vec![0.0; self.shape.1];
            for (pick, scale, pieces) in blocks.iter().flat_map(PathBlock::rays) {
                for piece in if y[pick] == 0.0 { &[] } else { pieces } {
                    let piece = piece.unpack(scale * y[pick]);
                    self.corners.share(piece, |node, share| part[node] += share);
                }
            }
            part
        });
        for part in parts {
            x.iter_mut().zip(part).for_each(|(sum, term)| *sum += term);
        }
        Ok(())
    }
}
