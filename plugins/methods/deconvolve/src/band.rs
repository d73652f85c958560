//! The wavelet's amplitude spectrum: the section's, less the noise, if the reflectivity is white.

use crate::section::Section;
use crate::spectrum::{STEPS, Spectrum, fourier};
use crate::wavelet::{MOST_SAMPLES, array, check_length, largest};
use tomoflow_numerics::filter::analytic;
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_numerics::interpolate::extrapolated;
use tomoflow_numerics::taper::tukey;
use tomoflow_numerics::traces::{filled, unmuted};
use tomoflow_sdk::{host, prelude::*};

/// An estimated wavelet spans this many periods of its mean frequency.
const PERIODS: f64 = 5.0;
/// Whitening lifts no frequency whose power is under this share of the peak, or near the noise's.
const WATER_LEVEL: f64 = 0.01;
/// Statistics are taken on every trace, or on enough of them to hold so many samples.
const MOST_WHITENED: usize = 1_000_000;

pub struct Band {
    /// At [`STEPS`] + 1 frequencies, from 0 to the Nyquist frequency.
    pub amplitudes: Vec<f64>,
    /// The noise's power.
    floor: f64,
    /// That of the mean frequency, in samples.
    pub period: f64,
    /// The wavelet has twice so many samples, and one more.
    pub half: usize,
    interval: f64,
}

impl Band {
    pub fn length_param() -> Param {
        let help = "By default, five periods of the mean frequency.";
        Param::number("length", help).unit("s").positive().optional()
    }

    pub fn of(call: &Call, section: &Section) -> Result<Self> {
        let interval = section.time.step;
        let signal = Spectrum::detailed(section.traces(), section.length).signal();
        let total: f64 = signal.iter().sum();
        ensure_input!(
            total > 0.0,
            "the section's spectrum is as flat as noise, so it shows no wavelet; supply one, or \
             check that time is the last axis"
        );
        let mean_step =
            signal.iter().zip(0..).map(|(power, at)| power * f64::from(at)).sum::<f64>() / total;
        let period = 2.0 * STEPS as f64 / mean_step;
        let length = match call.get::<Option<f64>>("length")? {
            Some(length) => length / interval,
            None => (PERIODS * period).min(section.length.min(MOST_SAMPLES) as f64 - 1.0),
        };
        check_length(length, "`wavelet_length` (the node's `length`) is in seconds")?;
        ensure_input!(
            length >= 2.0,
            "`wavelet_length` (the node's `length`) must span three samples, {} s",
            2.0 * interval
        );
        let half = (0.5 * length) as usize;
        let smooth = Spectrum::new(section.traces(), 4 * half);
        let amplitudes: Vec<f64> = smooth.signal().iter().map(|power| power.sqrt()).collect();
        ensure_input!(
            largest(&amplitudes) > 0.0,
            "the section shows no wavelet of this length; raise `wavelet_length` (the node's `length`)"
        );
        Ok(Self { amplitudes, floor: smooth.floor(), period, half, interval })
    }

    /// The wavelet with a phase at each frequency, `lead` samples before time 0, and a peak of 1.
    pub fn wavelet(&self, lead: usize, phase: &dyn Fn(usize) -> f64) -> Result<Sampled> {
        let mut periodic =
            signal(&|step| Complex64::from_polar(self.amplitudes[step], phase(step)));
        periodic.rotate_right(lead);
        let (lead, count) = (lead as f64, 2 * self.half + 1);
        let sample =
            |at: usize| periodic[at] * tukey((at as f64 - lead) / (count as f64 - lead), 0.5);
        let samples: Vec<f64> = (0..count).map(sample).collect();
        let peak = largest(&samples);
        ensure_input!(
            peak > 0.0,
            "the section shows no wavelet of this length; raise `wavelet_length` (the node's `length`)"
        );
        Ok(array(samples.iter().map(|sample| sample / peak).collect(), lead, self.interval))
    }

    /// Wiener's filter for the reflectivity, by frequency. A wider band shows the phase better.
    pub fn whitening(&self) -> Vec<f64> {
        let level = (WATER_LEVEL * largest(&self.amplitudes).powi(2)).max(2.0 * self.floor);
        self.amplitudes
            .iter()
            .map(|amplitude| amplitude / (amplitude * amplitude + level))
            .collect()
    }

    /// The analytic signals of the whitened traces, with a mean square of 2. Each loses its mutes,
    /// and a period at each end, and comes with the place of its first sample.
    pub fn whitened(&self, section: &Section) -> Result<Vec<(usize, Vec<Complex64>)>> {
        let (gains, fourier) =
            (self.whitening(), Fourier::new(fast_length(section.length + 4 * self.half)));
        let gain =
            |bin: usize| extrapolated(&gains, (2 * STEPS * bin) as f64 / fourier.length() as f64);
        let stride = section.array.values.len().div_ceil(MOST_WHITENED);
        let mut traces = host::parallel_each(section.traces().step_by(stride).collect(), |trace| {
            let (live, edge) = (unmuted(trace), self.period as usize);
            let inside = live.start + edge..live.end.saturating_sub(edge);
            (
                inside.start,
                analytic(&fourier, &filled(trace), &gain).get(inside).unwrap_or_default().to_vec(),
            )
        });
        let all = || traces.iter().flat_map(|of| &of.1);
        let size = (0.5 * all().map(|of| of.norm_sqr()).sum::<f64>() / all().count() as f64).sqrt();
        ensure_input!(
            size.is_normal() && traces.iter().any(|of| of.1.len() as f64 > 2.0 * self.period),
            "the traces are too short to show a phase: they need over four periods, {:.3} s; widen `window`",
            4.0 * self.period * self.interval
        );
        traces.iter_mut().flat_map(|of| &mut of.1).for_each(|sample| *sample /= size);
        Ok(traces)
    }
}

/// One period of the real signal with these values from 0 to the Nyquist frequency.
pub fn signal(spectrum: &dyn Fn(usize) -> Complex64) -> Vec<f64> {
    let mut bins: Vec<Complex64> = (0..=STEPS).map(spectrum).collect();
    (1..STEPS).rev().for_each(|step| bins.push(bins[step].conj()));
    fourier().signal(bins)
}
