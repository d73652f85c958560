//! The grid of the result, and the coarser ones of the low bands' unknowns.

use tomoflow_geo::{Grid, MOST_NODES, Surface, Survey, Velocity, even_steps, memory, stats};
use tomoflow_sdk::prelude::*;

/// Nodes to the shortest wavelength: the fewest in a user's grid, and those in one that is made.
const FEWEST_NODES: f64 = 3.0;
pub const USUAL_NODES: f64 = 6.0;
/// A traveltime model grows by this share of its shorter side.
const MARGIN: f64 = 0.15;
/// What an inversion holds for each node, with the memory of L-BFGS.
const BYTES_PER_NODE: f64 = 1000.0;

/// The velocity of the slowest ground, but for a few nodes.
pub fn slowest(model: &Velocity) -> f64 {
    let ground = (0..model.grid.nodes()).filter(|&node| model.grid.is_ground(node));
    stats::quantile(ground.map(|node| model.values[node]), 0.02)
}

fn span(axis: &[f64]) -> (f64, f64) {
    (axis[0], axis[axis.len() - 1])
}

/// An axis across a span, with even steps no longer than `step`.
fn axis((first, last): (f64, f64), step: f64) -> Array {
    let cells = ((last - first) / step - 1e-6).ceil().clamp(0.0, MOST_NODES as f64);
    even_steps(first, (last - first) / cells.max(1.0), cells as usize + 1).into()
}

fn hung(axes: [Array; 3], ground: Surface, top: &dyn Fn(f64, f64) -> f64) -> Result<Grid> {
    let nodes: f64 = axes.iter().map(|axis| axis.len() as f64).product();
    let job = format!("inverting waveforms for {nodes:.0} nodes");
    memory::ensure_fits(
        BYTES_PER_NODE * nodes,
        &job,
        "lower the last of `bands`, or check the units of the records",
    )?;
    let [x, y, depth] = axes;
    let tops = y.iter().flat_map(|&y| x.iter().map(move |&x| top(x, y))).collect();
    Ok(Grid { x, y, depth, top: tops, ground })
}

/// A grid under the same top. `new` makes each axis from the old one and a step, which sideways is
/// at least `least_width`.
fn with_axes(
    grid: &Grid,
    step: f64,
    least_width: f64,
    new: fn(&Array, f64) -> Array,
) -> Result<Grid> {
    let (width, sampler) = (step.max(least_width), grid.sampler());
    let axes = [new(&grid.x, width), new(&grid.y, width), new(&grid.depth, step)];
    hung(axes, grid.ground.clone(), &|x, y| sampler.top(x, y))
}

fn resampled(model: &Velocity, grid: Grid) -> Velocity {
    let velocity = model.interpolator();
    let values = (0..grid.nodes()).map(|node| velocity(grid.position(node))).collect();
    Velocity::new(grid, model.frame, values)
}

/// A user's model on its own grid, with its cells split if they cannot show this wavelength.
pub fn refined(model: &Velocity, wavelength: f64, least_width: f64) -> Result<Velocity> {
    let split = |own: &Array, most: f64| {
        let step = stats::range(own.windows(2).map(|pair| pair[1] - pair[0])).1;
        if step > most { axis(span(own), step / (step / most).ceil()) } else { own.clone() }
    };
    Ok(resampled(model, with_axes(&model.grid, wavelength / FEWEST_NODES, least_width, split)?))
}

/// A model on cells that suit this wavelength.
pub fn regridded(model: &Velocity, wavelength: f64, least_width: f64) -> Result<Velocity> {
    let even = |own: &Array, step: f64| axis(span(own), step);
    Ok(resampled(model, with_axes(&model.grid, wavelength / USUAL_NODES, least_width, even)?))
}

pub fn extend_node() -> Node {
    let help = "Puts a traveltime model under the records' ground, on a grid that reaches past all \
                their stations: waves see what rays do not.";
    Node::new("waveform.extend", help, extend)
        .input(Input::of::<Velocity>("velocity", "The model."))
        .input(Input::of::<Survey>("trace_survey", "The geometry of `waveform.traces`."))
        .output(Output::of::<Velocity>("velocity", "The wider model."))
        .output(Output::of::<Grid>("grid", "Its grid."))
        .example(Example::new())
}

fn extend(call: &Call) -> Result<Record> {
    let (model, survey): (Velocity, Survey) = (call.get("velocity")?, call.get("trace_survey")?);
    ensure_input!(
        model.grid.dimensions() == survey.dimensions,
        "the picks are {}-D and the records {}-D; give the picks of these records",
        model.grid.dimensions(),
        survey.dimensions
    );
    let (stations, ground, steps) = (survey.stations(), &survey.ground, model.grid.finest_steps());
    let spans = [0, 1].map(|along| stats::range(stations.iter().map(|station| station[along])));
    let (left, right) = span(&model.grid.x);
    let margin = MARGIN * model.grid.thickness().min(right - left);
    let across =
        |along: usize| axis((spans[along].0 - margin, spans[along].1 + margin), steps[along]);
    let y = if survey.dimensions == 3 { across(1) } else { vec![0.0].into() };
    let deepest = stats::range(stations.iter().map(|&[x, y, z]| ground.elevation(x, y) - z)).1;
    let depth = axis((0.0, model.grid.thickness().max(deepest + margin)), steps[2]);
    let on_picks = |point| model.frame.to_local(survey.frame.to_user(point));
    let middle = stats::median(stations.iter().map(|&station| on_picks(station)[0]));
    ensure_input!(
        (left - margin..=right + margin).contains(&middle),
        "most of the records' stations lie beyond those of the picks; give both in the same coordinates"
    );
    let grid = hung([across(0), y, depth], ground.clone(), &|x, y| ground.elevation(x, y))?;
    let velocity = model.interpolator();
    let values = (0..grid.nodes()).map(|node| velocity(on_picks(grid.position(node)))).collect();
    Ok(outputs! { "velocity" => Velocity::new(grid.clone(), survey.frame, values), "grid" => grid })
}

/// The same space with steps of about `step`. An axis that is hardly finer is kept.
pub fn coarsened(grid: &Grid, step: f64, least_width: f64) -> Result<Grid> {
    with_axes(grid, step, least_width, |own, step| {
        let new = axis(span(own), step);
        if 3 * new.len() < 2 * own.len() { new } else { own.clone() }
    })
}

/// From values at one grid's nodes to those at another's, linearly in x, y and depth under the top.
/// Each weight is multiplied by `factor(to, from)`.
pub fn interpolation(from: &Grid, to: &Grid, factor: &dyn Fn(usize, usize) -> f64) -> SparseMatrix {
    let level = |grid: &Grid| Grid { top: vec![0.0; grid.top.len()].into(), ..grid.clone() };
    let (sampler, to, mut rows) = (level(from).sampler(), level(to), SparseRows::new(from.nodes()));
    for node in 0..to.nodes() {
        sampler.weights(to.position(node), |other, weight| {
            if weight > 0.0 {
                rows.add(other, weight * factor(node, other));
            }
        });
        rows.end_row();
    }
    rows.finish()
}
