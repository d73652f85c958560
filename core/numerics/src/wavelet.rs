//! Source wavelets.

use crate::filter::analytic;
use crate::fourier::Fourier;
use std::f64::consts::PI;

/// The Ricker wavelet (1 − 2a) exp(−a), with a = (π f t)². Its spectrum peaks at the frequency f.
#[inline]
pub fn ricker(frequency: f64, time: f64) -> f64 {
    let square = (PI * frequency * time).powi(2);
    (1.0 - 2.0 * square) * (-square).exp()
}

/// The period, in samples, of the mean frequency of a wavelet's power.
pub fn mean_period(samples: &[f64]) -> f64 {
    let length = (4 * samples.len()).next_power_of_two();
    let bins = Fourier::new(length).spectrum(samples);
    let powers = || bins[..=length / 2].iter().map(|bin| bin.norm_sqr());
    let moment: f64 = powers().enumerate().map(|(at, power)| at as f64 * power).sum();
    length as f64 * powers().sum::<f64>() / moment
}

/// The wavelet of constant phase, and the same amplitude spectrum, that is most like a given one.
pub struct Shape {
    /// In radians. A phase φ multiplies positive frequencies by exp(iφ).
    pub phase: f64,
    /// The place of its centre among the samples.
    pub centre: f64,
    /// The correlation of the two.
    pub likeness: f64,
}

impl Shape {
    /// From the peak of the envelope of the wavelet's correlation with its zero-phase form.
    pub fn of(samples: &[f64]) -> Self {
        const FINER: usize = 16;
        let fourier = Fourier::new((4 * samples.len()).next_power_of_two());
        let bins = fourier.spectrum(samples);
        let mut fine = vec![0.0.into(); FINER * bins.len()];
        fine.iter_mut()
            .zip(&bins[..bins.len() / 2])
            .for_each(|(fine, bin)| *fine = bin * bin.norm());
        Fourier::new(fine.len()).inverse(&mut fine);
        let peak =
            (0..FINER * samples.len()).max_by(|&a, &b| fine[a].norm().total_cmp(&fine[b].norm()));
        let (peak, energy) =
            (peak.unwrap_or(0), bins[..bins.len() / 2].iter().map(|bin| bin.norm_sqr()));
        let likeness = fine[peak].norm() / energy.sum::<f64>();
        Self { phase: fine[peak].arg(), centre: peak as f64 / FINER as f64, likeness }
    }
}

/// A wavelet with its phase advanced by an angle in radians.
pub fn rotated(samples: &[f64], phase: f64) -> Vec<f64> {
    let signal =
        analytic(&Fourier::new((8 * samples.len()).next_power_of_two()), samples, &|_| 1.0);
    signal.iter().map(|sample| sample.re * phase.cos() - sample.im * phase.sin()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ricker_wavelet_has_a_peak_of_one_no_mean_and_its_stated_frequency() {
        assert_eq!(ricker(30.0, 0.0), 1.0);
        // One second at 1 ms, so that bin k is k Hz.
        let samples: Vec<f64> = (-500..500).map(|ms| ricker(30.0, 1e-3 * f64::from(ms))).collect();
        let spectrum = Fourier::new(1000).spectrum(&samples);
        assert!(spectrum[0].norm() < 1e-12);
        assert!(spectrum[..500].iter().all(|bin| bin.norm() <= spectrum[30].norm()));
    }
}
