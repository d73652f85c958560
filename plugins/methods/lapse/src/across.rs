//! A penalty on the step from each repeat's change to the next one's.

use crate::monitoring::Monitoring;
use tomoflow_sdk::inverse::Regulariser;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Makes a regulariser act on the step from each repeat to the next, so that what \
                several surveys see alike is known better.";
    Node::new("lapse.across", help, run)
        .input(Monitoring::port())
        .input(Input::of::<Regulariser>(
            "of_steps",
            "A penalty built on the `steps` of `lapse.problem`.",
        ))
        .param(
            Param::number(
                "continuity",
                "The share of the penalty across surveys, beside that in space.",
            )
            .default(1.0)
            .min(0)
            .max(1e6),
        )
        .output(Output::of::<Regulariser>("regulariser", "The penalty."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (monitoring, penalty): (Monitoring, Regulariser) =
        (call.get("monitoring")?, call.get("of_steps")?);
    let (each, count) = (monitoring.base.start.len(), penalty.operator.columns());
    let changes = each..each * monitoring.repeats.len();
    ensure_input!(
        changes.end <= count,
        "`of_steps` must be built on the `steps` of `lapse.problem`"
    );
    let mut steps = SparseRows::new(count);
    for at in 0..count {
        steps.push(
            changes.contains(&at).then(|| [(at - each, -1.0), (at, 1.0)]).into_iter().flatten(),
        );
    }
    let regulariser = Regulariser {
        operator: penalty.operator.after(&steps.finish().into())?,
        strength: Some(penalty.strength.unwrap_or(1.0) * call.get::<f64>("continuity")?),
        inverse: None,
        ..penalty
    };
    Ok(outputs! { "regulariser" => regulariser })
}
