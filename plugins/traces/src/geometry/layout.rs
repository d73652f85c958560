//! Where each shot and channel was, from any of the layouts of a geometry table.

use super::columns::numbers;
use std::collections::BTreeMap;
use tomoflow_geo::Point;
use tomoflow_sdk::{Column, prelude::*};

/// A shot and a channel. `None` stands for all of them.
pub type Key = (Option<i64>, Option<i64>);

/// The positions of sources, or of receivers. A coordinate that the table lacks is NaN.
#[derive(Default)]
pub struct Positions(pub BTreeMap<Key, Point>);

impl Positions {
    /// The entry that fits a trace most closely.
    pub fn find(&self, (shot, channel): Key) -> Option<(Key, Point)> {
        let keys = [(shot, channel), (shot, None), (None, channel)];
        keys.into_iter().find_map(|key| Some((key, *self.0.get(&key)?)))
    }

    fn add(&mut self, key: Key, point: Point, row: usize) -> Result<()> {
        let known = *self.0.entry(key).or_insert(point);
        let name =
            |what: &str, number: Option<i64>| number.map(|number| format!("{what} {number}"));
        let names = [name("shot", key.0), name("channel", key.1)].into_iter().flatten();
        ensure_input!(
            known.iter().zip(point).all(|(&a, b)| a == b || (a.is_nan() && b.is_nan())),
            "row {} of the geometry table gives {} a second position; keep one",
            row + 1,
            names.collect::<Vec<_>>().join(", ")
        );
        Ok(())
    }
}

#[derive(Default)]
pub struct Layout {
    pub sources: Positions,
    pub receivers: Positions,
}

/// A shot or channel number; a missing or negative one is none.
pub fn whole(number: f64) -> Option<i64> {
    (number >= 0.0).then_some(number as i64)
}

fn counts(table: &Table, name: &str) -> Result<Vec<Option<i64>>> {
    let values = numbers(table, name)?;
    if let Some(row) = values.iter().position(|value| value.fract().abs() > 0.0) {
        let (value, row) = (values[row], row + 1);
        return Err(bad_input!("row {row} of the geometry table: `{name}` is {value}, not whole"));
    }
    Ok(values.into_iter().map(whole).collect())
}

/// Each row's point, if it has an x, from the columns of x, y, elevation and depth.
pub fn points(table: &Table, names: [&str; 4], metres: f64) -> Result<Vec<Option<Point>>> {
    let [x, y, z, depth] = names.map(|name| numbers(table, name));
    let (x, y, z, depth) = (x?, y?, z?, depth?);
    let point = |row: usize| {
        let ground = if z[row].is_nan() { 0.0 } else { z[row] };
        let elevation = if depth[row].is_nan() { z[row] } else { ground - depth[row] };
        x[row].is_finite().then(|| [x[row], y[row], elevation].map(|length| length * metres))
    };
    Ok((0..table.rows()).map(point).collect())
}

/// Each row's shot and channel, from columns of those names or from `kind` and `number`.
fn keys(table: &Table) -> Result<Vec<Key>> {
    let (Some(Column::Texts(kinds)), Some(_)) = (table.column("kind"), table.column("number"))
    else {
        return Ok(counts(table, "shot")?.into_iter().zip(counts(table, "channel")?).collect());
    };
    let key = |(row, number): (usize, _)| match &*kinds[row].trim().to_lowercase() {
        "shot" | "source" | "src" | "s" => Ok((number, None)),
        "channel" | "receiver" | "geophone" | "rec" | "r" | "g" => Ok((None, number)),
        other => Err(bad_input!(
            "row {} of the geometry table is of the kind `{other}`; write `shot` or `channel`",
            row + 1
        )),
    };
    counts(table, "number")?.into_iter().enumerate().map(key).collect()
}

impl Layout {
    /// `table` has our column names, and its lengths are in units of `metres`.
    pub fn read(table: &Table, metres: f64) -> Result<Self> {
        let sources = points(table, ["sx", "sy", "sz", "source_depth"], metres)?;
        let receivers = points(table, ["rx", "ry", "rz", "receiver_depth"], metres)?;
        let stations = points(table, ["x", "y", "z", "depth"], metres)?;
        let (mut layout, keys) = (Self::default(), keys(table)?);
        for (row, &(shot, channel)) in keys.iter().enumerate() {
            if let Some(point) = sources[row].or(stations[row]).filter(|_| shot.is_some()) {
                layout.sources.add((shot, None), point, row)?;
            }
            // A station that has a shot and a channel keeps that channel for every shot.
            let moves = sources[row].is_some() || receivers[row].is_some();
            if let Some(point) = receivers[row].or(stations[row]).filter(|_| channel.is_some()) {
                layout.receivers.add((shot.filter(|_| moves), channel), point, row)?;
            }
        }
        if table.column("geophone").is_some() && table.column("channel").is_none() {
            let places: Vec<_> =
                receivers.iter().zip(stations).map(|(own, at)| own.or(at)).collect();
            layout.add_spreads(table, &keys, &places)?;
        }
        ensure_input!(
            !layout.sources.0.is_empty() || !layout.receivers.0.is_empty(),
            "no row of the geometry table has both a position and its shot or channel number"
        );
        Ok(layout)
    }

    /// Channels run along the geophones in the table's order, from each shot's first geophone.
    fn add_spreads(&mut self, table: &Table, keys: &[Key], places: &[Option<Point>]) -> Result<()> {
        let flags = numbers(table, "geophone")?;
        ensure_input!(
            !flags.iter().any(|&flag| flag > 1.0),
            "the geometry table's `geophone` must be 1 or 0; if it numbers the channels, name it \
             `channel`"
        );
        let geophones: Vec<_> = (0..table.rows()).filter(|&row| flags[row] == 1.0).collect();
        let (firsts, channels) = (counts(table, "first_geophone")?, counts(table, "channels")?);
        let mut spreads: Vec<_> = (0..table.rows())
            .filter(|&row| keys[row].0.is_some())
            .map(|row| (keys[row].0, firsts[row], channels[row]))
            .collect();
        if spreads.is_empty() {
            spreads.push((None, None, None));
        }
        for (shot, first, count) in spreads {
            ensure_input!(
                first != Some(0),
                "the geometry table has a `first_geophone` of 0; geophones count from 1"
            );
            let spread = geophones.iter().skip(first.map_or(0, |first| first as usize - 1));
            for (channel, &row) in (1..=count.unwrap_or(i64::MAX)).zip(spread) {
                if let Some(point) = places[row] {
                    self.receivers.add((shot, Some(channel)), point, row)?;
                }
            }
        }
        Ok(())
    }
}
