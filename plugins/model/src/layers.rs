//! Models described by hand: layers under the ground, and bodies in them.

use tomoflow_geo::{Grid, Surface, Survey, Velocity};
use tomoflow_sdk::prelude::*;

record! {
    struct Layer {
        velocity: f64,
        gradient: f64,
        base: Vec<f64>,
    }
}

record! {
    struct Body {
        x: f64,
        depth: f64,
        width: f64,
        height: f64,
        velocity: f64,
    }
}

pub fn node() -> Node {
    let metres = |name, help| Param::number(name, help).unit("m");
    let layer = [
        Param::number("velocity", "At the layer's top.").unit("m/s").positive(),
        Param::number("gradient", "The rise with depth.").unit("1/s").default(0.0),
        metres("base", "Its base's depth under the ground, at even steps along the line, joined smoothly. The last layer has none.").list().min(0).optional(),
    ];
    let body = [
        metres("x", "Its centre, along the line."),
        metres("depth", "Its centre, under the ground."),
        metres("width", "Its whole width.").positive(),
        metres("height", "Its whole height.").positive(),
        Param::number("velocity", "Inside it.").unit("m/s").positive(),
    ];
    Node::new(
        "model.layers",
        "Builds a model from layers and elliptical bodies, as a start or for a synthetic test.",
        run,
    )
    .input(Input::of::<Survey>("survey", "The survey that the model lies under."))
    .input(Input::of::<Grid>("grid", "The grid to fill."))
    .param(Param::group("layers", "From the top down.", layer).list())
    .param(Param::group("bodies", "Ellipses that replace the layers.", body).list().optional())
    .output(Output::of::<Velocity>("velocity", "The model."))
    .check(|call| {
        let layers: Vec<Layer> = call.get("layers")?;
        let based = layers.split_last().is_some_and(|(last, others)| {
            last.base.is_empty() && others.iter().all(|layer| !layer.base.is_empty())
        });
        ensure_input!(based, "give at least one layer, and a `base` to each but the last");
        Ok(())
    })
    .example(
        Example::new()
            .set("layers", json!([{"velocity": 500.0, "base": [4.0, 6.0]}, {"velocity": 2000.0}])),
    )
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    let (layers, bodies): (Vec<Layer>, Vec<Body>) = (call.get("layers")?, call.get("bodies")?);
    let base = |layer: &Layer| Surface::smooth(grid.x[0], grid.x[grid.x.len() - 1], &layer.base);
    let bases: Vec<Surface> = layers[..layers.len() - 1].iter().map(base).collect();
    let velocity = |node: usize| {
        let (x, depth) = (grid.position(node)[0], grid.burial(node).max(0.0));
        let holds = |body: &&Body| {
            ((x - body.x) / body.width).hypot((depth - body.depth) / body.height) <= 0.5
        };
        if let Some(body) = bodies.iter().rfind(holds) {
            return Ok(body.velocity);
        }
        let index = bases.iter().take_while(|base| depth >= base.elevation(x, 0.0)).count();
        let top = bases[..index].iter().map(|base| base.elevation(x, 0.0)).fold(0.0, f64::max);
        let velocity = layers[index].velocity + layers[index].gradient * (depth - top);
        ensure_input!(
            velocity > 0.0,
            "layer {}'s `gradient` brings its velocity to {velocity:.0} m/s at {depth:.1} m depth",
            index + 1
        );
        Ok(velocity)
    };
    let values = (0..grid.nodes()).map(velocity).collect::<Result<_>>()?;
    Ok(outputs! { "velocity" => Velocity::new(grid, survey.frame, values) })
}
