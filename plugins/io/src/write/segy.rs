//! `io.write-segy`: big-endian IEEE floats, as revision 1 unless the sampling needs revision 2.

use super::{name_param, stem, velocity::raster};
use crate::records::segy::{FILE_HEADER, TRACE_HEADER, fields, model, text};
use crate::records::trace::*;
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use tomoflow_geo::{Frame, Records, Velocity};
use tomoflow_sdk::prelude::*;

const EXTENSIONS: [&str; 2] = ["sgy", "segy"];
/// Many readers take 16-bit counts as signed.
const MOST_SHORT: f64 = i16::MAX as f64;

pub fn node() -> Node {
    Node::new(
        "io.write-segy",
        "Writes records, a velocity model or an array as SEG-Y. Connect one of them. A model has \
         a trace for each column, with 0 in the air, and can be supplied again as a model.",
        run,
    )
    .input(Input::of::<Records>("records", "Traces, with their standard headers.").optional())
    .input(Input::of::<Velocity>("velocity", "A model.").optional())
    .input(Input::of::<Sampled>("array", "Its last axis runs down the traces.").optional())
    .param(name_param().default("traces"))
    .check(|call| stem(call, &EXTENSIONS).map(drop))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let name: String = call.get("name")?;
    let extension = if name.ends_with(".segy") { "segy" } else { "sgy" };
    let path = call.output_path(&format!("{}.{extension}", stem(call, &EXTENSIONS)?))?;
    let file = BufWriter::with_capacity(1 << 18, File::create(path)?);
    let mut writer = Writer { file, traces: 0, first: (0, 0.0), varies: false };
    writer.file.write_all(&[0; FILE_HEADER])?;
    let records: Option<Records> = call.get("records")?;
    let (velocity, array): (Option<Velocity>, _) = (call.get("velocity")?, call.get("array")?);
    match (records, velocity, array) {
        (Some(records), None, None) => write_records(call, writer, &records),
        (None, Some(model), None) => write_array(writer, &raster(&model)?, model.frame),
        (None, None, Some(array)) => write_array(writer, &array, Frame::default()),
        _ => Err(bad_input!("connect just one of `records`, `velocity` and `array`")),
    }?;
    Ok(Record::new())
}

fn write_records(call: &Call, mut writer: Writer, records: &Records) -> Result<()> {
    let (count, mut is_rounded) = (records.count()?, false);
    for index in 0..count {
        let gather = records.gather(index)?;
        is_rounded |= gather.exact.is_some();
        for trace in 0..gather.trace_count() {
            let row = COLUMNS.map(|column| gather.header(column, trace));
            writer.trace(&row, gather.trace(trace), gather.interval * 1e6)?;
        }
        call.progress(index + 1, count, "gathers");
    }
    if is_rounded {
        call.note("the samples are rounded to 32-bit floats");
    }
    writer.finish(&["SEISMIC RECORDS WRITTEN BY TOMOFLOW. LENGTHS ARE METRES.".into()])
}

fn write_array(mut writer: Writer, array: &Sampled, frame: Frame) -> Result<()> {
    let shape = array.values.shape();
    ensure_input!(
        (1..=3).contains(&shape.len()) && !array.values.is_empty(),
        "SEG-Y holds arrays of one to three dimensions, and this one has the shape {shape:?}"
    );
    let (down, across) = (&array.axes[shape.len() - 1], &array.axes[..shape.len() - 1]);
    // By convention a metre stands where a millisecond would.
    let to_seconds = if down.unit == "s" { 1.0 } else { 1e-3 };
    let interval = (down.step.abs() * to_seconds * 1e6).round().max(1.0);
    let columns = shape.iter().rev().nth(1).copied().unwrap_or(1);
    for (trace, values) in array.values.chunks(shape[shape.len() - 1]).enumerate() {
        let (line, column) = (trace / columns, trace % columns);
        let at = |back, index| across.iter().rev().nth(back).map_or(0.0, |axis| axis.at(index));
        let [x, y, _] = frame.to_user([at(0, column), at(1, line), 0.0]);
        let mut row = [0.0; COLUMNS.len()];
        [row[SX], row[RX], row[CDP_X], row[SY], row[RY], row[CDP_Y]] = [x, x, x, y, y, y];
        [row[CDP], row[INLINE], row[CROSSLINE]] = [trace, line, column].map(|n| n as f64 + 1.0);
        row[DELAY] = down.origin * to_seconds;
        writer.trace(&row, &values.iter().map(|&x| x as f32).collect::<Vec<_>>(), interval)?;
    }
    writer.finish(&model::describe(array))
}

/// The scalar that keeps most of these values in integers up to `most`: the plainest if exact.
fn scalar(values: &[f64], most: f64) -> i16 {
    let stored = |scalar: i16| values.iter().map(move |&value| fields::scaled(value, -scalar));
    let fits = |&scalar: &i16| !stored(scalar).any(|value| value.abs() > most);
    let is_exact =
        |&scalar: &i16| !stored(scalar).any(|value| (value - value.round()).abs() > 1e-6);
    let fine = || [1, -10, -100, -1000, -10000].into_iter().filter(fits);
    let coarse = || [10, 100, 1000].into_iter().find(fits);
    fine().find(is_exact).or(fine().next_back()).or_else(coarse).unwrap_or(10000)
}

fn put<const N: usize>(header: &mut [u8], byte: usize, value: [u8; N]) {
    header[byte - 1..][..N].copy_from_slice(&value);
}

/// A count or an interval in 16 bits; 0 leaves it to revision 2's wider field.
fn short(value: f64) -> [u8; 2] {
    u16::try_from(value.round() as u64).unwrap_or(0).to_be_bytes()
}

struct Writer {
    file: BufWriter<File>,
    traces: u32,
    /// The first trace's samples, and its interval in µs.
    first: (usize, f64),
    varies: bool,
}

impl Writer {
    /// `interval` is in µs. An unknown value is written as 0.
    fn trace(&mut self, row: &Row, samples: &[f32], interval: f64) -> Result<()> {
        let is_whole = (interval - interval.round()).abs() < 1e-9 * interval;
        let interval = if is_whole { interval.round() } else { interval };
        if self.traces == 0 {
            self.first = (samples.len(), interval);
        }
        let most = f64::from(u16::MAX);
        ensure_input!(
            (samples.len() == self.first.0 || samples.len() as f64 <= most)
                && (interval == self.first.1 || (is_whole && interval <= most)),
            "SEG-Y's trace headers cannot state {} samples at {interval} µs, and the first trace \
             differs; write these records to a file of their own",
            samples.len()
        );
        self.varies |= self.first != (samples.len(), interval);
        self.traces += 1;
        let across = scalar(&fields::HORIZONTAL.map(|column| row[column]), i32::MAX.into());
        let up = scalar(&[row[SZ], row[RZ]], i32::MAX.into());
        let time = scalar(&[row[DELAY] * 1e3], MOST_SHORT);
        let mut header = [0; TRACE_HEADER];
        for (column, byte) in fields::STANDARD {
            let scalar = match column {
                SZ | RZ => up,
                _ if fields::HORIZONTAL.contains(&column) => across,
                _ => 1,
            };
            let stored = fields::scaled(row[column], -scalar).round() as i32;
            put(&mut header, byte, stored.to_be_bytes());
        }
        let delay = fields::scaled(row[DELAY] * 1e3, -time).round() as i16;
        let component = fields::COMPONENTS.iter().find(|known| known.1 == row[COMPONENT]);
        // The kind of an auxiliary trace is not kept; 7 is a timing trace.
        let kind = match () {
            () if is_auxiliary(row) => 7,
            () if row[DEAD] > 0.0 => 2,
            () => component.map_or(1, |known| known.0),
        };
        for (byte, value) in
            [(29, kind), (69, up), (71, across), (89, 1), (109, delay), (215, time)]
        {
            put(&mut header, byte, value.to_be_bytes());
        }
        put(&mut header, 1, self.traces.to_be_bytes());
        put(&mut header, 5, self.traces.to_be_bytes());
        put(&mut header, 115, short(samples.len() as f64));
        put(&mut header, 117, short(interval));
        self.file.write_all(&header)?;
        let bytes: Vec<_> = samples.iter().flat_map(|sample| sample.to_be_bytes()).collect();
        Ok(self.file.write_all(&bytes)?)
    }

    fn finish(mut self, lines: &[String]) -> Result<()> {
        ensure_input!(self.traces > 0, "there are no traces to write");
        let (samples, interval) = self.first;
        let is_plain = interval.fract() == 0.0 && interval.max(samples as f64) <= MOST_SHORT;
        let revision = if is_plain { 1 } else { 2 };
        let mut header = text::encode(lines, revision);
        header.resize(FILE_HEADER, 0);
        put(&mut header, 3217, short(interval));
        put(&mut header, 3221, short(samples as f64));
        put(&mut header, 3225, 5_u16.to_be_bytes());
        put(&mut header, 3255, 1_u16.to_be_bytes());
        put(&mut header, 3501, [revision, 0, 0, u8::from(!self.varies)]);
        if !is_plain {
            put(&mut header, 3269, (samples as u32).to_be_bytes());
            put(&mut header, 3273, interval.to_be_bytes());
            put(&mut header, 3297, [1, 2, 3, 4]);
        }
        self.file.rewind()?;
        self.file.write_all(&header)?;
        Ok(self.file.flush()?)
    }
}
