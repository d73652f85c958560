//! The records of one band, and their modelling with the band's pulse.

use super::taps::Taps;
use crate::recording::{Purpose, Recording};
use crate::{Propagator, Sampling, Shot, Wavelet};
use ndarray::Array2;
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

/// The wavelet may begin this share of its length before the shot, as after a late trigger.
const LEAD: f64 = 0.125;
/// Taps beyond both ends, for the tails of a short wavelet in a low band.
const SPARE_TAPS: usize = 2;
const MOST_TAPS: usize = 1000;

#[derive(Clone)]
pub struct Band {
    pub recording: Recording,
    pub observed: Records,
    pub taps: Taps,
    /// The dominant period of the observed traces.
    pub period: f64,
    weights: Records,
    pulse: Wavelet,
}

/// One gather, ready to model.
pub struct Traces {
    pub observed: Gather,
    pub weights: Gather,
    pub shot: Shot,
}

impl Band {
    pub fn declare(node: Node) -> Node {
        let observed = "Shot gathers in one band, sampled as the pulse is and from time 0.";
        let pulse = "`t, amplitude`: the band's filter, or the wavelet after that filter.";
        let band = "One row: `highest` (Hz), `period`, `duration` and `wavelet_length` (s), which \
                    is 0 if the pulse holds the wavelet.";
        Recording::declare(node)
            .input(Input::of::<Records>("observed", observed))
            .input(Input::of::<Records>("sample_weights", "A weight for each of their samples."))
            .input(Input::of::<Table>("band_pulse", pulse))
            .input(Input::of::<Table>("band", band))
    }

    pub fn read(call: &Call, purpose: Purpose) -> Result<Self> {
        let (observed, band): (Records, Table) = (call.get("observed")?, call.get("band")?);
        let number = |name: &str| {
            let value = band.numbers(name)?.first().copied().filter(|value| *value >= 0.0);
            value.ok_or_else(|| bad_input!("`band` needs a `{name}` of 0 or more"))
        };
        let pulse = Wavelet::from_table(&call.get("band_pulse")?)?;
        let taps = taps(&pulse, number("wavelet_length")?)?;
        let duration = number("duration")? + taps.lead as f64 * pulse.interval;
        let recording = Recording::read(call, &observed, (number("highest")?, duration), purpose)?;
        let (pulse, weights) = (recording.source(&pulse), call.get("sample_weights")?);
        Ok(Self { recording, observed, taps, period: number("period")?, weights, pulse })
    }

    pub fn interval(&self) -> f64 {
        self.pulse.interval
    }

    pub fn traces(&self, index: usize) -> Result<Traces> {
        let (observed, weights) = (self.observed.gather(index)?, self.weights.gather(index)?);
        ensure_input!(
            observed.samples.shape() == weights.samples.shape()
                && (observed.interval / self.interval() - 1.0).abs() < 1e-6,
            "the observed traces, their weights and the pulse must come from one `waveform.band`"
        );
        let count = observed.sample_count() + self.taps.lead;
        let sampling = Sampling { start: 0.0, interval: self.interval(), count };
        Ok(Traces { shot: self.recording.shot(&observed.headers, sampling)?, observed, weights })
    }

    /// The response to the pulse.
    pub fn model(&self, propagator: &dyn Propagator, shot: &Shot) -> Result<Array2<f32>> {
        let mut response = propagator.model(shot, &self.pulse)?;
        self.recording.spread(shot, &self.pulse, &mut response);
        Ok(response)
    }

    /// The gradient of a function of that response, which gives its derivative by each sample.
    pub fn gradient(
        &self,
        propagator: &dyn Propagator,
        shot: &Shot,
        derivative: &mut dyn FnMut(Array2<f32>) -> Result<Array2<f32>>,
    ) -> Result<crate::Gradient> {
        propagator.gradient(shot, &self.pulse, &mut |mut response| {
            self.recording.spread(shot, &self.pulse, &mut response);
            let mut source = derivative(response)?;
            self.recording.spread(shot, &self.pulse, &mut source);
            Ok(source)
        })
    }
}

/// Taps that span a wavelet, two to a period of the pulse's highest frequency.
fn taps(pulse: &Wavelet, length: f64) -> Result<Taps> {
    if length == 0.0 {
        return Ok(Taps { count: 1, step: 1, lead: 0 });
    }
    let step = ((0.5 / (pulse.highest() * pulse.interval)) as usize).max(1);
    let within = |time: f64| (time / (step as f64 * pulse.interval)).ceil() + SPARE_TAPS as f64;
    let (before, after) = (within(LEAD * length), within(length));
    ensure_input!(
        before + after < MOST_TAPS as f64,
        "a wavelet of {length} s has {} unknowns, past the limit of {MOST_TAPS}; shorten `wavelet_length`",
        before + after + 1.0
    );
    Ok(Taps { count: (before + after) as usize + 1, step, lead: before as usize * step })
}
