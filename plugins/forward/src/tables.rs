//! Traveltime tables for other plugins, such as migration, through a handle.

use tomoflow_geo::{Point, Velocity};
use tomoflow_rays::eikonal::{Purpose, Solver};
use tomoflow_sdk::{Handle, anyhow::ensure, handle_type, prelude::*};

const MOST_TIMES: f64 = 5e8;

/// A handle whose method `"times"` takes a record of `origins` and `points`, each an array of x, y
/// and z, and gives the first-arrival times in single precision, origin by point.
#[derive(Clone, Debug)]
struct Tables(Handle);

handle_type!(Tables as "tables");

record! {
    struct Request {
        origins: Array,
        points: Array,
    }
}

pub fn node() -> Node {
    let help = "Offers first-arrival times between any points of a model, from the eikonal solver.";
    Node::new("forward.tables", help, run)
        .input(Input::of::<Velocity>("velocity", "The model."))
        .params(Solver::params(2))
        .output(Output::of::<Tables>(
            "tables",
            "Its method `times` takes `origins` and `points`, and gives seconds, origin by point.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let model: Velocity = call.get("velocity")?;
    let (solver, slowness) = (Solver::read(call, &model.grid, Purpose::Times)?, model.slowness());
    let (low, high) = model.grid.bounds();
    let times = move |request: &Value| {
        let request: Request = request.to()?;
        let ((origins, rest), (points, more)) =
            (request.origins.as_chunks(), request.points.as_chunks());
        let slack = 1e-6 * (high[0] - low[0]);
        let is_inside = |point: &Point| {
            (0..3).all(|axis| (low[axis] - slack..=high[axis] + slack).contains(&point[axis]))
        };
        ensure_input!(
            rest.is_empty() && more.is_empty() && origins.iter().chain(points).all(is_inside),
            "times were asked for at points outside the model of `forward.tables`; give it the model that its user has"
        );
        ensure!(
            origins.len() as f64 * points.len() as f64 <= MOST_TIMES,
            "over {MOST_TIMES:e} times were asked for at once"
        );
        let tables = solver.each_field(&slowness, origins, |_, field| {
            points.iter().map(|&point| field.time(point) as f32).collect::<Vec<_>>()
        })?;
        Ok(Array::from(tables.concat()).reshaped(&[origins.len(), points.len()])?.into())
    };
    Ok(outputs! { "tables" => Tables(Handle::with_method("times", times)) })
}
