//! Stations on the lattice, arranged so that a run of columns finds its own.

use crate::lattice::Lattice;
use crate::stations::{Tap, WIDTH};
use std::ops::Range;

/// The taps of some stations, in the order of their columns.
pub struct Spread {
    pub taps: Vec<Tap>,
    pub stations: usize,
    /// The first tap of each column, and the number of taps.
    starts: Vec<u32>,
}

impl Spread {
    pub fn new(lattice: &Lattice, mut taps: Vec<Tap>, stations: usize) -> Self {
        // Taps that partly overlap are kept apart: reading half of what was just written is slow.
        taps.sort_by_key(|tap| (tap.node / lattice.levels(), tap.node % WIDTH, tap.node));
        let mut starts = vec![0; lattice.columns() + 1];
        taps.iter().for_each(|tap| starts[tap.node / lattice.levels() + 1] += 1);
        (1..starts.len()).for_each(|column| starts[column] += starts[column - 1]);
        Self { taps, stations, starts }
    }

    /// The taps in some columns.
    #[inline(always)]
    pub fn of(&self, columns: &Range<usize>) -> Range<usize> {
        self.starts[columns.start] as usize..self.starts[columns.end] as usize
    }
}

/// The slices start at the tap's node.
impl Tap {
    #[inline(always)]
    pub(super) fn inject(&self, strength: f32, gain: &[f32], field: &mut [f32]) {
        let (gain, field, mut sums) = (&gain[..WIDTH], &mut field[..WIDTH], self.weights);
        for at in 0..WIDTH {
            sums[at] = field[at] + gain[at] * sums[at] * strength;
        }
        field.copy_from_slice(&sums);
    }

    #[inline(always)]
    pub(super) fn read(&self, field: &[f32]) -> f32 {
        let field = &field[..WIDTH];
        let pair = |at: usize| field[at] * self.weights[at] + field[at + 4] * self.weights[at + 4];
        (pair(0) + pair(2)) + (pair(1) + pair(3))
    }
}
