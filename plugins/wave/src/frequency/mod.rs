//! Waves in 2-D, a frequency at a time: A w = source.
//!
//! A is symmetric, so the same factors give the adjoint field λ, and a misfit changes by
//! −Re λᵀ δA w.

mod band;
mod biconjugate;
mod continuation;
mod helmholtz;
mod system;

pub use band::{Band, traces};
pub use system::Plan;

use crate::cells::{Cells, Terms};
use crate::propagator::{Sink, ensure_adjoint_source};
use crate::stations::Tap;
use crate::{AdjointSource, Gradient, Medium, Propagator, Shot, Wavelet};

use ndarray::{Array2, ArrayView1};
use std::sync::{Arc, OnceLock};
use system::System;
use tomoflow_numerics::fourier::Complex64;
use tomoflow_sdk::{host, prelude::*};

/// Sources that are solved for together.
const BATCH: usize = 16;

type Field = Vec<Complex64>;

pub struct Harmonics {
    plan: Arc<Plan>,
    cells: Cells,
    potential: Vec<f32>,
    systems: Vec<OnceLock<System>>,
}

impl Harmonics {
    pub fn new(plan: Arc<Plan>, cells: Cells) -> Result<Self> {
        let systems = plan.band.omegas.iter().map(|_| OnceLock::new()).collect();
        let made = Self { potential: cells.potential(), plan, cells, systems };
        if made.plan.keeps_all {
            made.each_frequency(&|frequency| made.kept(frequency).map(|_| Vec::new()))?;
        }
        Ok(made)
    }

    fn system(&self, frequency: usize) -> Result<System> {
        System::new(&self.plan, &self.cells, &self.potential, self.plan.band.omegas[frequency])
    }

    fn kept(&self, frequency: usize) -> Result<&System> {
        if let Some(system) = self.systems[frequency].get() {
            return Ok(system);
        }
        self.plan.ensure_all_fit(self.cells.lattice())?;
        let system = self.system(frequency)?;
        Ok(self.systems[frequency].get_or_init(|| system))
    }

    fn each_frequency(&self, task: &(dyn Fn(usize) -> Result<Field> + Sync)) -> Result<Vec<Field>> {
        let task = |frequency| host::check_cancelled().and_then(|()| task(frequency));
        host::parallel_map(self.systems.len(), task).into_iter().collect()
    }

    /// Stations of these strengths, on the lattice's nodes.
    fn spread(&self, system: &System, taps: &[Tap], strengths: &[Complex64]) -> Field {
        let mut field = vec![Complex64::ZERO; self.cells.lattice().nodes()];
        for (node, station, weight) in system.weights(&self.cells, taps) {
            field[node] += weight * strengths[station];
        }
        field
    }

    /// The transpose of `spread`.
    fn read(&self, system: &System, taps: &[Tap], stations: usize, field: &[Complex64]) -> Field {
        let mut values = vec![Complex64::ZERO; stations];
        for (node, station, weight) in system.weights(&self.cells, taps) {
            values[station] += weight * field[node];
        }
        values
    }

    fn solved(&self, system: &System, sources: Field, transposed: bool) -> Result<Field> {
        let mut fields = [sources];
        system.solve(&self.plan, &mut fields, transposed)?;
        let [field] = fields;
        Ok(field)
    }

    /// The field of a unit source at each frequency.
    fn fields(&self, source: &[Tap]) -> Result<Vec<Field>> {
        self.each_frequency(&|frequency| {
            let system = self.kept(frequency)?;
            self.solved(system, self.spread(system, source, &[Complex64::ONE]), false)
        })
    }

    fn traces(
        &self,
        shot: &Shot,
        synthesis: &Array2<Complex64>,
        receivers: &[Tap],
        fields: &[Field],
    ) -> Result<Array2<f32>> {
        let mut responses = Array2::zeros((0, shot.receivers.len()));
        for (frequency, field) in fields.iter().enumerate() {
            let values = self.read(self.kept(frequency)?, receivers, shot.receivers.len(), field);
            responses.push_row(ArrayView1::from(&values))?;
        }
        Ok(band::traces(synthesis, responses.view()))
    }

    /// The derivatives of q by s² and by αs.
    fn factors(&self, system: &System) -> [Complex64; 2] {
        [system.omega, -2.0 * Complex64::I]
            .map(|factor| factor * system.omega * self.cells.lattice().cell.powi(2))
    }
}

impl Propagator for Harmonics {
    fn model(&self, shot: &Shot, wavelet: &Wavelet) -> Result<Array2<f32>> {
        let [source, receivers] = self.cells.stations(shot)?;
        self.traces(
            shot,
            &self.plan.band.synthesis(shot, wavelet)?,
            &receivers,
            &self.fields(&source)?,
        )
    }

    /// Each frequency is factorised once for all the shots, and then dropped.
    fn model_all(&self, shots: &[Shot], wavelet: &Wavelet, sink: Sink) -> Result<()> {
        let stations = host::parallel_map(shots.len(), |shot| self.cells.stations(&shots[shot]));
        let stations = stations.into_iter().collect::<Result<Vec<_>>>()?;
        let responses = self.each_frequency(&|frequency| {
            let (system, mut responses) = (self.system(frequency)?, Vec::new());
            for (shots, stations) in shots.chunks(BATCH).zip(stations.chunks(BATCH)) {
                let source =
                    |[source, _]: &[Vec<Tap>; 2]| self.spread(&system, source, &[Complex64::ONE]);
                let mut fields: Vec<Field> = stations.iter().map(source).collect();
                system.solve(&self.plan, &mut fields, false)?;
                for ((shot, [_, receivers]), field) in shots.iter().zip(stations).zip(&fields) {
                    responses.extend(self.read(&system, receivers, shot.receivers.len(), field));
                }
            }
            Ok(responses)
        })?;
        let mut first = 0;
        for (index, shot) in shots.iter().enumerate() {
            let shape = (responses.len(), shot.receivers.len());
            let own = Array2::from_shape_fn(shape, |(frequency, receiver)| {
                responses[frequency][first + receiver]
            });
            sink(index, band::traces(&self.plan.band.synthesis(shot, wavelet)?, own.view()))?;
            first += shape.1;
        }
        Ok(())
    }

    fn gradient(
        &self,
        shot: &Shot,
        wavelet: &Wavelet,
        adjoint_source: AdjointSource,
    ) -> Result<Gradient> {
        let ([source, receivers], synthesis) =
            (self.cells.stations(shot)?, self.plan.band.synthesis(shot, wavelet)?);
        let fields = self.fields(&source)?;
        let traces = self.traces(shot, &synthesis, &receivers, &fields)?;
        let residuals = adjoint_source(traces.clone())?;
        let strength = ensure_adjoint_source(&traces, &residuals)?;
        let mut sums = vec![[0.0; 4]; self.cells.lattice().nodes()];
        for (frequency, field) in fields.iter().enumerate() {
            host::check_cancelled()?;
            let system = self.kept(frequency)?;
            let sent = self.spread(system, &source, &[Complex64::ONE]);
            let sent_back = self.spread(
                system,
                &receivers,
                &band::strengths(&synthesis, frequency, &residuals),
            );
            let (adjoint, [by_inertia, by_friction]) =
                (self.solved(system, sent_back.clone(), false)?, self.factors(system));
            for (node, sums) in sums.iter_mut().enumerate() {
                let [stretch, slope, by_weights] = system.at(&self.cells, node);
                let product = stretch * adjoint[node] * field[node];
                let at_stations = adjoint[node] * sent[node] + sent_back[node] * field[node];
                let by_q = slope * product + by_weights * at_stations;
                let parts = [by_q * by_inertia, by_q * by_friction, -product, -at_stations];
                sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part.re);
            }
        }
        // Single precision has too narrow a range for the sums as they are.
        let scale = sums.iter().fold(f64::MIN_POSITIVE, |most, sums| sums[0].abs().max(most));
        let [inertia, friction, potential, stations] =
            [0, 1, 2, 3].map(|term| sums.iter().map(|sums| (sums[term] / scale) as f32).collect());
        Ok(self.cells.gradient(
            shot.source,
            Terms { inertia, friction, potential, stations, strength },
            scale,
        ))
    }

    fn scatter(&self, shot: &Shot, wavelet: &Wavelet, change: Medium) -> Result<Array2<f32>> {
        let ([source, receivers], change) =
            (self.cells.stations(shot)?, self.cells.linearise(shot.source, change)?);
        let scattered = self.each_frequency(&|frequency| {
            let system = self.kept(frequency)?;
            let mut sources = self.spread(system, &source, &[Complex64::ONE]);
            let (mut field, [by_inertia, by_friction]) =
                (self.solved(system, sources.clone(), false)?, self.factors(system));
            for node in 0..field.len() {
                let term = |term: &[f32]| term.get(node).map_or(0.0, |&one| f64::from(one));
                let [stretch, slope, by_weights] = system.at(&self.cells, node);
                let q = by_inertia * term(&change.inertia) + by_friction * term(&change.friction);
                let weights = by_weights * q - term(&change.stations);
                sources[node] = (weights + change.strength) * sources[node]
                    + stretch * (slope * q - term(&change.potential)) * field[node];
                field[node] *= weights;
            }
            Ok(self
                .solved(system, sources, true)?
                .iter()
                .zip(field)
                .map(|(scattered, read)| scattered + read)
                .collect())
        })?;
        self.traces(shot, &self.plan.band.synthesis(shot, wavelet)?, &receivers, &scattered)
    }
}
