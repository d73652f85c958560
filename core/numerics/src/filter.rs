//! Filters of finite length, on one trace or on a section.

use crate::fourier::{Complex64, Fourier};
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::PI;
use tomoflow_sdk::ndarray::{Array2, ArrayView2, Axis};
use tomoflow_sdk::{host, prelude::*};

/// The samples that one task filters, about.
const TASK: usize = 32_768;
/// The vectors of sums that are kept in registers.
const SUMS: usize = 4;

/// `sums[i] += Σ taps[k] · input[i + k]`. Products are added in order and never fused, so every
/// processor rounds alike.
pub fn add_correlation(input: &[f64], taps: &[f64], sums: &mut [f64]) {
    assert!(input.len() + 1 >= sums.len() + taps.len(), "the input must cover the last sum's taps");
    Arch::new().dispatch(Correlation { input, taps, sums });
}

struct Correlation<'a> {
    input: &'a [f64],
    taps: &'a [f64],
    sums: &'a mut [f64],
}

impl WithSimd for Correlation<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (width, count) = (SUMS * size_of::<S::f64s>() / 8, self.sums.len());
        let mut done = 0;
        while done < count && count >= width {
            // The last block overlaps the one before, and adds only its new sums.
            let first = done.min(count - width);
            let [mut a, mut b, mut c, mut d] = [simd.splat_f64s(0.0); SUMS];
            for (&tap, window) in self.taps.iter().zip(self.input[first..].windows(width)) {
                let (tap, (values, _)) = (simd.splat_f64s(tap), S::as_simd_f64s(window));
                a = simd.add_f64s(a, simd.mul_f64s(tap, values[0]));
                b = simd.add_f64s(b, simd.mul_f64s(tap, values[1]));
                c = simd.add_f64s(c, simd.mul_f64s(tap, values[2]));
                d = simd.add_f64s(d, simd.mul_f64s(tap, values[3]));
            }
            let block = [a, b, c, d];
            let found: &[f64] = pulp::bytemuck::cast_slice(&block);
            for (sum, found) in self.sums[done..].iter_mut().zip(&found[done - first..]) {
                *sum += found;
            }
            done = first + width;
        }
        for at in done..count {
            let products = self.taps.iter().zip(&self.input[at..]).map(|(tap, value)| tap * value);
            self.sums[at] += products.fold(0.0, |sum, product| sum + product);
        }
    }
}

/// Each trace convolved with one wavelet: d(t) = Σ w(τ) r(t − τ), with r zero outside the trace.
#[derive(Clone)]
pub struct Convolution {
    wavelet: Vec<f64>,
    reversed: Vec<f64>,
    /// The lag of the wavelet's first sample.
    pub first_lag: isize,
    length: usize,
    count: usize,
}

impl Convolution {
    /// For `count` samples in traces of some length.
    pub fn new(wavelet: &Sampled, length: usize, count: usize) -> Self {
        let first_lag = (wavelet.axes[0].origin / wavelet.axes[0].step).round() as isize;
        let reversed = wavelet.values.iter().rev().copied().collect();
        Self { wavelet: wavelet.values.to_vec(), reversed, first_lag, length, count }
    }

    /// Adds the convolution of one trace.
    pub fn add_convolved(&self, trace: &[f64], sums: &mut [f64]) {
        let last_lag = self.first_lag + self.wavelet.len() as isize - 1;
        add_shifted(trace, &self.reversed, -last_lag, sums);
    }

    /// Adds its adjoint.
    pub fn add_correlated(&self, trace: &[f64], sums: &mut [f64]) {
        add_shifted(trace, &self.wavelet, self.first_lag, sums);
    }

    /// Runs a task on each trace of an input and an output, in parallel.
    pub fn each_trace(&self, x: &[f64], y: &mut [f64], task: &(dyn Fn(&[f64], &mut [f64]) + Sync)) {
        let length = self.length;
        host::parallel_chunks(y, TASK.div_ceil(length) * length, |offset, traces| {
            for (output, input) in traces.chunks_mut(length).zip(x[offset..].chunks(length)) {
                task(input, output);
            }
        });
    }
}

/// `sums[i] += Σ taps[k] · trace[i + k + lag]`, with zeros outside the trace.
fn add_shifted(trace: &[f64], taps: &[f64], lag: isize, sums: &mut [f64]) {
    let mut padded = vec![0.0; sums.len() + taps.len()];
    let (to, from) = if lag < 0 { (lag.unsigned_abs(), 0) } else { (0, lag as usize) };
    if let (Some(to), Some(from)) = (padded.get_mut(to..), trace.get(from..)) {
        let shared = to.len().min(from.len());
        to[..shared].copy_from_slice(&from[..shared]);
    }
    add_correlation(&padded, taps, sums);
}

impl LinearOperator for Convolution {
    fn shape(&self) -> (usize, usize) {
        (self.count, self.count)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.each_trace(x, y, &|trace, sums| self.add_convolved(trace, sums));
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.each_trace(y, x, &|trace, sums| self.add_correlated(trace, sums));
        Ok(())
    }
}

/// Correlates with a centred kernel. Beyond an end, the end's value holds.
pub fn centred(values: &[f64], kernel: &[f64]) -> Vec<f64> {
    let (Some(&first), Some(&last)) = (values.first(), values.last()) else { return Vec::new() };
    let half = kernel.len() / 2;
    let (mut padded, mut sums) = (vec![first; half], vec![0.0; values.len()]);
    padded.extend_from_slice(values);
    padded.resize(values.len() + 2 * half, last);
    add_correlation(&padded, kernel, &mut sums);
    sums
}

/// The same along one axis of a section.
pub fn along(values: ArrayView2<f64>, axis: usize, kernel: &[f64]) -> Array2<f64> {
    let mut filtered = Array2::zeros(values.dim());
    for (mut sums, line) in filtered.lanes_mut(Axis(axis)).into_iter().zip(values.lanes(Axis(axis)))
    {
        sums.iter_mut().zip(centred(&line.to_vec(), kernel)).for_each(|(sum, found)| *sum = found);
    }
    filtered
}

/// A kernel with a sum of 1 and a positive standard deviation in samples.
pub fn gaussian(deviation: f64) -> Vec<f64> {
    let half = (4.0 * deviation).ceil() as i64;
    let bell: Vec<f64> =
        (-half..=half).map(|at| (-0.5 * (at as f64 / deviation).powi(2)).exp()).collect();
    let sum: f64 = bell.iter().sum();
    bell.iter().map(|value| value / sum).collect()
}

/// Smooths along both axes, by a standard deviation in samples for each.
pub fn blur(values: ArrayView2<f64>, deviations: [f64; 2]) -> Array2<f64> {
    let kernel = |axis: usize| gaussian(deviations[axis].min(values.shape()[axis] as f64));
    along(along(values, 0, &kernel(0)).view(), 1, &kernel(1))
}

/// Lanczos's window on sin(πx) / πx, which ends at x = ±`lobes`.
pub fn lanczos(x: f64, lobes: f64) -> f64 {
    let sinc = |x: f64| if x.abs() < 1e-9 { 1.0 } else { (PI * x).sin() / (PI * x) };
    if x.abs() < lobes { sinc(x) * sinc(x / lobes) } else { 0.0 }
}

/// The analytic signal, signal + i · Hilbert(signal), after each frequency's amplitude is
/// multiplied by `gain` of its bin. The transform must be longer than the signal.
pub fn analytic(fourier: &Fourier, signal: &[f64], gain: &dyn Fn(usize) -> f64) -> Vec<Complex64> {
    let (mut bins, length) = (fourier.spectrum(signal), fourier.length());
    for (at, bin) in bins.iter_mut().enumerate() {
        let sides = if at == 0 || 2 * at == length { 1.0 } else { 2.0 };
        *bin *= if 2 * at > length { 0.0 } else { sides * gain(at) / length as f64 };
    }
    fourier.inverse(&mut bins);
    bins.truncate(signal.len());
    bins
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn a_correlation_of_any_length_is_its_defining_sum_exactly() {
        for count in 0..80 {
            let (input, taps, mut sums) = (noise(count + 6, 1), noise(7, 2), vec![1.0; count]);
            add_correlation(&input, &taps, &mut sums);
            for (at, found) in sums.into_iter().enumerate() {
                assert_eq!(found, 1.0 + (0..7).fold(0.0, |sum, k| sum + taps[k] * input[at + k]));
            }
        }
    }

    #[test]
    fn the_analytic_signal_of_a_cosine_turns_forwards() {
        let angle = |at: usize| PI * at as f64 / 4.0;
        let cosine: Vec<f64> = (0..32).map(|at| angle(at).cos()).collect();
        for (at, found) in analytic(&Fourier::new(32), &cosine, &|_| 1.0).into_iter().enumerate() {
            assert!((found - Complex64::cis(angle(at))).norm() < 1e-12);
        }
    }
}
