//! `io.write-segy`.

mod file;
pub mod lines;

use super::{name_param, stem, velocity};
use crate::records::segy::model;
use crate::records::trace::*;
use file::{MOST_SHORT, Scales, Writer};
use std::path::Path;
use tomoflow_geo::{Frame, Placement, Records, Velocity};
use tomoflow_sdk::prelude::*;

const EXTENSIONS: [&str; 3] = ["sgy", "segy", "su"];

pub fn node() -> Node {
    Node::new(
        "io.write-segy",
        "Writes records, a velocity model or an array as SEG-Y. Connect one of them. A model has \
         a trace for each column, with 0 in the air, and can be supplied again as a model. Records \
         are written as SU if the name ends in .su.",
        run,
    )
    .input(Input::of::<Records>("records", "Traces, with their standard headers.").optional())
    .input(Input::of::<Velocity>("velocity", "A model.").optional())
    .input(Input::of::<Sampled>("array", "Its last axis runs down the traces.").optional())
    .input(Input::of::<Placement>("placement", "Where the array lies on the map.").optional())
    .param(name_param().default("traces"))
    .check(|call| stem(call, &EXTENSIONS).map(drop))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let name: String = call.get("name")?;
    let extension = EXTENSIONS.into_iter().find(|own| name.ends_with(&format!(".{own}")));
    let (extension, is_su) = (extension.unwrap_or("sgy"), extension == Some("su"));
    let path = &call.output_path(&format!("{}.{extension}", stem(call, &EXTENSIONS)?))?;
    let records: Option<Records> = call.get("records")?;
    ensure_input!(!is_su || records.is_some(), "SU is written for records; end `name` in .sgy");
    let (velocity, array): (Option<Velocity>, Option<Sampled>) =
        (call.get("velocity")?, call.get("array")?);
    let frame = call.get::<Option<Placement>>("placement")?.and_then(|placement| placement.frame);
    ensure_input!(frame.is_none() || array.is_some(), "`placement` goes with `array`");
    match (records, velocity, array) {
        (Some(records), None, None) => write_records(call, path, is_su, &records),
        (None, Some(model), None) => write_array(call, path, &raster(&model)?, model.frame),
        (None, None, Some(array)) => write_array(call, path, &array, frame.unwrap_or_default()),
        _ => Err(bad_input!("connect just one of `records`, `velocity` and `array`")),
    }?;
    Ok(Record::new())
}

fn rows(headers: &Table) -> Result<Vec<Row>> {
    let columns = COLUMNS.iter().map(|column| headers.numbers_or_nan(column));
    let columns = columns.collect::<Result<Vec<_>>>()?;
    let row = |trace: usize| std::array::from_fn(|column| columns[column][trace]);
    Ok((0..headers.rows()).map(row).collect())
}

fn write_records(call: &Call, path: &Path, is_su: bool, records: &Records) -> Result<()> {
    let (count, mut scales, mut ensemble) = (records.count()?, Scales::default(), [0; 2]);
    for index in 0..count {
        let rows = rows(&records.headers(index)?)?;
        rows.iter().for_each(|row| scales.add(row));
        let auxiliary = rows.iter().filter(|row| is_auxiliary(row)).count();
        ensemble = ensemble.max([rows.len() - auxiliary, auxiliary]);
    }
    let (mut writer, mut is_rounded) = (Writer::create(path, is_su, scales)?, false);
    for index in 0..count {
        let gather = records.gather(index)?;
        is_rounded |= gather.exact.is_some();
        for (trace, row) in rows(&gather.headers)?.iter().enumerate() {
            writer.trace(row, gather.trace(trace), gather.interval * 1e6)?;
        }
        call.progress(index + 1, count, "gathers");
    }
    writer
        .finish(&["SEISMIC RECORDS WRITTEN BY TOMOFLOW. LENGTHS ARE METRES.".into()], ensemble)?;
    if is_rounded {
        call.note("the samples are rounded to 32-bit floats");
    }
    if writer.varies {
        call.warn(
            "the traces differ in length or interval, which segyio and most of Seismic Unix cannot \
             read; write each kind to a file of its own for them",
        );
    }
    if !writer.is_plain() {
        let ((samples, interval), wide) = (writer.first, if is_su { "`d1`" } else { "revision 2" });
        call.warn(format!(
            "the usual fields hold whole microseconds and counts up to {MOST_SHORT}, so only \
             readers of {wide} get {samples} samples at {} µs; segyio and ObsPy do not, so give \
             them the interval, and ObsPy the format",
            interval as f32
        ));
    }
    Ok(())
}

/// A model's raster, with as many more levels as bring its step within what readers take.
fn raster(model: &Velocity) -> Result<Sampled> {
    let mut array = velocity::raster(model)?;
    let (mut shape, last) = (array.values.shape().to_vec(), array.axes.len() - 1);
    let (levels, parts) = (shape[last], (array.axes[last].step * 1e3 / MOST_SHORT).ceil() as usize);
    // Parts that keep a whole step whole.
    let is_whole = |parts: &usize| (array.axes[last].step * 1e3 / *parts as f64).fract() == 0.0;
    let parts = (parts..=2 * parts).find(is_whole).unwrap_or(parts);
    let finer = (levels - 1).saturating_mul(parts).saturating_add(1);
    let size = (array.values.len() / levels).saturating_mul(finer);
    if parts < 2 || finer as f64 > MOST_SHORT || size > tomoflow_geo::MOST_NODES {
        return Ok(array);
    }
    let between = |column: &[f64], level: usize| {
        let (upper, lower) = (column[level / parts], column[level.div_ceil(parts)]);
        let share = (level % parts) as f64 / parts as f64;
        // Linear in slowness; next to air, air.
        if share == 0.0 || upper == 0.0 {
            upper
        } else {
            1.0 / ((1.0 - share) / upper + share / lower)
        }
    };
    let columns = array.values.chunks(levels);
    let values = columns.flat_map(|column| (0..finer).map(move |level| between(column, level)));
    shape[last] = finer;
    array.values = values.collect::<Array>().reshaped(&shape)?;
    array.axes[last].step /= parts as f64;
    Ok(array)
}

fn write_array(call: &Call, path: &Path, array: &Sampled, frame: Frame) -> Result<()> {
    let shape = array.values.shape();
    ensure_input!(
        (1..=3).contains(&shape.len()) && !array.values.is_empty(),
        "SEG-Y holds arrays of one to three dimensions, and this one has the shape {shape:?}"
    );
    let (down, across) = (&array.axes[shape.len() - 1], &array.axes[..shape.len() - 1]);
    // By convention a metre stands where a millisecond would.
    let to_seconds = if down.unit == "s" { 1.0 } else { 1e-3 };
    let (exact, samples) = (down.step.abs() * to_seconds * 1e6, shape[shape.len() - 1]);
    let interval = exact.round().max(1.0);
    let columns = shape.iter().rev().nth(1).copied().unwrap_or(1);
    let row = |trace: usize| {
        let (line, column) = (trace / columns, trace % columns);
        let at = |back, index| across.iter().rev().nth(back).map_or(0.0, |axis| axis.at(index));
        let [x, y, _] = frame.to_user([at(0, column), at(1, line), 0.0]);
        let mut row = [0.0; COLUMNS.len()];
        [row[SX], row[RX], row[CDP_X], row[SY], row[RY], row[CDP_Y]] = [x, x, x, y, y, y];
        [row[CDP], row[INLINE], row[CROSSLINE]] = [trace, line, column].map(|n| n as f64 + 1.0);
        row[DELAY] = down.origin * to_seconds;
        row
    };
    let mut scales = Scales::default();
    (0..array.values.len() / samples).for_each(|trace| scales.add(&row(trace)));
    let mut writer = Writer::create(path, false, scales)?;
    for (trace, values) in array.values.chunks(samples).enumerate() {
        writer.trace(
            &row(trace),
            &values.iter().map(|&x| x as f32).collect::<Vec<_>>(),
            interval,
        )?;
    }
    writer.finish(&model::describe(array, frame), [columns, 0])?;
    // Rounding matters once it moves the last sample by half a step.
    if !writer.is_plain() || (interval - exact).abs() * samples as f64 > exact / 2.0 {
        call.warn(format!(
            "SEG-Y's usual fields cannot hold {samples} samples at a step of {} {}, so readers such \
             as segyio and ObsPy get another; give them that step, which the text header states",
            down.step as f32,
            down.unit
        ));
    }
    Ok(())
}
