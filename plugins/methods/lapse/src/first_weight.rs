//! The first weight of a search. The optimisers' own estimate tries a change that covers the whole
//! model; a focused penalty resists that far more than the change that is sought.

use crate::focus::smooth;
use tomoflow_numerics::vector::{dot, norm, scale, signs};
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::driver::{Curvature, Problem};
use tomoflow_sdk::inverse::WeightRule;
use tomoflow_sdk::prelude::*;

/// The size of the trial change's features, as a share of the model's side.
const LENGTH: f64 = 0.1;
/// The factor on the weight at which the data and the penalties resist that change alike.
const MARGIN: f64 = 10.0;

pub fn node() -> Node {
    let help = "Starts a weight rule from a weight that is safely too large, even where a model's stiffness is least.";
    Problem::with_ports(Node::new("lapse.first-weight", help, run), &[DERIVATIVE])
        .input(Input::of::<WeightRule>("weight", "The rule."))
        .output(Output::of::<WeightRule>("rule", "The same, with its first weight."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (problem, rule): (_, WeightRule) = (Problem::read(call)?, call.get("weight")?);
    let (model, mut change) = (&problem.model, vec![0.0; problem.model.start.len()]);
    for (seed, block) in (0..).zip(&model.blocks) {
        let own = &mut change[block.range()];
        own.copy_from_slice(&signs(own.len(), seed));
        smooth(block, own, LENGTH);
        for (at, value) in block.range().zip(own) {
            let stiffness = block.stiffness.as_ref().map_or(1.0, |all| all[at - block.offset]);
            *value *= f64::from(model.lower[at] < model.upper[at]) / stiffness.sqrt();
        }
    }
    let size = norm(&change);
    if size == 0.0 || rule.first()?.is_some() {
        return Ok(outputs! { "rule" => rule });
    }
    scale(&mut change, size.recip());
    let of_data = Curvature::of_terms(&problem, &model.start)?.times(&change, 1.0)?;
    let of_penalties =
        Curvature::of_penalties(&problem, &problem.moved(&model.start, &change, 0.1))?
            .times(&change, 1.0)?;
    let weight = MARGIN * dot(&change, &of_data) / dot(&change, &of_penalties);
    Ok(
        outputs! { "rule" => if weight.is_normal() { rule.with_first(weight, false) } else { rule } },
    )
}
