//! What happens to a trace before it is summed, and the adjoint of that.
//!
//! A sum along a diffraction curve half-integrates a reflection, so the trace is first multiplied
//! by √ω e^(−iπ/4). It is resampled in the same transform. Then it is smoothed by triangles of 2,
//! 4, 8, … samples, among which the sum chooses by its slope, so as not to alias.

use crate::series::taper;
use rustfft::{Fft, FftPlanner, num_complex::Complex64};
use std::f64::consts::{FRAC_PI_4, TAU};
use std::sync::Arc;

/// The trace as it is, and under each triangle.
pub const BLURS: usize = 6;
const SAMPLES_IN_A_PERIOD: f64 = 16.0;
/// Where the high cut starts and ends, over the dominant frequency.
const HIGH_CUT: [f64; 2] = [3.0, 4.5];
/// Periods of zeros, which keep the filter's tail from wrapping round.
const PADDING: f64 = 8.0;

/// Sample by blur.
pub type Bank = Vec<[f64; BLURS]>;

/// The forward and inverse transforms of one length.
type Transforms = [Arc<dyn Fft<f64>>; 2];

pub struct Filter {
    recorded: Transforms,
    resampled: Transforms,
    response: Vec<Complex64>,
    /// The bank's interval and length.
    pub interval: f64,
    pub length: usize,
}

fn transforms(at_least: f64) -> Transforms {
    let unit = ((at_least as usize).next_power_of_two() / 8).max(2);
    let length =
        [5, 6].map(|count| count * unit).into_iter().find(|&length| length as f64 >= at_least);
    let (length, mut planner) = (length.unwrap_or(8 * unit), FftPlanner::new());
    [planner.plan_fft_forward(length), planner.plan_fft_inverse(length)]
}

impl Filter {
    pub fn new(samples: usize, interval: f64, period: f64, half_derivative: bool) -> Self {
        let recorded =
            transforms(samples as f64 + (PADDING * period / interval).min(samples as f64));
        let span = recorded[0].len() as f64 * interval;
        let resampled = transforms(span * SAMPLES_IN_A_PERIOD / period);
        let gain = |bin: usize| {
            let frequency = bin as f64 / span;
            let cut = taper((HIGH_CUT[1] - frequency * period) / (HIGH_CUT[1] - HIGH_CUT[0]));
            let shape = match half_derivative {
                true => Complex64::from_polar((TAU * frequency).sqrt(), -FRAC_PI_4),
                false => Complex64::from(if bin > 0 { (TAU / period).sqrt() } else { 0.0 }),
            };
            // Twice, for the negative frequencies.
            shape * (2.0 * cut / recorded[0].len() as f64)
        };
        let response = (0..recorded[0].len().min(resampled[0].len()) / 2).map(gain).collect();
        let fine = span / resampled[0].len() as f64;
        let length = ((samples as f64 * interval / fine) as usize).min(resampled[0].len());
        Self { recorded, resampled, response, interval: fine, length }
    }

    fn convolve(
        &self,
        values: &[f64],
        from: &Transforms,
        to: &Transforms,
        adjoint: bool,
    ) -> impl Iterator<Item = f64> + use<> {
        let mut bins: Vec<Complex64> = values.iter().map(|&value| value.into()).collect();
        bins.resize(from[0].len(), 0.0.into());
        from[0].process(&mut bins);
        bins.truncate(self.response.len());
        for (bin, gain) in bins.iter_mut().zip(&self.response) {
            *bin *= if adjoint { gain.conj() } else { *gain };
        }
        bins.resize(to[1].len(), 0.0.into());
        to[1].process(&mut bins);
        bins.into_iter().map(|value| value.re)
    }

    pub fn bank(&self, trace: &[f64]) -> Bank {
        let filtered = self.convolve(trace, &self.recorded, &self.resampled, false);
        let mut bank: Bank = filtered.take(self.length).map(|value| [value; BLURS]).collect();
        for blur in 1..BLURS {
            for sample in 0..self.length {
                bank[sample][blur] = blurred(&bank, sample, blur - 1, 1 << (blur - 1));
            }
        }
        bank
    }

    /// Adds the adjoint of [`Self::bank`] to a trace.
    pub fn add_trace(&self, mut bank: Bank, trace: &mut [f64]) {
        for blur in (1..BLURS).rev() {
            for sample in 0..self.length {
                bank[sample][blur - 1] += blurred(&bank, sample, blur, 1 << (blur - 1));
            }
        }
        let sharp: Vec<f64> = bank.iter().map(|blurs| blurs[0]).collect();
        let filtered = self.convolve(&sharp, &self.resampled, &self.recorded, true);
        trace.iter_mut().zip(filtered).for_each(|(sample, value)| *sample += value);
    }
}

/// ¼, ½, ¼ at a stride. Each doubling of the stride doubles the triangle.
#[inline]
fn blurred(bank: &Bank, sample: usize, blur: usize, stride: usize) -> f64 {
    let at = |sample: usize| bank.get(sample).map_or(0.0, |blurs| blurs[blur]);
    0.5 * at(sample) + 0.25 * (at(sample.wrapping_sub(stride)) + at(sample + stride))
}
