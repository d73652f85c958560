//! The objective of waveform inversion. Each shot is modelled, compared and sent back in turn, so
//! wavefields take memory for each thread and not for each shot.
//!
//! The wavelet and the stations' strengths are among the unknowns. Any misfit then has an exact
//! gradient, and the shots can be shared among ranks that know nothing of each other's traces.

mod band;
mod compare;
mod coverage;
mod diagonal;
mod gains;
mod likeness;
mod predict;
mod setup;
mod shot;
mod strengths;
mod taps;

#[cfg(test)]
mod tests;

use crate::recording::{Properties, Purpose};
use band::Band;
use compare::Calibration;
use setup::{Property, Setup};
use shot::Prediction;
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

pub fn nodes() -> [Node; 4] {
    [compare::node(), node(), coverage::node(), predict::node()]
}

fn node() -> Node {
    let help = "The misfit between a band of records and the waves that a model predicts. Shots are \
                shared over threads and ranks. The `wavelet` and the stations' `strengths` become \
                further fields of the model.";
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
            Output::of::<Parameterisation>("model", "The unknowns, followed by those two fields.")
                .lacks_as("medium_model"),
        )
        .output(Output::of::<Parameterisation>(
            "source_model",
            "Those two alone, to join to a reference.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (band, held) = (Band::read(call, Purpose::Inversion)?, Properties::read(call)?);
    let (calibration, medium): (Calibration, Parameterisation) =
        (Calibration::read(call, &band)?, call.get("medium_model")?);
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
    let modes = calibration.wavelets.iter().map(Estimate::mode_count).sum();
    let at_start = medium.map.evaluate(&medium.start)?;
    fields
        .iter_mut()
        .zip(at_start.chunks(nodes))
        .for_each(|(field, all)| field.typical = Some(all.to_vec().into()));
    let mut sources = Vec::new();
    for (name, len) in [("wavelet", modes), ("strengths", shots + calibration.shared_receivers)] {
        let field = Field::new(name, "", len).typical(vec![0.1]);
        fields.push(field.clone());
        sources.push(Parameterisation::unbounded(field, vec![0.0; len])?);
    }
    let sources = Parameterisation::join(&sources)?;
    let model = Parameterisation::join(&[medium, sources.clone()])?;
    let shapes =
        call.get::<Option<Misfit>>("shape_misfit")?.filter(|_| !calibration.trusts_amplitudes);
    let misfit = shapes.map_or_else(|| call.get("gather_misfit"), Ok)?;
    let setup = Setup { band, held, unknown, calibration }.into();
    let objective = ObjectiveHandle::new(Waveforms { setup, misfit, shots: 0..shots });
    Ok(outputs! {
        "objective" => objective.taking(fields),
        "model" => model,
        "source_model" => sources,
    })
}

/// Adds up what `each` gives for some shots, in their order.
fn sum(
    setup: &Setup,
    shots: Range<usize>,
    x: &[f64],
    each: &(dyn Fn(&Prediction) -> Result<Evaluation> + Sync),
) -> Result<Evaluation> {
    let at = setup.properties(x);
    let is_positive = |all: &[f64]| all.iter().all(|value| value.is_normal() && *value > 0.0);
    if !(is_positive(&at.slowness) && at.impedance.as_deref().is_none_or(is_positive)) {
        return Ok(Evaluation::new(f64::INFINITY));
    }
    let (modeller, mut sum) = (setup.band.through(at)?, Evaluation::new(0.0));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let at_once = (NUMBERS_HELD / x.len()).max(cores).min(modeller.whole.at_once());
    for shots in Vec::from_iter(shots).chunks(at_once) {
        let one = |at: usize| each(&Prediction::new(setup, shots[at], x, &modeller)?);
        for found in host::parallel_map(shots.len(), one) {
            sum.add(1.0, &found?);
        }
    }
    Ok(sum)
}

/// The same for a number for each input.
fn sum_vectors(
    setup: &Setup,
    shots: Range<usize>,
    x: &[f64],
    each: &(dyn Fn(&Prediction) -> Result<Vec<f64>> + Sync),
) -> Result<Vec<f64>> {
    let sum = sum(setup, shots, x, &|prediction| {
        Ok(Evaluation { gradient: Some(each(prediction)?.into()), ..Evaluation::new(0.0) })
    })?;
    Ok(sum.gradient.map_or_else(|| vec![0.0; x.len()], |all| all.to_vec()))
}

#[derive(Clone)]
struct Waveforms {
    setup: Arc<Setup>,
    misfit: Misfit,
    shots: Range<usize>,
}

impl Objective for Waveforms {
    fn inputs(&self) -> usize {
        self.setup.strengths().end
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        sum(&self.setup, self.shots.clone(), x, &|shot| shot.value(&self.misfit))
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let mut sum = sum(&self.setup, self.shots.clone(), x, &|shot| shot.gradient(&self.misfit))?;
        sum.gradient.get_or_insert_with(|| vec![0.0; x.len()].into());
        Ok(sum)
    }

    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        let (Self { setup, shots, .. }, x) = (self.clone(), x.to_vec());
        Ok(Some(Operator::symmetric(x.len(), move |change| {
            sum_vectors(&setup, shots.clone(), &x, &|shot| shot.gauss_newton(change))
        })))
    }

    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let mut squares = diagonal::squares(&self.setup, self.shots.clone(), x)?;
        diagonal::spread(&self.setup, &mut squares)?;
        Ok(Some(squares))
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "share" {
            return Ok(None);
        }
        let own = arguments.to::<Share>()?.of(self.shots.len());
        let shots = self.shots.start + own.start..self.shots.start + own.end;
        Ok(Some(ObjectiveHandle::new(Self { shots, ..self.clone() }).into()))
    }
}
