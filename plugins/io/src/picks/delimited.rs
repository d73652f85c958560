//! Delimited text with the coordinates of a source and a receiver on each row.

use super::names::{RECEIVER, SOURCE, joins};
use super::{Contents, measured, stations, unnamed};
use crate::columns::{self, Columns, DEPTH, Role, X, Y, Z, key};
use crate::points::{Points, Vertical, is_zero, length};
use crate::text::{Sheet, TextFile, quoted};
use crate::units::split_unit;
use std::path::PathBuf;
use tomoflow_sdk::{Call, Result, bad_input};

/// Numbers under these names are not elevations. The second line is what predicted.csv adds.
#[rustfmt::skip]
const NOT_POSITIONS: &[&str] = &[
    "id", "no", "n", "index", "row", "trace", "channel", "chan", "ffid", "record", "file", "line",
    "used", "predicted", "residual", "errorused", "outlier",
    "offset", "azimuth", "amplitude", "snr", "quality", "weight", "name", "date", "note", "comment",
];

pub const POSITIONS: [Role; 8] = [
    length("sx", "the source's x", |key| joins(key, SOURCE, X)),
    length("sy", "the source's y", |key| joins(key, SOURCE, Y)),
    length("sz", "the source's elevation", |key| joins(key, SOURCE, Z)),
    length("source_depth", "the source's depth, in place of `sz`", |key| joins(key, SOURCE, DEPTH)),
    length("rx", "the receiver's x", |key| joins(key, RECEIVER, X)),
    length("ry", "the receiver's y", |key| joins(key, RECEIVER, Y)),
    length("rz", "the receiver's elevation", |key| joins(key, RECEIVER, Z)),
    length("receiver_depth", "the receiver's depth, in place of `rz`", |key| {
        joins(key, RECEIVER, DEPTH)
    }),
];

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let mut sheet = Sheet::delimited(call, file)?;
    refuse_newer(&sheet)?;
    rename(call, &mut sheet)?;
    unnamed::name_three(call, &mut sheet)?;
    if let Some(geometry) = call.get::<Option<PathBuf>>("geometry")? {
        return stations::read(call, &sheet, &geometry);
    }
    let roles = [&POSITIONS[..], &measured::ROLES].concat();
    let columns = Columns::find(call, &sheet, &roles, &columns::mapping(call)?)?;
    let is_named = |role: &Role| sheet.names.iter().any(|name| role.matches(name));
    if !columns.has("sx") && !columns.has("rx") && stations::ENDS.iter().all(is_named) {
        return Err(sheet.header_error(format!(
            "the columns {} name shots and receivers, but no positions; set `geometry` to a table \
             of `station, x, z`, or `columns: {{sx: NAME, rx: NAME}}` if they are positions",
            sheet.listed_names()
        )));
    }
    for x in [&POSITIONS[0], &POSITIONS[4]] {
        columns.require(x).map_err(|fault| match sheet.header {
            None if !columns.has("sx") && !columns.has("rx") => sheet.header_error(format!(
                "there is no header, and the layout of `column_1` to `column_{}` is not recognised. {}",
                sheet.names.len(),
                unnamed::advice(&sheet)
            )),
            _ => bad_input!("{fault}. {}", unnamed::advice(&sheet)),
        })?;
    }
    let mut y = [columns.coordinate("sy")?, columns.coordinate("ry")?];
    let mut z =
        [columns.elevation("sz", "source_depth")?, columns.elevation("rz", "receiver_depth")?];
    for (pair, of_source) in [(&y, 1), (&z, 2)] {
        if pair[0].is_some() != pair[1].is_some() {
            columns
                .require(&POSITIONS[if pair[0].is_some() { of_source + 4 } else { of_source }])?;
        }
    }
    match Vertical::set_in(call)? {
        Some(Vertical::Y) => {
            columns.require(&POSITIONS[1])?;
            std::mem::swap(&mut y, &mut z);
            if y.iter().flatten().all(|y| is_zero(y)) {
                y = [None, None];
            }
        }
        vertical if z[0].is_none() => {
            if vertical.is_none() {
                refuse_hidden_elevations(&columns, &y)?;
            }
            let name = &file.name;
            call.warn(format!("{name}: there are no elevations, so the ground is taken as flat"));
        }
        _ => {}
    }
    let mut points = |end: usize, x: &str| -> Result<Points> {
        let z = z[end].take().unwrap_or_else(|| vec![0.0; sheet.rows()]);
        let is_down = columns.is_depth(["sz", "rz"][end], ["source_depth", "receiver_depth"][end]);
        Ok(Points { x: columns.coordinate(x)?.unwrap_or_default(), y: y[end].take(), z, is_down })
    };
    let picks = measured::pick_table(call, &columns, points(0, "sx")?, points(1, "rx")?)?;
    Ok(Contents::of(picks))
}

/// The editor's file states its version in a column, which a spreadsheet keeps.
fn refuse_newer(sheet: &Sheet) -> Result<()> {
    let Some(column) = sheet.names.iter().position(|name| name == "picks_format") else {
        return Ok(());
    };
    match sheet.numbers(column)?.iter().position(|&version| version > 1.0) {
        Some(row) => {
            Err(sheet.field_error(row, column, "is a later format than 1; update tomoflow"))
        }
        None => Ok(()),
    }
}

/// Puts `column_names` in place of the file's own.
fn rename(call: &Call, sheet: &mut Sheet) -> Result<()> {
    let names: Vec<String> = call.get("column_names")?;
    if names.len() == sheet.names.len() {
        sheet.names = names;
    } else if !names.is_empty() {
        let (given, held, own) = (names.len(), sheet.names.len(), sheet.listed_names());
        let cause =
            format!("`column_names` has {given} names, but there are {held} columns: {own}");
        return Err(sheet.header_error(cause));
    }
    Ok(())
}

/// The ground is flat only if no column could say otherwise.
fn refuse_hidden_elevations(columns: &Columns, y: &[Option<Vec<f64>>; 2]) -> Result<()> {
    let sheet = columns.sheet;
    let could_be_position = |column: &usize| {
        let key = key(split_unit(&sheet.names[*column]).0);
        let counted = ["number", "num", "no", "id", "index", "name", ""];
        let is_label = [SOURCE, RECEIVER, NOT_POSITIONS].iter().any(|of| joins(&key, of, &counted));
        !is_label && sheet.holds_numbers(*column)
    };
    let unknown = columns.others().filter(could_be_position).take(10);
    let unknown: Vec<_> = unknown.map(|column| quoted(&sheet.names[column])).collect();
    if !unknown.is_empty() {
        return Err(sheet.header_error(format!(
            "no column is named as the elevation of the source or the receiver, but {} may be \
             one; set `columns: {{sz: NAME, rz: NAME}}` (`source_depth` and `receiver_depth` for \
             depths), or `elevation_column: z` if the ground is flat",
            unknown.join(" or ")
        )));
    }
    if let Some(column) = columns.index("sy")
        && !y.iter().flatten().all(|y| is_zero(y))
    {
        return Err(sheet.header_error(format!(
            "there is no z, so {} may be an elevation or a map coordinate; set `elevation_column` \
             to y if it is the elevation, or to z for flat ground on the map",
            quoted(&sheet.names[column])
        )));
    }
    Ok(())
}
