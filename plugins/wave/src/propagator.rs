//! What the time and frequency domains both offer, and the choice of lattice that they share.

use crate::cells::{Cells, Layout};
use crate::frequency::{Harmonics, Plan};
use crate::lattice::Lattice;
use crate::stations::place_in_ground;
use crate::time::{Clock, Stepper};
use crate::{Domain, Settings, Shot, Wavelet};
use ndarray::Array2;
use std::sync::Arc;
use tomoflow_geo::{Grid, Point, stats};
use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::{host, prelude::*};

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
    /// How far sideways past them the model is needed.
    pub aperture: f64,
    /// Whether the media will have a density.
    pub density: bool,
    /// Whether gradients or Born modelling will be asked for, which take more memory.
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

/// Takes the number of a shot and its traces, in any order and on any thread.
pub type Sink<'a> = &'a (dyn Fn(usize, Array2<f32>) -> Result<()> + Sync);

/// Waves in one medium. Traces are indexed `[receiver, sample]`. Shots may run side by side.
pub trait Propagator: Send + Sync {
    /// The traces of a shot.
    fn model(&self, shot: &Shot, wavelet: &Wavelet) -> Result<Array2<f32>>;

    /// The traces of many shots, in the quickest way.
    fn model_all(&self, shots: &[Shot], wavelet: &Wavelet, sink: Sink) -> Result<()> {
        self.each_shot(shots.len(), &|index| sink(index, self.model(&shots[index], wavelet)?))
    }

    /// How many shots fit in memory side by side.
    fn at_once(&self) -> usize {
        usize::MAX
    }

    /// Runs a task for each of so many shots, as many at once as there are threads and memory for.
    fn each_shot(&self, count: usize, task: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
        for first in (0..count).step_by(self.at_once()) {
            let results =
                host::parallel_map(self.at_once().min(count - first), |shot| task(first + shot));
            results.into_iter().collect::<Result<()>>()?;
        }
        Ok(())
    }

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

#[derive(Clone)]
enum Schedule {
    Steps(Arc<Clock>),
    Frequencies(Arc<Plan>),
}

/// A lattice, and time steps or frequencies, for one model's grid and one band.
#[derive(Clone)]
pub struct Waves {
    layout: Arc<Layout>,
    schedule: Schedule,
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
        if settings.domain != Domain::Time {
            ensure_input!(grid.dimensions() == 2, "only the time domain models waves in 3-D");
            ensure_input!(settings.step.is_none(), "`step` is for the time domain; remove it");
        }
        ensure_input!(
            settings.domain != Domain::OneWay || !(settings.free_surface || demand.density),
            "downward continuation has neither a free surface nor density"
        );
        let lattice = Lattice::new(grid, settings, demand)?;
        for &station in &demand.stations {
            place_in_ground(&lattice, station, true)?;
        }
        let schedule = match settings.domain {
            Domain::Time => Schedule::Steps(Arc::new(Clock::new(&lattice, settings, demand)?)),
            _ => Schedule::Frequencies(Arc::new(Plan::new(&lattice, settings, demand)?)),
        };
        Ok(Self { layout: Arc::new(Layout::new(grid, lattice, demand)), schedule })
    }

    /// The same cells and steps, for a demand that differs in its stations and its aperture.
    pub fn part(&self, grid: &Grid, settings: &Settings, demand: &Demand) -> Result<Self> {
        let layout = Layout::new(grid, Lattice::new(grid, settings, demand)?, demand);
        Ok(Self { layout: Arc::new(layout), schedule: self.schedule.clone() })
    }

    /// The lattice's spacing.
    pub fn cell(&self) -> f64 {
        self.layout.lattice.cell
    }

    /// The lattice and the step, in words.
    pub fn describe(&self) -> String {
        let lattice = &self.layout.lattice;
        let axes = [1, 0, 2].into_iter().filter(|axis| lattice.used_axes().contains(axis));
        let counts: Vec<_> = axes.map(|axis| lattice.axes[axis].live().len().to_string()).collect();
        let schedule = match &self.schedule {
            Schedule::Steps(clock) => clock.describe(),
            Schedule::Frequencies(plan) => format!("{} frequencies", plan.band.omegas.len()),
        };
        format!("{} cells of {} m, {}", counts.join(" by "), rounded(lattice.cell), schedule)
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
        Ok(match &self.schedule {
            Schedule::Steps(clock) => Box::new(Stepper::new(clock.clone(), cells)?),
            Schedule::Frequencies(plan) => Box::new(Harmonics::new(plan.clone(), cells)?),
        })
    }
}

/// Checks an adjoint source, and gives its product with the traces.
pub fn ensure_adjoint_source(traces: &Array2<f32>, source: &Array2<f32>) -> Result<f64> {
    let valid = source.dim() == traces.dim() && source.iter().all(|one| one.is_finite());
    ensure!(valid, "an adjoint source needs a number for each sample of the traces");
    Ok(traces
        .iter()
        .zip(source)
        .map(|(&trace, &source)| f64::from(trace) * f64::from(source))
        .sum())
}

/// To three figures.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// The same for a message, with an exponent if it is as large or as small as those of radar.
pub fn figure(value: f64) -> String {
    let value = rounded(value);
    if (1e-4..1e6).contains(&value) { value.to_string() } else { format!("{value:e}") }
}
