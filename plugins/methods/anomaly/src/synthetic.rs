//! `anomaly.synthetic`: a model of known bodies.

use crate::bounds::{depth_param, ensure_applies, param};
use crate::map::BodyMap;
use crate::parameters::{BACKGROUND, BODY, Body, BodyModel, CENTRE, Field, Layout};
use tomoflow_geo::{Grid, Survey, Velocity, stats};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let needed = |field: &Field| ["background", "amplitude", "x", "rx", "rz"].contains(&field.name);
    let declared = |field: &Field| match field.name {
        _ if needed(field) => param(field),
        "shape" => param(field).default(2.0),
        _ => param(field).optional(),
    };
    let body: Vec<Param> = BODY.iter().map(declared).chain([depth_param()]).collect();
    let bodies = "Each needs `z` or `depth`. An unset `edge`, angle or gradient is 0.";
    Node::new("anomaly.synthetic", "Builds a model of known bodies, for a synthetic test.", run)
        .input(Input::of::<Survey>("survey", "The survey that the model lies under."))
        .input(Input::of::<Grid>("grid", "The grid to fill."))
        .params(BACKGROUND.iter().map(declared))
        .param(Param::group("bodies", bodies, body).list().optional())
        .output(Output::of::<Velocity>("velocity", "The model."))
        .output(Output::of::<Table>(
            "parameters",
            "One row, with the columns of an ensemble's runs.",
        ))
        .example(
            Example::new()
                .set("background", 1000)
                .set("bodies", json!([{"amplitude": 300, "x": 20, "depth": 6, "rx": 8, "rz": 3}])),
        )
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    let value = |field: &Field, given: Option<f64>| {
        given.map_or(Ok(0.0), |value| ensure_applies(field, &grid).map(|()| value))
    };
    let body = |group: &Record| -> Result<Body> {
        let mut body = [0.0; 11];
        for (at, field) in BODY.iter().enumerate() {
            let given: Option<f64> = group.get(field.name)?;
            let lacking =
                given.is_none() && grid.dimensions() == 3 && ["y", "ry"].contains(&field.name);
            ensure_input!(!lacking, "a body in 3-D needs `{}`", field.name);
            body[at] = value(field, given)?;
        }
        body[CENTRE + 2] = match (group.get("z")?, group.get::<Option<f64>>("depth")?) {
            (Some(z), None) => z,
            (None, Some(depth)) => grid.ground.elevation(body[CENTRE], body[CENTRE + 1]) - depth,
            _ => return Err(bad_input!("give each body either `z` or `depth`")),
        };
        let (low, high) = grid.bounds();
        if (0..3).any(|axis| !(low[axis]..=high[axis]).contains(&body[CENTRE + axis])) {
            call.warn(
                "a body's centre lies outside the grid; z is elevation, and `depth` counts down",
            );
        }
        Ok(body)
    };
    let bodies = call.get::<Vec<Record>>("bodies")?.iter().map(body).collect::<Result<_>>()?;
    let mut body_model = BodyModel { background: [0.0; 4], bodies };
    for (at, field) in BACKGROUND.iter().enumerate() {
        body_model.background[at] = value(field, call.get(field.name)?)?;
    }
    let layout = Layout::new(&grid, body_model.bodies.len());
    let (unknowns, mut velocities) = (layout.pack(&body_model), vec![0.0; grid.nodes()]);
    let map = BodyMap::new(layout.clone(), grid.clone(), &survey);
    map.fill(&layout.unpack(&unknowns), &mut velocities, |velocity, _| velocity);
    let slowest = stats::range(velocities.iter().copied()).0;
    ensure_input!(
        slowest > 0.0,
        "the velocity falls to {slowest:.0} m/s; lessen a slow body's `amplitude`, or the gradient"
    );
    let mut columns = layout.names().zip(unknowns);
    let parameters =
        columns.try_fold(Table::new(), |table, (name, value)| table.with(&name, vec![value]))?;
    Ok(
        outputs! { "velocity" => Velocity::new(grid, survey.frame, velocities), "parameters" => parameters },
    )
}
