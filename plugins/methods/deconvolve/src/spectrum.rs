//! Mean power spectra, from a windowed autocorrelation (Blackman and Tukey, 1958). The windows are
//! short, so plain cosine sums serve.

use crate::section::unmuted;
use std::f64::consts::PI;
use tomoflow_geo::stats::median;

/// The spectrum is sampled in this many steps from 0 to the Nyquist frequency.
pub const STEPS: usize = 1024;
const DETAILED_LAGS: usize = 200;

/// Power by frequency. White noise has its variance at each.
pub struct Spectrum(pub Vec<f64>);

impl Spectrum {
    /// The spectrum of traces, smoothed by a Parzen window of so many lags.
    pub fn new<'a>(traces: impl Iterator<Item = &'a [f64]>, lags: usize) -> Self {
        let (mut correlation, mut energy) = (vec![0.0; lags], f64::MIN_POSITIVE);
        for trace in traces {
            let mut live = trace[unmuted(trace)].to_vec();
            let middle = 0.5 * (live.len() as f64 - 1.0);
            for (at, value) in live.iter_mut().enumerate() {
                let weight = taper((at as f64 - middle) / (middle + 1.0), 0.9);
                let (sample, count) = if value.is_finite() { (*value, 1.0) } else { (0.0, 0.0) };
                *value = weight * sample;
                energy += count * weight * weight;
            }
            for (lag, sum) in correlation.iter_mut().enumerate().take(live.len()) {
                *sum += live[lag..].iter().zip(&live).map(|(one, other)| one * other).sum::<f64>();
            }
        }
        for (lag, sum) in correlation.iter_mut().enumerate() {
            *sum *= parzen(lag as f64 / lags as f64) * if lag == 0 { 1.0 } else { 2.0 } / energy;
        }
        Self((0..=STEPS).map(|step| transform(&correlation, step)[0].max(0.0)).collect())
    }

    /// The spectrum of traces of some length, with little smoothing.
    pub fn detailed<'a>(traces: impl Iterator<Item = &'a [f64]>, length: usize) -> Self {
        Self::new(traces, DETAILED_LAGS.min(length / 2))
    }

    /// The power in the highest fifth of the frequencies, where a section holds only noise.
    pub fn floor(&self) -> f64 {
        median(self.0[STEPS * 4 / 5..].iter().copied())
    }

    /// The power that stands clear of the floor.
    pub fn signal(&self) -> Vec<f64> {
        let floor = self.floor();
        self.0.iter().map(|&power| if power > 1.5 * floor { power - floor } else { 0.0 }).collect()
    }
}

/// The angle by which the frequency of a step turns from one sample to the next.
pub fn angle(step: usize) -> f64 {
    PI * step as f64 / STEPS as f64
}

/// Σ xₙ cos nω and Σ xₙ sin nω at the frequency of a step.
pub fn transform(samples: &[f64], step: usize) -> [f64; 2] {
    samples.iter().enumerate().fold([0.0; 2], |[even, odd], (at, sample)| {
        let (sin, cos) = (angle(step) * at as f64).sin_cos();
        [even + sample * cos, odd + sample * sin]
    })
}

/// One sample of the real signal that has these amplitudes and phase delays.
pub fn synthesise(amplitudes: &[f64], delays: &[f64], at: f64) -> f64 {
    let term = |step: usize| amplitudes[step] * (angle(step) * at - delays[step]).cos();
    ((1..STEPS).map(term).sum::<f64>() + 0.5 * (term(0) + term(STEPS))) / STEPS as f64
}

/// 1 out to ± `flat`, then a half cosine down to 0 at ± 1.
pub fn taper(place: f64, flat: f64) -> f64 {
    0.5 + 0.5 * (PI * ((place.abs() - flat) / (1.0 - flat)).clamp(0.0, 1.0)).cos()
}

fn parzen(place: f64) -> f64 {
    if place < 0.5 {
        1.0 - 6.0 * place * place * (1.0 - place)
    } else {
        2.0 * (1.0 - place).powi(3)
    }
}
