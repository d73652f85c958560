//! `pick.assign`: any pick table, as a row for each trace.

use crate::manual::{join, or_zero};
use std::collections::HashMap;
use tomoflow_geo::{Records, TraceRows};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Gives each trace its first arrival from a pick table, by `shot` and `channel` or \
                else by position. The positions are the records'; if those have no elevations, \
                the picks' are taken.";
    let picks = "A row for each trace, in the records' order: `shot, channel, sx, sy, sz, rx, ry, \
                 rz, t, err, valid, flag`, and `manual` and `correction` if the table has them.";
    Node::new("pick.assign", help, run)
        .input(Input::of::<Records>("records", "The traces."))
        .input(Input::of::<Table>("picks", "Their picks, in any order, and perhaps not all."))
        .output(Output::of::<Table>("picks", picks))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (records, picks): (Records, Table) = (call.get("records")?, call.get("picks")?);
    let (headers, TraceRows { rows, .. }) = join(&records, &picks)?;
    let rows = rows.concat();
    let of_traces = |name: &str| -> Result<Vec<f64>> {
        let parts = headers.iter().map(|table| table.numbers_or_nan(name));
        Ok(parts.collect::<Result<Vec<_>>>()?.concat())
    };
    let of_picks = |name: &str| -> Result<Vec<f64>> {
        let values = picks.numbers_or_nan(name)?;
        Ok(rows.iter().map(|row| row.map_or(f64::NAN, |row| values[row])).collect())
    };
    let times = of_picks("t")?;
    let timed = |times: &[f64]| times.iter().filter(|time| time.is_finite()).count();
    let (given, kept) = (timed(picks.numbers("t")?), timed(&times));
    if kept < given {
        call.warn(format!(
            "{} of {given} picks are left out: they are not first arrivals, or match no trace by \
             `shot` and `channel` or by position",
            given - kept
        ));
    }

    let mut table =
        Table::new().with("shot", of_traces("shot")?)?.with("channel", of_traces("channel")?)?;
    let is_level = [of_traces("sz")?, of_traces("rz")?].concat().iter().all(|&z| or_zero(z) == 0.0);
    for [x, y, z] in [["sx", "sy", "sz"], ["rx", "ry", "rz"]] {
        let (xs, ys): (_, Vec<_>) =
            (of_traces(x)?, of_traces(y)?.into_iter().map(or_zero).collect());
        let zs = if is_level { by_station(&xs, &ys, &of_picks(z)?) } else { of_traces(z)? };
        table = table.with(x, xs)?.with(y, ys)?.with(z, zs)?;
    }
    let is_valid = |(valid, time): (f64, &f64)| f64::from(valid != 0.0 && time.is_finite());
    let valid: Vec<f64> = of_picks("valid")?.into_iter().zip(&times).map(is_valid).collect();
    let flags = picks.texts_or_empty("flag");
    let flags: Vec<_> =
        rows.iter().map(|row| row.map_or(String::new(), |row| flags[row].clone())).collect();
    table = table
        .with("t", times)?
        .with("err", of_picks("err")?)?
        .with("valid", valid)?
        .with("flag", flags)?;
    for name in ["manual", "correction"].into_iter().filter(|name| picks.column(name).is_some()) {
        table = table.with(name, of_picks(name)?.into_iter().map(or_zero).collect::<Vec<_>>())?;
    }
    Ok(outputs! { "picks" => table })
}

/// The elevations, with each missing one taken from the nearest station that has one, or else 0.
fn by_station(x: &[f64], y: &[f64], z: &[f64]) -> Vec<f64> {
    let station = |row: usize| [x[row], y[row]].map(f64::to_bits);
    let mut known = HashMap::new();
    let rows = (0..z.len()).filter(|&row| z[row].is_finite());
    let stations: Vec<_> =
        rows.filter(|&row| known.insert(station(row), z[row]).is_none()).collect();
    let nearest = |row: usize| {
        let apart = |other: usize| (x[other] - x[row]).hypot(y[other] - y[row]);
        stations.iter().min_by(|&&a, &&b| apart(a).total_cmp(&apart(b))).map_or(0.0, |&at| z[at])
    };
    let elevation = |row: usize| match z[row] {
        own if own.is_finite() => own,
        _ => *known.entry(station(row)).or_insert_with(|| nearest(row)),
    };
    (0..z.len()).map(elevation).collect()
}
