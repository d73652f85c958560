//! `wave.properties`: damping and density at the nodes of a velocity model.

use tomoflow_geo::{Grid, Velocity};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Lists the damping and impedance at the nodes of a velocity model. Arrays must have the model's own nodes.";
    Node::new("wave.properties", help, run)
        .input(Input::of::<Velocity>("velocity", "The model."))
        .input(Input::of::<Sampled>("dampings", "α at each node, in 1/m.").optional())
        .input(
            Input::of::<Sampled>("densities", "The density at each node, in any unit.").optional(),
        )
        .param(
            Param::number(
                "damping",
                "α everywhere: waves of all frequencies fade as exp(−α r). It is π f / (Q v).",
            )
            .unit("1/m")
            .min(0)
            .max(1000)
            .optional(),
        )
        .output(Output::of::<Table>(
            "properties",
            "`damping` and `impedance`, where they are given; one row if they are uniform.",
        ))
        .example(Example::new().set("damping", 0.01))
}

fn run(call: &Call) -> Result<Record> {
    let (model, mut table): (Velocity, _) = (call.get("velocity")?, Table::new());
    let field = |port: &str, name: &str, least: f64| {
        let array: Option<Sampled> = call.get(port)?;
        array.map(|array| at_nodes(&array, &model.grid, name, least)).transpose()
    };
    let (uniform, dampings) =
        (call.get::<Option<f64>>("damping")?, field("dampings", "damping", 0.0)?);
    ensure_input!(
        uniform.is_none() || dampings.is_none(),
        "give `damping` or a model of it, not both"
    );
    let densities = field("densities", "density", f64::MIN_POSITIVE)?;
    let rows = densities.as_ref().map_or(1, |densities| densities.len());
    let uniform =
        uniform.filter(|&damping| damping > 0.0).map(|damping| vec![damping; rows].into());
    if let Some(dampings) = dampings.or(uniform) {
        table = table.with("damping", dampings)?;
    }
    if let Some(densities) = densities {
        table =
            table.with("impedance", tomoflow_sdk::vector::product(&densities, &model.values))?;
    }
    Ok(outputs! { "properties" => table })
}

fn at_nodes(array: &Sampled, grid: &Grid, name: &str, least: f64) -> Result<Array> {
    let steps = grid.finest_steps();
    let own = [(grid.y[0], steps[1]), (grid.x[0], steps[0]), (-grid.top[0], steps[2])];
    let own = grid.shape().into_iter().zip(own).filter(|(count, _)| *count > 1);
    let given = array.values.shape().iter().zip(&array.axes).filter(|(count, _)| **count > 1);
    let given = given.map(|(&count, axis)| (count, (axis.origin, axis.step)));
    let words = |(count, (origin, step)): (usize, (f64, f64))| {
        format!("{count} steps of {} m from {} m", step as f32, (origin + 0.0) as f32)
    };
    let (own, given) = (Vec::from_iter(own.map(words)), Vec::from_iter(given.map(words)));
    ensure_input!(
        grid.is_regular() && own == given,
        "the {name} has {}, but the velocity has {}; give both on one regular grid",
        given.join(" by "),
        own.join(" by ")
    );
    if let Some(node) =
        array.values.iter().position(|value| !(value.is_finite() && *value >= least))
    {
        let [x, _, z] = grid.position(node);
        return Err(bad_input!(
            "the {name} is {} at x = {x} m, z = {z} m; give a possible one there, and in the air that of the ground",
            array.values[node]
        ));
    }
    array.values.clone().reshaped(&[grid.nodes()])
}
