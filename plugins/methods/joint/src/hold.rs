//! Brings a survey that has been inverted alone into a joint problem.

use tomoflow_numerics::robust::clipped_misfit;
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// Errors shrink no further, however exact the times.
const LEAST_SCALE: f64 = 1e-3;

pub fn node() -> Node {
    let help = "Brings one survey into a joint problem, with the weight that it chose alone. Its \
                errors are scaled to the fit that it reached, so that wrong errors give neither survey the lead.";
    let share = "The share of its own smoothing that a survey keeps once it is coupled.";
    Node::new("joint.hold", help, run)
        .input(Input::of::<Observations>("data", "Its times."))
        .input(Input::of::<MapHandle>("forward", "Its forward operator."))
        .input(Input::of::<Parameterisation>("model", "Its own unknowns, from `appraise.restart`."))
        .input(Input::of::<Regulariser>("penalty", "Its penalty, from the same node."))
        .input(Input::of::<Parameterisation>("whole", "The joined model."))
        .param(
            Param::choice(
                "place",
                &["first", "last"],
                "Where its unknowns lie in the joined model.",
            )
            .default("first"),
        )
        .param(Param::number("smoothing", share).default(0.25).positive().max(100))
        .output(Output::of::<Observations>("data", "With the scaled errors."))
        .output(Output::of::<Regulariser>("regulariser", "The penalty, on the joined model."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (data, forward): (Observations, MapHandle) = (call.get("data")?, call.get("forward")?);
    let (model, whole): (Parameterisation, Parameterisation) =
        (call.get("model")?, call.get("whole")?);
    let (penalty, own, all): (Regulariser, _, _) =
        (call.get("penalty")?, model.start.len(), whole.start.len());
    let first = if call.get::<String>("place")? == "first" { 0 } else { all.saturating_sub(own) };
    ensure_input!(
        whole.start.get(first..first + own) == Some(&model.start[..])
            && penalty.operator.columns() == own
            && forward.outputs() == data.values.len(),
        "`model` must lie at its `place` in `whole`, and `penalty`, `forward` and `data` be those of its inversion"
    );
    let scale =
        clipped_misfit(&data, &forward.after(&model.map)?.evaluate(&model.start)?).max(LEAST_SCALE);
    let mut reference = vec![0.0; all];
    penalty
        .reference
        .iter()
        .for_each(|values| reference[first..first + own].copy_from_slice(values));
    let regulariser = Regulariser {
        operator: Operator::from_blocks(
            (penalty.operator.rows(), all),
            vec![(0, first, penalty.operator)],
        )?,
        reference: Some(reference.into()),
        strength: Some(
            penalty.strength.unwrap_or(1.0) * call.get::<f64>("smoothing")? / (scale * scale),
        ),
        inverse: penalty.inverse.filter(|_| own == all),
        norm: penalty.norm,
    };
    let errors = data.errors.iter().map(|error| error * scale).collect();
    let data = Observations {
        errors,
        error_model: "scaled to the fit of each survey alone".into(),
        ..data
    };
    Ok(outputs! { "data" => data, "regulariser" => regulariser })
}
