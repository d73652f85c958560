//! A SEG-Y file as a grid. The format has no place for a grid's axes, so our own files state them
//! in the text header; other files' axes are taken from their trace headers.

use super::{FILE_HEADER, Segy, order_of, text};
use crate::records::input::Input;
use crate::records::trace::*;
use crate::{axes, records};
use std::path::Path;
use tomoflow_geo::MOST_NODES;
use tomoflow_sdk::{Array, Axis, Call, Context, Result, Sampled, ensure_input};

const TITLE: &str = "A GRID WRITTEN BY TOMOFLOW. AXES, SLOWEST FIRST: COUNT ORIGIN STEP";

/// The lines of the text header that state an array's axes.
pub fn describe(array: &Sampled) -> Vec<String> {
    let mut lines = vec![TITLE.into(), format!("VALUES {}|{}", array.unit, array.label)];
    for (axis, count) in array.axes.iter().zip(array.values.shape()) {
        lines.push(format!("AXIS {count} {:?} {:?}", axis.origin, axis.step));
        lines.push(format!("NAME {}|{}", axis.unit, axis.label));
    }
    lines
}

/// The array that such lines describe, if the values fill it.
fn described(lines: &[String], values: &Array) -> Option<Sampled> {
    let (unit, label) = lines[1].strip_prefix("VALUES ")?.split_once('|')?;
    let (mut shape, mut axes) = (Vec::new(), Vec::new());
    for pair in lines[2..].chunks_exact(2).take_while(|pair| pair[0].starts_with("AXIS ")) {
        let mut words = pair[0].split(' ').skip(1);
        shape.push(words.next()?.parse().ok()?);
        let mut number = || words.next()?.parse().ok().filter(|number: &f64| number.is_finite());
        let (unit, label) = pair[1].strip_prefix("NAME ")?.split_once('|')?;
        axes.push(Axis::new(label, unit, number()?, number()?));
    }
    let values = values.clone().reshaped(&shape).ok()?;
    Some(Sampled { values, axes, label: label.into(), unit: unit.into() })
}

/// Whether a file is SEG-Y, by its name or else by its start.
pub fn is_segy(path: &Path) -> bool {
    let starts_so = |mut input: Input| {
        let start = input.bytes(0, FILE_HEADER, "its header");
        start.is_ok_and(|start| order_of(start).is_some() && text::is_header(start))
    };
    matches!(records::extension(path).as_str(), "sgy" | "segy")
        || Input::open(path).is_ok_and(starts_so)
}

/// The axis along which these traces lie evenly: x or y if they follow it, and else distance.
fn axis_along(rows: &[&Row]) -> Option<Axis> {
    let (first, last) = (rows[0], rows[rows.len() - 1]);
    [CDP_X, SX, RX].into_iter().find_map(|x| {
        let apart = |row: &Row| (row[x] - first[x]).hypot(row[x + 1] - first[x + 1]);
        let step = apart(last) / (rows.len() - 1) as f64;
        let mut places = rows.iter().zip(0..);
        let is_even = places.all(|(row, n)| (apart(row) - f64::from(n) * step).abs() < step / 2.0);
        let followed = [(x, x + 1), (x + 1, x)].into_iter().find(|&(_, y)| last[y] == first[y]);
        let (origin, sign) = followed.map_or((0.0, 1.0), |(x, _)| (first[x], last[x] - first[x]));
        is_even.then(|| Axis::new("Distance", "", origin, step.copysign(sign)))
    })
}

/// The grid in a SEG-Y file, with depth last. `file` stands for it in messages.
pub(crate) fn read(call: &Call, path: &Path, file: &str) -> Result<Sampled> {
    let mut array = as_stated(call, path, file).with_context(|| file.to_owned())?;
    axes::place(call, file, &mut array)?;
    Ok(array)
}

fn as_stated(call: &Call, path: &Path, file: &str) -> Result<Sampled> {
    ensure_input!(!call.get::<bool>("transpose")?, "SEG-Y's traces run down; remove `transpose`");
    let is_time = call.get::<Option<String>>("last_axis")?.is_some_and(|axis| axis == "time");
    let mut input = Input::open(path)?;
    let mut segy = Segy::open(&mut input, None, &[])?;
    // The caller converts lengths.
    let unit = if std::mem::replace(&mut segy.unit, 1.0) == FOOT { "ft" } else { "" };
    let (mut rows, mut values, mut cursor) = (Vec::new(), Vec::<f64>::new(), segy.first());
    let (mut samples, mut interval) = (0, f64::NAN);
    while let Some(trace) = segy.trace(&mut input, cursor)? {
        ensure_input!(
            trace.samples > 0 && (rows.is_empty() || trace.samples == samples),
            "the traces are empty or differ in length, so they are no grid"
        );
        (samples, interval, cursor) = (trace.samples, trace.interval, trace.next);
        ensure_input!(values.len() + samples <= MOST_NODES, "it has over {MOST_NODES} values");
        let bytes = input.bytes(trace.at, (trace.next - trace.at) as usize, "a trace")?;
        trace.encoding.decode(bytes, segy.order, samples, &mut values);
        rows.push(trace.row);
    }
    let (values, lines) = (Array::from(values), text::lines(input.bytes(0, text::BLOCK, "text")?));
    if let Some(array) = described(&lines, &values).filter(|_| lines[0] == TITLE) {
        return Ok(array);
    }
    let line_of = |key: usize| rows.iter().take_while(|row| row[key] == rows[0][key]).count();
    let columns = line_of(INLINE).max(line_of(CROSSLINE));
    let is_cube = columns > 1 && columns < rows.len() && rows.len().is_multiple_of(columns);
    let columns = if is_cube { columns } else { rows.len() };
    let (down, to_unit) = if is_time { (("Time", "s"), 1.0) } else { (("Depth", unit), 1e3) };
    let found = [
        axis_along(&rows.iter().step_by(columns).collect::<Vec<_>>()),
        axis_along(&rows[..columns].iter().collect::<Vec<_>>()),
        (interval > 0.0)
            .then(|| Axis::new(down.0, "", rows[0][DELAY] * to_unit, interval * to_unit)),
    ];
    let skipped = usize::from(!is_cube);
    let shape = &[rows.len() / columns, columns, samples][skipped..];
    let is_spaced = axes::is_set(call, "spacing")?;
    ensure_input!(
        is_spaced || found[skipped..].iter().all(Option::is_some),
        "the headers give no evenly spaced positions or no interval; set `spacing` of this node \
         for the shape {shape:?}, as in `--set NODE.spacing=10,5`"
    );
    let complete = |axis: &Option<Axis>| Axis {
        unit: unit.into(),
        ..axis.clone().unwrap_or(Axis::new("", "", 0.0, 1.0))
    };
    let mut axes: Vec<_> = found[skipped..].iter().map(complete).collect();
    axes[shape.len() - 1].unit = down.1.into();
    if !is_spaced && !is_time {
        call.warn(format!(
            "{file}: SEG-Y states no depth step, so the sample interval in ms, {}, is taken for \
             it; set `spacing` to confirm or change it",
            interval * 1e3
        ));
    }
    let label = if is_time { "Amplitude" } else { "" };
    Ok(Sampled { values: values.reshaped(shape)?, axes, label: label.into(), unit: String::new() })
}
