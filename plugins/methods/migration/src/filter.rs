//! The half-derivative and anti-alias filters of Kirchhoff migration, and their adjoint.
//!
//! A sum along a diffraction curve half-integrates a reflection, so the trace is first multiplied
//! by √ω e^(−iπ/4), and resampled in the same transform. It is then smoothed by triangles of 2, 4,
//! 8, … samples. The sum reads a wider triangle where its curve is steeper, so as not to alias.

use std::f64::consts::{FRAC_PI_4, TAU};
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_numerics::taper;

/// The copies of a trace: unsmoothed, and smoothed by each triangle.
pub const TRIANGLES: usize = 6;
const SAMPLES_IN_A_PERIOD: f64 = 16.0;
/// Where the high cut starts and ends, over the dominant frequency.
const HIGH_CUT: [f64; 2] = [3.0, 4.5];
/// Periods of zeros, which keep the filter's tail from wrapping round.
const PADDING: f64 = 8.0;

/// A filtered trace: at each sample, the value of each copy.
pub type Bank = Vec<[f64; TRIANGLES]>;

pub struct Filter {
    recorded: Fourier,
    resampled: Fourier,
    response: Vec<Complex64>,
    /// The bank's interval and length.
    pub interval: f64,
    pub length: usize,
}

/// A quick transform that spans some samples. A fraction of a sample past a power of two is dropped.
fn transform(samples: f64) -> Fourier {
    let power_of_two = (samples as usize).next_power_of_two().max(16);
    Fourier::new(fast_length(samples.ceil() as usize).min(power_of_two))
}

impl Filter {
    pub fn new(samples: usize, interval: f64, period: f64, half_derivative: bool) -> Self {
        let recorded =
            transform(samples as f64 + (PADDING * period / interval).min(samples as f64));
        let span = recorded.length() as f64 * interval;
        let resampled = transform(span * SAMPLES_IN_A_PERIOD / period);
        let gain = |bin: usize| {
            let frequency = bin as f64 / span;
            let cut = taper::ramp((HIGH_CUT[1] - frequency * period) / (HIGH_CUT[1] - HIGH_CUT[0]));
            let shape = match half_derivative {
                true => Complex64::from_polar((TAU * frequency).sqrt(), -FRAC_PI_4),
                false => Complex64::from(if bin > 0 { (TAU / period).sqrt() } else { 0.0 }),
            };
            // Twice, for the negative frequencies.
            shape * (2.0 * cut / recorded.length() as f64)
        };
        let response = (0..recorded.length().min(resampled.length()) / 2).map(gain).collect();
        let fine = span / resampled.length() as f64;
        let length = ((samples as f64 * interval / fine) as usize).min(resampled.length());
        Self { recorded, resampled, response, interval: fine, length }
    }

    fn convolve(
        &self,
        values: &[f64],
        from: &Fourier,
        to: &Fourier,
        adjoint: bool,
    ) -> impl Iterator<Item = f64> + use<> {
        let mut bins = from.spectrum(&values[..values.len().min(from.length())]);
        bins.truncate(self.response.len());
        for (bin, gain) in bins.iter_mut().zip(&self.response) {
            *bin *= if adjoint { gain.conj() } else { *gain };
        }
        bins.resize(to.length(), 0.0.into());
        to.inverse(&mut bins);
        bins.into_iter().map(|value| value.re)
    }

    pub fn bank(&self, trace: &[f64]) -> Bank {
        let filtered = self.convolve(trace, &self.recorded, &self.resampled, false);
        let mut bank: Bank = filtered.take(self.length).map(|value| [value; TRIANGLES]).collect();
        for copy in 1..TRIANGLES {
            for sample in 0..self.length {
                bank[sample][copy] = smoothed(&bank, sample, copy - 1, 1 << (copy - 1));
            }
        }
        bank
    }

    /// Adds the adjoint of [`Self::bank`] to a trace.
    pub fn add_trace(&self, mut bank: Bank, trace: &mut [f64]) {
        for copy in (1..TRIANGLES).rev() {
            for sample in 0..self.length {
                bank[sample][copy - 1] += smoothed(&bank, sample, copy, 1 << (copy - 1));
            }
        }
        let sharp: Vec<f64> = bank.iter().map(|copies| copies[0]).collect();
        let filtered = self.convolve(&sharp, &self.resampled, &self.recorded, true);
        trace.iter_mut().zip(filtered).for_each(|(sample, value)| *sample += value);
    }
}

/// ¼, ½, ¼ at a stride. Each doubling of the stride doubles the triangle.
#[inline]
fn smoothed(bank: &Bank, sample: usize, copy: usize, stride: usize) -> f64 {
    let at = |sample: usize| bank.get(sample).map_or(0.0, |copies| copies[copy]);
    0.5 * at(sample) + 0.25 * (at(sample.wrapping_sub(stride)) + at(sample + stride))
}
