//! A grid that suits a survey.

use tomoflow_geo::{Grid, MOST_NODES, Point, Survey, even_steps, stats};
use tomoflow_sdk::prelude::*;

/// Diving rays reach about this share of their offset.
const DEPTH_PER_OFFSET: f64 = 0.35;
/// The thickest level, in columns' widths.
const THICKEST_LEVEL: f64 = 4.0;

pub fn node() -> Node {
    Node::new(
        "model.grid",
        "Builds a grid that hangs from the ground. Under a surface line its levels thicken with \
         depth; between boreholes its cells are square.",
        run,
    )
    .input(Input::of::<Survey>("survey", "The sensors to enclose."))
    .param(Param::number("cell_size", "The width of a cell. By default, about half the sensors' spacing.").unit("m").positive().optional())
    .param(Param::number("depth", "How far under the ground to go. By default, as far as rays can reach.").unit("m").positive().optional())
    .param(Param::number("growth", "Each level's thickness over that of the one above. By default 1.1, or 1 between boreholes.").min(1).max(2).optional())
    .output(Output::of::<Grid>("grid", "The grid."))
    .example(Example::new())
}

fn burial(survey: &Survey, [x, y, z]: Point) -> f64 {
    survey.ground.elevation(x, y) - z
}

/// Whether both ends of a pick are so shallow that its ray must dive to see anything.
pub fn dives(survey: &Survey, pick: usize) -> bool {
    let deeper = burial(survey, survey.source(pick)).max(burial(survey, survey.receiver(pick)));
    deeper <= 0.1 * survey.offset(pick)
}

/// Whether most rays dive, as under a surface line.
pub fn is_surface_line(survey: &Survey) -> bool {
    2 * (0..survey.count()).filter(|&pick| dives(survey, pick)).count() > survey.count()
}

fn run(call: &Call) -> Result<Record> {
    let survey: Survey = call.get("survey")?;
    let (stations, spacing, surface_line) =
        (survey.stations(), survey.station_spacing(), is_surface_line(&survey));
    let (first, last) = stats::range(stations.iter().map(|station| station[0]));
    let deepest = stats::range(stations.iter().map(|&station| burial(&survey, station))).1;
    let longest = (0..survey.count())
        .filter(|&pick| dives(&survey, pick))
        .map(|pick| survey.offset(pick))
        .fold(0.0, f64::max);
    // A single borehole has no width of its own.
    let margin = (0.1 * deepest - (last - first)).max(0.0) / 2.0;
    let width = last - first + 2.0 * margin;
    let depth = call
        .get::<Option<f64>>("depth")?
        .unwrap_or((DEPTH_PER_OFFSET * longest).max(deepest + 0.1 * width.min(deepest)));
    ensure_input!(
        depth >= deepest,
        "`depth` is {depth} m, but sensors lie down to {deepest:.2} m under the ground"
    );
    let suited = if surface_line {
        (spacing / 2.0).clamp(longest / 200.0, longest / 40.0)
    } else {
        let side = (width * depth).sqrt();
        (spacing / 2.0).clamp(side / 70.0, side / 35.0)
    };
    let cell = call.get::<Option<f64>>("cell_size")?.unwrap_or(suited);
    let columns = (width / cell).round().max(1.0);
    let nodes = (columns + 1.0) * (2.0 * depth / cell + 1.0);
    ensure_input!(
        nodes <= MOST_NODES as f64,
        "cells of {cell} m over {width:.1} by {depth:.1} m make about {nodes:.0} nodes, past the limit of \
         {MOST_NODES}; set a larger `cell_size`, or look for a stray coordinate"
    );
    let x = even_steps(first - margin, width / columns, columns as usize + 1);
    let growth = call.get::<Option<f64>>("growth")?.unwrap_or(if surface_line { 1.1 } else { 1.0 });
    let levels =
        levels(depth, if surface_line { cell / 2.0 } else { cell }, growth, THICKEST_LEVEL * cell);
    call.note(format!(
        "{} by {} nodes, {:.3} m apart along the line, to {:.1} m depth",
        x.len(),
        levels.len(),
        width / columns,
        levels[levels.len() - 1]
    ));
    let top = x.iter().map(|&x| survey.ground.elevation(x, 0.0)).collect();
    Ok(
        outputs! { "grid" => Grid { x: x.into(), y: vec![0.0].into(), depth: levels.into(), top, ground: survey.ground } },
    )
}

fn levels(depth: f64, first: f64, growth: f64, thickest: f64) -> Vec<f64> {
    let (mut levels, mut reached, mut step) = (vec![0.0], 0.0, first);
    while reached < depth * (1.0 - 1e-9) {
        reached += step;
        levels.push(reached);
        step = (step * growth).min(thickest);
    }
    levels
}
