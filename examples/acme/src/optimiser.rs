//! An optimiser: a step rule on the driver, which supplies the ports, the bounds, the line search,
//! the search for the weight, stopping and checkpoints.

use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::driver::{
    self, Descent, LastStep, Limits, Position, Problem, Proposal, StepRule,
};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, scale};

pub fn node() -> Node {
    let run = |call: &Call| {
        Descent::run(call, Problem::read(call)?, StepRule::new(propose), Limits::first_order(call)?)
    };
    let node = Node::new("acme.descent", "Minimises by steepest descent.", run);
    Descent::with_memory_ports(driver::with_ports(node, &[DERIVATIVE]))
        .params(Limits::params(100, 1e-3, Limits::FIRST_ORDER_TOLERANCE))
        .example(Example::new().set("iterations", 3))
}

/// The direction −P g, with the length sᵀy / yᵀP y (Barzilai and Borwein), for the preconditioner
/// P, the last step s and its change y in the gradient g.
fn propose(position: &Position) -> Result<Proposal> {
    let mut direction = position.preconditioner.forward(&position.gradient)?;
    scale(&mut direction, -1.0);
    let mut proposal = Proposal::new(direction);
    if let Some(LastStep { step, gradient_change: y, .. }) = &position.last {
        let length = dot(step, y) / dot(y, &position.preconditioner.forward(y)?);
        proposal.length = (length.is_finite() && length > 0.0).then_some(length);
    }
    Ok(proposal)
}
