//! `io.log`: velocity against depth or elevation.

pub mod las;

use crate::columns::{self, Columns, DEPTH, Role, Z};
use crate::points::length;
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_geo::stats;
use tomoflow_sdk::prelude::*;

/// The marks of a missing sample that logging programs use.
pub const NULLS: [f64; 5] = [-999.25, -999.0, -9999.0, -9999.25, -99999.0];
/// m/s. A log that is slower throughout is in another unit.
const SLOWEST: f64 = 20.0;

const ROLES: [Role; 4] = [
    length("depth", "the depth under the ground", |key| {
        DEPTH.contains(&key) || ["dept", "md", "tvd"].contains(&key)
    }),
    length("z", "the elevation, in place of the depth", |key| Z.contains(&key)),
    Role {
        name: "velocity",
        meaning: "the velocity",
        quantity: Some(Quantity::Velocity),
        answers_to: |key| ["v", "vp", "vel", "velp", "pvel", "vint", "speed"].contains(&key),
    },
    Role {
        name: "slowness",
        meaning: "the sonic slowness, in place of the velocity",
        quantity: Some(Quantity::Slowness),
        answers_to: |key| ["dt", "dtc", "dtco", "dtp", "dt4p", "ac", "sonic"].contains(&key),
    },
];

pub fn node() -> Node {
    Node::new(
        "io.log",
        "Reads a well log or a 1-D velocity profile from LAS 2.0 or delimited text. With no \
         header, two columns are depth and velocity.",
        run,
    )
    .param(Param::path("path", "The file."))
    .param(columns::param(&ROLES))
    .param(Quantity::Length.param("depths"))
    .param(Quantity::Velocity.param("velocities"))
    .param(Quantity::Slowness.param("slownesses"))
    .param(Param::number("null_value", "A further mark of a missing sample.").optional())
    .output(Output::of::<Table>("log", "`depth` or `z` in metres, and `velocity` in m/s."))
    .example(
        Example::new().set("path", "log.csv").file("log.csv", "depth,velocity\n0,500\n20,2500\n"),
    )
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let (mut sheet, items) = match las::recognises(&file) {
        true => las::read(call, &file)?,
        false => (Sheet::delimited(call, &file)?, las::Items::default()),
    };
    let mapping = columns::mapping(call)?;
    let is_mapped = |role: &str| *mapping.field(role) != Value::Null;
    if sheet.header.is_none()
        && sheet.names.len() == 2
        && !ROLES.iter().any(|of| is_mapped(of.name))
    {
        let value = Quantity::Slowness.set_in(call)?.map_or("velocity", |_| "slowness");
        sheet.names = vec!["depth".into(), value.into()];
    }
    let columns = Columns::find(call, &sheet, &ROLES, &mapping)?;
    let either = |usual: &'static Role, other: &'static Role| {
        let is_other =
            is_mapped(other.name) || (columns.has(other.name) && !columns.has(usual.name));
        if is_other { other } else { usual }
    };
    let (position, measure) = (either(&ROLES[0], &ROLES[1]), either(&ROLES[2], &ROLES[3]));
    let nulls: Vec<f64> = NULLS
        .into_iter()
        .chain(items.null())
        .chain(call.get::<Option<f64>>("null_value")?)
        .collect();
    let samples = |role: &Role| -> Result<Vec<f64>> {
        let stored = sheet.numbers(columns.require(role)?)?;
        let values = columns.values(role.name)?.unwrap_or_default().into_iter().zip(stored);
        Ok(values.map(|(si, stored)| if nulls.contains(&stored) { f64::NAN } else { si }).collect())
    };
    let to_velocity = |value: f64| if measure.name == "slowness" { 1.0 / value } else { value };
    let zero = if position.name == "depth" { items.height_of_zero(call, &file.name) } else { 0.0 };
    let pairs = samples(position)?
        .into_iter()
        .map(|at| at - zero)
        .zip(samples(measure)?.into_iter().map(to_velocity));
    let (positions, velocities): (Vec<_>, Vec<_>) = pairs
        .filter(|(at, velocity)| at.is_finite() && velocity.is_finite() && *velocity > 0.0)
        .unzip();
    let (name, left_out) = (&file.name, sheet.rows() - velocities.len());
    ensure_input!(!velocities.is_empty(), "{name}: no row holds a positive {}", measure.name);
    if left_out > 0 {
        call.note(format!("{name}: {left_out} samples are missing or not positive, and left out"));
    }
    let (_, fastest) = stats::range(velocities.iter().copied());
    ensure_input!(
        fastest >= SLOWEST,
        "{name}: the velocities are implausible: at most {fastest:.3} m/s; set `{}_unit`",
        measure.name
    );
    Ok(
        outputs! { "log" => Table::new().with(position.name, positions)?.with("velocity", velocities)? },
    )
}
