//! The time function of a source.

use std::f64::consts::TAU;
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_numerics::wavelet::ricker;
use tomoflow_sdk::prelude::*;

/// A band ends where the spectrum has fallen to this share of its peak.
const BAND_EDGE: f64 = 0.033;
/// The end of a Ricker wavelet's band, over its peak frequency.
pub const RICKER_BAND: f64 = 2.5;

/// Sample k is at `start + k · interval` seconds after the shot.
#[derive(Clone, Debug)]
pub struct Wavelet {
    pub start: f64,
    pub interval: f64,
    pub samples: Vec<f64>,
}

impl Wavelet {
    /// From a table of `t, amplitude` at even steps.
    pub fn from_table(table: &Table) -> Result<Self> {
        let (times, samples) = (table.numbers("t")?, table.numbers("amplitude")?);
        let rows = times.len();
        ensure_input!(rows > 2, "the wavelet has {rows} rows; give at least 3");
        let blank = (0..rows).find(|&row| !(times[row] + samples[row]).is_finite());
        if let Some(row) = blank {
            return Err(bad_input!("row {} of the wavelet lacks `t` or `amplitude`", row + 1));
        }
        let (start, interval) = (times[0], (times[rows - 1] - times[0]) / (rows - 1) as f64);
        let even = |row: usize| (times[row] - start - row as f64 * interval).abs() < 0.1 * interval;
        if let Some(row) = (1..rows).find(|&row| !even(row)) {
            return Err(bad_input!(
                "row {} of the wavelet has t = {} s; the times must rise at even steps",
                row + 1,
                times[row]
            ));
        }
        ensure_input!(samples.iter().any(|&sample| sample != 0.0), "the wavelet is all zeros");
        Ok(Self { start, interval, samples: samples.to_vec() })
    }

    /// A Ricker wavelet of this peak frequency, delayed by 1.2 periods so that it starts at 0.
    pub fn ricker(peak: f64) -> Self {
        let interval = 0.05 / peak;
        let samples = (-24..=24).map(|step| ricker(peak, f64::from(step) * interval)).collect();
        Self { start: 0.0, interval, samples }
    }

    /// The time after which it stays under a hundredth of its peak.
    pub fn end(&self) -> f64 {
        let least = 0.01 * self.samples.iter().fold(0.0, |most, sample| sample.abs().max(most));
        let last = self.samples.iter().rposition(|sample| sample.abs() >= least).unwrap_or(0);
        self.start + last as f64 * self.interval
    }

    /// The end of its band, in Hz.
    pub fn highest(&self) -> f64 {
        let length = fast_length((4 * self.samples.len()).max(1024));
        let spectrum = Fourier::new(length).spectrum(&self.samples);
        let amplitudes: Vec<f64> = spectrum[..=length / 2].iter().map(|bin| bin.norm()).collect();
        let edge = BAND_EDGE * amplitudes.iter().copied().fold(0.0, f64::max);
        let last = amplitudes.iter().rposition(|&amplitude| amplitude >= edge).unwrap_or(0);
        last.max(1) as f64 / (length as f64 * self.interval)
    }

    /// ∫ f(t) exp(−iω (t − start)) dt up to the time `end`, at an angular frequency.
    pub(crate) fn spectrum(&self, omega: Complex64, end: f64) -> Complex64 {
        if omega.re * self.interval > TAU / 2.0 {
            return Complex64::ZERO;
        }
        let count = (((end - self.start) / self.interval) as usize + 1).min(self.samples.len());
        let delay = (-Complex64::I * omega * self.interval).exp();
        let samples = self.samples[..count].iter().rev();
        samples.fold(Complex64::ZERO, |sum, sample| sum * delay + sample) * self.interval
    }
}

/// The gain of a zero-phase low-pass filter: 0.999 at 0.65 of its corner, and 0.001 at 1.13.
pub fn low_pass(frequency: f64, corner: f64) -> f64 {
    (-(frequency / corner).powi(16)).exp()
}
