//! One trace as the pickers see it. Times here are in samples from the trace's start.

use std::ops::Range;
use tomoflow_geo::stats::{median, quantile};
use tomoflow_numerics::interpolate::or_zero;

/// The fewest samples after the shot in which a break can be sought.
const FEWEST_SAMPLES: usize = 8;
/// Motion under this fraction of the arrival's peak is not yet its onset.
const VISIBLE: f64 = 0.015;
/// A lobe starts gently, and shows about this many periods after its onset.
const LAG: f64 = 0.03;
/// The straight part of a lobe's flank, in shares of its height.
const FLANK: Range<f64> = 0.1..0.6;
/// The onset lies this many flank durations before the flank. A straight flank would give 0.2, but
/// real lobes start more gently.
const ONSET_LEAD: f64 = 0.35;

/// Samples, with running sums that give any window's mean and power at once.
pub struct Trace {
    pub samples: Vec<f64>,
    /// The sample at the shot, or 0 if the record starts later.
    pub shot: usize,
    sums: Vec<(f64, f64)>,
}

impl Trace {
    pub fn new(samples: Vec<f64>, shot: usize) -> Self {
        let mut sums = vec![(0.0, 0.0)];
        for (at, value) in samples.iter().enumerate() {
            sums.push((sums[at].0 + value, sums[at].1 + value * value));
        }
        Self { samples, shot, sums }
    }

    /// The trace about its median with a peak of 1; none if it is constant, too short or not finite.
    pub fn live(samples: &[f32], shot: usize) -> Option<Self> {
        let values = || samples.iter().map(|&value| f64::from(value));
        let level = median(values());
        let peak = peak(values().map(|value| value - level));
        let usable = samples.len().saturating_sub(shot) >= FEWEST_SAMPLES
            && values().all(f64::is_finite)
            && peak > 0.0;
        usable.then(|| Self::new(values().map(|value| (value - level) / peak).collect(), shot))
    }

    pub fn len(&self) -> usize {
        self.samples.len()
    }

    /// The samples from one time to another that the trace has.
    pub fn window(&self, from: f64, to: f64) -> Range<usize> {
        let from = (from.round() as usize).min(self.len() - 1);
        from..(to.round() as usize).clamp(from + 1, self.len())
    }

    pub fn mean(&self, window: Range<usize>) -> f64 {
        (self.sums[window.end].0 - self.sums[window.start].0) / window.len() as f64
    }

    pub fn power(&self, window: Range<usize>) -> f64 {
        (self.sums[window.end].1 - self.sums[window.start].1) / window.len() as f64
    }

    pub fn variance(&self, window: Range<usize>) -> f64 {
        (self.power(window.clone()) - self.mean(window).powi(2)).max(0.0)
    }

    pub fn peak(&self, window: Range<usize>) -> f64 {
        peak(self.samples[window].iter().copied())
    }

    /// The value at a time between samples; 0 outside the trace.
    pub fn at(&self, time: f64) -> f64 {
        or_zero(&self.samples, time)
    }

    /// Whether the trace rests at its extreme for three samples, twice or more.
    pub fn is_clipped(&self, period: f64) -> bool {
        let flat = |run: &&[f64]| run[0].abs() > 0.9 && run[0] == run[1] && run[1] == run[2];
        // A rounded peak of a finely sampled wave is flat too, but only briefly.
        self.samples.windows(3).filter(flat).count() as f64 >= (period / 20.0).max(2.0)
    }

    /// The running mean over about `width` samples.
    pub fn smoothed(&self, width: f64) -> Self {
        let half = (width / 2.0).floor();
        let around = |at| self.mean(self.window(at as f64 - half, at as f64 + half + 1.0));
        Self::new((0..self.len()).map(around).collect(), self.shot)
    }

    /// Without drift. The low cut is causal, so that it moves no energy ahead of a break.
    pub fn low_cut(&self, period: f64) -> Self {
        let (mut drift, rate) = (self.samples[0], (2.5 / period).min(0.5));
        let level = |value: &f64| {
            drift += rate * (value - drift);
            value - drift
        };
        Self::new(self.samples.iter().map(level).collect(), self.shot)
    }

    /// Where the flank of the lobe that starts near a time meets the level before it, and the
    /// lobe's height over the noise. Unlike the first visible motion, this is no earlier on a
    /// quiet trace than on a noisy one.
    pub fn intercept(&self, time: f64, sign: f64, period: f64) -> Option<(f64, f64)> {
        let level = self.mean(self.window(time - period / 3.0, time - period / 12.0));
        let height = |at: usize| sign * (self.samples[at] - level);
        let lobe = self.window(time + 0.1 * period, time + 0.6 * period);
        let is_crest = |&at: &usize| {
            let mut ahead = self.window(at as f64, at as f64 + period / 8.0 + 1.0);
            height(at) > 0.0 && ahead.all(|next| height(next) <= height(at))
        };
        let crest = lobe.clone().find(is_crest).unwrap_or(lobe.end - 1);
        let top = Some(height(crest)).filter(|&top| top > 0.0)?;
        let crossing = |share: f64| {
            let at = (0..crest).rev().find(|&at| height(at) <= share * top)?;
            Some(at as f64 + (share * top - height(at)) / (height(at + 1) - height(at)))
        };
        let (low, high) = (crossing(FLANK.start)?, crossing(FLANK.end)?);
        let intercept = low - ONSET_LEAD * (high - low);
        let noise = self.variance(self.window(intercept - 1.5 * period, intercept)).sqrt();
        let found = (intercept.max(self.shot as f64), top / (noise + 1e-9));
        ((intercept - time).abs() < period / 3.0).then_some(found)
    }

    /// The power of the trace's quieter stretches.
    pub fn background(&self, period: f64) -> f64 {
        let starts = (0..self.len()).step_by(period.ceil() as usize).map(|at| at as f64);
        quantile(starts.map(|at| self.power(self.window(at, at + period))), 0.25)
    }

    /// The signal-to-noise ratio: the peak in the period after a time, over the RMS of the three
    /// periods before.
    pub fn snr(&self, time: f64, period: f64) -> f64 {
        let noise = if time < period / 8.0 {
            self.background(period)
        } else {
            self.power(self.window(time - 3.0 * period, time - period / 16.0))
        };
        self.peak(self.window(time, time + period)) / (noise + 1e-12).sqrt()
    }

    /// Akaike's criterion: the k that splits a window best into a quiet part and a loud one, as the
    /// least of k ln var(before) + (n − k) ln var(after). `floor` is added to both variances.
    pub fn split(&self, window: Range<usize>, floor: f64) -> Option<usize> {
        let Range { start, end } = window;
        let criterion = |at: usize| {
            let before = self.variance(start..at) + floor;
            let level = self.mean(start..at) - self.mean(at..end);
            let after = self.variance(at..end) + level * level + floor;
            let value = (at - start) as f64 * before.ln() + (end - at) as f64 * after.ln();
            (after > before).then_some((at, -value))
        };
        let first = (start + 2.max((end - start) / 50).min(8)).max(self.shot);
        best((first..end.saturating_sub(1)).filter_map(criterion))
    }

    /// The onset of the arrival that begins near a time.
    pub fn onset_near(&self, time: f64, period: f64) -> f64 {
        let window = self.window(time - period, time + 0.4 * period + 1.0);
        let floor = (VISIBLE * self.peak(window.clone())).powi(2) + 1e-18;
        self.split(window, floor)
            .map_or(time, |at| (at as f64 - 0.5 - LAG * period).max(self.shot as f64))
    }

    /// The sign of the first lobe after an onset.
    pub fn first_motion(&self, onset: f64, period: f64) -> f64 {
        let level = self.mean(self.window(onset - 0.1 * period, onset));
        let lobe = self.samples[self.window(onset, onset + 0.3 * period)].iter();
        let mut motion = lobe.map(|value| value - level);
        let least = 0.2 * peak(motion.clone());
        motion.find(|value| value.abs() >= least).unwrap_or(0.0).signum()
    }

    /// The onset of a weak lobe of the given sign just ahead of a time, if the trace shows one.
    pub fn lobe_before(&self, time: f64, sign: f64, period: f64) -> Option<f64> {
        let window = self.window(time - 0.4 * period, time + 0.1 * period);
        let crest = best(window.map(|at| (at as f64, sign * self.samples[at])))?;
        let onset = crest - 0.25 * period;
        let noise = self.power(self.window(onset - 2.0 * period, onset)).sqrt();
        let height = sign * self.at(crest);
        let visible = VISIBLE * self.peak(self.window(time, time + period));
        (onset >= self.shot as f64 && height > (1.5 * noise).max(visible)).then_some(onset)
    }

    /// The earliest clear rise in variance ahead of the trace's peak. It needs no period.
    pub fn first_rise(&self) -> usize {
        let top = best((self.shot..self.len()).map(|at| (at, self.samples[at].abs())));
        let end = top.map_or(self.len(), |top| (top + 3).min(self.len()));
        let mut rise = self.split(0..end, 1e-8).unwrap_or(self.shot);
        while let Some(earlier) = self.split(0..rise, 1e-8) {
            let clear = self.variance(earlier..rise) > 10.0 * (self.variance(0..earlier) + 1e-8);
            if !clear || earlier < 16.max(rise / 8) || rise - earlier < 4 {
                break;
            }
            rise = earlier;
        }
        rise
    }

    /// The length of the first full swing after a time: from one lobe to the next of its sign.
    pub fn first_cycle(&self, onset: usize) -> Option<f64> {
        let before = self.window(0.0, onset as f64);
        let (level, noise) = (self.mean(before.clone()), self.variance(before).sqrt());
        let (mut lobes, mut peak): (Vec<(usize, f64)>, f64) = (Vec::new(), 0.0);
        for at in onset..self.len() {
            let value = self.samples[at] - level;
            peak = peak.max(value.abs());
            if value.abs() <= (3.5 * noise).max(0.25 * peak) {
                continue;
            }
            // Ripples ahead of a far larger lobe are not the arrival.
            lobes.retain(|lobe| lobe.1.abs() > 0.1 * peak);
            match (lobes.len(), lobes.last_mut()) {
                (_, Some(last)) if last.1 * value > 0.0 => {
                    if value.abs() > last.1.abs() {
                        *last = (at, value);
                    }
                }
                (3, _) => break,
                _ => lobes.push((at, value)),
            }
        }
        match lobes[..] {
            [first, second] => Some(2.0 * (second.0 - first.0) as f64),
            [first, second, third] => {
                Some(((third.0 - first.0) as f64).min(2.5 * (second.0 - first.0) as f64))
            }
            _ => None,
        }
    }
}

/// The dominant period of a gather's first arrivals, in samples. Each trace comes with the sample
/// at which the air wave reaches it, or NaN.
pub fn dominant_period<'a>(
    traces: impl Iterator<Item = (&'a Trace, f64)>,
    longest_air_cycle: f64,
) -> f64 {
    let cycle = |(trace, sound): (&'a Trace, f64)| {
        let rise = trace.first_rise();
        let by_air = (rise as f64 - sound).abs() < 0.08 * (sound - trace.shot as f64) + 2.0;
        Some((trace, rise, by_air, trace.first_cycle(rise)?))
    };
    let cycles: Vec<_> = traces.filter_map(cycle).collect();
    // The air wave has a shorter period than the ground's. Traces that it leads are left out if
    // enough others remain, and are otherwise smoothed to remove it.
    let enough = 3 * cycles.iter().filter(|cycle| !cycle.2).count() >= cycles.len();
    let of_ground =
        cycles.iter().filter_map(|&(trace, rise, by_air, cycle)| match (by_air, enough) {
            (false, _) => Some(cycle),
            (true, true) => None,
            (true, false) if cycle >= longest_air_cycle => Some(cycle),
            (true, false) => trace.smoothed(cycle).smoothed(cycle).first_cycle(rise),
        });
    // `max` also stands in for the NaN of a gather with no arrival.
    median(of_ground).max(6.0)
}

/// The largest magnitude.
pub fn peak(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |peak, value| peak.max(value.abs()))
}

/// The first item with the highest score.
pub fn best<T>(scored: impl Iterator<Item = (T, f64)>) -> Option<T> {
    scored.reduce(|best, next| if next.1 > best.1 { next } else { best }).map(|best| best.0)
}
