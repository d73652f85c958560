//! `waveform.arrivals`: on land, a penalty on first arrivals that leave the start's.
//!
//! One cycle of a wave that is not quite acoustic fits as well with an early wavelet and a slow soil.
//! The picks forbid that, and the start stands for them without their noise.

use crate::plan::Plan;
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::objective::{LeastSquares, ObjectiveHandle, Term};
use tomoflow_sdk::prelude::*;

/// Of a first arrival, in dominant periods.
const ERROR: f64 = 0.05;

pub fn node() -> Node {
    let help = "Adds to an objective the squared departures of the model's first arrivals from the \
                start's, over their errors, if the plan asks for that.";
    Node::new("waveform.arrivals", help, run)
        .input(Input::of::<Plan>("waveform_plan", "From `waveform.plan`."))
        .input(Input::of::<ObjectiveHandle>("trace_objective", "From `wave.objective`."))
        .input(Input::of::<Parameterisation>("stage_model", "Its unknowns."))
        .input(crate::anchor::forward_port())
        .output(ObjectiveHandle::output("The sum, or the objective as it was."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (plan, waves): (Plan, ObjectiveHandle) =
        (call.get("waveform_plan")?, call.get("trace_objective")?);
    let fields = call.get::<Parameterisation>("stage_model")?.fields()?;
    let has_slowness = fields.iter().any(|field| field.name == "slowness");
    let Some(times) = plan.anchors.filter(|_| plan.is_on_land && has_slowness) else {
        return Ok(outputs! { "objective" => waves });
    };
    let data = Observations {
        errors: vec![ERROR / plan.spectrum.dominant(); times.len()].into(),
        used: times.iter().map(|time| u8::from(time.is_finite())).collect(),
        values: times,
        unit: "s".into(),
        error_model: "a share of the period".into(),
        errors_are_assumed: Some(true),
    };
    let arrivals = ObjectiveHandle::new(LeastSquares::new(data, call.get("trace_forward")?, None)?);
    let arrivals = arrivals.after(&MapHandle::selection(&fields, &["slowness".into()])?)?;
    let terms = [waves, arrivals].map(|objective| Term { weight: 1.0, objective });
    Ok(outputs! { "objective" => ObjectiveHandle::sum(terms.into())? })
}
