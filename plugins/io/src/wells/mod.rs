//! `io.wells`: a table of wells, and the logs and time-depth relations that it names.

mod checkshots;
mod curves;
mod logs;

use crate::columns::{Columns, Role};
use crate::text::{Sheet, TextFile, is_missing};
use crate::units::Quantity;
use std::path::{Path, PathBuf};
use tomoflow_geo::Wells;
use tomoflow_sdk::prelude::*;

const MOST_WELLS: usize = 500;

const fn role(name: &'static str, meaning: &'static str, answers_to: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: None, answers_to }
}

const ROLES: [Role; 7] = [
    role("log", "the log's file", |key| ["las", "logs", "logfile", "lasfile"].contains(&key)),
    role("trace", "the well's trace", |key| ["tracenumber", "traceno"].contains(&key)),
    role("time_depth", "the time-depth file", |key| {
        ["td", "tdr", "checkshot", "checkshots"].contains(&key)
    }),
    role("name", "the well's name", |key| ["well", "wellname"].contains(&key)),
    role("sonic", "the name of the P curve", |_| false),
    role("shear", "the name of the S curve", |_| false),
    role("density", "the name of the density curve", |_| false),
];

const EXAMPLE_LOG: &str = "depth (m),DT (us/ft),RHOB (g/cc)\n1000,100,2.2\n1001,90,2.3\n";

pub fn node() -> Node {
    let help = "Reads a table of wells with the columns `log`, `time_depth` and `trace`, and the \
                LAS files or tables that it names. Further columns may be `name`, and `sonic`, \
                `shear` and `density` to choose a log's curves.";
    let unit = "The unit of sonic curves that state none, or one that is not known.";
    Node::new("io.wells", help, run)
        .param(Param::path("path", "The table. Its paths are relative to it."))
        .param(Param::choice("slowness_unit", Quantity::Slowness.units(), unit).optional())
        .output(Output::of::<Wells>("wells", "Their logs and times, in SI units."))
        .example(
            Example::new()
                .set("path", "wells.csv")
                .file("wells.csv", "log,time_depth,trace\na.csv,a-td.csv,3\n")
                .file("a.csv", EXAMPLE_LOG)
                .file("a-td.csv", "depth_m,twt_s\n0,0\n1100,0.9\n"),
        )
}

fn run(call: &Call) -> Result<Record> {
    let path: PathBuf = call.get("path")?;
    let file = TextFile::read(&path)?;
    let expected = "`wells` takes a table with the columns log, time_depth, trace";
    ensure_input!(
        !crate::log::las::recognises(&file),
        "{}: this is a LAS file, but {expected}",
        file.name
    );
    let sheet = Sheet::delimited(call, &file)?;
    let columns = Columns::find(call, &sheet, &ROLES, &Record::new())?;
    let require = |role: &Role| {
        let (meaning, names) = (role.meaning, sheet.listed_names());
        let absent = || {
            sheet.header_error(format!("no column holds {meaning}: it has {names}, but {expected}"))
        };
        columns.index(role.name).ok_or_else(absent)
    };
    let (log_column, trace_column) = (require(&ROLES[0])?, require(&ROLES[1])?);
    let rows = sheet.rows();
    ensure_input!(
        (1..=MOST_WELLS).contains(&rows),
        "{}: it has {rows} wells, and 1 to {MOST_WELLS} are read",
        file.name
    );
    if let Some(other) = columns.others().next().filter(|_| !columns.has("time_depth")) {
        let name = crate::text::quoted(&sheet.names[other]);
        call.warn(format!(
            "{}: the column {name} is not used, and none is named `time_depth`",
            file.name
        ));
    }
    let mut wells = Vec::new();
    for (row, trace) in sheet.finite(trace_column)?.into_iter().enumerate() {
        if !(1.0..1e15).contains(&trace) || trace.fract() != 0.0 {
            return Err(sheet.field_error(row, trace_column, "is no trace; they count from 1"));
        }
        let text = |role: &str| {
            let field = sheet.fields(columns.index(role)?).nth(row)?.trim();
            (!is_missing(field)).then_some(field)
        };
        let open = |role: &str| {
            let Some((name, column)) = text(role).zip(columns.index(role)) else { return Ok(None) };
            let named = path.parent().unwrap_or(Path::new("")).join(name.replace('\\', "/"));
            if !named.is_file() {
                return Err(sheet.field_error(
                    row,
                    column,
                    "is no file; paths are relative to this table",
                ));
            }
            call.depends_on(&named);
            TextFile::read(&named).map(Some)
        };
        let log = open("log")?.ok_or_else(|| sheet.field_error(row, log_column, "names no log"))?;
        let (mut well, unit) = logs::read(call, &log, ["sonic", "shear", "density"].map(text))?;
        well.checkshots =
            open("time_depth")?.map(|file| checkshots::read(call, &file, unit)).transpose()?;
        let stem = Path::new(&log.name).file_stem().unwrap_or_default().to_string_lossy();
        (well.name, well.trace) = (text("name").unwrap_or(&stem).into(), trace as usize);
        wells.push(well);
    }
    Ok(outputs! { "wells" => Wells { wells } })
}
