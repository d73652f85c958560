//! The frequencies at which the equation is solved, and the way between them and traces.
//!
//! Each has a small negative imaginary part. That damps what arrives after the period of the
//! Fourier series, which would otherwise wrap round to its start; the traces undo the damping.

use crate::{Sampling, Sensor, Shot, Wavelet};
use ndarray::{Array2, ArrayView2};
use std::f64::consts::TAU;
use tomoflow_numerics::fourier::Complex64;
use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::prelude::*;

/// The corner of the low-pass filter, and the last frequency, over the highest of the band.
const CORNER: f64 = 1.35;
const STOP: f64 = 1.55;
/// Periods of the highest frequency that are left for the filter's ringing.
const MARGIN: f64 = 6.0;
/// The factor by which waves that wrap round are damped.
const WRAP: f64 = 200.0;
const MOST_FREQUENCIES: f64 = 1e4;

pub struct Band {
    /// Angular frequencies.
    pub omegas: Vec<Complex64>,
    highest: f64,
    period: f64,
}

impl Band {
    pub fn new(highest: f64, duration: f64) -> Result<Self> {
        let period = duration + MARGIN / highest;
        let count = (STOP * highest * period).ceil();
        ensure_input!(
            count <= MOST_FREQUENCIES,
            "records of {duration:.3e} s up to {highest:.3e} Hz would take {count:.2e} frequencies, \
             and the most is {MOST_FREQUENCIES}; check the units of the records and the wavelet"
        );
        let omega = |bin: usize| Complex64::new(TAU * (bin as f64 + 0.5), -WRAP.ln()) / period;
        Ok(Self { omegas: (0..count as usize).map(omega).collect(), highest, period })
    }

    /// The matrix `[frequency, sample]` whose product with a receiver's responses has the trace
    /// as its real part.
    pub fn synthesis(&self, shot: &Shot, wavelet: &Wavelet) -> Result<Array2<Complex64>> {
        let Sampling { count, .. } = shot.sampling;
        let span = shot.sampling.end() - wavelet.start;
        ensure!(span < self.period, "the shot lasts {span} s, which is longer than was planned");
        let mut matrix = Array2::zeros((self.omegas.len(), count));
        for (mut row, &omega) in matrix.rows_mut().into_iter().zip(&self.omegas) {
            let filter = (-(omega / (TAU * CORNER * self.highest)).powi(16)).exp();
            let mut source =
                2.0 / self.period * filter * wavelet.spectrum(omega, wavelet.start + self.period);
            if shot.sensor == Sensor::Geophone {
                source /= Complex64::I * omega;
            }
            for (sample, entry) in row.iter_mut().enumerate() {
                let time = shot.sampling.time(sample) - wavelet.start;
                if time * self.highest > -0.5 * MARGIN {
                    *entry = source * (Complex64::I * omega * time).exp();
                }
            }
        }
        Ok(matrix)
    }
}

/// Traces from responses indexed `[frequency, receiver]`.
pub fn traces(synthesis: &Array2<Complex64>, responses: ArrayView2<Complex64>) -> Array2<f32> {
    let mut traces = Array2::zeros((responses.ncols(), synthesis.ncols()));
    for (row, responses) in synthesis.rows().into_iter().zip(responses.rows()) {
        for (mut trace, response) in traces.rows_mut().into_iter().zip(responses) {
            trace.zip_mut_with(&row, |sample: &mut f64, entry| *sample += (response * entry).re);
        }
    }
    traces.mapv(|sample| sample as f32)
}

/// The transpose of `traces`, at one frequency.
pub fn strengths(
    synthesis: &Array2<Complex64>,
    frequency: usize,
    traces: &Array2<f32>,
) -> Vec<Complex64> {
    let row = synthesis.row(frequency);
    let strength = |trace: ndarray::ArrayView1<f32>| {
        row.iter().zip(trace).map(|(entry, &sample)| entry * f64::from(sample)).sum()
    };
    traces.rows().into_iter().map(strength).collect()
}
