//! The grid under a reflection survey.

use tomoflow_geo::{Grid, Survey, even_steps, stats};
use tomoflow_sdk::prelude::*;

/// The grid's depth over the deepest reflector's, which leaves that room to move.
const SPARE_DEPTH: f64 = 1.35;
/// Beyond the end stations the grid goes on for this share of its depth, and farther up a dip.
const MARGIN: f64 = 0.15;
/// The fewest and the most nodes of a grid whose cells follow the stations' spacing.
const USUAL_NODES: [f64; 2] = [2500.0, 10_000.0];
/// The most nodes of a grid that follows a supplied model's steps, and of any.
const MOST_NODES: [f64; 2] = [3e5, 4e6];

/// What the grid must hold.
pub struct Needs {
    /// Under the ground.
    pub deepest: f64,
    /// How far beyond the first and the last station reflections lie.
    pub overhang: [f64; 2],
    /// The step of a model whose detail is to be kept.
    pub detail: Option<f64>,
}

/// Square cells that hang from the ground.
pub fn grid(call: &Call, survey: &Survey, needs: &Needs) -> Result<Grid> {
    let stations = survey.stations();
    let (first, last) = stats::range(stations.iter().map(|station| station[0]));
    let burials = stations.iter().map(|&[x, y, z]| survey.ground.elevation(x, y) - z);
    let deepest = needs.deepest.max(stats::range(burials).1);
    let depth = call.get::<Option<f64>>("depth")?.unwrap_or(SPARE_DEPTH * deepest);
    ensure_input!(
        depth > deepest,
        "`depth` is {depth} m, but the reflectors or sensors reach {deepest:.1} m; raise it"
    );
    let margins = needs.overhang.map(|overhang| MARGIN * depth + overhang.clamp(0.0, deepest));
    let area = (last - first + margins[0] + margins[1]) * depth;
    let step_for = |nodes: f64| (area / nodes).sqrt();
    let suited =
        (0.5 * survey.station_spacing()).clamp(step_for(USUAL_NODES[1]), step_for(USUAL_NODES[0]));
    let suited = needs.detail.map_or(suited, |step| suited.min(step.max(step_for(MOST_NODES[0]))));
    let wanted = call.get::<Option<f64>>("cell_size")?.unwrap_or(suited.min(depth / 12.0));
    ensure_input!(
        wanted >= step_for(MOST_NODES[1]) && wanted <= depth / 4.0,
        "cells of {wanted} m do not suit a model {:.1} m long and {depth:.1} m deep; set `cell_size` \
         between {:.3} and {:.3} m, or look for a stray coordinate",
        area / depth,
        step_for(MOST_NODES[1]),
        depth / 4.0
    );
    // The end stations stand on columns.
    let step = if last - first > wanted {
        (last - first) / ((last - first) / wanted).round()
    } else {
        wanted
    };
    let [before, after] = margins.map(|margin| (margin / step).ceil());
    let columns = before + ((last - first) / step).round() + after + 1.0;
    let x = even_steps(first - before * step, step, columns as usize);
    Ok(Grid {
        top: x.iter().map(|&x| survey.ground.elevation(x, 0.0)).collect(),
        x: x.into(),
        y: vec![0.0].into(),
        depth: even_steps(0.0, step, (depth / step).ceil() as usize + 1).into(),
        ground: survey.ground.clone(),
    })
}
