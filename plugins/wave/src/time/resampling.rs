//! Between the times of records and the time steps, with the steps' dispersion removed.
//!
//! Stepped at the frequency ω, the equation has the exact solution for Ω = (2 / Δt) sin(ω Δt / 2).
//! So the source is given at ω what it should have at Ω, and the traces are read back likewise
//! (Koene and others, 2018). Both are filtered a little above the band.

use super::Clock;
use crate::wavelet::low_pass;
use crate::{Sampling, Wavelet};
use ndarray::Array2;
use pulp::{Simd, WithSimd};
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::{Arc, PoisonError};
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};

/// The filters' corners, and the frequency past which they pass nothing, over the highest.
pub const SOURCE_CORNER: f64 = 1.55;
pub const TRACE_CORNER: f64 = 1.7;
const STOP: f64 = 2.0;
/// In periods of the highest frequency: how far the filters reach, how long before the wavelet
/// step 0 is, and how long stepping goes on after the last sample.
const FILTER_REACH: f64 = 6.0;
const LEAD: f64 = 3.0;
const TAIL: f64 = 1.5;
/// Weights under this share of the largest are left out.
const NEGLIGIBLE: f64 = 1e-4;
const MOST_KEPT: usize = 16;

/// The matrix from steps to samples.
pub struct Resampling {
    /// With times counted from step 0.
    sampling: Sampling,
    /// For each step, its first sample and its weight in each from there on.
    columns: Vec<(usize, Vec<f32>)>,
}

impl Clock {
    /// Ω, and dΩ/dω, for each frequency of a transform that the filters pass.
    fn frequencies(&self, length: usize) -> impl Iterator<Item = (f64, f64)> {
        let halves = (0..length / 2).map(move |bin| (PI * bin as f64 / length as f64).sin_cos());
        let warped = halves.map(|(sine, cosine)| (2.0 / self.step * sine, cosine));
        warped.take_while(|(omega, _)| *omega < TAU * STOP * self.highest)
    }

    fn steps_in(&self, periods: f64) -> f64 {
        periods / (self.highest * self.step)
    }

    /// The source at each of so many steps; with `integrated`, its integral over time.
    pub fn source(&self, wavelet: &Wavelet, steps: usize, integrated: bool) -> Vec<f64> {
        let lead = LEAD / self.highest;
        let span = (wavelet.samples.len() as f64 * wavelet.interval).min(steps as f64 * self.step);
        let lasts = (span / self.step + self.steps_in(LEAD + FILTER_REACH)) as usize;
        let length = fast_length(lasts + self.steps_in(FILTER_REACH) as usize);
        let mut spectrum = vec![Complex64::ZERO; length];
        for (bin, (omega, slope)) in spectrum.iter_mut().zip(self.frequencies(length)) {
            let gain = low_pass(omega / TAU, SOURCE_CORNER * self.highest) / self.step;
            // The trapezoidal rule below multiplies by the slope.
            let gain = if integrated { gain / slope } else { gain };
            let delay =
                Complex64::from_polar(if omega > 0.0 { 2.0 * gain } else { gain }, -omega * lead);
            *bin = wavelet.spectrum(omega.into(), wavelet.start + span) * delay;
        }
        let mut source = Fourier::new(length).signal(spectrum);
        source.truncate(lasts);
        source.resize(steps, 0.0);
        if integrated {
            let mut sum = 0.0;
            for value in &mut source {
                sum += *value * self.step;
                *value = sum - 0.5 * *value * self.step;
            }
        }
        source
    }

    /// Shots mostly share theirs, so the last few are kept.
    pub fn resampling(&self, sampling: Sampling, wavelet: &Wavelet) -> Arc<Resampling> {
        let start = sampling.start - wavelet.start + LEAD / self.highest;
        let sampling = Sampling { start, ..sampling };
        let mut kept = self.resamplings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = kept.iter().find(|one| one.sampling == sampling) {
            return found.clone();
        }
        let made = Arc::new(Resampling::new(self, sampling));
        kept.insert(0, made.clone());
        kept.truncate(MOST_KEPT);
        made
    }
}

impl Resampling {
    fn new(clock: &Clock, sampling: Sampling) -> Self {
        let steps = (sampling.end() / clock.step + clock.steps_in(TAIL)).max(1.0) as usize;
        // Stepped waves arrive early, by up to this share of their time.
        let early = 1.0 - (1.0 - (PI * STOP * clock.highest * clock.step).powi(2)).sqrt();
        let reach = clock.steps_in(FILTER_REACH);
        let fourier = Fourier::new(fast_length((early * steps as f64 + 2.0 * reach) as usize));
        let length = fourier.length();
        let gain = |(omega, slope): (f64, f64)| {
            let sides = if omega > 0.0 { 2.0 } else { 1.0 };
            (
                omega,
                sides * slope * low_pass(omega / TAU, TRACE_CORNER * clock.highest) / length as f64,
            )
        };
        let gains: Vec<_> = clock.frequencies(length).map(gain).collect();
        let least = NEGLIGIBLE * gains.iter().map(|(_, gain)| gain).sum::<f64>();
        let mut columns = vec![(0, Vec::new()); steps];
        let mut row = vec![Complex64::ZERO; length];
        for sample in (0..sampling.count).filter(|&sample| sampling.time(sample) > 0.0) {
            let time = sampling.time(sample);
            row.fill(Complex64::ZERO);
            for (bin, &(omega, gain)) in row.iter_mut().zip(&gains) {
                *bin = Complex64::from_polar(gain, omega * time);
            }
            fourier.forward(&mut row);
            let end = (time / clock.step + reach) as usize;
            for step in end.saturating_sub(length)..end.min(steps) {
                let (weight, (first, weights)) = (row[step % length].re, &mut columns[step]);
                if weight.abs() > least {
                    *first = if weights.is_empty() { sample } else { *first };
                    weights.resize(sample - *first, 0.0);
                    weights.push(weight as f32);
                }
            }
        }
        Self { sampling, columns }
    }

    pub fn steps(&self) -> usize {
        self.columns.len()
    }

    /// The samples that a step bears on, and its weight in each.
    fn column(&self, step: usize) -> (Range<usize>, &[f32]) {
        let (first, weights) = &self.columns[step];
        (*first..first + weights.len(), weights)
    }

    /// Adds the receivers' values at a step to their traces.
    pub fn record(&self, clock: &Clock, step: usize, values: &[f32], traces: &mut Array2<f32>) {
        let (samples, weights) = self.column(step);
        clock.instructions.run(Record { samples, weights, values, traces });
    }

    /// The transpose of `record`. `samples` is indexed `[sample, receiver]`.
    pub fn play(&self, clock: &Clock, step: usize, samples: &Array2<f32>, values: &mut [f32]) {
        let (range, weights) = self.column(step);
        let samples = samples.as_slice().expect("made in the standard order");
        clock.instructions.run(Play {
            rows: &samples[range.start * values.len()..],
            weights,
            values,
        });
    }
}

struct Record<'a> {
    samples: Range<usize>,
    weights: &'a [f32],
    values: &'a [f32],
    traces: &'a mut Array2<f32>,
}

impl WithSimd for Record<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let length = self.traces.ncols().max(1);
        let traces = self.traces.as_slice_mut().expect("made in the standard order");
        for (trace, value) in traces.chunks_exact_mut(length).zip(self.values) {
            for (sample, weight) in trace[self.samples.clone()].iter_mut().zip(self.weights) {
                *sample += weight * value;
            }
        }
    }
}

struct Play<'a> {
    rows: &'a [f32],
    weights: &'a [f32],
    values: &'a mut [f32],
}

impl WithSimd for Play<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        for (row, weight) in self.rows.chunks_exact(self.values.len().max(1)).zip(self.weights) {
            for (value, sample) in self.values.iter_mut().zip(row) {
                *value += weight * sample;
            }
        }
    }
}
