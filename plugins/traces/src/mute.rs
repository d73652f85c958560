//! Zeroes the samples on one side of a line in offset and time.

use tomoflow_geo::Records;
use tomoflow_numerics::{interpolate::piecewise, taper::ramp};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "trace.mute",
        "Zeroes each trace before or after a time that depends on its offset. \
         That time is `times` at the offset, plus the offset over `velocity`.",
        run,
    )
    .input(Input::of::<Records>("records", "The records."))
    .params([
        Param::choice("side", &["before", "after"], "The part to zero.").default("before"),
        Param::number("times", "One time, or one for each of `offsets`.")
            .unit("s")
            .list()
            .optional(),
        Param::number("offsets", "Rising. Times are linear between them, and level beyond.")
            .unit("m")
            .list()
            .optional()
            .min(0),
        Param::number("velocity", "The speed at which the edge moves out.")
            .unit("m/s")
            .optional()
            .positive(),
        Param::number("taper", "The length of a smooth ramp on the side that is kept.")
            .unit("s")
            .default(0.0)
            .min(0),
    ])
    .output(Output::of::<Records>("records", "The muted records."))
    .check(|call| Edge::of(call).map(drop))
    .example(Example::new().set("velocity", 2000.0).set("taper", 0.002))
}

struct Edge {
    /// Offsets and their times.
    points: Vec<(f64, f64)>,
    velocity: Option<f64>,
}

impl Edge {
    fn of(call: &Call) -> Result<Self> {
        let (times, velocity): (Option<Vec<f64>>, Option<f64>) =
            (call.get("times")?, call.get("velocity")?);
        ensure_input!(times.is_some() || velocity.is_some(), "set `times`, `velocity` or both");
        let offsets = call.get::<Option<Vec<f64>>>("offsets")?.unwrap_or(vec![0.0]);
        let times = times.unwrap_or(vec![0.0]);
        ensure_input!(
            !times.is_empty() && times.len() == offsets.len(),
            "give one of `times` for each of `offsets`, or a single time"
        );
        ensure_input!(offsets.is_sorted_by(|near, far| near < far), "`offsets` must rise");
        Ok(Self { points: offsets.into_iter().zip(times).collect(), velocity })
    }

    /// NaN if it depends on an offset that is unknown.
    fn time(&self, offset: f64) -> f64 {
        let is_unknown = offset.is_nan() && self.points.len() > 1;
        let level = if is_unknown { f64::NAN } else { piecewise(&self.points, offset) };
        level + self.velocity.map_or(0.0, |velocity| offset / velocity)
    }
}

fn run(call: &Call) -> Result<Record> {
    let (edge, taper): (_, f64) = (Edge::of(call)?, call.get("taper")?);
    let kept_side = if call.get::<String>("side")? == "before" { 1.0 } else { -1.0 };
    let records = call.get::<Records>("records")?.filtered(move |gather| {
        let mut samples = Vec::with_capacity(gather.samples.len());
        for trace in 0..gather.trace_count() {
            let start = gather.header("delay", trace) - edge.time(gather.offset(trace));
            ensure_input!(
                !start.is_nan(),
                "the mute needs offsets, and the records have none; add them with `trace.geometry`"
            );
            samples.extend(gather.trace(trace).iter().enumerate().map(|(index, &sample)| {
                match kept_side * (start + index as f64 * gather.interval) {
                    inside if inside < 0.0 => 0.0,
                    inside if inside >= taper => sample,
                    inside => sample * ramp(inside / taper) as f32,
                }
            }));
        }
        Ok(samples)
    })?;
    Ok(outputs! { "records" => records })
}
