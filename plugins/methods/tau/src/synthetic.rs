//! A synthetic test: velocity that follows folded reflectors, and its lateral mean as a start.

use tomoflow_geo::{Grid, Reflector, Survey, Velocity};
use tomoflow_sdk::ndarray::{ArrayView2, Axis};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Builds a model whose velocity is constant along the ground, each reflector and the \
                grid's floor, and linear between them, for a synthetic test.";
    Node::new("tau.synthetic", help, run)
        .input(Input::of::<Survey>("survey", "The planned pairs, with their phases."))
        .input(Input::of::<Grid>("grid", "The grid to fill."))
        .input(Input::of::<Table>("reflectors", "`phase, x, z`, numbered from the top down."))
        .param(
            Param::number("velocities", "At the ground, at each reflector, and at the floor.")
                .unit("m/s")
                .positive()
                .list(),
        )
        .param(
            Param::number("mute", "The longest offset to keep, over the reflector's depth.")
                .default(2.0)
                .positive(),
        )
        .output(Output::of::<Velocity>("velocity", "The model."))
        .output(Output::of::<Velocity>("mean", "Its mean along each level."))
        .output(Output::of::<Table>("picks", "The pairs that the mute keeps."))
        .example(Example::new().set("velocities", json!([600.0, 1200.0, 1600.0])))
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    let (reflectors, velocities) =
        (Reflector::all(&call.get("reflectors")?)?, call.get::<Vec<f64>>("velocities")?);
    ensure_input!(
        velocities.len() == reflectors.len() + 2,
        "give {} `velocities`: for the ground, each reflector and the floor",
        reflectors.len() + 2
    );
    let mut values = Vec::with_capacity(grid.nodes());
    for (&x, top) in grid.x.iter().cycle().zip(grid.top.iter()) {
        let inner = reflectors.iter().map(|one| top - one.elevation(x));
        let depths: Vec<f64> = [0.0].into_iter().chain(inner).chain([grid.thickness()]).collect();
        ensure_input!(
            depths.is_sorted_by(|upper, lower| upper < lower),
            "at x = {x} m the reflectors cross each other or leave the grid"
        );
        let knots = tomoflow_geo::Knots::new(&depths);
        let velocity = |(at, share): (usize, f64)| {
            velocities[at] + share * (velocities[at + 1] - velocities[at])
        };
        values.extend(grid.depth.iter().map(|&depth| velocity(knots.locate(depth))));
    }
    let section = ArrayView2::from_shape((grid.top.len(), grid.depth.len()), &values)?;
    let means =
        section.mean_axis(Axis(0)).context("the grid is empty")?.to_vec().repeat(grid.top.len());
    let mute: f64 = call.get("mute")?;
    let is_kept = |&pick: &usize| {
        let (source, receiver) = (survey.source(pick), survey.receiver(pick));
        let reflector = reflectors.iter().find(|one| one.phase == survey.phases[pick]);
        let depth = |one: &Reflector| source[2] - one.elevation(0.5 * (source[0] + receiver[0]));
        reflector.is_none_or(|one| survey.offset(pick) <= mute * depth(one))
    };
    Ok(outputs! {
        "velocity" => Velocity::new(grid.clone(), survey.frame, values),
        "mean" => Velocity::new(grid, survey.frame, means),
        "picks" => survey.picks.select(&(0..survey.count()).filter(is_kept).collect::<Vec<_>>()),
    })
}
