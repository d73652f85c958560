//! The ports that all forward operators share, and the check that the survey fits the grid.

use crate::anisotropy::Symmetry;
use tomoflow_geo::{Grid, Survey, stats};
use tomoflow_sdk::prelude::*;

pub fn with_ports(node: Node) -> Node {
    node.input(Input::of::<Survey>("survey", "The sources and receivers."))
        .input(Input::of::<Grid>("grid", "The grid on which slowness is given."))
        .output(Output::of::<MapHandle>(
            "forward",
            "From slowness at the nodes to first-arrival times.",
        ))
        .example(Example::new())
}

pub fn read_ports(call: &Call) -> Result<(Survey, Grid)> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    ensure_input!(
        survey.dimensions == grid.dimensions(),
        "the survey is {}-D but the grid is {}-D; give a model with as many axes as the survey",
        survey.dimensions,
        grid.dimensions()
    );
    let (low, high) = grid.bounds();
    let (stations, sampler, steps) = (survey.stations(), grid.sampler(), grid.finest_steps());
    let slack = 1e-6 * (high[0] - low[0]);
    // A grid that follows the terrain cuts the corner of a crest between two columns.
    let crest = if grid.is_regular() { slack } else { steps[0] * 2.0 };
    let outside = stations.iter().filter(|&&[x, y, z]| {
        let ceiling =
            sampler.top(x, y).max(grid.ground.elevation(x, y).min(sampler.top(x, y) + crest));
        let beyond = |axis: usize, at: f64| at < low[axis] - slack || at > high[axis] + slack;
        beyond(0, x)
            || (grid.dimensions() == 3 && beyond(1, y))
            || z > ceiling + slack
            || z < sampler.top(x, y) - grid.thickness() - slack
    });
    let outside = outside.count();
    let spans = |range: &dyn Fn(usize) -> (f64, f64)| {
        let span = |axis| format!("{} to {} m", rounded(range(axis).0), rounded(range(axis).1));
        let across =
            if grid.dimensions() == 3 { format!(", y = {}", span(1)) } else { String::new() };
        format!("x = {}{across} and elevation {}", span(0), span(2))
    };
    ensure_input!(
        outside == 0,
        "{outside} of {} sensors lie outside the grid. The sensors span {}; the grid spans {}. Enlarge \
         the model, or check its origin: its depth axis is minus elevation",
        stations.len(),
        spans(&|axis| stats::range(stations.iter().map(|station| station[axis]))),
        spans(&|axis| (low[axis], high[axis]))
    );
    Ok((survey, grid))
}

fn rounded(metres: f64) -> f64 {
    (metres * 1e3).round() / 1e3 + 0.0
}

/// A model is the slowness at each node, and then each field of its symmetry.
pub fn check_model(model: &[f64], symmetry: Symmetry) -> Result<()> {
    let nodes = model.len() / (1 + symmetry.parameters());
    let rock = |node: usize| symmetry.thomsen(|field| model[(1 + field) * nodes + node]);
    ensure_input!(
        symmetry == Symmetry::Isotropic || (0..nodes).all(|node| rock(node).has_no_cusps()),
        "the model holds an ε and a δ that no rock has: each must be above −0.5, and δ below 1.5 + 4ε"
    );
    check_slowness(&model[..nodes])
}

pub fn check_slowness(slowness: &[f64]) -> Result<()> {
    let sound = slowness.iter().all(|&value| value.is_finite() && value > 0.0);
    tomoflow_sdk::anyhow::ensure!(
        sound,
        "the model holds a slowness that is not a positive number"
    );
    Ok(())
}
