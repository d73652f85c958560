//! What the time and frequency domains both offer, and the choice of lattice that they share.

use crate::cells::{Cells, Layout};
use crate::lattice::Lattice;
use crate::stations::place_in_ground;
use crate::time::{Clock, Stepper};
use crate::{Settings, Shot, Wavelet};
use ndarray::Array2;
use std::sync::Arc;
use tomoflow_geo::{Grid, Point, stats};
use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::prelude::*;

/// Values at the nodes of the model's grid.
#[derive(Clone, Copy)]
pub struct Medium<'a> {
    pub slowness: &'a [f64],
    /// α, in 1/m.
    pub damping: Option<&'a [f64]>,
    pub density: Option<&'a [f64]>,
}

/// What the lattice and the time step are chosen from. It is fixed while the model changes, so
/// that the traces are a smooth function of the model.
#[derive(Clone)]
pub struct Demand {
    /// The end of the band, in Hz: see [`Wavelet::highest`].
    pub highest: f64,
    /// It sets the cell. A slower medium is modelled less accurately.
    pub slowest: f64,
    /// It sets the step. A faster medium is refused.
    pub fastest: f64,
    /// The largest α that is expected. Strong damping takes shorter steps.
    pub damping: f64,
    /// From the wavelet's start to the last sample.
    pub duration: f64,
    /// Every source and receiver.
    pub stations: Vec<Point>,
    /// Whether the media will have a density.
    pub density: bool,
    /// Whether gradients will be asked for, which take more memory.
    pub gradients: bool,
}

/// The derivatives of a misfit with respect to each value of a [`Medium`].
pub struct Gradient {
    pub slowness: Vec<f64>,
    pub damping: Option<Vec<f64>>,
    pub density: Option<Vec<f64>>,
}

/// From modelled traces to the derivative of a misfit with respect to each of their samples.
pub type AdjointSource<'a> = &'a mut dyn FnMut(Array2<f32>) -> Result<Array2<f32>>;

/// Waves in one medium. Traces are indexed `[receiver, sample]`. Shots may run side by side.
pub trait Propagator: Send + Sync {
    /// The traces of a shot.
    fn model(&self, shot: &Shot, wavelet: &Wavelet) -> Result<Array2<f32>>;

    /// Models a shot, and sends its adjoint source back.
    fn gradient(
        &self,
        shot: &Shot,
        wavelet: &Wavelet,
        adjoint_source: AdjointSource,
    ) -> Result<Gradient>;

    /// Born modelling: the derivative of the traces along a change in the medium. It is the
    /// transpose of `gradient`.
    fn scatter(&self, shot: &Shot, wavelet: &Wavelet, change: Medium) -> Result<Array2<f32>>;
}

/// A lattice and a time step for one model's grid and one band.
#[derive(Clone)]
pub struct Waves {
    layout: Arc<Layout>,
    clock: Arc<Clock>,
}

impl Waves {
    /// Refuses what cannot be modelled, or would not fit in memory.
    pub fn new(grid: &Grid, settings: &Settings, demand: &Demand) -> Result<Self> {
        let Demand { highest, slowest, fastest, duration, .. } = *demand;
        ensure_input!(duration > 0.0, "the records end before the wavelet starts");
        let positive =
            [highest, slowest, fastest, duration].iter().all(|one| one.is_finite() && *one > 0.0);
        ensure!(
            positive && !demand.stations.is_empty(),
            "waves need a band, velocities and stations"
        );
        let lattice = Lattice::new(grid, settings, demand)?;
        for &station in &demand.stations {
            place_in_ground(&lattice, station, true)?;
        }
        let clock = Arc::new(Clock::new(&lattice, settings, demand)?);
        Ok(Self { layout: Arc::new(Layout::new(grid, lattice, demand)), clock })
    }

    /// The lattice and the step, in words.
    pub fn describe(&self) -> String {
        let lattice = &self.layout.lattice;
        let axes = [1, 0, 2].into_iter().filter(|axis| lattice.used_axes().contains(axis));
        let counts: Vec<_> = axes.map(|axis| lattice.axes[axis].live().len().to_string()).collect();
        format!(
            "{} cells of {} m, {}",
            counts.join(" by "),
            rounded(lattice.cell),
            self.clock.describe()
        )
    }

    /// Prepares for shots in a medium.
    pub fn through(&self, medium: Medium) -> Result<Box<dyn Propagator>> {
        self.layout.ensure_fills(medium)?;
        let (least, _) = stats::range(medium.slowness.iter().copied());
        let fastest = self.layout.fastest;
        ensure_input!(
            least * fastest > 1.0 - 1e-6,
            "the model reaches {:.0} m/s, but the time step is stable only up to {fastest:.0} m/s",
            least.recip()
        );
        let cells = Cells::new(self.layout.clone(), medium)?;
        Ok(Box::new(Stepper::new(self.clock.clone(), cells)?))
    }
}

/// To three figures, for a message.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}
