//! Source wavelets.

use std::f64::consts::PI;

/// The Ricker wavelet (1 − 2a) exp(−a), with a = (π f t)². Its spectrum peaks at the frequency f.
#[inline]
pub fn ricker(frequency: f64, time: f64) -> f64 {
    let square = (PI * frequency * time).powi(2);
    (1.0 - 2.0 * square) * (-square).exp()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fourier::Fourier;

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
