//! The records' mean amplitude spectrum, and the frequencies that it sets.

use tomoflow_geo::{Gather, stats};
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::taper::ramp;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, normalise};

/// About so many traces of each gather count.
const TRACES: usize = 50;
/// Powers are averaged over this share of their frequency to each side, which fills notches.
const SMOOTHING: f64 = 0.15;

record! {
    pub struct Spectrum {
        /// From 0 Hz, with a peak of 1. Noise that is white has been taken off.
        pub amplitudes: Array,
        /// In Hz.
        pub spacing: f64,
    }
}

/// A trace less its median, which is the recorder's offset; all zeros if it is dead.
pub fn centred(gather: &Gather, trace: usize) -> Vec<f64> {
    let samples = gather.trace(trace).iter().map(|&sample| f64::from(sample));
    let middle = stats::median(samples.clone());
    let is_dead = gather.header("dead", trace) > 0.0 || !samples.clone().all(f64::is_finite);
    samples.map(|sample| if is_dead { 0.0 } else { sample - middle }).collect()
}

impl Spectrum {
    /// Of gathers that have one interval, each with the time at which each trace ends. They fade
    /// over at most the time `taper`, and all count alike.
    pub fn of(gathers: &[(Gather, Vec<f64>)], taper: f64) -> Result<Self> {
        let count = |gather: &Gather, end: f64| {
            ((end - gather.header("delay", 0)) / gather.interval).min(gather.sample_count() as f64)
        };
        let length = |(gather, ends): &(Gather, Vec<f64>)| {
            // Short windows are padded, so that their bins are no coarser than they resolve.
            let last = count(gather, ends.iter().copied().fold(0.0, f64::max)) as usize;
            (4 * last).clamp(16.min(gather.sample_count()), gather.sample_count())
        };
        let longest = gathers.iter().map(length).max().unwrap_or(0);
        let fourier = Fourier::new(fast_length(2 * longest));
        let mut powers = vec![0.0; fourier.length() / 2];
        for (gather, ends) in gathers {
            for trace in (0..ends.len()).step_by(ends.len().div_ceil(TRACES).max(1)) {
                let (count, mut samples) = (count(gather, ends[trace]), centred(gather, trace));
                samples.truncate(longest);
                for (at, sample) in samples.iter_mut().enumerate() {
                    *sample *= ramp(
                        (count - at as f64) / (taper / gather.interval).min(0.2 * count.max(1.0)),
                    );
                }
                normalise(&mut samples);
                powers
                    .iter_mut()
                    .zip(fourier.spectrum(&samples))
                    .for_each(|(sum, bin)| *sum += bin.norm_sqr());
            }
        }
        let noise = stats::median(powers[powers.len() / 2..].iter().copied());
        let smoothed = |bin: usize| {
            let reach = (SMOOTHING * bin as f64) as usize;
            let near = &powers[bin - reach..(bin + reach + 1).min(powers.len())];
            (near.iter().sum::<f64>() / near.len() as f64 - noise).max(0.0).sqrt()
        };
        let amplitudes: Vec<f64> = (0..powers.len()).map(smoothed).collect();
        // Less than two cycles in a record is drift.
        let peak = stats::range(amplitudes.iter().copied().skip(4)).1;
        ensure_input!(
            peak > 0.0,
            "the records hold no signal: their traces are dead, or too short"
        );
        Ok(Self {
            amplitudes: amplitudes.iter().map(|amplitude| (amplitude / peak).min(1.0)).collect(),
            spacing: 1.0 / (fourier.length() as f64 * gathers[0].0.interval),
        })
    }

    fn peak_bin(&self) -> usize {
        self.amplitudes.iter().rposition(|amplitude| *amplitude == 1.0).unwrap_or(0)
    }

    pub fn peak(&self) -> f64 {
        self.peak_bin() as f64 * self.spacing
    }

    /// The frequency that has half of the power below it.
    pub fn dominant(&self) -> f64 {
        let mut left = 0.5 * dot(&self.amplitudes, &self.amplitudes);
        for (bin, amplitude) in self.amplitudes.iter().enumerate() {
            if left <= amplitude.powi(2) {
                return (bin as f64 - 0.5 + left / amplitude.powi(2)).max(1.0) * self.spacing;
            }
            left -= amplitude.powi(2);
        }
        self.peak()
    }

    /// The nearest frequencies under and over the peak at which the amplitude falls to `share`.
    pub fn range(&self, share: f64) -> (f64, f64) {
        let (below, above) = self.amplitudes.split_at(self.peak_bin());
        let low = below.iter().rposition(|amplitude| *amplitude < share).unwrap_or(0);
        let high = above.iter().position(|amplitude| *amplitude < share).unwrap_or(above.len());
        (low as f64 * self.spacing, (below.len() + high) as f64 * self.spacing)
    }

    /// After a filter with this gain: the mean frequency of the power, and the highest at which the
    /// amplitude is `share` of the greatest.
    pub fn filtered(&self, gain: &dyn Fn(f64) -> f64, share: f64) -> (f64, f64) {
        let frequency = |bin: usize| bin as f64 * self.spacing;
        let passed =
            self.amplitudes.iter().enumerate().map(|(bin, size)| size * gain(frequency(bin)));
        let passed: Vec<f64> = passed.collect();
        let moment = |power: i32| -> f64 {
            passed
                .iter()
                .enumerate()
                .map(|(bin, size)| size * size * frequency(bin).powi(power))
                .sum()
        };
        let least = share * stats::range(passed.iter().copied()).1;
        (
            moment(1) / moment(0),
            frequency(passed.iter().rposition(|size| *size >= least).unwrap_or(0) + 1),
        )
    }

    pub fn table(&self) -> Result<Table> {
        let frequencies = (0..self.amplitudes.len()).map(|bin| bin as f64 * self.spacing);
        Table::new()
            .with("frequency", Array::from_iter(frequencies))?
            .with("amplitude", self.amplitudes.clone())
    }
}
