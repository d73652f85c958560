//! `io.write-lines`: SEG-Y and .npy in one pass, as each line may cost an inversion.

use super::file::{Scales, Writer};
use super::rows;
use crate::write::{name_param, stem, traces::npy_header};
use std::io::{BufWriter, Write};
use tomoflow_geo::Records;
use tomoflow_sdk::{host, prelude::*};

/// Lines are asked for together, until they hold so many samples.
const BATCH_SAMPLES: usize = 1 << 20;

pub fn node() -> Node {
    let help = "Writes the lines of a section or a volume as NAME.sgy, with their standard headers \
                and 0 for NaN, and as NAME.npy, trace by sample in single precision. Few lines are \
                in memory at once.";
    Node::new("io.write-lines", help, run)
        .input(Input::of::<Records>("lines", "Gathers of one length and interval."))
        .param(name_param())
        .check(|call| stem(call, &[]).map(drop))
        .example(Example::new().set("name", "section"))
}

fn run(call: &Call) -> Result<Record> {
    let (lines, name): (Records, _) = (call.get("lines")?, stem(call, &[])?);
    let (count, mut scales, mut traces, mut widest) = (lines.count()?, Scales::default(), 0, 1);
    for line in 0..count {
        let rows = rows(&lines.headers(line)?)?;
        rows.iter().for_each(|row| scales.add(row));
        (traces, widest) = (traces + rows.len(), widest.max(rows.len()));
    }
    let mut segy = Writer::create(&call.output_path(&format!("{name}.sgy"))?, false, scales)?;
    let mut array =
        BufWriter::new(std::fs::File::create(call.output_path(&format!("{name}.npy"))?)?);
    let (mut done, mut batch) = (0, 1);
    while done < count {
        for gather in host::parallel_map(batch.min(count - done), |at| lines.gather(done + at)) {
            let gather = gather?;
            if done == 0 {
                array.write_all(&npy_header(4, traces, gather.sample_count()))?;
                batch = (BATCH_SAMPLES / (widest * gather.sample_count()).max(1)).clamp(2, 16);
            }
            for (trace, row) in rows(&gather.headers)?.iter().enumerate() {
                let samples = gather.trace(trace).iter();
                array.write_all(
                    &samples.clone().flat_map(|of| of.to_le_bytes()).collect::<Vec<_>>(),
                )?;
                let finite: Vec<f32> =
                    samples.map(|&of| if of.is_finite() { of } else { 0.0 }).collect();
                segy.trace(row, &finite, gather.interval * 1e6)?;
            }
            ensure_input!(
                !segy.varies,
                "the lines differ in length or interval; use `io.write-segy`"
            );
            done += 1;
            call.progress(done, count, "lines");
        }
    }
    segy.finish(
        &["A SECTION WRITTEN BY TOMOFLOW, IN SI UNITS. 0 MARKS NO VALUE.".into()],
        [widest, 0],
    )?;
    array.flush()?;
    Ok(Record::new())
}
