//! `water.layer`: the surface, the bed and the velocity of the water.

use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_sdk::prelude::*;

#[derive(Clone, Copy)]
pub struct Water {
    /// The elevation of its surface.
    pub level: f64,
    pub velocity: f64,
}

impl Water {
    pub fn port() -> Input {
        Input::of::<Table>("sea", "The water, from `water.layer`.")
    }

    pub fn read(call: &Call) -> Result<Self> {
        let table: Table = call.get("sea")?;
        ensure_input!(table.rows() == 1, "`sea` must come from `water.layer`");
        Ok(Self { level: table.numbers("level")?[0], velocity: table.numbers("velocity")?[0] })
    }
}

pub fn node() -> Node {
    let level = "The elevation of the water's surface. If unset, 0 at sea, and otherwise that of the \
                 sensors that float.";
    Node::new("water.layer", "Describes the sea, a lake or a river over a survey.", run)
        .input(Input::of::<Table>("picks", "A pick table, for the sensors' elevations."))
        .input(
            Input::of::<Table>("seabed", "The bed and any shore, as `x`, `z` and perhaps `y`.")
                .optional(),
        )
        .param(
            Param::number("water_depth", "The depth of a level seabed, in place of a table.")
                .unit("m")
                .positive()
                .optional(),
        )
        .param(Param::number("water_level", level).unit("m").optional())
        .param(
            Param::number("water_velocity", "The velocity in the water.")
                .unit("m/s")
                .min(100)
                .default(1500.0),
        )
        .output(Output::of::<Table>("sea", "One row: `level` and `velocity`."))
        .output(Output::of::<Table>("seabed", "The bed's points; a single one if it is level."))
        .example(Example::new().set("water_level", 10.0))
}

fn run(call: &Call) -> Result<Record> {
    let (table, depth): (Option<Table>, Option<f64>) =
        (call.get("seabed")?, call.get("water_depth")?);
    ensure_input!(table.is_some() != depth.is_some(), "give one of `seabed` and `water_depth`");
    let lowest = match &table {
        Some(table) => range(table.numbers("z")?.iter().copied()).0,
        None => f64::NEG_INFINITY,
    };
    let level = match call.get("water_level")? {
        Some(level) => level,
        None => likely_level(&call.get("picks")?, lowest)?,
    };
    ensure_input!(
        lowest < level,
        "the seabed lies at elevation {lowest} m or higher, and the water's surface at {level} m. If \
         the seabed's z is a depth, name that column `depth`; otherwise set `water_level`"
    );
    let seabed = match (table, depth) {
        (Some(table), _) => table,
        (_, depth) => Table::from_rows(["x", "z"], &[[0.0, level - depth.unwrap_or(0.0)]])?,
    };
    let velocity: f64 = call.get("water_velocity")?;
    call.note(format!("water of {velocity} m/s up to elevation {level} m"));
    let sea = Table::from_rows(["level", "velocity"], &[[level, velocity]])?;
    Ok(outputs! { "sea" => sea, "seabed" => seabed })
}

/// Sea level, unless the higher of the sources and the receivers lie level above it, as on a lake.
fn likely_level(picks: &Table, lowest_bed: f64) -> Result<f64> {
    let [shots, receivers] = [picks.numbers("sz")?, picks.numbers("rz")?];
    let middle = |heights: &[f64]| median(heights.iter().copied());
    let higher = if middle(shots) >= middle(receivers) { shots } else { receivers };
    let [low, usual, high] = [0.1, 0.5, 0.9].map(|share| quantile(higher.iter().copied(), share));
    let are_level = high - low <= 1.0;
    if usual <= 0.0 || (lowest_bed < 0.0 && !are_level && lowest_bed.is_finite()) {
        return Ok(0.0);
    }
    ensure_input!(
        are_level,
        "no sensors float at one elevation to show where the water's surface is; set `water_level`"
    );
    Ok(range(higher.iter().copied().filter(|&z| z <= usual + 1.0)).1)
}
