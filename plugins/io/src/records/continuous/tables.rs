//! The tables of shot times and of stations.

use super::recording::{NOWHERE, Shot, Station};
use super::time;
use crate::columns::{self, Columns, Role};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use std::collections::BTreeMap;
use std::path::Path;
use tomoflow_geo::Point;
use tomoflow_sdk::{Call, Record, Result};

const fn role(name: &'static str, meaning: &'static str, answers_to: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: None, answers_to }
}

const fn length(name: &'static str, meaning: &'static str, answers_to: fn(&str) -> bool) -> Role {
    Role { name, meaning, quantity: Some(Quantity::Length), answers_to }
}

/// Whether a name is one of these, perhaps after a word for the source or the receiver.
fn is_coordinate(key: &str, names: &[&str]) -> bool {
    let owners = ["", "s", "r", "g", "shot", "source", "src", "receiver", "station", "utm"];
    owners.iter().filter_map(|owner| key.strip_prefix(owner)).any(|rest| names.contains(&rest))
}

/// Whether a name is one of these, perhaps before a word for a number or a name.
fn is_label(key: &str, names: &[&str]) -> bool {
    let endings = ["", "id", "no", "nr", "number", "name", "code"];
    endings.iter().filter_map(|ending| key.strip_suffix(ending)).any(|stem| names.contains(&stem))
}

const X: Role = length("x", "x in metres, on a map or along the line (no degrees)", |key| {
    !key.starts_with("loc") && is_coordinate(key, columns::X)
});
const Y: Role = length("y", "y", |key| is_coordinate(key, columns::Y));
const Z: Role = length("z", "the elevation", |key| is_coordinate(key, columns::Z));
const DEPTH: Role = length("depth", "the depth", |key| is_coordinate(key, columns::DEPTH));
const STATION: Role = role("station", "the station's name", |key| {
    is_label(key, &["", "station", "sta", "node", "receiver", "point", "serial"])
});
const NETWORK: Role = role("network", "the network", |key| is_label(key, &["net", "line"]));
const CHANNEL: Role = role("channel", "the station's number", |_| false);
const SHOT: Role = role("shot", "the shot's number", |key| {
    is_label(key, &["", "shot", "ffid", "source", "sp", "shotpoint", "event"])
});
const AT_STATION: Role = role("station", "the station of the shot", |_| false);
const DATE: Role = role("date", "the date", |key| is_coordinate(key, &["date", "day"]));
const TIME: Role = role("time", "the shot's time", |key| {
    let key = key.replace("utc", "");
    is_coordinate(&key, &["time", "datetime", "timestamp", "epoch", "origintime", "t0", "t"])
        || key.is_empty()
});

/// Each row's position. A depth is taken off the elevation.
fn positions(columns: &Columns) -> Result<Vec<Point>> {
    let [x, y, z, depth] = [X, Y, Z, DEPTH].map(|role| columns.coordinate(role.name));
    let (x, y, z, depth) = (x?, y?, z?, depth?);
    let point = |row: usize| {
        let [x, y, z, depth] = [&x, &y, &z, &depth].map(|all| all.as_ref().map(|all| all[row]));
        let z = depth.map(|depth| z.unwrap_or(0.0) - depth).or(z);
        [x, y, z].map(|value| value.unwrap_or(f64::NAN))
    };
    Ok((0..columns.sheet.rows()).map(point).collect())
}

fn texts<'a>(columns: &Columns<'a>, role: Role) -> Option<Vec<&'a str>> {
    Some(columns.sheet.fields(columns.index(role.name)?).map(str::trim).collect())
}

/// A role's whole numbers; the rows' own if it has none.
fn numbers(call: &Call, columns: &Columns, role: Role) -> Vec<f64> {
    let parsed = |text: &&str| text.parse::<u32>().ok().map(f64::from);
    let stated = texts(columns, role).map(|texts| texts.iter().map(parsed).collect::<Option<_>>());
    if stated == Some(None) {
        let (file, name) = (&columns.sheet.file.name, role.name);
        call.note(format!("{file}: not every `{name}` is a whole number, so the rows are counted"));
    }
    stated.flatten().unwrap_or_else(|| (1..=columns.sheet.rows()).map(|row| row as f64).collect())
}

/// A name without its case, and without the zeros that a spreadsheet drops from a number.
fn plain(name: &str) -> String {
    let part = |part: &str| part.parse::<u64>().map_or(part.to_uppercase(), |n| n.to_string());
    name.split('.').filter(|part| !part.is_empty()).map(part).collect::<Vec<_>>().join(".")
}

pub struct Stations {
    rows: BTreeMap<String, usize>,
    pub names: Vec<String>,
    pub channels: Vec<f64>,
    pub positions: Vec<Point>,
}

impl Stations {
    pub fn read(call: &Call, path: &Path) -> Result<Self> {
        let file = TextFile::read(path)?;
        let sheet = Sheet::delimited(call, &file)?;
        let roles = [STATION, NETWORK, CHANNEL, X, Y, Z, DEPTH];
        let columns = Columns::find(call, &sheet, &roles, &Record::new())?;
        let column = require(&columns, STATION, "station,x,y,z")?;
        require(&columns, X, "station,x,y,z")?;
        let networks = texts(&columns, NETWORK);
        let named = |(row, name): (usize, &str)| match &networks {
            Some(networks) => format!("{}.{}", networks[row], name.trim()),
            None => name.trim().to_owned(),
        };
        let names: Vec<_> = sheet.fields(column).enumerate().map(named).collect();
        let (mut rows, positions) = (BTreeMap::new(), positions(&columns)?);
        for (row, name) in names.iter().enumerate() {
            let first = *rows.entry(plain(name)).or_insert(row);
            if positions[first].map(f64::to_bits) != positions[row].map(f64::to_bits) {
                let remedy = "has a second position; read each layout of the nodes on its own";
                return Err(sheet.field_error(row, column, remedy));
            }
        }
        Ok(Self { rows, names, channels: numbers(call, &columns, CHANNEL), positions })
    }

    pub fn named(&self, name: &str) -> Option<usize> {
        self.rows.get(&plain(name)).copied()
    }

    /// The row that names a station most fully.
    pub fn row(&self, Station { network, name, location }: &Station) -> Option<usize> {
        // A spreadsheet may write station 12 as 12.0.
        let (none, zero) = (&String::new(), &"0".to_owned());
        [(network, location), (none, location), (network, none), (none, none), (none, zero)]
            .into_iter()
            .find_map(|(network, location)| self.named(&format!("{network}.{name}.{location}")))
    }
}

fn require(columns: &Columns, role: Role, header: &str) -> Result<usize> {
    columns.index(role.name).ok_or_else(|| {
        let (meaning, names) = (role.meaning, columns.sheet.listed_names());
        let message =
            format!("no column holds {meaning}, among {names}; head the table `{header}`");
        columns.sheet.header_error(message)
    })
}

pub fn shots(call: &Call, path: &Path, stations: Option<&Stations>) -> Result<Vec<Shot>> {
    let file = TextFile::read(path)?;
    let sheet = Sheet::delimited(call, &file)?;
    let roles = [TIME, DATE, SHOT, AT_STATION, X, Y, Z, DEPTH];
    let columns = Columns::find(call, &sheet, &roles, &Record::new())?;
    let column = require(&columns, TIME, "shot,time,x,y,z")?;
    let (dates, numbers) = (texts(&columns, DATE), numbers(call, &columns, SHOT));
    let mut positions = positions(&columns)?;
    if let Some((stations, column)) = stations.zip(columns.index(AT_STATION.name))
        && !columns.has(X.name)
    {
        let depths = columns.coordinate(DEPTH.name)?;
        for (row, name) in sheet.fields(column).enumerate() {
            let unknown = || sheet.field_error(row, column, "is not in the table of stations");
            let [x, y, z] = stations.positions[stations.named(name.trim()).ok_or_else(unknown)?];
            let below = |depths: &Vec<f64>| if z.is_nan() { 0.0 } else { z } - depths[row];
            positions[row] = [x, y, depths.as_ref().map_or(z, below)];
        }
    } else if !columns.has(X.name) {
        positions.fill(NOWHERE);
    }
    let shot = |(row, text): (usize, &str)| {
        let dated = dates.as_ref().and_then(|dates| time::parse(&format!("{} {text}", dates[row])));
        let time = dated.or(time::parse(text)).ok_or_else(|| {
            let remedy = "is no date and time; write UTC as in 2024-05-01T10:00:03.2504";
            sheet.field_error(row, column, remedy)
        })?;
        Ok(Shot { number: numbers[row], time, position: positions[row] })
    };
    sheet.fields(column).enumerate().map(shot).collect()
}
