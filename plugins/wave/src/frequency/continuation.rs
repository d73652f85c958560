//! Downward continuation of one frequency, a level at a time (Wang, chapter 2).
//!
//! Each step shifts the phase by exp(−i k_z h) in the level's mean medium, and then corrects each
//! column for its own wavenumber: the split-step method of Stoffa and others (1990). A factor
//! (2ikh)^−½ at each end gives steep waves the amplitude of the whole equation.

use super::helmholtz::wavenumber_squared;
use crate::cells::Cells;
use std::f64::consts::TAU;
use tomoflow_numerics::fourier::{Complex64, Fourier};

/// The sides damp each step by this share of their layers' absorption.
const SIDES: f64 = 0.2;

pub struct Continuation {
    fourier: Fourier,
    /// For each level: the phase shift of each horizontal wavenumber on the way to it, and each
    /// column's correction and amplitude.
    levels: Vec<[Vec<Complex64>; 3]>,
}

impl Continuation {
    pub fn new(cells: &Cells, fourier: &Fourier, omega: Complex64) -> Self {
        let (along, height) = (&cells.lattice().axes[1], cells.lattice().levels());
        let length = fourier.length();
        let sides: Vec<f64> =
            (0..along.nodes).map(|ix| SIDES * along.absorption(ix as f64)).collect();
        // i k h, on the branch that decays.
        let root =
            |ix: usize, iz: usize| (-wavenumber_squared(cells, ix * height + iz, omega)).sqrt();
        let level = |iz: usize| {
            let step = |ix: usize| 0.5 * (root(ix, iz) + root(ix, iz.saturating_sub(1)));
            let steps: Vec<Complex64> = (0..along.nodes).map(step).collect();
            let mean = steps[along.inner()].iter().sum::<Complex64>() / along.inner().len() as f64;
            let shift = |bin: usize| {
                let sideways = TAU * bin.min(length - bin) as f64 / length as f64;
                (-(mean * mean + sideways * sideways).sqrt()).exp() / length as f64
            };
            [
                (0..length).map(shift).collect(),
                steps.iter().zip(&sides).map(|(step, side)| (mean - step - side).exp()).collect(),
                (0..along.nodes).map(|ix| (2.0 * root(ix, iz)).sqrt().inv()).collect(),
            ]
        };
        Self { fourier: fourier.clone(), levels: (0..height).map(level).collect() }
    }

    /// Replaces sources at the lattice's nodes by the waves that they send down. The transpose
    /// gives those that they send up.
    pub fn apply(&self, field: &mut [Complex64], upward: bool) {
        let (height, mut row) = (self.levels.len(), vec![Complex64::ZERO; self.fourier.length()]);
        for count in 0..height {
            let iz = if upward { height - 1 - count } else { count };
            let [shifts, corrections, amplitudes] = &self.levels[iz];
            if !upward {
                self.shift(&mut row, shifts);
                multiply(&mut row, corrections);
            }
            let values = field[iz..].iter_mut().step_by(height);
            for ((wave, value), amplitude) in row.iter_mut().zip(values).zip(amplitudes) {
                *wave += amplitude * *value;
                *value = amplitude * *wave;
            }
            if upward {
                multiply(&mut row, corrections);
                self.shift(&mut row, shifts);
            }
        }
    }

    fn shift(&self, row: &mut [Complex64], shifts: &[Complex64]) {
        self.fourier.forward(row);
        multiply(row, shifts);
        self.fourier.inverse(row);
    }
}

/// Values past the last factor become 0.
fn multiply(values: &mut [Complex64], factors: &[Complex64]) {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
    values[factors.len()..].fill(Complex64::ZERO);
}
