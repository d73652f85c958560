//! `waveform.anchor`: ties the model's mean velocity to the first arrivals.
//!
//! Between boreholes all paths are of like length, so a late wavelet in a fast model fits nearly as
//! well as the truth. The picks tell them apart, as they hold no wavelet.

use crate::plan::Plan;
use tomoflow_geo::{Velocity, stats};
use tomoflow_sdk::prelude::*;

/// A delay trades against velocity if the times' standard deviation is under this share of their mean.
const LEAST_SPREAD: f64 = 0.35;

pub fn node() -> Node {
    let help = "Scales a model's velocities so that its first arrivals are on average those of the \
                start, if the plan asks for that. An unknown wavelet then cannot hide a bias.";
    Node::new("waveform.anchor", help, run)
        .input(Input::of::<Plan>("waveform_plan", "From `waveform.plan`."))
        .input(Input::of::<Velocity>("velocity", "The model so far."))
        .input(forward_port())
        .output(Output::of::<Velocity>("velocity", "The scaled model."))
        .example(Example::new())
}

pub fn forward_port() -> Input {
    Input::of::<MapHandle>(
        "trace_forward",
        "From the model's slowness to each trace's first arrival.",
    )
}

/// Whether these first arrivals are too much alike to tell a delay from a velocity.
pub fn is_needed(times: &[f64]) -> bool {
    let mean = |power: i32| {
        let known = || times.iter().filter(|time| time.is_finite());
        known().map(|time| time.powi(power)).sum::<f64>() / known().count() as f64
    };
    mean(2) < (1.0 + LEAST_SPREAD.powi(2)) * mean(1).powi(2)
}

fn run(call: &Call) -> Result<Record> {
    let (plan, mut model): (Plan, Velocity) = (call.get("waveform_plan")?, call.get("velocity")?);
    if let (Some(anchors), false) = (&plan.anchors, plan.is_on_land) {
        let times = call.get::<MapHandle>("trace_forward")?.evaluate(&model.slowness())?;
        let factor =
            stats::median(times.iter().zip(anchors.iter()).map(|(time, anchor)| time / anchor));
        ensure_input!(factor > 0.0, "no first arrival could be computed; set `anchor=false`");
        call.note(format!(
            "velocities changed by {:+.2} % to keep the first arrivals",
            100.0 * (factor - 1.0)
        ));
        model.values = model.values.iter().map(|velocity| velocity * factor).collect();
    }
    Ok(outputs! { "velocity" => model })
}
