//! Mean power spectra, from a windowed autocorrelation (Blackman and Tukey, 1958).

use tomoflow_geo::stats::median;
use tomoflow_numerics::{fourier::Fourier, taper::tukey, traces::unmuted};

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
                let weight = tukey((at as f64 - middle) / (middle + 1.0), 0.9);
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
        Self(fourier().spectrum(&correlation)[..=STEPS].iter().map(|bin| bin.re.max(0.0)).collect())
    }

    /// The spectrum of traces of some length, with little smoothing.
    pub fn detailed<'a>(traces: impl Iterator<Item = &'a [f64]>, length: usize) -> Self {
        Self::new(traces, DETAILED_LAGS.min(length / 2))
    }

    /// The power in the highest fifth of the frequencies, where a section holds only noise.
    pub fn floor(&self) -> f64 {
        median(self.0[STEPS * 4 / 5..].iter().copied())
    }

    /// The power less the noise floor; 0 where it is under 1.5 times the floor.
    pub fn signal(&self) -> Vec<f64> {
        let floor = self.floor();
        self.0.iter().map(|&power| if power > 1.5 * floor { power - floor } else { 0.0 }).collect()
    }
}

/// The transform whose bins 0 to [`STEPS`] are the spectrum's frequencies.
pub fn fourier() -> Fourier {
    Fourier::new(2 * STEPS)
}

/// Parzen's window, for a place from 0 to 1.
pub fn parzen(place: f64) -> f64 {
    if place < 0.5 {
        1.0 - 6.0 * place * place * (1.0 - place)
    } else {
        2.0 * (1.0 - place).powi(3)
    }
}
