//! A background from the user's file.

use super::Computed;
use crate::volume::{self, Volume};
use tomoflow_geo::Records;
use tomoflow_sdk::prelude::*;

/// kg/m²/s: from loose dry soil to beyond any ore.
const PLAUSIBLE: std::ops::Range<f64> = 5e4..2e8;

pub fn node() -> Node {
    let help = "Takes a background impedance in kg/m²/s, with a value for each sample of the whole \
                section. Those outside the window may be missing.";
    Node::new("impedance.supplied", help, run)
        .input(volume::port())
        .input(Input::of::<Records>("impedances", "In the order of the section's traces."))
        .output(super::trend_output())
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (volume, records): (Volume, Records) = (call.get("volume")?, call.get("impedances")?);
    let mut before = vec![0];
    for gather in 0..records.count()? {
        before.push(before[gather] + records.headers(gather)?.rows());
    }
    let first = records.gather(0)?;
    let file = first.headers.texts_or_empty("file").into_iter().next().unwrap_or_default();
    let (given, needed) = (
        (before[before.len() - 1], first.sample_count()),
        (volume.before[volume.line_count()], volume.length),
    );
    ensure_input!(
        given == needed,
        "{file}: it has {} traces of {} samples, but the section has {} of {}; give the start trace by sample, over the \
         whole section",
        given.0,
        given.1,
        needed.0,
        needed.1
    );
    let line = move |volume: &Volume, line: usize| {
        let (mut values, mut trace, end) =
            (Vec::new(), volume.before[line], volume.before[line + 1]);
        while trace < end {
            let at = before.partition_point(|&count| count <= trace) - 1;
            let gather = records.gather(at)?;
            ensure_input!(
                gather.sample_count() == volume.length,
                "{file}: its traces differ in length"
            );
            while trace < end.min(before[at + 1]) {
                let window = gather.trace(trace - before[at])[volume.window()]
                    .iter()
                    .map(|&value| f64::from(value));
                trace += 1;
                if let Some((sample, value)) =
                    window.clone().enumerate().find(|of| !PLAUSIBLE.contains(&of.1))
                {
                    return Err(bad_input!(
                        "{file}: trace {trace} has the impedance {value} at {:.3} s; give it in kg/m²/s, such as 6e6, for \
                         every sample of `window`",
                        volume.window_axis().at(sample)
                    ));
                }
                values.extend(window.map(f64::ln));
            }
        }
        Ok(values)
    };
    Ok(outputs! { "trend" => Records::new(Computed(volume, Box::new(line))) })
}
