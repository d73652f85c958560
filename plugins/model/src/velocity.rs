//! Velocity models from an optimiser's answer, and from a model on another grid.

use tomoflow_geo::{Grid, Survey, Velocity};
use tomoflow_sdk::inverse::{Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("model.velocity", "Turns an optimiser's parameters into a velocity model.", run)
        .input(Input::of::<Solution>("solution", "The parameters."))
        .input(Input::of::<Parameterisation>("model", "The parameterisation that was inverted."))
        .input(Input::of::<Grid>("grid", "The grid on which it gives slowness."))
        .input(Input::of::<Survey>("survey", "The survey, for its place on the map."))
        .output(Output::of::<Velocity>("velocity", "The model."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (solution, model): (Solution, Parameterisation) =
        (call.get("solution")?, call.get("model")?);
    let (grid, survey): (Grid, Survey) = (call.get("grid")?, call.get("survey")?);
    ensure_input!(
        (model.map.outputs(), model.map.inputs()) == (grid.nodes(), solution.parameters.len()),
        "the solution, the parameterisation and the grid must be those of one inversion"
    );
    let values = model
        .map
        .evaluate(&solution.parameters)?
        .into_iter()
        .map(|slowness| rounded(slowness.recip()))
        .collect();
    Ok(outputs! { "velocity" => Velocity::new(grid, survey.frame, values) })
}

/// Twelve digits, so that a fixed or bounding velocity comes back as it was typed.
fn rounded(velocity: f64) -> f64 {
    let scale = 10_f64.powi(11 - velocity.log10().floor() as i32);
    (velocity * scale).round() / scale
}

pub fn resample_node() -> Node {
    Node::new(
        "model.resample",
        "Interpolates a model on another grid. Beyond the model, its edge's values hold.",
        resample,
    )
    .input(Input::of::<Velocity>("velocity", "The model."))
    .input(Input::of::<Grid>("grid", "The new grid."))
    .output(Output::of::<Velocity>("velocity", "The model on the new grid."))
    .example(Example::new())
}

fn resample(call: &Call) -> Result<Record> {
    let (model, grid): (Velocity, Grid) = (call.get("velocity")?, call.get("grid")?);
    let velocity = model.interpolator();
    let values = (0..grid.nodes()).map(|node| velocity(grid.position(node))).collect();
    Ok(outputs! { "velocity" => Velocity::new(grid, model.frame, values) })
}
