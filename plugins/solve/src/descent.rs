//! A line search along the directions of any step rule, such as one from a plugin in C.

use tomoflow_numerics::vector::{add_scaled, dot, scale};
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::driver::{self, Descent, Limits, Position, Problem, Proposal, StepRule};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Minimises the misfit plus the weighted penalties along the directions that a step \
                rule proposes, with a line search inside the model's bounds.";
    let steps = "Proposes each direction; nonlinear conjugate gradients if absent.";
    let node = driver::with_ports(Node::new("solve.descent", help, run), &[DERIVATIVE]);
    Descent::with_memory_ports(node)
        .input(Input::of::<StepRule>("steps", steps).optional())
        .params(Limits::params(500, 0.005, Limits::FIRST_ORDER_TOLERANCE))
        .example(Example::new().set("iterations", 10))
}

fn run(call: &Call) -> Result<Record> {
    let rule = call.get::<Option<StepRule>>("steps")?;
    let rule = rule.unwrap_or_else(|| StepRule::new(conjugate_direction));
    Descent::run(call, Problem::read(call)?, rule, Limits::first_order(call)?)
}

/// d = −P g + β s, with β = yᵀP g / yᵀs and never below 0 (Hestenes and Stiefel), for the
/// preconditioner P, the last step s and the change y in the gradient along it.
fn conjugate_direction(position: &Position) -> Result<Proposal> {
    let mut direction = position.preconditioner.forward(&position.gradient)?;
    scale(&mut direction, -1.0);
    if let Some(last) = &position.last {
        let beta = -dot(&last.gradient_change, &direction) / dot(&last.gradient_change, &last.step);
        add_scaled(&mut direction, if beta.is_finite() { beta.max(0.0) } else { 0.0 }, &last.step);
    }
    Ok(Proposal::new(direction))
}
