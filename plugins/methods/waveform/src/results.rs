//! `waveform.results`: the tables that a waveform inversion writes.

use crate::plan::Plan;
use crate::stages::Stage;
use tomoflow_geo::Velocity;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let medium = "`x, y, z, velocity` in the ground, and any `damping`, `impedance` and `density`.";
    let stages = "`corner, shots, iterations, residual_before, residual, skipped, solved_for`.";
    Node::new("waveform.results", "Tabulates the model, the stages and the spectrum.", run)
        .input(Input::of::<Plan>("waveform_plan", "From `waveform.plan`."))
        .input(Input::of::<Stage>("stage", "The last, from `waveform.next`."))
        .input(Input::of::<Velocity>("velocity", "The result."))
        .input(Input::of::<Table>("properties", "Its `damping` and `impedance`, if it has them."))
        .output(Output::of::<Table>("medium_table", medium))
        .output(Output::of::<Table>("stage_history", stages))
        .output(Output::of::<Table>("record_spectrum", "`frequency, amplitude` of the records."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (plan, stage): (Plan, Stage) = (call.get("waveform_plan")?, call.get("stage")?);
    let (model, properties): (Velocity, Table) = (call.get("velocity")?, call.get("properties")?);
    let row = |node: usize| {
        let [x, y, z] = model.frame.to_user(model.grid.position(node));
        [x, y, z, model.values[node]]
    };
    let mut medium = Table::from_rows(
        ["x", "y", "z", "velocity"],
        &Vec::from_iter((0..model.grid.nodes()).map(row)),
    )?;
    for (name, column) in properties.columns() {
        medium = medium.with(name, column.clone())?;
    }
    if let Some(impedance) = properties.optional_numbers("impedance")? {
        let density = impedance
            .iter()
            .zip(model.values.iter())
            .map(|(impedance, velocity)| impedance / velocity);
        medium = medium.with("density", Array::from_iter(density))?;
    }
    if plan.wants("damping") {
        call.warn(
            "damping near the stations trades against their strengths, and can be false there. \
             Between two boreholes, trust only the middle half of the panel",
        );
    }
    let ground = Vec::from_iter((0..model.grid.nodes()).filter(|&node| model.grid.is_ground(node)));
    Ok(outputs! {
        "medium_table" => medium.select(&ground),
        "stage_history" => stage.history()?,
        "record_spectrum" => plan.spectrum.table()?,
    })
}
