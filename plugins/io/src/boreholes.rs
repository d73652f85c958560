//! `io.boreholes`: the depths at which holes met the interfaces.

use crate::columns::{self, Columns, DEPTH, Role};
use crate::points::{ROLES, length};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::path::PathBuf;
use tomoflow_sdk::prelude::*;

const INTERFACE: Role = Role {
    name: "interface",
    meaning: "the interface's number, from 1 for the shallowest",
    quantity: None,
    answers_to: |key| ["boundary", "horizon", "refractor", "contact"].contains(&key),
};
const UNDER_GROUND: Role = length("depth", "the depth under the ground", |key| {
    DEPTH.contains(&key) || ["depthtorock", "depthtobedrock", "depthbgl"].contains(&key)
});
const ERROR: Role = length("err", "the depth's standard deviation", |key| {
    ["error", "deptherr", "deptherror", "sigma", "std", "sd", "uncertainty"].contains(&key)
});
const ALL_ROLES: [Role; 5] = [ROLES[0], ROLES[1], INTERFACE, UNDER_GROUND, ERROR];

type IsSound = fn(f64) -> bool;

pub fn node() -> Node {
    let help = "Reads known depths of interfaces from delimited text with a header: `x`, \
                `interface`, `depth` under the ground, and perhaps `y` and `err`.";
    let table = "`x, interface, depth`, in metres, and the file's other columns. An `err` that \
                 is left empty is NaN.";
    Node::new("io.boreholes", help, run)
        .param(Param::path("path", "The file, with a row for each interface in each hole."))
        .param(Quantity::Length.param("positions and depths"))
        .param(columns::param(&ALL_ROLES))
        .output(Output::of::<Table>("boreholes", table))
        .example(
            Example::new()
                .set("path", "holes.csv")
                .file("holes.csv", "hole,x,interface,depth\nBH1,12,1,3.5\nBH1,12,2,9\n"),
        )
}

fn run(call: &Call) -> Result<Record> {
    let file = TextFile::read(&call.get::<PathBuf>("path")?)?;
    let sheet = Sheet::delimited(call, &file)?;
    let columns = Columns::find(call, &sheet, &ALL_ROLES, &columns::mapping(call)?)?;
    for role in [ROLES[0], INTERFACE, UNDER_GROUND] {
        columns.require(&role)?;
    }
    let mut table = Table::new();
    for role in ["x", "y"] {
        if let Some(values) = columns.coordinate(role)? {
            table = table.with(role, values)?;
        }
    }
    let rules: [(Role, IsSound, &str); 3] = [
        (INTERFACE, |n| n >= 1.0 && n.fract() == 0.0, "is no interface's number; count from 1"),
        (
            UNDER_GROUND,
            |depth| depth >= 0.0,
            "is no depth: measure down from the ground, and leave out a hole that stopped short",
        ),
        (ERROR, |error| error > 0.0 || error.is_nan(), "is no error; give one over 0, or none"),
    ];
    for (role, is_sound, fault) in rules {
        let Some((values, column)) = columns.values(role.name)?.zip(columns.index(role.name))
        else {
            continue;
        };
        if let Some(row) = values.iter().position(|&value| !is_sound(value)) {
            return Err(sheet.field_error(row, column, fault));
        }
        table = table.with(role.name, values)?;
    }
    if let Some(row) = out_of_order(&table)? {
        let fault = "is above an interface with a lower number in this hole; 1 is the shallowest";
        return Err(sheet.field_error(row, columns.require(&UNDER_GROUND)?, fault));
    }
    Ok(outputs! { "boreholes" => columns.keep_others(table)? })
}

/// A row whose interface is shallower than the one before it in the same hole.
fn out_of_order(table: &Table) -> Result<Option<usize>> {
    let (x, y) = (table.numbers("x")?, table.numbers_or_nan("y")?);
    let (interface, depth) = (table.numbers("interface")?, table.numbers("depth")?);
    let key = |row: usize| ([x[row], y[row]].map(f64::to_bits), interface[row] as u64);
    let rows = tomoflow_numerics::sort::indices_by(table.rows(), &|a, b| key(a).cmp(&key(b)));
    let rises = |a: usize, b: usize| key(a).0 == key(b).0 && key(a) < key(b) && depth[b] < depth[a];
    Ok(rows.windows(2).find(|pair| rises(pair[0], pair[1])).map(|pair| pair[1]))
}
