//! ReflexW's ASCII tomography format, .tom: rows of a time, a code, the source and the receiver,
//! each as `x z` or `x y z`. Nothing in the file gives the time's unit or the direction of z.

use super::{Contents, spread, unnamed};
use crate::points::{Points, Vertical};
use crate::text::{Sheet, TextFile};
use crate::units::Quantity;
use tomoflow_geo::{distance, stats};
use tomoflow_sdk::{Call, Result, Table};

/// In m/ns. Radar is no faster, and ground is seldom so slow in m/ms.
const LIGHT: f64 = 0.3;

pub fn recognises(file: &TextFile) -> bool {
    let name = file.name.to_lowercase();
    (name.ends_with(".tom") || name.ends_with(".tom.txt"))
        && unnamed::head(file).iter().any(|row| matches!(row.len(), 6 | 8))
}

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let mut sheet = Sheet::delimited(call, file)?;
    let names: &[&str] = match sheet.names.len() {
        6 => &["t", "code", "sx", "sz", "rx", "rz"],
        8 => &["t", "code", "sx", "sy", "sz", "rx", "ry", "rz"],
        width => {
            let advice = unnamed::advice(&sheet);
            let cause = format!("a ReflexW .tom file has 6 or 8 columns, not {width}. {advice}");
            return Err(sheet.header_error(cause));
        }
    };
    sheet.rename(names);
    let (axes, rows, name) = (names.len() / 2 - 1, sheet.rows(), &file.name);
    let length = spread::unit(call, Quantity::Length, "m")?;
    // The sources, then the receivers.
    let both = |axis: usize| -> Result<Vec<f64>> {
        let values = [sheet.finite(2 + axis)?, sheet.finite(2 + axes + axis)?].concat();
        Ok(values.into_iter().map(|value| length.to_si(value)).collect())
    };
    let (x, y, z) = (both(0)?, (axes == 3).then(|| both(1)).transpose()?, both(axes - 1)?);
    let vertical = Vertical::set_in(call)?.filter(|_| axes == 3);
    let (mut points, _) = Points::judged(call, name, x, y, Some(z), vertical);
    // ReflexW's models have z down, but lines with topography are exported with altitudes.
    let is_deep = stats::range(points.z.iter().copied()).1 > 0.0;
    if is_deep && (has_boreholes(&points, rows) || (axes == 2 && !points.look_like_altitudes())) {
        points.z.iter_mut().for_each(|z| *z = 0.0 - *z);
        points.is_down = true;
    }
    points.report_direction(call, name)?;
    let points = points.directed(call)?;

    let times = sheet.numbers(0)?;
    if let Some(row) = times.iter().position(|time| time.is_infinite()) {
        return Err(sheet.field_error(row, 0, "is not a finite number"));
    }
    let at = |row: usize| [points.x[row], points.y.as_ref().map_or(0.0, |y| y[row]), points.z[row]];
    let timed = (0..rows).filter(|&row| times[row] > 0.0);
    let fast =
        stats::quantile(timed.map(|row| distance(at(row), at(rows + row)) / times[row]), 0.9);
    let taken = format!("{name}: read as ReflexW's {}", names.join(", "));
    match Quantity::Time.set_in(call)? {
        Some(_) => call.note(taken),
        None if fast <= LIGHT => call.warn(format!(
            "{taken}, with t in ms, which gives about {:.0} m/s; for radar, set `time_unit=ns`",
            fast * 1e3
        )),
        None => call.note(format!("{taken}, with t in ms")),
    }
    let time = spread::unit(call, Quantity::Time, "ms")?;
    let end = |first: usize| points.select(&Vec::from_iter(first..first + rows));
    let picks = end(rows).add_to(end(0).add_to(Table::new(), "s")?, "r")?;
    let picks = picks.with("t", Vec::from_iter(times.iter().map(|&t| time.to_si(t))))?;
    Ok(Contents::of(picks.with("code", sheet.column(1)?)?))
}

/// Whether the sources or the receivers mostly step down from one to the next, and not along.
fn has_boreholes(points: &Points, rows: usize) -> bool {
    let is_steep = |row: usize| {
        let step = |axis: &[f64]| axis[row] - axis[row - 1];
        let along = step(&points.x).hypot(points.y.as_deref().map_or(0.0, step));
        (along > 0.0 || step(&points.z) != 0.0).then(|| step(&points.z).abs() > 3.0 * along)
    };
    [1..rows, rows + 1..2 * rows].into_iter().any(|end| {
        let (steep, level): (Vec<_>, Vec<_>) = end.filter_map(is_steep).partition(|&is| is);
        steep.len() > level.len()
    })
}
