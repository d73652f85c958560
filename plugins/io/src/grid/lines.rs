//! `io.lines`: a stacked section or volume, as records with a gather for each line.

use super::section::{self, Format};
use crate::records;
use std::ops::Range;
use tomoflow_geo::{Gather, GatherSource, Records};
use tomoflow_sdk::{Column, prelude::*};

pub fn node() -> Node {
    let help = "Reads a stacked section as one gather, or a volume as a gather for each line. It \
                takes the formats of `io.section`. SEG-Y that is sorted by inline or crossline is \
                read a line at a time.";
    section::with_params(Node::new("io.lines", help, run))
        .output(Output::of::<Records>("lines", "The lines, in the file's order."))
}

fn run(call: &Call) -> Result<Record> {
    let (path, format) = section::source(call)?;
    let lines = match format {
        Format::Records => from_records(call)?,
        _ => from_array(&section::run(call)?.get("section")?, &path.display().to_string())?,
    };
    Ok(outputs! { "lines" => lines })
}

fn from_array(array: &Sampled, file: &str) -> Result<Records> {
    let mut sizes = array.values.shape().iter().rev().copied();
    let (length, traces) = (sizes.next().unwrap_or(0), sizes.next().unwrap_or(1));
    ensure_input!(!array.values.is_empty(), "{file}: it has no samples");
    let time = &array.axes[array.axes.len() - 1];
    let across = array.axes.iter().rev().nth(1).filter(|axis| axis.unit == "m");
    let line = |(number, samples): (usize, &[f64])| {
        let x = |trace| across.map_or(f64::NAN, |axis| axis.at(trace));
        let row = |trace: usize| [time.origin, number as f64 + 1.0, trace as f64 + 1.0, x(trace)];
        let rows: Vec<_> = (0..traces).map(row).collect();
        let headers = Table::from_rows(["delay", "inline", "crossline", "cdp_x"], &rows)?;
        let samples = samples.iter().map(|&sample| sample as f32).collect();
        Gather::new(headers.with("file", vec![file.to_owned(); traces])?, samples, time.step)
    };
    let lines = array.values.chunks(traces * length).enumerate().map(line);
    Ok(Records::new(lines.collect::<Result<Vec<_>>>()?))
}

fn from_records(call: &Call) -> Result<Records> {
    let by =
        |key: &str| records::run(&call.changed(&outputs! { "gather_by" => key }))?.get("records");
    let whole: Records = by("file")?;
    let Some(key) = line_key(&whole)? else {
        let all = 0..whole.count()?;
        return Ok(Records::new(Joined { parts: whole, lines: Vec::from([all]) }));
    };
    // The reader splits a long line, and one whose traces differ in length.
    let (parts, mut lines, mut last) = (by(key)?, Vec::<Range<usize>>::new(), f64::NAN);
    for part in 0..parts.count()? {
        let number = parts.headers(part)?.numbers(key)?[0];
        match lines.last_mut().filter(|_| number == last) {
            Some(line) => line.end += 1,
            None => lines.push(part..part + 1),
        }
        last = number;
    }
    Ok(Records::new(Joined { parts, lines }))
}

/// The header that numbers a volume's lines: it changes, but not at most traces as the other does.
fn line_key(whole: &Records) -> Result<Option<&'static str>> {
    let mut changes = [0; 2];
    let (mut traces, mut last) = (0, [None; 2]);
    for part in 0..whole.count()? {
        let headers = whole.headers(part)?;
        traces += headers.rows();
        for (key, name) in ["inline", "crossline"].into_iter().enumerate() {
            for number in headers.numbers_or_nan(name)?.into_iter().map(f64::to_bits) {
                changes[key] +=
                    usize::from(last[key].replace(number).is_some_and(|last| last != number));
            }
        }
    }
    // An arbitrary line through a volume steps in both, but crosses each line of the other once.
    let is_slow = |key: usize| changes[key] > 0 && 3 * (changes[key] + 1) <= traces;
    let repeats = |name| -> Result<bool> {
        let numbers = whole.headers(0)?.numbers_or_nan(name)?;
        Ok(whole.count()? > 1 || !(numbers.is_sorted() || numbers.iter().rev().is_sorted()))
    };
    Ok(match () {
        () if is_slow(0) && changes[1] > changes[0] && repeats("crossline")? => Some("inline"),
        () if is_slow(1) && changes[0] > changes[1] && repeats("inline")? => Some("crossline"),
        () => None,
    })
}

/// Runs of gathers, each as one.
struct Joined {
    parts: Records,
    lines: Vec<Range<usize>>,
}

impl GatherSource for Joined {
    fn count(&self) -> usize {
        self.lines.len()
    }

    fn gather(&self, line: usize) -> Result<Gather> {
        let mut parts = self.lines[line].clone().map(|part| self.parts.gather(part));
        let first = parts.next().ok_or_else(|| bad_input!("the section has no traces"))??;
        if self.lines[line].len() == 1 {
            return Ok(first);
        }
        let mut samples = first.samples.to_vec();
        for part in parts {
            let part = part?;
            ensure_input!(
                (part.sample_count(), part.interval) == (first.sample_count(), first.interval),
                "{}: the traces differ in length or interval; a section needs them all alike",
                part.headers.texts_or_empty("file")[0]
            );
            samples.extend_from_slice(&part.samples);
        }
        Gather::new(self.headers(line)?, samples, first.interval)
    }

    fn headers(&self, line: usize) -> Result<Table> {
        let parts = self.lines[line].clone().map(|part| self.parts.headers(part));
        let (parts, mut joined) = (parts.collect::<Result<Vec<_>>>()?, Table::new());
        for (name, column) in parts.iter().take(1).flat_map(Table::columns) {
            joined = match column {
                Column::Texts(_) => joined.with(
                    name,
                    parts.iter().flat_map(|part| part.texts_or_empty(name)).collect::<Vec<_>>(),
                )?,
                Column::Numbers(_) => joined.with(
                    name,
                    parts
                        .iter()
                        .map(|part| part.numbers_or_nan(name))
                        .collect::<Result<Vec<_>>>()?
                        .concat(),
                )?,
            };
        }
        Ok(joined)
    }
}
