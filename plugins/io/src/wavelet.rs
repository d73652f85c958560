//! `io.wavelet`: a wavelet as a table of times and amplitudes.

use crate::columns::{self, Columns, Role};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_sdk::prelude::*;

const ROLES: [Role; 2] = [
    Role {
        name: "t",
        meaning: "the time",
        quantity: Some(Quantity::Time),
        answers_to: |key| ["time", "twt", "lag"].contains(&key),
    },
    Role {
        name: "amplitude",
        meaning: "the amplitude",
        quantity: None,
        answers_to: |key| ["amp", "value", "wavelet"].contains(&key),
    },
];

pub fn node() -> Node {
    let help = "Reads a wavelet from a table of times and amplitudes. With no header, it has those two columns.";
    Node::new("io.wavelet", help, run)
        .param(Param::path("path", "The file."))
        .param(Quantity::Time.param("times"))
        .param(columns::param(&ROLES))
        .output(Output::of::<Table>("table", "`t` in seconds, `amplitude`, and any other columns."))
        .example(
            Example::new().set("path", "w.csv").file("w.csv", "Time (ms),Amp\n0,0\n2,1\n4,0\n"),
        )
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let mut sheet = Sheet::delimited(call, &file)?;
    let is_named = sheet.names.iter().any(|name| ROLES.iter().any(|role| role.matches(name)));
    if sheet.names.len() == 2 && sheet.header.is_none() && !is_named {
        sheet.rename(&["t", "amplitude"]);
    }
    let (columns, mut table) =
        (Columns::find(call, &sheet, &ROLES, &columns::mapping(call)?)?, Table::new());
    for role in &ROLES {
        let (column, values) =
            (columns.require(role)?, columns.values(role.name)?.unwrap_or_default());
        if let Some(row) = values.iter().position(|value| value.is_nan()) {
            return Err(sheet.field_error(
                row,
                column,
                "is no number; each row needs a time and an amplitude",
            ));
        }
        table = table.with(role.name, values)?;
    }
    Ok(outputs! { "table" => columns.keep_others(table)? })
}
