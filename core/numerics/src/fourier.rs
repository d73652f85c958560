//! The discrete Fourier transform, by rustfft, which is instantiated here once.
//!
//! The forward transform is Xₖ = Σ xₙ exp(−2πi nk / N). The inverse has the opposite sign and, as
//! in most FFT libraries, no factor 1 / N.

use rustfft::{Fft, FftPlannerScalar};
use std::sync::Arc;

pub use rustfft::num_complex::Complex64;

/// The forward and inverse transforms of one length.
#[derive(Clone)]
pub struct Fourier {
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
}

impl Fourier {
    /// The transforms of any length from 1. Those of a [`fast_length`] are the quickest.
    pub fn new(length: usize) -> Self {
        assert!(length > 0, "a Fourier transform needs a sample");
        // The scalar planner rounds alike on every processor.
        let mut planner = FftPlannerScalar::new();
        Self {
            forward: planner.plan_fft_forward(length),
            inverse: planner.plan_fft_inverse(length),
        }
    }

    /// N, the number of samples and of frequencies.
    pub fn length(&self) -> usize {
        self.forward.len()
    }

    /// Transforms N values in place.
    pub fn forward(&self, values: &mut [Complex64]) {
        self.forward.process(values);
    }

    /// Transforms N values back in place. They come out N times as large as they began.
    pub fn inverse(&self, values: &mut [Complex64]) {
        self.inverse.process(values);
    }

    /// The spectrum of a real signal of any length, at the N frequencies k / N cycles a sample.
    pub fn spectrum(&self, signal: &[f64]) -> Vec<Complex64> {
        let mut bins = vec![Complex64::ZERO; self.length()];
        for period in signal.chunks(self.length()) {
            bins.iter_mut().zip(period).for_each(|(bin, sample)| bin.re += sample);
        }
        self.forward(&mut bins);
        bins
    }

    /// The real part of the signal that has these N spectral values: the inverse of `spectrum`.
    pub fn signal(&self, mut spectrum: Vec<Complex64>) -> Vec<f64> {
        self.inverse(&mut spectrum);
        spectrum.iter().map(|value| value.re / self.length() as f64).collect()
    }

    /// The phase, in radians, of the minimum-phase signal with these N amplitudes, all above 0.
    ///
    /// Kolmogorov's spectral factorisation: the logarithm of that signal's spectrum is the
    /// transform of the causal part of the cepstrum.
    pub fn minimum_phase(&self, amplitudes: &[f64]) -> Vec<f64> {
        let logarithms = amplitudes.iter().map(|amplitude| amplitude.ln().into()).collect();
        let cepstrum = self.signal(logarithms);
        let causal = self.spectrum(&cepstrum[..self.length().div_ceil(2)]);
        causal.iter().map(|logarithm| 2.0 * logarithm.im).collect()
    }
}

/// The least length, from 10 up, that is 5, 6 or 8 times a power of two and holds `samples`.
pub fn fast_length(samples: usize) -> usize {
    let unit = (samples.next_power_of_two() / 8).max(2);
    [5 * unit, 6 * unit].into_iter().find(|&length| length >= samples).unwrap_or(8 * unit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn every_length_matches_the_defining_sum_and_inverts() {
        for length in (1..=100).chain([160, 192, 256, 320, 384, 512]) {
            let (fourier, signal) = (Fourier::new(length), noise(length + length / 2, 1));
            for (bin, found) in fourier.spectrum(&signal).into_iter().enumerate() {
                let term = |(at, &sample): (usize, &f64)| {
                    Complex64::from_polar(sample, -TAU * (at * bin % length) as f64 / length as f64)
                };
                let expected: Complex64 = signal.iter().enumerate().map(term).sum();
                assert!((found - expected).norm() < 1e-12, "bin {bin} of {length}");
            }
            let back = fourier.signal(fourier.spectrum(&signal[..length]));
            assert!(back.iter().zip(&signal).all(|(back, sample)| (back - sample).abs() < 1e-13));
        }
    }

    #[test]
    fn a_maximum_phase_dipole_factorises_into_its_reverse() {
        for fourier in [Fourier::new(128), Fourier::new(101)] {
            let amplitudes: Vec<f64> =
                fourier.spectrum(&[-1.0, 2.0]).iter().map(|bin| bin.norm()).collect();
            let phases = fourier.minimum_phase(&amplitudes);
            for (phase, expected) in phases.iter().zip(fourier.spectrum(&[2.0, -1.0])) {
                assert!((phase - expected.arg()).abs() < 1e-12);
            }
        }
    }

    #[test]
    fn fast_lengths_round_up() {
        assert_eq!([0, 11, 80, 81, 97, 128].map(fast_length), [10, 12, 80, 96, 128, 128]);
    }
}
