//! Separate lists of the shots' and the receivers' positions, as surveyors and PyRefra keep them.

use super::columns::{self, numbers};
use super::layout::{points, whole};
use super::matching::{self, Item, List};
use super::{RECEIVER, SOURCE, with_positions};
use crate::headers;
use crate::subset::Subset;
use std::collections::BTreeMap;
use tomoflow_geo::{Point, Records};
use tomoflow_numerics::sort;
use tomoflow_sdk::{Column, prelude::*};

/// The file and the number of a trace's shot.
type Shot = (String, Option<i64>);
/// A trace's station, channel and component.
type Receiver = (Option<i64>, Option<i64>, Option<i64>);
type Keyed<K> = Vec<(K, Item)>;

pub struct Tables {
    pub shots: Table,
    /// Without it, the receivers stay where they are.
    pub receivers: Option<Table>,
    pub metres: f64,
}

fn is_counting(table: &Table) -> bool {
    let first = table.numbers("column_1");
    let counts = |pair: &[f64]| pair[0].fract() == 0.0 && pair[1] == pair[0] + 1.0;
    first.is_ok_and(|first| first.len() > 1 && first[0] > 0.0 && first.windows(2).all(counts))
}

/// Names for a list with no header. `is_numbered` settles those of two and three columns.
fn usual_header(table: &Table, is_numbered: bool) -> Option<Vec<&'static str>> {
    let names: Vec<_> = table.columns().map(|(name, _)| name).collect();
    names.iter().all(|name| name.starts_with("column_")).then_some(())?;
    let starts_with_text = matches!(table.column("column_1"), Some(Column::Texts(_)));
    let mut header = match (names.len(), is_numbered || starts_with_text) {
        (1, _) => vec!["x"],
        (2, false) => vec!["x", "z"],
        (2, true) => vec!["number", "x"],
        (3, false) => vec!["x", "y", "z"],
        (3, true) => vec!["number", "x", "z"],
        (4, _) => vec!["number", "x", "y", "z"],
        _ => return None,
    };
    if starts_with_text {
        header[0] = "file";
    }
    Some(header)
}

/// The component of each row, coded as in the records' headers.
fn components(table: &Table) -> Result<Vec<f64>> {
    let Some(Column::Texts(letters)) = table.column("component") else {
        return numbers(table, "component");
    };
    let code = |(row, letter): (usize, &String)| match &*letter.trim().to_uppercase() {
        "" | "Z" | "V" | "VERTICAL" => Ok(1.0),
        "X" | "N" | "S" | "L" | "R" => Ok(2.0),
        "Y" | "E" | "W" | "T" => Ok(3.0),
        _ => Err(bad_input!(
            "row {} of the receivers' table has the component `{letter}`; write Z or V for \
             vertical, X, N, L or R for the first horizontal, and Y, E or T for the second",
            row + 1
        )),
    };
    letters.iter().enumerate().map(code).collect()
}

/// A table under our names, and its list.
fn read(call: &Call, tables: &Tables, table: &Table, noun: &'static str) -> Result<(Table, List)> {
    let is_numbered = is_counting(&tables.shots) && tables.receivers.iter().all(is_counting);
    let usual = usual_header(table, is_numbered);
    if let Some(header) = usual.as_ref().filter(|_| !columns::is_stated(call)) {
        let message =
            format!("the {noun}s' table has no header, and is read as {}", header.join(", "));
        match header.len() {
            2 | 3 => call.warn(format!("{message}; confirm or change that with `geometry_header`")),
            _ => call.note(message),
        }
    }
    let named = columns::of_list(call, table, usual)?;
    let (own, key) = match noun {
        "shot" => (["sx", "sy", "sz", "source_depth"], "shot"),
        _ => (["rx", "ry", "rz", "receiver_depth"], "channel"),
    };
    let names = [0, 1, 2, 3].map(|at| match named.column(own[at]) {
        Some(_) => own[at],
        None => ["x", "y", "z", "depth"][at],
    });
    let theirs = || table.columns().map(|(name, _)| name).collect::<Vec<_>>().join(", ");
    let lacks = |row: usize| {
        bad_input!(
            "row {} of the {noun}s' table has no position, among the columns {}; head the table \
             `{key},x,y,z`, or set `geometry_header`",
            row + 1,
            theirs()
        )
    };
    let points = points(&named, names, tables.metres);
    let points = points.with_context(|| format!("the {noun}s' table"))?.into_iter().enumerate();
    let points =
        points.map(|(row, point)| point.ok_or_else(|| lacks(row))).collect::<Result<_>>()?;
    // A recorder's file is known by its name, or by the number in that.
    let is_text = matches!(named.column("file"), Some(Column::Texts(_)));
    let files = is_text.then(|| named.texts_or_empty("file"));
    let label = [key, "file", "number", "shot", "channel"]
        .into_iter()
        .find(|name| named.column(name).is_some());
    let label = label.filter(|_| !is_text);
    let numbers = label.map(|name| numbers(&named, name)).transpose()?;
    let numbers = numbers.map(|numbers| numbers.into_iter().map(whole).collect());
    let counts_stations = label.is_some_and(|label| ![key, "file"].contains(&label));
    Ok((named, List { noun, points, numbers, counts_stations, files }))
}

fn wholes(headers: &Table, name: &str) -> Result<Vec<Option<i64>>> {
    Ok(headers.numbers_or_nan(name)?.into_iter().map(whole).collect())
}

fn keys(headers: &Table) -> Result<Vec<(Shot, Receiver)>> {
    let [shots, stations, channels, components] =
        ["shot", "receiver_station", "channel", "component"].map(|name| wholes(headers, name));
    let (stations, channels, components) = (stations?, channels?, components?);
    let receiver = |trace: usize| (stations[trace], channels[trace], components[trace]);
    // A gather that is cut from nodes has a file for each trace.
    let file = headers.texts_or_empty("file").into_iter().next().unwrap_or_default();
    let shots = shots?.into_iter().map(|shot| (file.clone(), shot));
    Ok(shots.zip((0..headers.rows()).map(receiver)).collect())
}

/// The distinct shots in the order of the files, and the receivers in that of their channels.
fn items(records: &Records) -> Result<(Keyed<Shot>, Keyed<Receiver>)> {
    let (mut shots, mut receivers) = (BTreeMap::new(), BTreeMap::new());
    for index in 0..records.count()? {
        let headers = records.headers(index)?;
        let stations = wholes(&headers, "source_station")?;
        for ((shot, receiver), station) in keys(&headers)?.into_iter().zip(stations) {
            let place = shots.len();
            shots.entry(shot).or_insert((station, place));
            receivers.insert(receiver, 0);
        }
    }
    // Each component's channels run along the spread.
    let mut counts = BTreeMap::new();
    let mut channels: Vec<_> = receivers.keys().map(|&(_, channel, of)| (channel, of)).collect();
    sort::by(&mut channels, Ord::cmp);
    channels.dedup();
    let mut next = |of| *counts.entry(of).and_modify(|count| *count += 1).or_insert(0);
    let places: BTreeMap<_, usize> = channels.into_iter().map(|key| (key, next(key.1))).collect();
    let receiver = |key @ (station, number, of): Receiver| {
        (key, Item { number, station, place: places[&(number, of)], file: String::new() })
    };
    let shot = |(key, (station, place)): (Shot, _)| {
        (key.clone(), Item { number: key.1, station, place, file: key.0 })
    };
    Ok((shots.into_iter().map(shot).collect(), receivers.into_keys().map(receiver).collect()))
}

/// The row of each key that has one.
fn rows<K: Ord>(call: &Call, list: &List, items: Keyed<K>) -> Result<BTreeMap<K, usize>> {
    let (keys, items): (Vec<_>, Vec<_>) = items.into_iter().unzip();
    let rows = matching::rows(call, list, &items)?;
    Ok(keys.into_iter().zip(rows).filter_map(|(key, row)| Some((key, row?))).collect())
}

/// A coordinate that one list lacks would become 0, far from the other list's.
fn check_alike(shots: &List, receivers: &List) -> Result<()> {
    for (one, other) in [(shots, receivers), (receivers, shots)] {
        for (axis, name) in [(1, "y"), (2, "elevation")] {
            let is_stated = other.points.iter().any(|point| point[axis].abs() > 0.0);
            if let Some(row) = one.points.iter().position(|point| is_stated && point[axis].is_nan())
            {
                let (row, own, other) = (row + 1, one.noun, other.noun);
                return Err(bad_input!(
                    "row {row} of the {own}s' table has no {name}, but the {other}s have; give it \
                     in both tables or in neither"
                ));
            }
        }
    }
    Ok(())
}

/// The traces that the lists cover, with their positions.
pub fn locate(call: &Call, records: Records, tables: &Tables) -> Result<Records> {
    let (shot_items, receiver_items) = items(&records)?;
    let (_, sources) = read(call, tables, &tables.shots, "shot")?;
    let shots = rows(call, &sources, shot_items)?;
    let mut receivers = None::<BTreeMap<Receiver, (Point, f64)>>;
    if let Some(table) = &tables.receivers {
        let (named, list) = read(call, tables, table, "receiver")?;
        check_alike(&sources, &list)?;
        let (components, rows) = (components(&named)?, rows(call, &list, receiver_items)?);
        let placed = |(key, row): (_, usize)| (key, (list.points[row], components[row]));
        receivers = Some(rows.into_iter().map(placed).collect());
    }
    let rule = move |headers: &Table| {
        let keys = keys(headers)?;
        let has_receiver = |key| receivers.as_ref().is_none_or(|all| all.contains_key(key));
        let is_placed = |&at: &usize| shots.contains_key(&keys[at].0) && has_receiver(&keys[at].1);
        let traces: Vec<_> = (0..keys.len()).filter(is_placed).collect();
        let points = traces.iter().map(|&trace| Some(sources.points[shots[&keys[trace].0]]));
        let mut headers = with_positions(headers.select(&traces), SOURCE, points.collect())?;
        if let Some(receivers) = &receivers {
            let found = || traces.iter().map(|&trace| receivers[&keys[trace].1]);
            headers = with_positions(headers, RECEIVER, found().map(|at| Some(at.0)).collect())?;
            let own = headers.numbers_or_nan("component")?.into_iter().zip(found());
            let component =
                |(own, (_, listed)): (f64, (_, f64))| if listed.is_nan() { own } else { listed };
            headers = headers.with("component", own.map(component).collect::<Vec<_>>())?;
        }
        Ok((traces, headers::with_offsets(headers)?))
    };
    Ok(Records::new(Subset::new(records, rule)?))
}
