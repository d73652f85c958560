//! The second derivative of the time domain, on nine points with weights fitted to the band.
//!
//! On a wave of k radians a cell it gives −(y + a₂y² + a₃y³ + a₄y⁴), with y = 4 sin²(k/2), for −k².
//! The aⱼ minimise the phase error over a Ricker spectrum. On a fine lattice they tend to Taylor's.

use crate::wavelet::RICKER_BAND;
use std::f64::consts::TAU;
use tomoflow_numerics::dense::{Factors, Matrix};

/// Nodes on each side of the centre.
pub const REACH: usize = 4;
/// The weights of the first derivative half way between nodes, in the absorbing layers.
pub const STAGGERED: [f64; 2] = [9.0 / 8.0, -1.0 / 24.0];
const TAYLOR: [f64; 3] = [1.0 / 12.0, 1.0 / 90.0, 1.0 / 560.0];
const FREQUENCIES: usize = 48;

#[derive(Clone, Copy)]
pub struct Stencil {
    /// Nodes in the shortest wavelength.
    pub points: f64,
    /// For the centre, and then for each distance from it.
    pub weights: [f64; REACH + 1],
    /// The relative error of a waveform, for each period of the highest frequency that it travels.
    pub error: f64,
}

impl Stencil {
    /// For a lattice with so many nodes in the shortest wavelength.
    pub fn fitted(points: f64) -> Self {
        let share = |row: usize| 1.5 * (row + 1) as f64 / FREQUENCIES as f64;
        let amplitude = |row| {
            let square = (RICKER_BAND * share(row)).powi(2);
            square * (-square).exp()
        };
        let wavenumber = |row| TAU * share(row) / points;
        // Radians of phase in a period, for a unit error in k².
        let weight = |row| amplitude(row) * TAU * share(row) / (2.0 * wavenumber(row).powi(2));
        let y = |row| 2.0 - 2.0 * wavenumber(row).cos();
        let powers =
            Matrix::from_fn(FREQUENCIES, 3, |row, j| weight(row) * y(row).powi(j as i32 + 2));
        let excess = |row: usize, terms: [f64; 3]| {
            let higher: f64 = (0..3).map(|j| terms[j] * powers.row(row)[j]).sum();
            higher + weight(row) * (y(row) - wavenumber(row).powi(2))
        };
        let mut terms = TAYLOR;
        // Past this, Taylor's error is under the rounding of single precision.
        if let Some(factors) = Factors::qr(&powers).filter(|_| points < 16.0) {
            let change =
                factors.solve(&Matrix::from_fn(FREQUENCIES, 1, |row, _| excess(row, TAYLOR)));
            terms = std::array::from_fn(|j| TAYLOR[j] - change.values()[j]);
        }
        let squares =
            |of: &dyn Fn(usize) -> f64| (0..FREQUENCIES).map(|row| of(row).powi(2)).sum::<f64>();
        let error = (squares(&|row| excess(row, terms)) / squares(&amplitude)).sqrt();
        let [a2, a3, a4] = terms;
        // Rounded so that in single precision they still sum to 0.
        let [c1, c2, c3, c4] = [
            1.0 + 4.0 * a2 + 15.0 * a3 + 56.0 * a4,
            -a2 - 6.0 * a3 - 28.0 * a4,
            a3 + 8.0 * a4,
            -a4,
        ]
        .map(|weight| (weight * 1048576.0).round() / 1048576.0);
        Self { points, weights: [-2.0 * (c1 + c2 + c3 + c4), c1, c2, c3, c4], error }
    }

    /// The largest stable v Δt / h.
    pub fn courant_limit(&self, dimensions: usize) -> f64 {
        let at_nyquist = 4.0 * (self.weights[1] + self.weights[3]);
        2.0 / (dimensions as f64 * at_nyquist).sqrt()
    }
}

/// The same error for the compact stencil of the frequency domain, whose phase errs by up to
/// (k h)⁴ / 2880.
pub fn compact_error(points: f64) -> f64 {
    0.23 * points.powi(-4)
}
