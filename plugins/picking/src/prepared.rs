//! A gather filtered for picking, and the picks made on it. Times are in samples after the shot.

use crate::air_wave::AirWave;
use crate::trace::Trace;
use std::ops::{Range, RangeInclusive};

/// The signal-to-noise ratio from which a break is accepted on its own trace. Noise alone seldom
/// reaches it.
pub const CLEAR_SNR: f64 = 4.0;
/// The points to a period at which wavelets are compared.
pub const POINTS: i32 = 32;

/// snr² / (snr² + even²): a weight from 0 to 1 that is a half at `even`.
pub fn snr_weight(snr: f64, even: f64) -> f64 {
    snr * snr / (snr * snr + even * even)
}

/// The correlation coefficient of two wavelets from [`Channel::wavelet`].
pub fn correlation(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The other places among `count` that lie within `reach` of one.
pub fn neighbours(here: usize, reach: usize, count: usize) -> impl Iterator<Item = usize> {
    (here.saturating_sub(reach)..(here + reach + 1).min(count)).filter(move |&other| other != here)
}

/// A live trace.
pub struct Channel {
    /// The trace's row in its gather.
    pub row: usize,
    pub raw: Trace,
    /// With a high cut.
    pub smooth: Trace,
    /// With a high cut and a low cut, and without a leading air wave.
    pub clean: Trace,
    /// Sound through the air came before the ground's motion.
    pub after_air: bool,
    /// The time of the first sample.
    pub delay: f64,
    /// Metres from the source; NaN if unknown.
    pub offset: f64,
    /// The times at which a first break may lie.
    pub allowed: RangeInclusive<f64>,
}

/// The live traces of a gather, with neighbours next to each other.
pub struct PreparedGather {
    pub channels: Vec<Channel>,
    /// The dominant period of the first arrivals.
    pub period: f64,
}

impl PreparedGather {
    /// The period of the traces' stack along their picks, in which waves of other velocities cancel.
    pub fn period_at(&self, picks: &[Option<Pick>]) -> Option<f64> {
        let lead = self.period.ceil() as usize;
        let (mut stack, mut count) = (vec![0.0; 3 * lead], 0);
        for (Channel { raw, delay, after_air, .. }, pick) in self.channels.iter().zip(picks) {
            let Some(pick) = pick.filter(|pick| !(pick.noisy || pick.reversed || *after_air))
            else {
                continue;
            };
            let onset = pick.time - delay;
            let peak = raw.peak(raw.window(onset, onset + self.period)) + 1e-30;
            let start = onset - lead as f64;
            stack
                .iter_mut()
                .enumerate()
                .for_each(|(at, sum)| *sum += raw.at(start + at as f64) / peak);
            count += 1;
        }
        let cycle = Trace::new(stack, 0).first_cycle(lead)?;
        (count >= 8).then_some(cycle.max(6.0))
    }
}

/// A first break.
#[derive(Clone, Copy)]
pub struct Pick {
    pub time: f64,
    /// One standard deviation.
    pub error: f64,
    pub noisy: bool,
    pub reversed: bool,
}

impl Channel {
    pub fn new(
        row: usize,
        raw: Trace,
        delay: f64,
        offset: f64,
        allowed: RangeInclusive<f64>,
        air: Option<AirWave>,
        period: f64,
    ) -> Self {
        // A mean over one cycle of the air wave all but cancels it.
        let smooth = raw.smoothed(air.map_or(0.0, |air| air.cycle).max(period / 8.0));
        let mut clean = smooth.low_cut(period);
        if let Some(air) = air {
            clean = air.remove(&clean);
        }
        Self { row, raw, smooth, clean, after_air: air.is_some(), delay, offset, allowed }
    }

    pub fn snr(&self, time: f64, period: f64) -> f64 {
        self.clean.snr(time - self.delay, period)
    }

    pub fn first_motion(&self, time: f64, period: f64) -> f64 {
        self.clean.first_motion(time - self.delay, period)
    }

    /// An onset, moved towards the intercept of its first lobe's flank. The higher the lobe stands
    /// over the noise, the farther it moves.
    pub fn extrapolated_onset(&self, time: f64, period: f64) -> f64 {
        let sign = self.first_motion(time, period);
        self.smooth.intercept(time - self.delay, sign, period).map_or(
            time,
            |(intercept, height)| {
                time + (intercept + self.delay - time) * snr_weight(height, 2.5 * CLEAR_SNR)
            },
        )
    }

    /// The samples at some points about a time, with no mean and unit norm.
    pub fn wavelet(&self, time: f64, points: Range<i32>, period: f64) -> Vec<f64> {
        let step = period / f64::from(POINTS);
        let at = |point| self.clean.at(time - self.delay + f64::from(point) * step);
        let values: Vec<f64> = points.map(at).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let norm = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() + 1e-30;
        values.iter().map(|value| (value - mean) / norm).collect()
    }

    /// A pick with an error from its own trace. `disagreement` is how far other evidence puts the
    /// break from it.
    pub fn pick(&self, time: f64, disagreement: f64, period: f64) -> Pick {
        let snr = self.snr(time, period);
        // Noise hides the start of the first lobe for about period / (2 snr). Even without noise, a
        // lobe starts too gently to be timed exactly.
        let hidden = period * (0.5 / snr.max(1.0)).hypot(if self.after_air { 0.15 } else { 0.05 });
        let error = hidden.hypot(disagreement).hypot(0.5);
        Pick { time, error, noisy: snr < CLEAR_SNR, reversed: false }
    }
}
