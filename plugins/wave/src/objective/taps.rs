//! The unknown wavelet, as the taps of a filter on the response g to a band's pulse:
//! predicted[n] = strength · Σₖ tapₖ g[n + lead − k · step].

use super::band::Traces;
use crate::Wavelet;
use ndarray::Array2;
use std::f64::consts::{PI, TAU};
use tomoflow_numerics::dense::Matrix;
use tomoflow_numerics::filter::add_correlation;
use tomoflow_numerics::taper::hann;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{add_scaled, dot, norm, product};

/// Combinations of taps with less than this share of the greatest energy are left at 0.
const LEAST_ENERGY: f64 = 1e-6;
/// So are those whose standard error would be above this share of the greatest one's size.
const MOST_ERROR: f64 = 0.3;
/// The most by which a trace's gain may grow from the first pass.
const MOST_GAIN: f64 = 4.0;
/// The half-length of the filter that turns taps into a wavelet, in periods of its corner.
const KERNEL_PERIODS: f64 = 5.0;

/// Where the taps lie, in samples.
#[derive(Clone, Copy)]
pub struct Taps {
    pub count: usize,
    pub step: usize,
    /// How far the first lies before time 0. A response is longer than its trace by this much.
    pub lead: usize,
}

record! {
    /// The taps that fit best, and the changes to them that the data see.
    pub struct Estimate {
        pub taps: Array,
        /// Rows of taps. Each changes the weighted traces by a unit length, at right angles.
        pub modes: Array,
    }
}

impl Estimate {
    pub fn mode_count(&self) -> usize {
        self.modes.len() / self.taps.len()
    }

    /// The taps after so much of each mode is added.
    pub fn moved(&self, amounts: &[f64]) -> Vec<f64> {
        let mut taps = self.taps.to_vec();
        for (mode, amount) in self.modes.chunks(taps.len()).zip(amounts) {
            add_scaled(&mut taps, *amount, mode);
        }
        taps
    }
}

impl Taps {
    /// The samples from the first tap to the last.
    fn span(&self) -> usize {
        (self.count - 1) * self.step + 1
    }

    /// The taps with zeros between them.
    fn filter(&self, taps: &[f64]) -> Vec<f64> {
        let mut filter = vec![0.0; self.span()];
        filter.iter_mut().step_by(self.step).zip(taps).for_each(|(to, tap)| *to = *tap);
        filter
    }

    /// From the sample that the last tap takes for a trace's first.
    fn padded(&self, response: &[f64]) -> Vec<f64> {
        [&vec![0.0; self.span() - 1 - self.lead], response].concat()
    }

    pub fn convolve(&self, taps: &[f64], response: &[f64]) -> Vec<f64> {
        let (mut trace, mut filter) = (vec![0.0; response.len() - self.lead], self.filter(taps));
        filter.reverse();
        add_correlation(&self.padded(response), &filter, &mut trace);
        trace
    }

    /// The transpose, with respect to the response.
    pub fn correlate(&self, taps: &[f64], trace: &[f64]) -> Vec<f64> {
        let padded = [&vec![0.0; self.lead], trace, &vec![0.0; self.span() - 1]].concat();
        let mut response = vec![0.0; trace.len() + self.lead];
        add_correlation(&padded, &self.filter(taps), &mut response);
        response
    }

    /// The transpose, with respect to the taps.
    pub fn project(&self, response: &[f64], trace: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.span()];
        add_correlation(&self.padded(response), trace, &mut sums);
        sums.into_iter().rev().step_by(self.step).collect()
    }

    /// Weighted least squares on every `stride`-th trace. Each trace is first brought to the size
    /// of the observed one, so that unknown strengths do not decide the wavelet's shape.
    pub fn estimate(&self, shots: &[(&Traces, &Array2<f32>)], stride: usize) -> Result<Estimate> {
        let mut chosen = Vec::new();
        for (number, (traces, response)) in shots.iter().enumerate() {
            for trace in (number % stride..response.nrows()).step_by(stride) {
                let weights = widened(traces.weights.trace(trace));
                let observed = product(&weights, &widened(traces.observed.trace(trace)));
                chosen.push((weights, observed, widened(response.row(trace))));
            }
        }
        let (mut taps, mut modes, mut least) = (vec![0.0; self.count], Vec::new(), LEAST_ENERGY);
        let total: f64 = chosen.iter().map(|(_, observed, _)| dot(observed, observed)).sum();
        let count = chosen.iter().flat_map(|one| &one.0).filter(|weight| **weight > 0.0).count();
        for pass in 0..2 {
            let (mut normal, mut right) = (vec![0.0; self.count.pow(2)], vec![0.0; self.count]);
            for (weights, observed, response) in &chosen {
                let design = Matrix::from_fn(observed.len(), self.count, |sample, tap| {
                    let at = (sample + self.lead).checked_sub(tap * self.step);
                    at.map_or(0.0, |at| weights[sample] * response[at])
                });
                // The first pass goes by all the taps: some may delay a wave past its record's end.
                let rough = norm(observed) / norm(design.values());
                let own =
                    || norm(observed) / norm(&product(weights, &self.convolve(&taps, response)));
                let gain = if pass == 0 { rough } else { own().min(MOST_GAIN * rough) };
                if !gain.is_normal() {
                    continue;
                }
                add_scaled(&mut normal, gain * gain, design.transpose_times(&design).values());
                add_scaled(&mut right, gain, &self.project(response, &product(weights, observed)));
            }
            let normal = Matrix::from_fn(self.count, self.count, |a, b| normal[a * self.count + b]);
            let (energies, vectors) = normal.symmetric_eigen()?;
            let mut unexplained = total;
            (taps, modes) = (vec![0.0; self.count], Vec::new());
            for (mode, energy) in energies.iter().enumerate() {
                if *energy > least * energies[0] {
                    let shape = (0..self.count).map(|tap| vectors.row(tap)[mode] / energy.sqrt());
                    let shape: Vec<f64> = shape.collect();
                    add_scaled(&mut taps, dot(&shape, &right), &shape);
                    unexplained -= dot(&shape, &right).powi(2);
                    modes.extend(shape);
                }
            }
            let variance = unexplained / total * self.step as f64 / count as f64;
            least = (variance / MOST_ERROR.powi(2)).clamp(LEAST_ENERGY, 0.1);
        }
        Ok(Estimate { taps: taps.into(), modes: modes.into() })
    }

    /// The wavelet below `corner`, for taps on samples `interval` apart, at a finer `spacing`.
    pub fn wavelet(&self, taps: &[f64], interval: f64, corner: f64, spacing: f64) -> Wavelet {
        let reach = KERNEL_PERIODS / corner;
        let time_of = |tap: usize| (tap as f64 * self.step as f64 - self.lead as f64) * interval;
        let first = ((time_of(0) - reach) / spacing).floor();
        let count = ((time_of(self.count - 1) + reach) / spacing - first).ceil() as usize + 1;
        let kernel = |lag: f64| {
            let sinc =
                if lag == 0.0 { 2.0 * corner } else { (TAU * corner * lag).sin() / (PI * lag) };
            interval * sinc * hann(lag / reach)
        };
        let sample = |at: usize| {
            let time = (first + at as f64) * spacing;
            taps.iter().enumerate().map(|(tap, size)| size * kernel(time - time_of(tap))).sum()
        };
        Wavelet {
            start: first * spacing,
            interval: spacing,
            samples: (0..count).map(sample).collect(),
        }
    }
}

pub fn widened<'a>(samples: impl IntoIterator<Item = &'a f32>) -> Vec<f64> {
    samples.into_iter().map(|&sample| sample.into()).collect()
}
