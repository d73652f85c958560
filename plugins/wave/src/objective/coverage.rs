//! `wave.coverage`: how strongly the fitted traces depend on the velocity at each node.

use super::band::Band;
use super::compare::Calibration;
use super::diagonal;
use super::setup::{Property, Setup};
use crate::recording::{Properties, Purpose};
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::prelude::*;

/// Coverage is 1 at this quantile of the ground, and counts as none below the least.
const WELL_COVERED: f64 = 0.9;
const LEAST: f64 = 0.2;

pub fn node() -> Node {
    let help = "Gives a model its coverage: how much the weighted traces change when the velocity \
                does, by a given share, within half a wavelength of each node. It is 1 or more in the \
                best tenth of the ground, and is set to 0 where it is under 0.2.";
    Band::declare(Node::new("wave.coverage", help, run))
        .input(Input::of::<Calibration>("calibration", "From `wave.compare`, on the same records."))
        .output(Output::of::<Velocity>("velocity", "The model, with its coverage."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (band, held) = (Band::read(call, Purpose::Inversion)?, Properties::read(call)?);
    let calibration = Calibration::read(call, &band)?;
    let setup = Setup { band, held, unknown: vec![Property::Slowness], calibration };
    let (model, mut x): (Velocity, _) = (call.get("velocity")?, setup.held.slowness.clone());
    x.resize(setup.strengths().end, 0.0);
    let mut squares = diagonal::squares(&setup, 0..setup.calibration.gains.len(), &x)?;
    diagonal::smooth(&setup, &mut squares[..model.values.len()])?;
    let changes: Vec<f64> = (diagonal::nodes_in_patch(&setup).iter().zip(squares).zip(&x))
        .map(|((nodes, square), slowness)| {
            nodes.powf(1.0 / model.grid.dimensions() as f64) * square.sqrt() * slowness
        })
        .collect();
    let ground = (0..changes.len()).filter(|&node| model.grid.is_ground(node));
    let unit = stats::quantile(ground.map(|node| changes[node]), WELL_COVERED);
    let share = |change: &f64| Some(change / unit).filter(|share| *share >= LEAST).unwrap_or(0.0);
    let coverage = Some(changes.iter().map(share).collect());
    Ok(outputs! { "velocity" => Velocity { coverage, ..model } })
}
