//! A band's filter. It is causal, so neither the end of a record nor the ground roll after a window
//! reaches back into what is fitted.

use std::f64::consts::{PI, TAU};
use tomoflow_numerics::fourier::{Complex64, Fourier, fast_length};
use tomoflow_sdk::prelude::*;

/// The orders of the Butterworth filters.
const LOW_PASS: usize = 8;
const HIGH_PASS: usize = 2;
/// A band's traces keep at least so many samples to a period of its corner.
const SAMPLES_PER_PERIOD: f64 = 6.4;

/// The corners, in Hz.
#[derive(Clone, Copy)]
pub struct Filter {
    pub low: f64,
    pub high: f64,
}

/// The low-pass of an even order, at s = i frequency / corner.
fn butterworth(order: usize, s: Complex64) -> Complex64 {
    let damping = |pair: usize| 2.0 * (PI * (pair as f64 + 0.5) / order as f64).sin();
    (0..order / 2).map(|pair| (s * s + damping(pair) * s + 1.0).inv()).product()
}

impl Filter {
    pub fn response(&self, frequency: f64) -> Complex64 {
        let [high, low] =
            [self.high, self.low].map(|corner| Complex64::new(0.0, frequency / corner));
        butterworth(LOW_PASS, high) * butterworth(HIGH_PASS, low) * low.powi(HIGH_PASS as i32)
    }

    /// By how much it delays a wave, in seconds.
    pub fn delay(&self) -> f64 {
        1.0 / self.high
    }

    /// One in so many samples is kept.
    pub fn stride(&self, interval: f64) -> usize {
        ((1.0 / (SAMPLES_PER_PERIOD * self.high * interval)) as usize).max(1)
    }

    /// The time after which the response to an impulse has died away.
    fn ringing(&self) -> f64 {
        (1.5 / self.low).max(6.0 / self.high)
    }

    /// Takes a signal's spectrum, by bin and frequency, to its filtered samples from `start` on.
    fn synthesis(
        &self,
        fourier: Fourier,
        interval: f64,
        start: f64,
    ) -> impl Fn(&dyn Fn(usize, f64) -> Complex64) -> Vec<f64> {
        let spacing = (fourier.length() as f64 * interval).recip();
        let gain = |at: f64| 2.0 * self.response(at) * Complex64::cis(TAU * at * start);
        let gains = Vec::from_iter((0..fourier.length() / 2).map(|bin| gain(bin as f64 * spacing)));
        move |spectrum| {
            let mut bins = vec![Complex64::ZERO; fourier.length()];
            for (bin, gain) in gains.iter().enumerate() {
                bins[bin] = gain * spectrum(bin, bin as f64 * spacing);
            }
            fourier.signal(bins)
        }
    }

    /// Filters and thins traces whose first sample is at `delay`. Each gives `count` samples from 0.
    pub fn apply(
        &self,
        traces: &[Vec<f64>],
        interval: f64,
        delay: f64,
        count: usize,
    ) -> Vec<Vec<f64>> {
        let (stride, longest) =
            (self.stride(interval), traces.iter().map(Vec::len).max().unwrap_or(0));
        let kept = interval * stride as f64;
        let span =
            (longest as f64 * interval + delay.abs()).max(count as f64 * kept) + self.ringing();
        let coarse = Fourier::new(fast_length((span / kept) as usize + 1));
        let fine = Fourier::new(stride * coarse.length());
        let synthesise = self.synthesis(coarse, kept, -delay);
        let filtered = |trace: &Vec<f64>| {
            let spectrum = fine.spectrum(trace);
            let mut samples = synthesise(&|bin, _| spectrum[bin] / stride as f64);
            samples.truncate(count);
            samples
        };
        traces.iter().map(filtered).collect()
    }

    /// `t, amplitude`: the filtered wavelet, or with none the response to one sample of size 1.
    pub fn pulse(&self, wavelet: Option<&Table>, interval: f64) -> Result<Table> {
        let (times, amplitudes) = match wavelet {
            Some(table) => (table.numbers("t")?.to_vec(), table.numbers("amplitude")?.to_vec()),
            None => (vec![0.0, interval], vec![1.0, 0.0]),
        };
        ensure_input!(
            times.len() > 1
                && times.is_sorted_by(|a, b| a < b)
                && amplitudes.iter().all(|one| one.is_finite()),
            "a wavelet needs two or more rows of `t, amplitude`, with `t` rising"
        );
        let (first, last) = (times[0], times[times.len() - 1]);
        let (start, step) = (
            (first.min(0.0) / interval).floor() * interval,
            (last - first) / (times.len() - 1) as f64,
        );
        let count = ((last - start + self.ringing()) / interval).ceil();
        ensure_input!(
            count < 1e5,
            "the wavelet lasts {last} s, far longer than its band needs; give `t` in seconds"
        );
        let spectrum = |_, frequency: f64| {
            let terms = times
                .iter()
                .zip(&amplitudes)
                .map(|(time, size)| size * Complex64::cis(-TAU * frequency * time));
            terms.sum::<Complex64>() * step / interval
        };
        let fourier = Fourier::new(fast_length(2 * count as usize));
        let samples = self.synthesis(fourier, interval, start)(&spectrum);
        let rows = samples
            .iter()
            .take(count as usize)
            .enumerate()
            .map(|(at, size)| [start + at as f64 * interval, *size]);
        Table::from_rows(["t", "amplitude"], &Vec::from_iter(rows))
    }
}
