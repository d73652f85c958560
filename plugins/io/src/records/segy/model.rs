//! A SEG-Y file as a grid. The format has no place for a grid's axes, so our own files state them
//! in the text header; other files' axes are taken from their trace headers.

use super::lattice::{self, Lattice};
use super::{FILE_HEADER, Segy, order_of, text};
use crate::records::input::Input;
use crate::records::trace::*;
use crate::{axes, records};
use std::path::Path;
use tomoflow_geo::{Frame, MOST_NODES};
use tomoflow_sdk::{Array, Axis, Call, Context, Result, Sampled, ensure_input};

const TITLE: &str = "A GRID WRITTEN BY TOMOFLOW. AXES, SLOWEST FIRST: COUNT ORIGIN STEP";
const FRAME: [&str; 3] = ["MAP ORIGIN X", "MAP ORIGIN Y", "MAP ROTATION, RADIANS FROM X TO Y"];

/// The lines of the text header that state an array's axes, and their place on the map.
pub fn describe(array: &Sampled, frame: Frame) -> Vec<String> {
    let mut lines = vec![TITLE.into(), format!("VALUES {}|{}", array.unit, array.label)];
    for (axis, count) in array.axes.iter().zip(array.values.shape()) {
        lines.push(format!("AXIS {count} {:?} {:?}", axis.origin, axis.step));
        lines.push(format!("NAME {}|{}", axis.unit, axis.label));
    }
    if frame != Frame::default() {
        let values = [frame.origin_x, frame.origin_y, frame.rotation];
        lines.extend(FRAME.iter().zip(values).map(|(key, value)| format!("{key} {value:?}")));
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
    matches!(records::detect::extension(path).as_str(), "sgy" | "segy")
        || Input::open(path).is_ok_and(starts_so)
}

/// The place on the map that such lines state.
fn described_frame(lines: &[String]) -> Option<Frame> {
    let number = |key: &str| {
        let text = lines.iter().find_map(|line| line.strip_prefix(key))?;
        text.trim().parse().ok().filter(|number: &f64| number.is_finite())
    };
    let [origin_x, origin_y, rotation] = FRAME.map(number);
    Some(Frame { origin_x: origin_x?, origin_y: origin_y?, rotation: rotation? })
}

/// A grid, and where its axes lie on the map.
type Placed = (Sampled, Option<Frame>);

/// The grid in a SEG-Y file, with depth last. `file` stands for it in messages.
pub(crate) fn read(call: &Call, path: &Path, file: &str) -> Result<Placed> {
    let (mut array, frame) = as_stated(call, path, file).with_context(|| file.to_owned())?;
    axes::place(call, file, &mut array)?;
    let is_moved = axes::is_set(call, "origin")?;
    Ok((array, frame.filter(|_| !is_moved)))
}

fn as_stated(call: &Call, path: &Path, file: &str) -> Result<Placed> {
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
        return Ok((array, described_frame(&lines)));
    }
    let (found, is_spaced) = (Lattice::of(&rows), axes::is_set(call, "spacing")?);
    let is_stated = found.is_some() && interval > 0.0;
    if found.is_none() && is_spaced && lattice::has_positions(&rows) {
        call.warn(format!(
            "{file}: the traces' positions form no even line or rectangular grid, so they are \
             passed over; the traces are laid out in the file's order, from `origin`"
        ));
    }
    let Lattice { mut axes, counts, frame, traces } = found.unwrap_or_else(|| {
        let counts = match lattice::numbered_line(&rows) {
            Some(length) => vec![rows.len() / length, length],
            None => vec![rows.len()],
        };
        let axes = vec![Axis::new("", "", 0.0, 1.0); counts.len()];
        Lattice { axes, counts, frame: None, traces: (0..rows.len()).collect() }
    });
    let shape = &[&counts[..], &[samples]].concat();
    ensure_input!(
        is_spaced || is_stated,
        "the headers give no evenly spaced positions or no interval; set `spacing` of this node \
         for the shape {shape:?}, as in `--set NODE.spacing=10,5`"
    );
    axes.iter_mut().for_each(|axis| axis.unit = unit.into());
    let ((label, unit), scale) =
        if is_time { (("Time", "s"), 1.0) } else { (("Depth", unit), 1e3) };
    axes.push(Axis::new(label, unit, rows[0][DELAY] * scale, interval * scale));
    let columns = traces.iter().flat_map(|trace| &values[trace * samples..][..samples]);
    let values: Array = columns.copied().collect();
    if !is_spaced && !is_time {
        call.warn(format!(
            "{file}: SEG-Y states no depth step, so the sample interval in ms, {}, is taken for \
             it; set `spacing` to confirm or change it",
            interval * 1e3
        ));
    }
    let label = if is_time { "Amplitude" } else { "" };
    Ok((Sampled::new(values.reshaped(shape)?, axes, label, "")?, frame))
}
