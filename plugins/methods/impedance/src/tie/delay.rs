//! Where a wavelet lies in time.

use super::Placing;
use crate::logs::TimeLog;
use tomoflow_numerics::filter::{centred, lanczos};
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::{vector::dot, wavelet::mean_period};
use tomoflow_sdk::prelude::*;

/// The wavelet with the same amplitudes and no phase, on the same times.
pub fn zero_phase(wavelet: &Sampled) -> Sampled {
    let fourier = Fourier::new(fast_length(4 * wavelet.values.len()));
    let even = fourier
        .signal(fourier.spectrum(&wavelet.values).iter().map(|bin| bin.norm().into()).collect());
    let time = &wavelet.axes[0];
    let sample = |at: usize| even[(time.at(at) / time.step).abs().round() as usize % even.len()];
    Sampled { values: (0..wavelet.values.len()).map(sample).collect(), ..wavelet.clone() }
}

pub fn delayed(wavelet: &Sampled, delay: f64) -> Sampled {
    let (mut moved, samples) = (wavelet.clone(), delay / wavelet.axes[0].step);
    let kernel: Vec<f64> =
        (-8..=8).map(|tap| lanczos(f64::from(tap) + samples - samples.round(), 8.0)).collect();
    moved.values = centred(&wavelet.values, &kernel).into();
    moved.axes[0].origin += samples.round() * wavelet.axes[0].step;
    moved
}

/// The sample at which a fiftieth of the energy has come.
pub fn onset(samples: &[f64]) -> usize {
    let energy = |count: usize| dot(&samples[..count], &samples[..count]);
    (0..samples.len()).find(|&at| energy(at + 1) > 0.02 * energy(samples.len())).unwrap_or(0)
}

/// The shifts centre the wavelet, which is wrong for one that starts at time 0, as one of minimum
/// phase does. If the checkshots as given put its onset there, this is the delay that restores them.
pub fn onset_delay(call: &Call, wavelet: &Sampled, logs: &[TimeLog], placings: &[Placing]) -> f64 {
    let shifts = || logs.iter().zip(placings).filter(|of| of.0.has_checkshots).map(|of| of.1.shift);
    let (time, delay) = (&wavelet.axes[0], shifts().sum::<f64>() / shifts().count() as f64);
    let (onset, period) =
        (time.at(onset(&wavelet.values)) + delay, mean_period(&wavelet.values) * time.step);
    if delay > 0.0 && (-0.1 * period..0.5 * period).contains(&onset) {
        call.note("the wavelet starts at time 0, like one of minimum phase, so its delay is not counted as a shift");
        return delay;
    }
    let is_untimed = shifts().count() < logs.len();
    if is_untimed || shifts().any(|shift| shift != 0.0) {
        let remedy = match is_untimed {
            true => "give each well a `time_depth`",
            false => "if their times are right, set `max_shift=0`",
        };
        call.warn(format!(
            "the wavelet is not of constant phase, so its own delay cannot be told from a shift of the logs; {remedy}"
        ));
    }
    0.0
}
