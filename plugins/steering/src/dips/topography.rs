//! Dips from the topography: beds that lie parallel to the ground.

use tomoflow_geo::{Grid, stats};
use tomoflow_sdk::{Axis, prelude::*};

const LEVELS: usize = 65;

pub fn node() -> Node {
    let help = "Dips parallel to the ground, which may flatten with depth.";
    let fading = "The depth under the ground at which the dip has fallen to 1/e. Without it, it holds at all depths.";
    let smoothing = "Slopes are taken over this distance to each side; at least half a cell.";
    Node::new("dips.topography", help, run)
        .input(Input::of::<Grid>("grid", "The section, and its ground."))
        .param(Param::number("fading", fading).unit("m").positive().optional())
        .param(Param::number("smoothing", smoothing).unit("m").default(0.0).min(0))
        .output(super::output())
        .example(Example::new())
        .example(Example::new().set("fading", 10))
}

fn run(call: &Call) -> Result<Record> {
    let grid: Grid = call.get("grid")?;
    ensure_input!(grid.dimensions() == 2, "dips need a 2-D section, but the grid is 3-D");
    let fading = call.get::<Option<f64>>("fading")?.unwrap_or(f64::INFINITY);
    let ((low, high), columns) = (grid.bounds(), 2 * grid.x.len() - 1);
    let x = Axis::new("Distance", "m", low[0], (high[0] - low[0]) / (columns - 1) as f64);
    let ground = |x: f64| -grid.ground.elevation(x, 0.0);
    let top = stats::range(grid.x.iter().map(|&x| ground(x))).0.max(-high[2]);
    let depth = Axis::new("Depth", "m", top, (-low[2] - top) / (LEVELS - 1) as f64);
    let reach = call.get::<f64>("smoothing")?.max(x.step);
    let dip = |sample: usize| {
        let (x, depth) = (x.at(sample / LEVELS), depth.at(sample % LEVELS));
        let (from, to) = ((x - reach).max(low[0]), (x + reach).min(high[0]));
        (ground(to) - ground(from)) / (to - from) * (-(depth - ground(x)).max(0.0) / fading).exp()
    };
    let dips = (0..columns * LEVELS).map(dip).collect();
    super::field([x, depth], [columns, LEVELS], dips)
}
