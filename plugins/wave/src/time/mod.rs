//! Waves stepped in time: second order in time with its dispersion removed, nine points on each axis.

mod born;
mod clock;
mod gradient;
mod kernel;
mod resampling;
mod run;
mod scattering;
mod scheme;
mod spread;
mod sweep;
mod tiles;
mod vectors;

pub use clock::Clock;

use crate::cells::Cells;
use crate::stations::Tap;
use crate::{AdjointSource, Gradient, Medium, Propagator, Sensor, Shot, Wavelet};
use ndarray::Array2;
use resampling::Resampling;
use run::Run;
use scheme::Scheme;
use spread::Spread;
use std::ops::Range;
use std::sync::Arc;
use sweep::Volume;
use tiles::Cone;
use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::prelude::*;

/// Sources are scaled to this peak, half way between the kernel's bias and overflow in a product.
const PEAK: f64 = 1e12;
/// Stepping starts when the source reaches this share of its peak.
const ONSET: f64 = 1e-4;

pub struct Stepper {
    clock: Arc<Clock>,
    cells: Cells,
    scheme: Scheme,
}

/// A shot, made ready for stepping.
struct Prepared {
    source: Spread,
    receivers: Spread,
    /// The source at each step, times `scale`.
    signal: Vec<f32>,
    scale: f64,
    /// It starts on a snapshot.
    steps: Range<usize>,
    cone: Cone,
    resampling: Arc<Resampling>,
    shape: (usize, usize),
}

/// The factor that brings values to `PEAK` once they are spread by these taps.
fn scale_to_peak(largest: f64, taps: &[Tap]) -> f64 {
    let weight =
        taps.iter().flat_map(|tap| tap.weights).fold(0.0, |most, weight| weight.abs().max(most));
    let product = largest * f64::from(weight);
    if product > 0.0 { PEAK / product } else { f64::INFINITY }
}

/// Multiplies each value, and rounds once.
fn scaled(mut traces: Array2<f32>, factor: f64) -> Array2<f32> {
    traces.mapv_inplace(|value| (f64::from(value) * factor) as f32);
    traces
}

impl Stepper {
    pub fn new(clock: Arc<Clock>, mut cells: Cells) -> Result<Self> {
        Ok(Self { scheme: Scheme::new(&clock, &mut cells)?, clock, cells })
    }

    fn ensure_derivatives(&self) -> Result<()> {
        ensure!(self.cells.layout.has_derivatives, "these waves were laid out without `gradients`");
        Ok(())
    }

    fn spread(&self, taps: Vec<Tap>, stations: usize) -> Spread {
        Spread::new(self.cells.lattice(), taps, stations)
    }

    fn prepare(&self, shot: &Shot, wavelet: &Wavelet) -> Result<Prepared> {
        let [source, receivers] = self.cells.stations(shot)?;
        let resampling = self.clock.resampling(shot.sampling, wavelet);
        let signal =
            self.clock.source(wavelet, resampling.steps(), shot.sensor == Sensor::Geophone);
        let largest = signal.iter().fold(0.0, |most, value| value.abs().max(most));
        let onset = signal.iter().position(|value| value.abs() > ONSET * largest).unwrap_or(0);
        let scale = scale_to_peak(largest, &source);
        let lattice = self.cells.lattice();
        let [across, along, _] = lattice.places(shot.source).map(|place| place as usize);
        let courant = self.cells.layout.fastest * self.clock.step / lattice.cell;
        Ok(Prepared {
            cone: Cone { centre: [across, along], start: onset, courant },
            source: self.spread(source, 1),
            receivers: self.spread(receivers, shot.receivers.len()),
            signal: signal
                .iter()
                .map(|&value| if value == 0.0 { 0.0 } else { (scale * value) as f32 })
                .collect(),
            scale,
            steps: onset - onset % self.clock.stride..resampling.steps(),
            resampling,
            shape: (shot.receivers.len(), shot.sampling.count),
        })
    }

    /// Takes steps of a shot's own wavefield, and adds to its traces. They need only the steps
    /// of the snapshots.
    fn record(
        &self,
        shot: &Prepared,
        run: &mut Run,
        steps: Range<usize>,
        volume: Volume,
        traces: &mut Array2<f32>,
    ) -> Result<()> {
        let mut listen =
            |step, values: &[f32]| shot.resampling.record(&self.clock, step, values, traces);
        run.take(steps, volume, (&shot.receivers, self.clock.stride, &mut listen))
    }
}

impl Propagator for Stepper {
    fn at_once(&self) -> usize {
        self.clock.at_once
    }

    fn model(&self, shot: &Shot, wavelet: &Wavelet) -> Result<Array2<f32>> {
        let shot = self.prepare(shot, wavelet)?;
        let emit = |step: usize, strengths: &mut [f32]| strengths[0] = shot.signal[step];
        let (mut run, mut traces) =
            (Run::new(self, shot.cone, &shot.source, &emit), Array2::zeros(shot.shape));
        self.record(&shot, &mut run, shot.steps.clone(), Volume::Nothing, &mut traces)?;
        Ok(scaled(traces, self.clock.stride as f64 / shot.scale))
    }

    fn gradient(
        &self,
        shot: &Shot,
        wavelet: &Wavelet,
        adjoint_source: AdjointSource,
    ) -> Result<Gradient> {
        self.ensure_derivatives()?;
        let (terms, scale) = self.correlate(&self.prepare(shot, wavelet)?, adjoint_source)?;
        Ok(self.cells.gradient(shot.source, terms, scale))
    }

    fn scatter(&self, shot: &Shot, wavelet: &Wavelet, change: Medium) -> Result<Array2<f32>> {
        self.ensure_derivatives()?;
        self.born(self.prepare(shot, wavelet)?, self.cells.linearise(shot.source, change)?)
    }
}
