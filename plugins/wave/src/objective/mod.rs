//! The objective of waveform inversion. Each shot is modelled, compared and sent back in turn, so
//! wavefields take memory for each thread and not for each shot.
//!
//! The wavelet is among the unknowns, as a field `wavelet`. Any misfit then has an exact gradient,
//! and the shots can be shared among ranks that know nothing of each other's traces.

mod band;
pub mod compare;
mod diagonal;
mod likeness;
pub mod predict;
mod setup;
mod strengths;
mod taps;

#[cfg(test)]
mod tests;

use crate::Propagator;
use crate::recording::{Properties, Purpose};
use band::Band;
use compare::Calibration;
use setup::{Property, Setup};
use std::ops::Range;
use std::sync::Arc;
use taps::Estimate;
use tomoflow_sdk::cluster::Share;
use tomoflow_sdk::fields::{self, Field};
use tomoflow_sdk::host;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::misfit::Misfit;
use tomoflow_sdk::objective::{Evaluation, Objective, ObjectiveHandle};
use tomoflow_sdk::prelude::*;

/// The shots' gradients are added up whenever they hold about this many numbers.
const NUMBERS_HELD: usize = 20_000_000;

pub fn node() -> Node {
    let help = "The misfit between a band of records and the waves that a model predicts. Shots are \
                shared over threads and ranks. The wavelet becomes a further field of the model.";
    let model = "It gives any of the fields `slowness`, `damping` and `impedance` on the velocity's \
                 grid. The others stay as they are.";
    Band::declare(Node::new("wave.objective", help, run))
        .input(Input::of::<Calibration>("calibration", "From `wave.compare`, on the same records."))
        .input(Input::of::<Parameterisation>("medium_model", model))
        .input(Input::of::<Misfit>("gather_misfit", "How to compare a gather's traces."))
        .input(
            Input::of::<Misfit>(
                "shape_misfit",
                "Used in its place if the amplitudes cannot be trusted.",
            )
            .optional(),
        )
        .output(ObjectiveHandle::output("The objective."))
        .output(
            Output::of::<Parameterisation>("model", "The unknowns, followed by the wavelet's.")
                .lacks_as("medium_model"),
        )
        .output(Output::of::<Parameterisation>(
            "wavelet_model",
            "The wavelet's alone, to join to a reference.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (band, held) = (Band::read(call, Purpose::Inversion)?, Properties::read(call)?);
    let (calibration, medium): (Calibration, Parameterisation) =
        (call.get("calibration")?, call.get("medium_model")?);
    let (mut fields, nodes, shots) =
        (medium.fields()?, held.slowness.len(), band.observed.count()?);
    let property = |field: &Field| match (field.name.as_str(), field.len == nodes) {
        ("slowness" | "model", true) => Ok(Property::Slowness),
        ("damping", true) => Ok(Property::Damping),
        ("impedance", true) if held.impedance.is_some() => Ok(Property::Impedance),
        _ => Err(bad_input!(
            "the model gives {}, but waves take `slowness`, `damping`, or an `impedance` that `properties` has \
             too, each at the velocity's {nodes} nodes",
            fields::list(std::slice::from_ref(field))
        )),
    };
    let unknown = fields.iter().map(property).collect::<Result<Vec<_>>>()?;
    ensure_input!(calibration.gains.len() == shots, "`calibration` comes from other records");
    let modes = calibration.wavelets.iter().map(Estimate::mode_count).sum();
    let wavelet = Field::new("wavelet", "", modes).typical(vec![0.1]);
    let at_start = medium.map.evaluate(&medium.start)?;
    fields
        .iter_mut()
        .zip(at_start.chunks(nodes))
        .for_each(|(field, all)| field.typical = Some(all.to_vec().into()));
    fields.push(wavelet.clone());
    let wavelet = Parameterisation::unbounded(wavelet, vec![0.0; modes])?;
    let model = Parameterisation::join(&[medium, wavelet.clone()])?;
    let shapes =
        call.get::<Option<Misfit>>("shape_misfit")?.filter(|_| !calibration.trusts_amplitudes);
    let misfit = shapes.map_or_else(|| call.get("gather_misfit"), Ok)?;
    let setup = Setup { band, held, unknown, calibration, misfit };
    let objective = Waveforms { setup: setup.into(), shots: 0..shots };
    Ok(
        outputs! { "objective" => ObjectiveHandle::new(objective).taking(fields), "model" => model, "wavelet_model" => wavelet },
    )
}

struct Waveforms {
    setup: Arc<Setup>,
    shots: Range<usize>,
}

impl Waveforms {
    /// Adds up what `each` gives for the shots, in their order.
    fn sum(
        &self,
        x: &[f64],
        each: &(dyn Fn(usize, &Properties, &dyn Propagator) -> Result<Evaluation> + Sync),
    ) -> Result<Evaluation> {
        let at = self.setup.properties(x);
        let is_positive = |all: &[f64]| all.iter().all(|value| value.is_normal() && *value > 0.0);
        if !(is_positive(&at.slowness) && at.impedance.as_deref().is_none_or(is_positive)) {
            return Ok(Evaluation::new(f64::INFINITY));
        }
        let (propagator, mut sum) =
            (self.setup.band.recording.propagator(&at)?, Evaluation::new(0.0));
        for shots in Vec::from_iter(self.shots.clone()).chunks((NUMBERS_HELD / x.len()).max(4)) {
            for found in
                host::parallel_map(shots.len(), |at_shot| each(shots[at_shot], &at, &*propagator))
            {
                sum.add(1.0, &found?);
            }
        }
        Ok(sum)
    }
}

impl Objective for Waveforms {
    fn inputs(&self) -> usize {
        self.setup.wavelet(usize::MAX).1.end
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.sum(x, &|shot, at, waves| self.setup.evaluate_shot(shot, x, at, waves, false))
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let sum =
            self.sum(x, &|shot, at, waves| self.setup.evaluate_shot(shot, x, at, waves, true))?;
        Ok(Evaluation {
            gradient: sum.gradient.clone().or_else(|| Some(vec![0.0; x.len()].into())),
            ..sum
        })
    }

    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let sum = self.sum(x, &|shot, at, waves| {
            let squares = diagonal::of_shot(&self.setup, shot, x, at, waves)?;
            Ok(Evaluation { gradient: Some(squares.into()), ..Evaluation::new(0.0) })
        })?;
        let mut squares = sum.gradient.map_or_else(|| vec![0.0; x.len()], |all| all.to_vec());
        diagonal::spread(&self.setup, &mut squares[..self.setup.medium_len()])?;
        Ok(Some(squares))
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "share" {
            return Ok(None);
        }
        let own = arguments.to::<Share>()?.of(self.shots.len());
        let shots = self.shots.start + own.start..self.shots.start + own.end;
        Ok(Some(ObjectiveHandle::new(Self { setup: self.setup.clone(), shots }).into()))
    }
}
