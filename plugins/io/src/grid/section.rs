//! `io.section`: a stacked section in any format that the record and grid readers know.

use super::{raw, rsf};
use crate::npy;
use crate::records::stack;
use crate::units::Unit;
use std::io::Read;
use std::path::{Path, PathBuf};
use tomoflow_sdk::{Axis, prelude::*};

const USUAL_INTERVAL: f64 = 0.004;
/// Exports put at most line numbers and coordinates before the samples.
const MOST_HEADERS: usize = 6;
/// In fewer rows, samples could pass for headers by chance.
const FEWEST_ROWS: usize = 8;

pub fn node() -> Node {
    let help = "Reads a stacked section from SEG-Y, SU, SEG-2, RSF, .npy, or text with a row for \
                each trace. The format is detected.";
    with_params(Node::new("io.section", help, run))
        .output(Output::of::<Sampled>("section", "The samples, with time as the last axis."))
}

pub fn with_params(node: Node) -> Node {
    node.param(Param::files("path", "The file. Records may also be a folder or a glob."))
        .param(Param::number("interval", "The time between samples, in place of the file's. For text and .npy, 4 ms with a warning if unset.").unit("s").positive().max(1).optional())
        .param(Param::boolean("transpose", "The columns of the text or .npy file are the traces.").default(false))
        .param(Param::integer("skip_columns", "The fields that start each row of text and are no samples. If unset, those that look like line numbers or coordinates.").min(0).optional())
        .example(Example::new().set("path", "line.txt").set("interval", 0.002).file("line.txt", "0 1 -2\n0 2 -1\n"))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Numpy,
    Rsf,
    Text,
    Records,
}

fn format_of(path: &Path) -> Format {
    let mut head = Vec::new();
    // The reader that follows reports a file that cannot be read.
    let _ = std::fs::File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut head));
    let is_utf16 = head.starts_with(&[0xff, 0xfe]) || head.starts_with(&[0xfe, 0xff]);
    let is_text = is_utf16 || !head.contains(&0);
    let is_named_rsf = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("rsf"));
    match is_text {
        _ if npy::is_numpy(path) => Format::Numpy,
        _ if is_named_rsf => Format::Rsf,
        true if head.windows(3).any(|key| key == b"n1=") => Format::Rsf,
        true => Format::Text,
        false => Format::Records,
    }
}

/// The first file and its format, which the settings must suit.
pub fn source(call: &Call) -> Result<(PathBuf, Format)> {
    let paths: Vec<PathBuf> = call.get("path")?;
    let path = paths.first().ok_or_else(|| bad_input!("`path` names no file"))?;
    let (file, transpose): (_, bool) = (path.display().to_string(), call.get("transpose")?);
    ensure_input!(
        !path.metadata().is_ok_and(|about| about.is_file() && about.len() == 0),
        "{file}: the file is empty"
    );
    let format = if paths.len() == 1 { format_of(path) } else { Format::Records };
    let skipped: Option<usize> = call.get("skip_columns")?;
    ensure_input!(
        skipped.is_none() || format == Format::Text,
        "{file}: `skip_columns` is for text"
    );
    ensure_input!(
        !transpose || [Format::Text, Format::Numpy].contains(&format),
        "{file}: `transpose` is for text and .npy files"
    );
    Ok((path.clone(), format))
}

pub fn run(call: &Call) -> Result<Record> {
    let ((path, format), skipped): (_, Option<usize>) = (source(call)?, call.get("skip_columns")?);
    let (path, file) = (&path, path.display().to_string());
    let section = match format {
        Format::Records => stack::read(call, &file)?,
        Format::Rsf => in_seconds(call, &file, rsf::read(call, path)?.0)?,
        Format::Numpy => on_axes(call, &file, npy::read(path, &file)?)?,
        Format::Text => {
            let rows = raw::read(call, path, &file)?;
            let rows = if skipped.is_none() { without_headers(call, &file, rows)? } else { rows };
            on_axes(call, &file, rows)?
        }
    };
    Ok(outputs! { "section" => section })
}

/// Axis 1 of a section is time, in seconds unless it says otherwise.
fn in_seconds(call: &Call, file: &str, mut section: Sampled) -> Result<Sampled> {
    let time = section.axes.last_mut().ok_or_else(|| bad_input!("{file}: it has no axis"))?;
    if !time.unit.is_empty() {
        let unit = Unit::named(&time.unit).filter(|unit| unit.quantity.units()[0] == "s");
        let unit = unit.ok_or_else(|| {
            bad_input!("{file}: axis 1 must be time, but `unit1` is {}", time.unit)
        })?;
        (time.origin, time.step) = (unit.to_si(time.origin), unit.to_si(time.step));
    }
    *time = Axis::new(
        "Time",
        "s",
        time.origin,
        call.get::<Option<f64>>("interval")?.unwrap_or(time.step),
    );
    Ok(section)
}

fn on_axes(call: &Call, file: &str, values: Array) -> Result<Sampled> {
    let is_one_column = matches!(values.shape(), [_, 1]);
    let values = if call.get::<bool>("transpose")? || is_one_column {
        npy::transposed(&values)?
    } else {
        values
    };
    let interval = call.get::<Option<f64>>("interval")?.unwrap_or_else(|| {
        call.warn(format!(
            "{file}: the file states no sample interval, so 4 ms is assumed; set `interval`"
        ));
        USUAL_INTERVAL
    });
    ensure_input!(!values.shape().is_empty(), "{file}: it holds one number, and no trace");
    let mut axes = vec![Axis::new("Trace", "", 1.0, 1.0); values.shape().len() - 1];
    axes.push(Axis::new("Time", "s", 0.0, interval));
    Ok(Sampled { values, axes, label: "Amplitude".into(), unit: String::new() })
}

/// Drops the leading columns that number or place the rows: those that stay or move one way, and
/// are whole or large.
fn without_headers(call: &Call, file: &str, rows: Array) -> Result<Array> {
    let &[count, width] = rows.shape() else { return Ok(rows) };
    let is_header = |&column: &usize| {
        let values = || rows[column..].iter().step_by(width);
        values().all(|value| value.fract() == 0.0 || value.abs() > 1e4)
            && values().any(|&value| value != 0.0)
            && (values().is_sorted() || values().rev().is_sorted())
    };
    let headers = (0..width).take_while(is_header).count();
    if count < FEWEST_ROWS || headers == 0 || headers > MOST_HEADERS || headers == width {
        return Ok(rows);
    }
    call.note(format!(
        "{file}: the first {headers} columns number or place the rows, and are left out; set `skip_columns` if that is wrong"
    ));
    let samples: Array =
        rows.chunks(width).flat_map(|row| row[headers..].iter().copied()).collect();
    samples.reshaped(&[count, width - headers])
}
