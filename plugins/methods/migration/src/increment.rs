//! The two ends of an update that is driven by the residual moveout alone.
//!
//! The tomography has smoother reflectors and other rays than the migration, so it does not predict
//! the picks' times even where they have no residual. It also resamples the model to a grid round
//! the picks. Both would change a right model. So it is given its own times plus the residuals, and
//! only the change that it makes is kept.

use tomoflow_geo::{Grid, Velocity, memory};
use tomoflow_sdk::prelude::*;

pub fn retime_node() -> Node {
    let help = "Gives each pick the time that a tomography predicts for it, plus its residual moveout. \
                Picks with no prediction are left out.";
    Node::new("migration.retime", help, retime)
        .input(Input::of::<Table>("residuals", "From `migration.residuals`."))
        .input(Input::of::<Table>("residuals_predicted", "`predicted`, for each of those picks."))
        .output(Output::of::<Table>("picks", "The picks with their new `t`."))
        .example(Example::new())
}

fn retime(call: &Call) -> Result<Record> {
    let (picks, fit): (Table, Table) = (call.get("residuals")?, call.get("residuals_predicted")?);
    ensure_input!(fit.rows() == picks.rows(), "`residuals_predicted` needs a row for each pick");
    let times = fit.numbers("predicted")?.iter().zip(picks.numbers("residual")?.iter());
    let times: Array = times.map(|(predicted, residual)| predicted + residual).collect();
    let known = Vec::from_iter((0..times.len()).filter(|&row| times[row].is_finite()));
    ensure_input!(
        !known.is_empty(),
        "the model predicts none of the picks; choose other reflectors"
    );
    Ok(outputs! { "picks" => picks.with("t", times)?.select(&known) })
}

pub fn apply_node() -> Node {
    let help = "Multiplies a model by the ratio of two others, such as those before and after a \
                tomography on another grid. Beyond that grid, the ratio at its edge holds.";
    let grid = "The model's cells are divided, and its base is lowered, until it is as fine and as deep as this.";
    Node::new("migration.apply-change", help, apply)
        .input(Input::of::<Velocity>("velocity", "The model, under a line."))
        .input(Input::of::<Velocity>("before", "The tomography's start."))
        .input(Input::of::<Velocity>("after", "Its result, on the same grid."))
        .input(Input::of::<Grid>("grid", grid))
        .output(Output::of::<Velocity>(
            "velocity",
            "The changed model, with the coverage of `after`.",
        ))
        .example(Example::new())
}

/// The knots, with each interval divided evenly into pieces no longer than `step`.
fn divided(knots: &[f64], step: f64) -> Vec<f64> {
    let pieces = |pair: &[f64]| {
        let (from, length) = (pair[0], pair[1] - pair[0]);
        let count = (length / step - 1e-6).ceil().max(1.0);
        (0..count as usize).map(move |piece| from + length * piece as f64 / count)
    };
    knots.windows(2).flat_map(pieces).chain(knots.last().copied()).collect()
}

/// A grid that has all the nodes of `own`, so that a model loses nothing on it.
fn refined(own: &Grid, like: &Grid) -> Result<Grid> {
    let ([width, _, height], (low, high)) = (like.finest_steps(), own.bounds());
    let base = own.thickness().max(high[2] - like.bounds().0[2]);
    let nodes = (own.x.len() as f64 + (high[0] - low[0]) / width)
        * (own.depth.len() as f64 + base / height);
    memory::ensure_fits(16.0 * nodes, "the updated model", "cut the start model down to the line")?;
    let (x, mut depth) = (divided(&own.x, width), divided(&own.depth, height));
    let (last, step) = (own.thickness(), own.thickness() - depth[depth.len() - 2]);
    depth.extend(
        (1..).map(|level| last + f64::from(level) * step).take_while(|&at| at < base + 0.5 * step),
    );
    let sampler = own.sampler();
    let top = x.iter().map(|&x| sampler.top(x, 0.0)).collect();
    Ok(Grid { x: x.into(), depth: depth.into(), top, ..own.clone() })
}

/// The area that a node stands for.
fn area(grid: &Grid, node: usize) -> f64 {
    let length = |knots: &[f64], at: usize| {
        0.5 * (knots[(at + 1).min(knots.len() - 1)] - knots[at.saturating_sub(1)])
    };
    length(&grid.x, node / grid.depth.len()) * length(&grid.depth, node % grid.depth.len())
}

fn apply(call: &Call) -> Result<Record> {
    let (model, before, after): (Velocity, Velocity, Velocity) =
        (call.get("velocity")?, call.get("before")?, call.get("after")?);
    ensure_input!(
        before.grid == after.grid && model.grid.dimensions() == 2 && after.grid.dimensions() == 2,
        "`before` and `after` must lie on one grid, and all three models under a line"
    );
    let grid = refined(&model.grid, &call.get("grid")?)?;
    let points = || (0..grid.nodes()).map(|node| grid.position(node));
    let ratios =
        Vec::from_iter(after.values.iter().zip(before.values.iter()).map(|(new, old)| new / old));
    let (velocity, sampler) = (model.interpolator(), after.grid.sampler());
    let values = points().map(|point| velocity(point) * sampler.sample(&ratios, point)).collect();
    let coverage = after.coverage.as_ref().map(|lengths| {
        let density =
            Vec::from_iter((0..lengths.len()).map(|node| lengths[node] / area(&after.grid, node)));
        let (low, high) = after.grid.bounds();
        let length = |(node, point): (usize, [f64; 3])| {
            let is_inside = (low[0]..=high[0]).contains(&point[0]) && point[2] >= low[2];
            if is_inside { area(&grid, node) * sampler.sample(&density, point) } else { 0.0 }
        };
        points().enumerate().map(length).collect()
    });
    Ok(outputs! { "velocity" => Velocity { grid, frame: model.frame, values, coverage } })
}
