//! `io.table`: any delimited table.

use crate::text::{Sheet, TextFile, quoted};
use crate::units::{Unit, split_unit};
use std::path::PathBuf;
use tomoflow_sdk::{Column, prelude::*};

pub fn node() -> Node {
    Node::new(
        "io.table",
        "Reads any table of delimited text. A column whose name states a unit, such as `t_ms` or \
         `Depth (ft)`, is converted to SI units and loses the unit from its name.",
        run,
    )
    .param(Param::path("path", "The file."))
    .output(Output::of::<Table>("table", "The columns, as numbers where they can be, else text."))
    .example(
        Example::new()
            .set("path", "layers.csv")
            .file("layers.csv", "name,top,velocity (km/s)\nsoil,0,0.5\nrock,8,3.2\n"),
    )
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    Ok(outputs! { "table" => parse(call, &file)? })
}

/// The columns of a file of delimited text.
pub fn parse(call: &Call, file: &TextFile) -> Result<Table> {
    let sheet = Sheet::delimited(call, file)?;
    let mut table = Table::new();
    for column in (0..sheet.names.len()).filter(|&column| !sheet.is_blank(column)) {
        let heading = &sheet.names[column];
        let (stem, unit) = split_unit(heading);
        let (wanted, values) = match unit.and_then(Unit::named) {
            Some(unit) if sheet.holds_numbers(column) => {
                let values = sheet.numbers(column)?.into_iter().map(|value| unit.to_si(value));
                (stem, Column::Numbers(values.collect()))
            }
            _ => (heading.as_str(), sheet.column(column)?),
        };
        if matches!(values, Column::Texts(_))
            && sheet.holds_numbers(column)
            && let Err(fault) = sheet.numbers(column)
        {
            call.note(format!("{fault}, so the column is text"));
        }
        let name = crate::columns::free_name(&table, wanted, column);
        if name != wanted {
            let (file, wanted, name) = (&file.name, quoted(wanted), quoted(&name));
            call.warn(format!("{file}: two columns are named {wanted}; the later is now {name}"));
        }
        table = table.with(&name, values)?;
    }
    Ok(table)
}
