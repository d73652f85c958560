//! Dips of a stacked section, from the shifts between neighbouring traces.

use tomoflow_numerics::{plane_wave, traces::filled};
use tomoflow_sdk::ndarray::{ArrayView2, s};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Measures the dips of a stacked section by plane-wave destruction. It follows \
                dips of up to a third of a period a trace, and lets a fault spoil little.";
    let radius = "The standard deviation of the window, in traces. Raise it for a noisy section.";
    let dips = "The slope from each trace to the next, in the units of the section's axes.";
    Node::new("dips.plane-wave", help, run)
        .input(Input::of::<Sampled>(
            "section",
            "Time is its last axis. Missing samples count as 0.",
        ))
        .param(Param::number("radius", radius).default(2.0).min(0.5).max(100))
        .output(Output::of::<Sampled>("dips", dips))
        .repeatable()
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (section, radius): (Sampled, f64) = (call.get("section")?, call.get("radius")?);
    let (shape, mut axes) = (section.values.shape(), section.axes.clone());
    let mut sizes = shape.iter().rev().copied();
    let (length, traces) = (sizes.next().unwrap_or(0), sizes.next().unwrap_or(1));
    ensure_input!(length >= 4 && traces > 0, "dips need traces of 4 samples, not {shape:?}");
    let (samples, mut dips) = (filled(&section.values), Vec::new());
    let (period, per_sample) = (plane_wave::period(&samples), dip_per_shift(&section));
    for line in samples.chunks(traces * length) {
        let line = ArrayView2::from_shape((traces, length), line)?;
        let shifts =
            plane_wave::shifts(line.slice(s![..-1, ..]), line.slice(s![1.., ..]), period, radius);
        dips.extend(shifts.iter().map(|shift| shift * per_sample));
        match traces {
            1 => dips.resize(dips.len() + length, 0.0),
            _ => dips.extend_from_within(dips.len() - length..),
        }
    }
    if let [.., across, _] = &mut axes[..] {
        across.origin += 0.5 * across.step;
    }
    Ok(outputs! { "dips" => Sampled::new(Array::from(dips).reshaped(shape)?, axes, "Dip", "")? })
}

/// The dip that one sample a trace stands for.
pub fn dip_per_shift(array: &Sampled) -> f64 {
    let mut steps = array.axes.iter().rev().map(|axis| axis.step);
    steps.next().unwrap_or(1.0) / steps.next().unwrap_or(1.0)
}
