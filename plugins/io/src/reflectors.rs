//! `io.reflectors`: the depth points of reflectors.

use crate::columns::{self, Columns, Role};
use crate::points::ROLES;
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_geo::Reflector;
use tomoflow_sdk::prelude::*;

const PHASE: Role = Role {
    name: "phase",
    meaning: "the reflector's number, as in the picks",
    quantity: None,
    answers_to: |key| ["reflector", "horizon"].contains(&key),
};
const ALL_ROLES: [Role; 5] = [ROLES[0], ROLES[1], ROLES[2], ROLES[3], PHASE];

pub fn node() -> Node {
    let help = "Reads the depth points of reflectors from delimited text with a header: `phase`, \
                `x`, perhaps `y`, and `z` (up) or `depth` (down). With no `phase`, all are reflector 1.";
    Node::new("io.reflectors", help, run)
        .param(Param::path("path", "The file of depth points."))
        .param(Quantity::Length.param("positions"))
        .param(columns::param(&ALL_ROLES))
        .output(Output::of::<Table>(
            "reflectors",
            "`phase, x, z` and perhaps `y`, in metres, z up.",
        ))
        .example(
            Example::new()
                .set("path", "base.csv")
                .file("base.csv", "phase,x,z\n1,0,-12\n1,44,-14\n"),
        )
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let sheet = Sheet::delimited(call, &file)?;
    let columns = Columns::find(call, &sheet, &ALL_ROLES, &columns::mapping(call)?)?;
    columns.require(&ROLES[0])?;
    if !columns.has("depth") {
        columns.require(&ROLES[2])?;
    }
    let mut phases = vec![1.0; sheet.rows()];
    if let Some(column) = columns.index("phase") {
        phases = sheet.numbers(column)?;
        if let Some(row) = phases.iter().position(|&phase| !(phase >= 1.0 && phase.fract() == 0.0))
        {
            return Err(sheet.field_error(
                row,
                column,
                "is no reflector's number; count them from 1, as in the picks",
            ));
        }
    }
    let mut table = Table::new()
        .with("phase", phases)?
        .with("x", columns.coordinate("x")?.unwrap_or_default())?;
    let y = columns.coordinate("y")?;
    let is_on_map = y.is_some();
    if let Some(y) = y {
        table = table.with("y", y)?;
    }
    table = table.with("z", columns.elevation("z", "depth")?.unwrap_or_default())?;
    // A line on the map may run north, with one x throughout.
    if !is_on_map {
        Reflector::all(&table).with_context(|| format!("in {}", file.name))?;
    }
    Ok(outputs! { "reflectors" => table })
}
