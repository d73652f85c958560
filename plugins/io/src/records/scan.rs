//! `io.scan-records`.

use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

const COLUMNS: [&str; 6] = ["shot", "cdp", "traces", "samples", "interval", "peak"];

pub fn node() -> Node {
    Node::new("io.scan-records", "Reads every sample of some records, and lists the gathers.", run)
        .input(Input::of::<Records>("records", "The traces."))
        .output(Output::of::<Table>(
            "gathers",
            "A row a gather: shot, cdp, traces, samples, interval, and peak, the largest size of \
             a sample, which is missing if any sample is NaN.",
        ))
        .example(Example::new())
}

fn row(gather: &Gather) -> [f64; COLUMNS.len()] {
    // Sizes order as their bits do, with NaN last, and integers compare in vectors.
    let peak = gather.samples.iter().map(|sample| sample.abs().to_bits() as i32).fold(0, i32::max);
    let (traces, samples) = (gather.trace_count(), gather.sample_count());
    let first = |column| if traces > 0 { gather.header(column, 0) } else { f64::NAN };
    let peak = f32::from_bits(peak as u32).into();
    [first("shot"), first("cdp"), traces as f64, samples as f64, gather.interval, peak]
}

fn run(call: &Call) -> Result<Record> {
    let rows = call.get::<Records>("records")?.each(|_, gather| Ok(row(&gather)))?;
    let mut table = Table::new();
    for (column, name) in COLUMNS.iter().enumerate() {
        table = table.with(name, rows.iter().map(|row| row[column]).collect::<Array>())?;
    }
    Ok(outputs! { "gathers" => table })
}
