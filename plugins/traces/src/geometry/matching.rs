//! Which row of a list each shot or receiver of the records takes: by a number, or in order.

use crate::headers::listed;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use tomoflow_geo::Point;
use tomoflow_sdk::prelude::*;

pub fn param() -> Param {
    let help = "How a table of `shots` finds its records: by the recorder's station number, by the \
                shot's number, or in the files' order. If unset, the one that leaves none over.";
    Param::choice("join", &["station", "number", "order"], help).optional()
}

pub struct List {
    /// `shot` or `receiver`.
    pub noun: &'static str,
    pub points: Vec<Point>,
    pub numbers: Option<Vec<Option<i64>>>,
    /// The numbers are not headed as those of shots or channels.
    pub counts_stations: bool,
    pub files: Option<Vec<String>>,
}

/// A shot or a receiver of the records.
pub struct Item {
    /// Its shot or channel number.
    pub number: Option<i64>,
    pub station: Option<i64>,
    /// Its place in the order, from 0.
    pub place: usize,
    pub file: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Join {
    Station,
    Number,
    Order,
    File,
}

type Rows = Vec<Option<usize>>;

fn stem(file: &str) -> String {
    let name = file.trim().rsplit(['/', '\\']).next().unwrap_or_default();
    Path::new(name).file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Each item's row by a key, which the list may repeat only at one position.
fn by_key<K: Ord>(
    list: &List,
    keys: impl Iterator<Item = Option<K>>,
    wanted: impl Iterator<Item = Option<K>>,
) -> Result<Rows> {
    let mut rows = BTreeMap::new();
    for (row, key) in keys.enumerate().filter_map(|(row, key)| Some((row, key?))) {
        let (first, noun) = (*rows.entry(key).or_insert(row), list.noun);
        ensure_input!(
            list.points[first].map(f64::to_bits) == list.points[row].map(f64::to_bits),
            "rows {} and {} of the {noun}s' table give one {noun} two positions; keep one",
            first + 1,
            row + 1
        );
    }
    Ok(wanted.map(|key| rows.get(&key?).copied()).collect())
}

fn joined(list: &List, items: &[Item], join: Join) -> Result<Rows> {
    let (numbers, all) = (list.numbers.iter().flatten().copied(), items.iter());
    match join {
        Join::Station => by_key(list, numbers, all.map(|item| item.station)),
        Join::Number => by_key(list, numbers, all.map(|item| item.number)),
        Join::Order => {
            Ok(all.map(|item| Some(item.place).filter(|&at| at < list.points.len())).collect())
        }
        Join::File => {
            let files = list.files.iter().flatten().map(|file| Some(stem(file)));
            by_key(list, files, all.map(|item| Some(stem(&item.file))))
        }
    }
}

/// The shots whose rows differ from their places in the order.
fn out_of_order(items: &[Item], rows: &Rows) -> BTreeSet<usize> {
    let differing = items.iter().zip(rows).filter(|(item, row)| **row != Some(item.place));
    differing.map(|(item, _)| item.place).collect()
}

fn choose(list: &List, items: &[Item]) -> Result<Option<Join>> {
    let count = items.iter().map(|item| item.place + 1).max().unwrap_or(0);
    let is_as_long = count == list.points.len();
    if list.files.is_some() {
        return Ok(Some(Join::File));
    }
    // A recorder that is told no stations gives all the same one.
    let stations: BTreeSet<_> = items.iter().map(|item| item.station).collect();
    let mut joins = vec![Join::Number];
    if stations.len() > 1 || items.len() == 1 {
        joins.insert(usize::from(!list.counts_stations), Join::Station);
    }
    let (mut best, mut most) = (None, (false, 0));
    for join in joins {
        let rows = joined(list, items, join)?;
        let used = rows.iter().flatten().collect::<BTreeSet<_>>().len();
        let is_covered = rows.iter().all(Option::is_some);
        // With a row for each shot, lone stations that break the order were typed wrongly.
        let strays = out_of_order(items, &rows);
        let are_lone = strays.iter().all(|place| !strays.contains(&(place + 1)));
        if is_as_long && used < count && are_lone && 4 * strays.len() <= count {
            return Ok(Some(Join::Order));
        }
        if is_covered && (join == Join::Station || used == count) {
            return Ok(Some(join));
        }
        if (is_covered, used) > most {
            (best, most) = (Some(join), (is_covered, used));
        }
    }
    Ok(if is_as_long { Some(Join::Order) } else { best })
}

/// Each item's row. Tells how they were joined, and what is left over.
pub fn rows(call: &Call, list: &List, items: &[Item]) -> Result<Rows> {
    let (noun, is_shot) = (list.noun, list.noun == "shot");
    let stated = call.get::<Option<String>>("join")?.filter(|_| is_shot).map(|join| match &*join {
        "station" => Join::Station,
        "number" => Join::Number,
        _ => Join::Order,
    });
    let join = stated.or(choose(list, items)?).unwrap_or(Join::Number);
    let rows = joined(list, items, join)?;
    let counted = if is_shot { "shot" } else { "channel" };
    let named = |is_named: &dyn Fn(usize) -> bool| {
        listed((0..items.len()).filter(|&at| is_named(at)).filter_map(|at| items[at].number))
    };
    ensure_input!(
        rows.iter().any(Option::is_some),
        "the {noun}s' table, of {} rows, matches none of the records' {counted}s ({}); give it a \
         row for each, in their order, or a column `{counted}` with their numbers",
        list.points.len(),
        named(&|_| true)
    );
    let how = match join {
        Join::Station => "by the station numbers in their headers",
        Join::Number => "by their numbers",
        Join::Order if is_shot => "in the order of the files",
        Join::Order => "in their order",
        Join::File => "by their files' names",
    };
    let message = format!("the {counted}s take the rows of the {noun}s' table {how}");
    // Another join that finds other rows may be the one that was meant.
    let mut rivals = Vec::new();
    for (other, what) in [(Join::Station, "station numbers"), (Join::Number, "own numbers")] {
        let others = joined(list, items, other)?;
        let differs = |at: usize| others[at].is_some() && others[at] != rows[at];
        let is_telling = others.iter().flatten().collect::<BTreeSet<_>>().len() > 1;
        let is_outranked = join == Join::Station || (join == Join::Number && !list.counts_stations);
        if is_telling && !is_outranked && stated.is_none() {
            rivals.extend((0..items.len()).any(differs).then(|| (what, named(&differs))));
            break;
        }
    }
    match rivals.first() {
        Some((what, which)) => call.warn(format!(
            "{message}, though their {what} name other rows for {which}; check those{}",
            if is_shot { ", or choose with `geometry_join`" } else { "" }
        )),
        None => call.note(message),
    }
    if rows.contains(&None) {
        let lacking = named(&|at| rows[at].is_none());
        call.warn(format!("the {noun}s' table lacks the {counted}s {lacking}, which are left out"));
    }
    let used: BTreeSet<_> =
        rows.iter().flatten().map(|&row| list.points[row].map(f64::to_bits)).collect();
    let spare =
        (0..list.points.len()).filter(|&row| !used.contains(&list.points[row].map(f64::to_bits)));
    let spare: Vec<_> = spare.map(|row| row as i64 + 1).collect();
    if !spare.is_empty() {
        call.warn(format!("the records lack the rows {} of the {noun}s' table", listed(spare)));
    }
    Ok(rows)
}
