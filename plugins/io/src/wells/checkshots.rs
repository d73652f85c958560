//! A time-depth relation, from a LAS file or a table.

use super::curves::Curves;
use crate::text::TextFile;
use crate::units::{Quantity, Unit};
use tomoflow_geo::{Checkshots, stats::range};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

const TWO_WAY: [&str; 6] = ["twt", "twtt", "twtime", "twowaytime", "twowaytraveltime", "twoway"];
const ONE_WAY: [&str; 6] = ["owt", "owtt", "owtime", "onewaytime", "onewaytraveltime", "oneway"];
/// These are taken as two-way. The tie compares them with the sonic.
const UNSTATED: [&str; 4] = ["time", "t", "tt", "traveltime"];
/// Seconds. Larger times with no unit are milliseconds.
const LATEST: f64 = 20.0;

/// Depths that state no unit have the log's.
pub fn read(call: &Call, file: &TextFile, log_unit: Unit) -> Result<Checkshots> {
    let mut curves = Curves::read(call, file)?;
    if curves.sheet.header.is_none() && curves.sheet.names.len() == 2 {
        call.note(format!(
            "{}: it has no header, so its columns are taken as depth and two-way time",
            file.name
        ));
        curves.sheet.rename(&["depth", "twt"]);
    }
    let (depths, _) = curves.depths(call, Some(log_unit))?;
    let kinds = [(&TWO_WAY[..], 1.0), (&ONE_WAY, 2.0), (&UNSTATED, 1.0)];
    let found =
        kinds.into_iter().find_map(|(names, ways)| Some((*curves.named(names).first()?, ways)));
    let (column, ways) =
        found.ok_or_else(|| curves.absent("the time", "name one `twt_s`, `twt_ms` or `owt_ms`"))?;
    let times = curves.values(column)?;
    let unit = curves.unit(column).unwrap_or_else(|| {
        let unit = if range(times.iter().copied()).1 > LATEST { "ms" } else { "s" };
        call.note(format!(
            "{}: {} states no unit, and by its size is in {unit}",
            file.name,
            curves.name(column)
        ));
        unit
    });
    let unit = Unit::named(unit).filter(|unit| unit.quantity == Quantity::Time);
    let unit = unit.ok_or_else(|| curves.unknown_unit(column, "s and ms"))?;
    let mut rows: Vec<usize> =
        (0..times.len()).filter(|&row| (depths[row] + times[row]).is_finite()).collect();
    sort::by_number(&mut rows, |&row| depths[row]);
    ensure_input!(!rows.is_empty(), "{}: no row has both a depth and a time", file.name);
    if let Some(pair) = rows
        .windows(2)
        .find(|pair| times[pair[1]] < times[pair[0]] && depths[pair[1]] > depths[pair[0]])
    {
        let fault = "is earlier than the time above it; times and depths must be positive downwards, so mend or remove the row";
        return Err(curves.sheet.field_error(pair[1], column, fault));
    }
    rows.dedup_by(|row, before| depths[*row] == depths[*before]);
    Ok(Checkshots {
        file: file.name.clone(),
        depth: rows.iter().map(|&row| depths[row]).collect(),
        time: rows.iter().map(|&row| ways * unit.to_si(times[row])).collect(),
    })
}
