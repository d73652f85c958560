//! The records of one band, and their modelling with the band's pulse.

use super::taps::Taps;
use crate::recording::{Properties, Purpose, Recording};
use crate::{AdjointSource, Gradient, Medium, Propagator, Sampling, Shot, Wavelet};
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
    /// No acoustic model explains the amplitudes there.
    pub is_on_land: bool,
    aperture: f64,
    weights: Records,
    pulse: Wavelet,
}

/// One gather, ready to model.
pub struct Traces {
    pub observed: Gather,
    pub weights: Gather,
    pub shot: Shot,
}

/// From the one row of the table `band`.
pub fn band_number(band: &Table, name: &str) -> Result<f64> {
    let value = band.numbers(name)?.first().copied().filter(|value| *value >= 0.0);
    value.ok_or_else(|| bad_input!("`band` needs a `{name}` of 0 or more"))
}

impl Band {
    pub fn declare(node: Node) -> Node {
        let observed = "Shot gathers in one band, sampled as the pulse is and from time 0.";
        let pulse = "`t, amplitude`: the band's filter, or the wavelet after that filter.";
        let band = "One row: `highest` (Hz), `aperture` (m), `on_land`, `period`, `duration` and \
                    `wavelet_length` (s), which is 0 if the pulse holds the wavelet.";
        Recording::declare(node)
            .input(Input::of::<Records>("observed", observed))
            .input(Input::of::<Records>("sample_weights", "A weight for each of their samples."))
            .input(Input::of::<Table>("band_pulse", pulse))
            .input(Input::of::<Table>("band", band))
    }

    pub fn read(call: &Call, purpose: Purpose) -> Result<Self> {
        let (observed, band): (Records, Table) = (call.get("observed")?, call.get("band")?);
        let number = |name: &str| band_number(&band, name);
        let pulse = Wavelet::from_table(&call.get("band_pulse")?)?;
        let taps = taps(&pulse, number("wavelet_length")?)?;
        let duration = number("duration")? + taps.lead as f64 * pulse.interval;
        let recording = Recording::read(call, &observed, (number("highest")?, duration), purpose)?;
        let (pulse, weights) = (recording.source(&pulse), call.get("sample_weights")?);
        let is_on_land = number("on_land")? > 0.0;
        let (period, aperture) = (number("period")?, number("aperture")?);
        Ok(Self { recording, observed, taps, period, is_on_land, aperture, weights, pulse })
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

    pub fn through(&self, properties: Properties) -> Result<Modeller<'_>> {
        Ok(Modeller { band: self, whole: self.recording.propagator(&properties)?, properties })
    }
}

/// The band's waves in one medium.
pub struct Modeller<'a> {
    band: &'a Band,
    pub properties: Properties,
    pub whole: Box<dyn Propagator>,
}

impl Modeller<'_> {
    /// Runs a task in the part of the medium that a shot sees.
    fn near<T>(&self, shot: &Shot, task: impl FnOnce(&dyn Propagator) -> Result<T>) -> Result<T> {
        match self.band.recording.near(shot, self.band.aperture)? {
            Some(part) => task(&*part.propagator(&self.properties)?),
            None => task(&*self.whole),
        }
    }

    fn spread(&self, shot: &Shot, mut traces: Array2<f32>) -> Array2<f32> {
        self.band.recording.spread(shot, &self.band.pulse, &mut traces);
        traces
    }

    /// The response to the pulse.
    pub fn model(&self, shot: &Shot) -> Result<Array2<f32>> {
        Ok(self.spread(shot, self.near(shot, |waves| waves.model(shot, &self.band.pulse))?))
    }

    /// Its derivative along a change in the medium.
    pub fn scatter(&self, shot: &Shot, change: Medium) -> Result<Array2<f32>> {
        Ok(self
            .spread(shot, self.near(shot, |waves| waves.scatter(shot, &self.band.pulse, change))?))
    }

    /// The gradient of a function of the response, which gives its derivative by each sample.
    pub fn gradient(&self, shot: &Shot, derivative: AdjointSource) -> Result<Gradient> {
        let mut source = |response| Ok(self.spread(shot, derivative(self.spread(shot, response))?));
        self.near(shot, |waves| waves.gradient(shot, &self.band.pulse, &mut source))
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
