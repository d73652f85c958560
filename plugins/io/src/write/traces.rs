//! `io.write-traces`.

use super::{csv::Csv, name_param, stem};
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::{Column, prelude::*};

/// Room for any shape, so that the header can be written last.
const NPY_HEADER: usize = 128;

pub fn node() -> Node {
    Node::new(
        "io.write-traces",
        "Writes records as a NumPy array, trace by sample, and their headers as CSV. The array is \
         float32, or float64 if that would round the stored samples. NaN pads short traces.",
        run,
    )
    .input(Input::of::<Records>("records", "The traces."))
    .param(name_param().default("traces"))
    .param(Param::text("headers", "The name of the CSV file, a row a trace.").default("headers"))
    .check(|call| stem(call, &["npy"]).map(drop))
    .example(Example::new())
}

/// What the files must have room for.
#[derive(Clone, Default, PartialEq)]
struct Layout {
    samples: usize,
    is_double: bool,
    columns: Vec<String>,
}

impl Layout {
    fn widen(&mut self, gather: &Gather) {
        self.samples = self.samples.max(gather.sample_count());
        self.is_double |= gather.exact.is_some();
        for (name, _) in gather.headers.columns() {
            let is_added = matches!(name, "interval" | "samples");
            if !is_added && !self.columns.iter().any(|known| known == name) {
                self.columns.push(name.to_owned());
            }
        }
    }

    fn samples_of(&self, gather: &Gather, trace: usize, bytes: &mut Vec<u8>) {
        let (samples, length) = (gather.trace(trace), gather.sample_count());
        let padding = self.samples - length;
        bytes.clear();
        if !self.is_double {
            bytes.extend(samples.iter().flat_map(|sample| sample.to_le_bytes()));
            return bytes.extend(f32::NAN.to_le_bytes().repeat(padding));
        }
        match &gather.exact {
            Some(all) => {
                bytes.extend(all[trace * length..][..length].iter().flat_map(|x| x.to_le_bytes()));
            }
            None => bytes.extend(samples.iter().flat_map(|&x| f64::from(x).to_le_bytes())),
        }
        bytes.extend(f64::NAN.to_le_bytes().repeat(padding));
    }

    fn rows_of(&self, gather: &Gather) -> String {
        let columns: Vec<_> = self.columns.iter().map(|name| gather.headers.column(name)).collect();
        let mut csv = Csv::new([]);
        let start = csv.position();
        for trace in 0..gather.trace_count() {
            for column in &columns {
                match column {
                    Some(Column::Numbers(numbers)) => csv.number(numbers[trace]),
                    Some(Column::Texts(texts)) => csv.text(&texts[trace]),
                    None => csv.number(f64::NAN),
                }
            }
            csv.number(gather.interval);
            csv.number(gather.sample_count() as f64);
            csv.end_row();
        }
        csv.finish().split_off(start)
    }
}

/// The start of a .npy file of floats that are `width` bytes wide.
pub fn npy_header(width: usize, traces: usize, samples: usize) -> Vec<u8> {
    let text = format!(
        "{{'descr': '<f{width}', 'fortran_order': False, 'shape': ({traces}, {samples}), }}"
    );
    let text = format!("{text:0$}\n", NPY_HEADER - 11);
    [b"\x93NUMPY\x01\x00", &[text.len() as u8, 0][..], text.as_bytes()].concat()
}

/// Writes both files. If a gather does not fit the layout, it only widens that, and says false.
fn write(call: &Call, records: &Records, layout: &mut Layout) -> Result<bool> {
    let create = |name: String| -> Result<_> {
        Ok(BufWriter::with_capacity(1 << 18, File::create(call.output_path(&name)?)?))
    };
    let mut array = create(format!("{}.npy", stem(call, &["npy"])?))?;
    let name: String = call.get("headers")?;
    let mut table = create(format!("{}.csv", name.trim_end_matches(".csv")))?;
    let names = layout.columns.iter().map(String::as_str).chain(["interval", "samples"]);
    table.write_all(Csv::new(names).finish().as_bytes())?;
    array.write_all(&[0; NPY_HEADER])?;
    let (planned, count, mut traces, mut bytes) = (layout.clone(), records.count()?, 0, Vec::new());
    for index in 0..count {
        let gather = records.gather(index)?;
        layout.widen(&gather);
        if *layout == planned {
            for trace in 0..gather.trace_count() {
                layout.samples_of(&gather, trace, &mut bytes);
                array.write_all(&bytes)?;
            }
            table.write_all(layout.rows_of(&gather).as_bytes())?;
            traces += gather.trace_count();
        }
        call.progress(index + 1, count, "gathers");
    }
    array.rewind()?;
    array.write_all(&npy_header(if layout.is_double { 8 } else { 4 }, traces, layout.samples))?;
    array.flush().and(table.flush())?;
    Ok(*layout == planned)
}

fn run(call: &Call) -> Result<Record> {
    let (records, mut layout): (Records, _) = (call.get("records")?, Layout::default());
    if records.count()? > 0 {
        layout.widen(&records.gather(0)?);
    }
    while !write(call, &records, &mut layout)? {}
    Ok(Record::new())
}
