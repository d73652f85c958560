//! Evens out amplitudes along and between traces.

use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "trace.gain",
        "Scales traces by a power of time, by automatic gain control, or to one size. \
         Those that are set apply in that order.",
        run,
    )
    .input(Input::of::<Records>("records", "The records."))
    .params([
        Param::number("power", "Multiply by the time in seconds to this power; 0 before the shot.")
            .optional()
            .positive()
            .max(8),
        Param::number("agc", "Divide by the RMS in a centred window of this length.")
            .unit("s")
            .optional()
            .positive(),
        Param::choice("normalise", &["peak", "rms"], "Make this measure of each trace 1.")
            .optional(),
    ])
    .output(Output::of::<Records>("records", "The scaled records. Dead traces stay zero."))
    .check(|call| Gain::of(call).map(drop))
    .example(Example::new().set("agc", 0.05).set("normalise", "peak"))
}

struct Gain {
    power: Option<f64>,
    agc: Option<f64>,
    normalise: Option<String>,
}

fn run(call: &Call) -> Result<Record> {
    let gain = Gain::of(call)?;
    let records = call.get::<Records>("records")?.filtered(move |gather| {
        Ok((0..gather.trace_count()).flat_map(|trace| gain.apply(gather, trace)).collect())
    })?;
    Ok(outputs! { "records" => records })
}

impl Gain {
    fn of(call: &Call) -> Result<Self> {
        let gain = Self {
            power: call.get("power")?,
            agc: call.get("agc")?,
            normalise: call.get("normalise")?,
        };
        ensure_input!(
            gain.power.is_some() || gain.agc.is_some() || gain.normalise.is_some(),
            "no gain is chosen; set `power`, `agc` or `normalise`"
        );
        Ok(gain)
    }

    fn apply(&self, gather: &Gather, trace: usize) -> Vec<f32> {
        let mut values: Vec<f64> = gather.trace(trace).iter().copied().map(f64::from).collect();
        if let Some(power) = self.power {
            let delay = gather.header("delay", trace);
            for (index, value) in values.iter_mut().enumerate() {
                *value *= (delay + index as f64 * gather.interval).max(0.0).powf(power);
            }
        }
        if let Some(window) = self.agc {
            let levels = running_rms(&values, (0.5 * window / gather.interval).round() as usize);
            values.iter_mut().zip(levels).for_each(|(value, level)| *value = ratio(*value, level));
        }
        let size = match self.normalise.as_deref() {
            None => 1.0,
            Some("peak") => values.iter().fold(0.0, |peak, value| value.abs().max(peak)),
            Some(_) => (values.iter().map(|x| x * x).sum::<f64>() / values.len() as f64).sqrt(),
        };
        values.iter().map(|&value| ratio(value, size) as f32).collect()
    }
}

fn ratio(value: f64, size: f64) -> f64 {
    if size > 0.0 { value / size } else { 0.0 }
}

/// The RMS within `reach` samples of each one.
///
/// A window is the tail of one block plus the head of the next. A running sum would subtract,
/// and lose a weak coda to the rounding of a strong arrival.
fn running_rms(values: &[f64], reach: usize) -> Vec<f64> {
    let reach = reach.min(values.len());
    let width = 2 * reach + 1;
    let margin = || std::iter::repeat_n(0.0, reach);
    let mut heads: Vec<f64> =
        margin().chain(values.iter().map(|x| x * x)).chain(margin()).collect();
    let mut tails = heads.clone();
    for (head, tail) in heads.chunks_mut(width).zip(tails.chunks_mut(width)) {
        (1..head.len()).for_each(|index| head[index] += head[index - 1]);
        (1..tail.len()).rev().for_each(|index| tail[index - 1] += tail[index]);
    }
    let level = |index: usize| {
        let head = if index.is_multiple_of(width) { 0.0 } else { heads[index + width - 1] };
        let count = (index + reach + 1).min(values.len()) - index.saturating_sub(reach);
        ((tails[index] + head) / count as f64).sqrt()
    };
    (0..values.len()).map(level).collect()
}
