//! A grid that suits a survey.

use crate::region::{self, Region};
use crate::roughness::Roughness;
use crate::surface_line::{
    burial, diving_profile, first_arrivals, is_surface_line, is_surface_pick,
};
use tomoflow_geo::{Grid, MOST_NODES, Survey, between, even_steps, memory, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// The grid's depth over the longest offset: the least, with no times to go by, and the most.
const DEPTH_PER_OFFSET: [f64; 3] = [0.3, 0.35, 0.55];
/// The grid's depth over that of the mean profile's deepest ray.
const SPARE_DEPTH: f64 = 1.8;
/// The thickest level, in columns' widths.
const THICKEST_LEVEL: f64 = 4.0;
/// What an inversion holds for each node: models, bounds, penalties and the solver's vectors.
const BYTES_PER_NODE: f64 = 500.0;

pub fn node() -> Node {
    Node::new(
        "model.grid",
        "Builds a grid that hangs from the ground. Under a surface survey its levels thicken with \
         depth; between boreholes its cells are square.",
        run,
    )
    .input(Input::of::<Survey>("survey", "The sensors to enclose."))
.input(Input::of::<Observations>("observations", "The times, which tell how deep rays dive.").optional())
    .input(Roughness::port("Rough ground gets three cells to a spacing by default, not two."))
    .param(Param::number("cell_size", "The width of a cell. By default about half the sensors' spacing, and coarser in 3-D.").unit("m").positive().optional())
    .param(Param::number("refinement", "Divides the default width of a cell.").default(1.0).min(0.1).max(100))
    .param(Param::number("depth", "How far under the ground to go. By default, as far as rays can reach.").unit("m").positive().optional())
    .param(Param::number("growth", "Each level's thickness over that of the one above. By default 1.1, or 1 between boreholes.").min(1).max(2).optional())
    .param(Param { help: "Those of `model.cells`. Levels move so that each level edge of a region lies midway between two.".into(), ..region::param() })
.output(Output::of::<Grid>("grid", "The grid."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let survey = call.get::<Survey>("survey")?.valid_part();
    let (stations, spacing, surface_line) =
        (survey.stations(), survey.station_spacing(), is_surface_line(&survey));
    let deepest = stats::range(stations.iter().map(|&station| burial(&survey, station))).1;
    let longest = (0..survey.count())
        .filter(|&pick| is_surface_pick(&survey, pick))
        .map(|pick| survey.offset(pick))
        .fold(0.0, f64::max);
    // A single borehole has no width of its own.
    let spans = [0, 1].map(|axis| stats::range(stations.iter().map(|station| station[axis])));
    let areal = survey.dimensions == 3;
    let least = (0.1 * deepest).max(if areal { 0.1 * longest } else { 0.0 });
    let [width, breadth] = spans.map(|(first, last)| (last - first).max(least));
    let depth = call
        .get::<Option<f64>>("depth")?
        .unwrap_or(diving_depth(call, &survey, longest)?.max(deepest + 0.1 * width.min(deepest)));
    ensure_input!(
        depth >= deepest,
        "`depth` is {depth} m, but sensors lie down to {deepest:.2} m under the ground"
    );
    let suited = if areal {
        // The number of columns grows as the cube root of the number of picks.
        let across = (2.0 * (survey.count() as f64).cbrt()).max(40.0);
        let (side, across) = if surface_line {
            ((width * breadth).sqrt(), across)
        } else {
            ((width * breadth * depth).cbrt(), 0.6 * across)
        };
        (spacing / 2.0).clamp(side / across, side / (0.6 * across))
    } else if surface_line {
        (spacing / Roughness::read(call)?.cells_per_spacing())
            .clamp(longest / 200.0, longest / 40.0)
    } else {
        let side = (width * depth).sqrt();
        (spacing / 2.0).clamp(side / 70.0, side / 35.0)
    };
    let cell =
        call.get::<Option<f64>>("cell_size")?.unwrap_or(suited / call.get::<f64>("refinement")?);
    let columns = (width / cell).round().max(1.0);
    let rows = if areal { (breadth / cell).round().max(1.0) } else { 0.0 };
    let nodes = (columns + 1.0) * (rows + 1.0) * (2.0 * depth / cell + 1.0);
    ensure_input!(
        nodes <= MOST_NODES as f64,
        "cells of {cell} m over {width:.1} by {depth:.1} m make about {nodes:.0} nodes, past the limit of \
         {MOST_NODES}; set a larger `cell_size`, or look for a stray coordinate"
    );
    let axis = |(first, last): (f64, f64), extent: f64, cells: f64| {
        even_steps(first - (extent - (last - first)) / 2.0, extent / cells, cells as usize + 1)
    };
    let (x, y) = (
        axis(spans[0], width, columns),
        if areal { axis(spans[1], breadth, rows) } else { vec![0.0] },
    );
    let growth = call.get::<Option<f64>>("growth")?.unwrap_or(if surface_line { 1.1 } else { 1.0 });
    let mut levels =
        levels(depth, if surface_line { cell / 2.0 } else { cell }, growth, THICKEST_LEVEL * cell);
    let edges = call
        .get::<Vec<Region>>("regions")?
        .iter()
        .flat_map(|region| region.level_edges(&survey.ground))
        .collect();
    centre_on_edges(&mut levels, edges);
    let across = if areal { format!(" by {}", y.len()) } else { String::new() };
    let size = format!("{}{across} by {} nodes", x.len(), levels.len());
    let bytes = BYTES_PER_NODE * (x.len() * y.len() * levels.len()) as f64;
    memory::ensure_fits(bytes, &format!("inverting for {size}"), "set a larger `cell_size`")?;
    call.note(format!(
        "{size}, {:.3} m apart{}, to {:.1} m depth",
        width / columns,
        if areal { "" } else { " along the line" },
        levels[levels.len() - 1]
    ));
    let top = y.iter().flat_map(|&y| x.iter().map(move |&x| (x, y)));
    let top = top.map(|(x, y)| survey.ground.elevation(x, y)).collect();
    Ok(
        outputs! { "grid" => Grid { x: x.into(), y: y.into(), depth: levels.into(), top, ground: survey.ground } },
    )
}

/// How deep rays of the longest offset may go: by their bending, and by cutting under hills.
fn diving_depth(call: &Call, survey: &Survey, longest: f64) -> Result<f64> {
    let [least, usual, most] = DEPTH_PER_OFFSET.map(|share| share * longest);
    let deepest_ray = match call.get::<Option<Observations>>("observations")? {
        Some(data) => {
            let all: Survey = call.get("survey")?;
            diving_profile(&all, &data, &first_arrivals(&all, &data)?).map(|(_, depth)| depth)
        }
        None => None,
    };
    let bent = deepest_ray.map_or(usual, |depth| (SPARE_DEPTH * depth).clamp(least, most));
    let under_chord = |pick: usize| {
        [0.25, 0.5, 0.75]
            .map(|share| burial(survey, between(survey.source(pick), survey.receiver(pick), share)))
    };
    let cut = (0..survey.count())
        .filter(|&pick| is_surface_pick(survey, pick))
        .flat_map(under_chord)
        .fold(0.0, f64::max);
    Ok(bent.max(cut + 0.7 * bent))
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

/// Stretches the levels so that each edge lies midway between two. Slowness is linear between
/// levels, so a step between two nodes acts as an interface at their midpoint.
fn centre_on_edges(levels: &mut [f64], mut edges: Vec<f64>) {
    sort::numbers(&mut edges);
    let mut anchor = 0;
    for edge in edges {
        let below = levels.partition_point(|&level| level <= edge);
        if below <= anchor + 1 || below + 1 >= levels.len() {
            continue;
        }
        let (origin, middle) = (levels[anchor], 0.5 * (levels[below - 1] + levels[below]));
        let stretched =
            |level: f64| origin + (level - origin) * (edge - origin) / (middle - origin);
        let shift = stretched(levels[below]) - levels[below];
        let last = levels.len() - 1;
        levels[anchor..=below].iter_mut().for_each(|level| *level = stretched(*level));
        // The bottom never rises, as sensors may lie on it.
        levels[below + 1..last].iter_mut().for_each(|level| *level += shift);
        levels[last] += shift.max(0.0);
        anchor = below;
    }
}
