//! The checkerboard test. The pattern's effect is added to the real data, so their noise and the
//! pull of the regularisers stay as they were. It is run with both signs: half the difference of
//! the two results is free of whatever the optimiser would have changed anyway.

use super::linearised::{ensure_solves, solution_port};
use super::rerun::{model_port, models};
use super::{facts, facts_port, fields_port, places};
use std::f64::consts::PI;
use tomoflow_geo::stats;
use tomoflow_numerics::vector::{dot, norm};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

/// By default the rays span this many squares along their longer side, and at least that many
/// along the shorter.
const SQUARES: (f64, f64) = (8.0, 3.0);

fn with_pattern(node: Node) -> Node {
    let size = |name: &str, help: &str| Param::number(name, help).unit("m").positive().optional();
    node.input(model_port())
        .input(places::velocity_port())
        .param(size("width", "Of a square. By default, from the extent of the rays."))
        .param(size("height", "Of a square. By default, from the extent of the rays."))
        .param(
            Param::number("amplitude", "The greatest change of velocity: 0.1 is 10 %.")
                .default(0.1)
                .positive()
                .max(0.5),
        )
        .example(Example::new())
}

/// The change in the logarithm of velocity at each node, and the squares' width and height.
fn pattern(call: &Call, model: &Parameterisation) -> Result<(Vec<f64>, [f64; 2])> {
    let velocity = places::velocity(call, model.map.outputs())?;
    let (grid, covered) = (&velocity.grid, places::covered(&velocity));
    let place = |node: usize| [grid.position(node)[0], grid.position(node)[1], grid.burial(node)];
    let ranges = [0, 1, 2].map(|axis| stats::range(covered.iter().map(|&node| place(node)[axis])));
    let (spans, steps) = ([0, 2].map(|axis| ranges[axis].1 - ranges[axis].0), grid.finest_steps());
    let side = |name: &str, span: f64, step: f64| -> Result<f64> {
        let usual = (spans[0].max(spans[1]) / SQUARES.0).min(span / SQUARES.1).max(3.0 * step);
        let side = call.get::<Option<f64>>(name)?.unwrap_or(usual);
        ensure_input!(
            side >= 2.0 * step,
            "a `{name}` of {side} m is under two cells; give {:.3} m or more",
            2.0 * step
        );
        Ok(side)
    };
    let (width, height) = (side("width", spans[0], steps[0])?, side("height", spans[1], steps[2])?);
    // Nodes that no free unknown moves are taken as known, and left alone.
    let free = |at: usize| 1e-3 * f64::from(model.lower[at] < model.upper[at]);
    let nudged: Vec<f64> = (0..model.start.len())
        .map(|at| model.start[at] * (1.0 + free(at)) + 1e-6 * free(at))
        .collect();
    let (before, after) = (model.map.evaluate(&model.start)?, model.map.evaluate(&nudged)?);
    let amplitude: f64 = call.get("amplitude")?;
    let change = |node: usize| {
        let wave =
            |axis: usize, side: f64| (PI * (place(node)[axis] - ranges[axis].0) / side).sin();
        let across = if grid.dimensions() == 3 { wave(1, width) } else { 1.0 };
        f64::from(before[node] != after[node])
            * amplitude
            * wave(0, width)
            * across
            * wave(2, height)
    };
    Ok(((0..grid.nodes()).map(change).collect(), [width, height]))
}

pub fn node() -> Node {
    let help = "Adds to the data the effect of a checkerboard laid over the solution. Invert them \
                once with each `polarity`, and give both results to `appraise.recovery`.";
    with_pattern(Node::new("appraise.checkerboard", help, run))
        .input(Input::of::<Observations>("data", "What was fitted."))
        .input(Input::of::<MapHandle>("forward", "From the model to the data."))
        .input(solution_port())
        .param(
            Param::choice(
                "polarity",
                &["normal", "reversed"],
                "Reversed, fast and slow change places.",
            )
            .default("normal"),
        )
        .output(Output::of::<Observations>("data", "The data of the model with the checkerboard."))
}

fn run(call: &Call) -> Result<Record> {
    let (model, solution): (Parameterisation, Solution) =
        (call.get("model")?, call.get("solution")?);
    let (data, forward): (Observations, MapHandle) = (call.get("data")?, call.get("forward")?);
    ensure_solves(&solution, &model)?;
    ensure_input!(
        (forward.outputs(), forward.inputs()) == (data.values.len(), model.map.outputs()),
        "the data, the forward operator and the model must be those of one inversion"
    );
    let sign = if call.get::<String>("polarity")? == "normal" { 1.0 } else { -1.0 };
    let mut slowness = model.map.evaluate(&solution.parameters)?;
    let before = forward.evaluate(&slowness)?;
    for (slowness, change) in slowness.iter_mut().zip(pattern(call, &model)?.0) {
        *slowness *= (-sign * change).exp();
    }
    let after = forward.evaluate(&slowness)?;
    let values: Array =
        (0..after.len()).map(|row| data.values[row] + after[row] - before[row]).collect();
    let used = values
        .iter()
        .zip(data.used.iter())
        .map(|(value, used)| used * u8::from(value.is_finite()))
        .collect();
    Ok(outputs! { "data" => Observations { values, used, ..data } })
}

pub fn recovery_node() -> Node {
    let help = "Compares a checkerboard with what the inversion made of it. Give it the pattern's \
                settings, as for `appraise.checkerboard`.";
    let solutions =
        "For the normal polarity, then the reversed. A single one is compared with `velocity`.";
    with_pattern(Node::new("appraise.recovery", help, recovery))
        .input(Input::of::<Solution>("reruns", solutions).list())
        .output(fields_port(
            "`checkerboard_true` and `checkerboard_recovered`, as shares of the velocity.",
        ))
        .output(facts_port())
}

fn recovery(call: &Call) -> Result<Record> {
    let ((truth, [width, height]), models) = (pattern(call, &call.get("model")?)?, models(call)?);
    ensure_input!(
        models.nrows() <= 2,
        "give one solution for each polarity, not {}",
        models.nrows()
    );
    let velocity: tomoflow_geo::Velocity = call.get("velocity")?;
    let change = |node: usize| match models.nrows() {
        2 => 0.5 * (models[[1, node]] / models[[0, node]]).ln(),
        _ => -(models[[0, node]] * velocity.values[node]).ln(),
    };
    let recovered: Vec<f64> = (0..truth.len()).map(change).collect();
    let covered = places::covered(&velocity);
    // Weighted by volume, or the many fine cells near the ground would dominate.
    let weighted =
        |all: &[f64], node: usize| all[node] * places::volume(&velocity.grid, node).sqrt();
    let [given, found] = [&truth, &recovered]
        .map(|all| covered.iter().map(|&node| weighted(all, node)).collect::<Vec<_>>());
    let facts = facts(
        &[],
        &[
            ("checkerboard_width", width),
            ("checkerboard_height", height),
            ("checkerboard_correlation", dot(&given, &found) / (norm(&given) * norm(&found))),
        ],
    )?;
    let fields =
        Table::new().with("checkerboard_true", truth)?.with("checkerboard_recovered", recovered)?;
    Ok(outputs! { "fields" => fields, "facts" => facts })
}
