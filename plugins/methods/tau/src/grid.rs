//! A grid that suits some reflectors, with the start model on it.

use super::zero_offset::Event;
use tomoflow_geo::{Grid, Survey, Velocity, even_steps, stats};
use tomoflow_sdk::prelude::*;

/// The grid's depth over the deepest reflector's in the start model: the least and the most.
const SPARE_DEPTH: [f64; 2] = [1.2, 1.6];
/// How far the grid reaches past the stations, over its depth, if the start model does.
const MARGIN: f64 = 0.5;
const LEVELS: f64 = 110.0;
/// A cell's width over its height.
const ASPECT: f64 = 2.0;
const COLUMNS: [f64; 2] = [40.0, 400.0];
const MOST_NODES: f64 = 4e6;

pub fn node() -> Node {
    let help = "Builds an even grid that hangs from the ground and holds the reflectors with room to \
                move, and puts a start model on it. Under the start model, its last values hold.";
    Node::new("tau.grid", help, run)
        .input(Input::of::<Survey>("survey", "The stations to enclose."))
        .input(Input::of::<Velocity>("start", "The start model, on any grid."))
        .input(Event::port())
        .param(Param::number("cell_size", "The height of a cell, which is twice as wide. By default, 1/110 of the depth.").unit("m").positive().optional())
        .param(Param::number("depth", "How far under the ground to go. By default, 1.2 to 1.6 times as far as the deepest reflector.").unit("m").positive().optional())
        .output(Output::of::<Velocity>("velocity", "The start model on the grid."))
        .output(Output::of::<Grid>("grid", "The grid."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, start): (Survey, Velocity) = (call.get("survey")?, call.get("start")?);
    ensure_input!(start.grid.dimensions() == 2, "the start model is 3-D; give a section");
    let ((low, high), velocity) = (start.grid.bounds(), start.interpolator());
    let (first, last) = stats::range(survey.stations().iter().map(|station| station[0]));
    let slack = 0.02 * (last - first);
    ensure_input!(
        first >= low[0] - slack && last <= high[0] + slack,
        "the stations span x = {first:.1} to {last:.1} m, but the start model only {:.1} to {:.1} m; \
         enlarge it, or check its origin and units",
        low[0],
        high[0]
    );
    let ground = start.grid.ground.clone();
    let straight_down = |(&x, &time): (&f64, &f64)| {
        let (top, step) = (ground.elevation(x, 0.0), 0.5 * time / LEVELS);
        (0..LEVELS as usize).fold(0.0, |depth, _| depth + step * velocity([x, 0.0, top - depth]))
    };
    let events = Event::read(call)?;
    let depths = events.iter().flat_map(|event| event.times.x.iter().zip(&event.times.z));
    let deepest = stats::range(depths.map(straight_down)).1;
    ensure_input!(deepest > 0.0, "no reflector has a positive zero-offset time");
    if deepest > 1.5 * start.grid.thickness() {
        call.warn(format!(
            "the deepest reflector lies near {deepest:.0} m, far under the start model's {:.0} m, \
             whose last values are carried down; check the units of both",
            start.grid.thickness()
        ));
    }
    let suited = start.grid.thickness().clamp(SPARE_DEPTH[0] * deepest, SPARE_DEPTH[1] * deepest);
    let depth = call.get::<Option<f64>>("depth")?.unwrap_or(suited);
    let from = (first - MARGIN * depth).max(low[0]).min(first);
    let width = (last + MARGIN * depth).min(high[0]).max(last) - from;
    let (columns, levels) = match call.get::<Option<f64>>("cell_size")? {
        Some(height) => (width / (ASPECT * height), depth / height),
        None => ((width * LEVELS / (ASPECT * depth)).clamp(COLUMNS[0], COLUMNS[1]), LEVELS),
    };
    let (columns, levels) = (columns.round(), levels.round());
    ensure_input!(
        columns * levels <= MOST_NODES && columns.min(levels) >= 4.0,
        "`cell_size` makes {columns:.0} by {levels:.0} cells over {width:.0} by {depth:.0} m; choose \
         one that gives at least 4 each way and at most {MOST_NODES:.0} in all"
    );
    let x = even_steps(from, width / columns, columns as usize + 1);
    let grid = Grid {
        top: x.iter().map(|&x| ground.elevation(x, 0.0)).collect(),
        x: x.into(),
        y: vec![0.0].into(),
        depth: even_steps(0.0, depth / levels, levels as usize + 1).into(),
        ground,
    };
    call.note(format!("{columns} by {levels} cells, to {depth:.1} m depth"));
    let values = (0..grid.nodes()).map(|node| velocity(grid.position(node))).collect();
    Ok(outputs! { "velocity" => Velocity::new(grid.clone(), start.frame, values), "grid" => grid })
}
