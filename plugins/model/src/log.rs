//! A well log or a 1-D profile, extended under the whole survey.

use tomoflow_geo::{Grid, Survey, Velocity};
use tomoflow_numerics::interpolate::piecewise;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// Samples whose slowness is averaged: depth or −z, increasing, and velocity.
struct Log(Vec<(f64, f64)>);

pub fn node() -> Node {
    Node::new(
        "model.log",
        "Builds a model from a well log or a 1-D profile. A log in `depth` hangs from the ground, \
         and one in `z` lies level. Where the log is finer than the grid, a node takes its mean \
         slowness; past the log's ends, their values continue.",
        run,
    )
    .input(Input::of::<Table>("log", "`depth` or `z`, and `velocity`.").optional())
    .input(Input::of::<Survey>("survey", "The survey that the model lies under."))
    .input(Input::of::<Grid>("grid", "The grid to fill."))
    .output(Output::of::<Velocity>("velocity", "The model."))
    .param(
        Param::group(
            "points",
            "A profile written out, which is used in place of `log`.",
            [
                Param::number("depth", "Under the ground.").unit("m"),
                Param::number("velocity", "At that depth.").unit("m/s").positive(),
            ],
        )
        .list()
        .optional(),
    )
    .example(Example::new().set(
        "points",
        json!([{"depth": 0.0, "velocity": 500.0}, {"depth": 20.0, "velocity": 2500.0}]),
    ))
}

impl Log {
    /// The velocity that keeps the vertical time through the samples within `reach` of a depth.
    fn around(&self, depth: f64, reach: f64) -> f64 {
        let index = |limit: f64| self.0.partition_point(|sample| sample.0 < limit);
        let inside = &self.0[index(depth - reach)..index(depth + reach)];
        let time = |pair: &[(f64, f64)]| (pair[1].0 - pair[0].0) * 2.0 / (pair[0].1 + pair[1].1);
        match inside {
            [first, _, .., last] if last.0 - first.0 >= reach => {
                (last.0 - first.0) / inside.windows(2).map(time).sum::<f64>()
            }
            _ => piecewise(&self.0, depth),
        }
    }
}

fn table(call: &Call) -> Result<Table> {
    let (log, points): (Option<Table>, Vec<Record>) = (call.get("log")?, call.get("points")?);
    if points.is_empty() {
        return log.ok_or_else(|| bad_input!("connect `log`, or give `points`"));
    }
    if log.is_some() {
        call.warn("`points` are used, and `log` is not");
    }
    let column = |name| points.iter().map(|point| point.get(name)).collect::<Result<Vec<f64>>>();
    Table::new().with("depth", column("depth")?)?.with("velocity", column("velocity")?)
}

fn run(call: &Call) -> Result<Record> {
    let (table, survey, grid): (_, Survey, Grid) =
        (table(call)?, call.get("survey")?, call.get("grid")?);
    let hangs = table.column("depth").is_some() || table.column("z").is_none();
    let (positions, sign) = if hangs { ("depth", 1.0) } else { ("z", -1.0) };
    let depths = table.numbers(positions)?.iter().map(|position| sign * position);
    let mut samples: Vec<_> = depths.zip(table.numbers("velocity")?.iter().copied()).collect();
    let is_sound =
        |&(depth, velocity): &(f64, f64)| (depth + velocity).is_finite() && velocity > 0.0;
    ensure_input!(
        !samples.is_empty() && samples.iter().all(is_sound),
        "the log needs at least one row, each with a position and a positive velocity"
    );
    // A step keeps its sense in a log that is listed upwards.
    if samples[0].0 > samples[samples.len() - 1].0 {
        samples.reverse();
    }
    sort::by_number(&mut samples, |sample| sample.0);
    let (top, base, log) = (samples[0].0, samples[samples.len() - 1].0, Log(samples));
    let depth = |node| if hangs { grid.burial(node).max(0.0) } else { -grid.position(node)[2] };
    let (shallowest, deepest) = tomoflow_geo::stats::range((0..grid.nodes()).map(depth));
    ensure_input!(
        top == base || (top < deepest && base > shallowest),
        "the log spans {positions} {} to {} m, but the model {:.1} to {:.1} m; check its unit, and \
         that `depth` is down from the ground and `z` is elevation",
        sign * top,
        sign * base,
        sign * shallowest,
        sign * deepest
    );
    let levels = grid.depth.len();
    let velocity = |node: usize| {
        let level = (node % levels).max(1).min(levels - 1);
        log.around(depth(node), 0.5 * (grid.depth[level] - grid.depth[level.saturating_sub(1)]))
    };
    let values = (0..grid.nodes()).map(velocity).collect();
    Ok(outputs! { "velocity" => Velocity::new(grid, survey.frame, values) })
}

#[cfg(test)]
mod tests {
    use super::Log;

    #[test]
    fn a_coarse_profile_is_interpolated_and_its_ends_continue() {
        let log = Log(vec![(2.0, 500.0), (6.0, 900.0), (6.0, 2000.0)]);
        let found = [0.0, 3.0, 6.1, 50.0].map(|depth| log.around(depth, 0.5));
        assert_eq!(found, [500.0, 600.0, 2000.0, 2000.0]);
    }

    #[test]
    fn a_fine_log_keeps_its_vertical_time() {
        let sample =
            |k: i32| (f64::from(k) / 100.0, if k / 100 % 2 == 0 { 1000.0 } else { 3000.0 });
        let mean = Log((0..1000).map(sample).collect()).around(5.0, 2.0);
        assert!((mean - 1500.0).abs() < 10.0, "{mean}");
    }
}
