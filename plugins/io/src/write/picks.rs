//! `io.write-picks`.

use super::{name_param, stem, table};
use crate::picks::ON_MAP;
use tomoflow_geo::stats;
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

const FORMATS: [&str; 2] = ["sgt", "csv"];

pub fn node() -> Node {
    Node::new("io.write-picks", "Writes picks as .sgt, which pyGIMLi loads, or as CSV.", run)
        .input(Input::of::<Table>("picks", "A pick table."))
        .param(name_param().default("picks"))
        .param(
            Param::choice("format", &FORMATS, "If unset, the extension of `name`, or else sgt.")
                .optional(),
        )
        .check(|call| file_name(call).map(drop))
        .example(Example::new().set("name", "line.sgt"))
}

fn file_name(call: &Call) -> Result<String> {
    let (name, stem) = (call.get::<String>("name")?, stem(call, &FORMATS)?);
    let (own, set) = (name.get(stem.len() + 1..), call.get::<Option<String>>("format")?);
    let format = set.as_deref().or(own).unwrap_or("sgt");
    ensure_input!(
        own.is_none_or(|own| own == format),
        "`format` is {format}, but `name` is {name}"
    );
    Ok(format!("{stem}.{format}"))
}

fn run(call: &Call) -> Result<Record> {
    let (picks, name): (Table, _) = (call.get("picks")?, file_name(call)?);
    let text = if name.ends_with(".csv") { table::encode(&picks) } else { sgt(call, &picks)? };
    call.write_file(&name, text)?;
    Ok(Record::new())
}

/// The x, y and z of one end of each pick.
fn ends(picks: &Table, end: &str) -> Result<Vec<[f64; 3]>> {
    let (x, z) = (picks.numbers(&format!("{end}x"))?, picks.numbers(&format!("{end}z"))?);
    let y = picks.optional_numbers(&format!("{end}y"))?;
    // Adding 0 makes −0 and 0 one position.
    let point = |row: usize| [x[row], y.map_or(0.0, |y| y[row]), z[row]].map(|value| value + 0.0);
    let points: Vec<_> = (0..picks.rows()).map(point).collect();
    ensure_input!(
        points.as_flattened().iter().all(|value| value.is_finite()),
        "a pick has no position, which a .sgt file needs; write CSV instead"
    );
    Ok(points)
}

/// pyGIMLi takes every pick that it loads as valid, and stops at a time of 0.
fn usable(call: &Call, picks: &Table) -> Result<Table> {
    let (times, valid) = (picks.optional_numbers("t")?, picks.optional_numbers("valid")?);
    let is_usable = |&row: &usize| {
        times.is_none_or(|times| times[row].is_finite() && times[row] > 0.0)
            && valid.is_none_or(|valid| valid[row] != 0.0)
    };
    let rows: Vec<_> = (0..picks.rows()).filter(is_usable).collect();
    if rows.len() < picks.rows() {
        call.note(format!(
            "{} picks that are invalid or have no positive time are left out of the .sgt file",
            picks.rows() - rows.len()
        ));
    }
    with_positive_errors(call, picks.select(&rows))
}

/// pyGIMLi divides by the errors, so one that is missing or 0 takes the median of the others.
fn with_positive_errors(call: &Call, picks: Table) -> Result<Table> {
    let Some(errors) = picks.optional_numbers("err")? else { return Ok(picks) };
    let median = stats::median(errors.iter().copied().filter(|&error| error > 0.0));
    let filled: Vec<_> =
        errors.iter().map(|&error| if error > 0.0 { error } else { median }).collect();
    if median > 0.0 && filled != errors[..] {
        call.note(format!("picks with no error get the median, {median} s, in the .sgt file"));
    }
    picks.with("err", filled)
}

fn sgt(call: &Call, picks: &Table) -> Result<String> {
    let picks = &usable(call, picks)?;
    let (sources, receivers) = (ends(picks, "s")?, ends(picks, "r")?);
    let mut sensors = [&sources[..], &receivers].concat();
    sort::by(&mut sensors, |left, right| left.partial_cmp(right).expect("positions are finite"));
    sensors.dedup();
    let is_profile = sensors.iter().all(|sensor| sensor[1] == 0.0);
    // pyGIMLi's 2-D meshes have the elevation in y.
    let mut text = sensors.len().to_string();
    if !is_profile && sensors.iter().all(|sensor| sensor[2] == 0.0) {
        text += &format!(" # {ON_MAP}");
    }
    text += if is_profile { "\n# x y\n" } else { "\n# x y z\n" };
    text.extend(sensors.iter().map(|[x, y, z]| match is_profile {
        true => format!("{x} {z}\n"),
        false => format!("{x} {y} {z}\n"),
    }));
    let mut columns = Vec::new();
    for name in ["t", "err", "phase"] {
        let is_known = |values: &&Array| values.iter().any(|value| value.is_finite());
        columns.extend(picks.optional_numbers(name)?.filter(is_known).map(|values| (name, values)));
    }
    let names: String = columns.iter().map(|(name, _)| format!(" {name}")).collect();
    text += &format!("{}\n# s g{names} valid\n", picks.rows());
    let number = |point: &[f64; 3]| sensors.partition_point(|sensor| sensor < point) + 1;
    for row in 0..picks.rows() {
        text += &format!("{} {}", number(&sources[row]), number(&receivers[row]));
        for (_, values) in &columns {
            text += &format!(" {}", if values[row].is_finite() { values[row] } else { 0.0 });
        }
        text += " 1\n";
    }
    if picks.optional_numbers("phase")?.is_some_and(|phases| phases.iter().any(|&of| of > 0.0)) {
        call.warn("some picks are later phases, which pyGIMLi would fit as first arrivals");
    }
    Ok(text + "0\n")
}
