//! L-BFGS (Nocedal, 1980), projected on the bounds: the two-loop recursion on the last steps s and
//! the changes y in the gradient along them. What it has learnt carries over to each new weight.

use tomoflow_numerics::vector::{add_scaled, dot, norm, product, scale};
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::driver::{
    self, Descent, LastStep, Limits, Position, Problem, Proposal, StepRule,
};
use tomoflow_sdk::prelude::*;

pub const USUAL_MEMORY: usize = 20;

pub fn node() -> Node {
    let help = "Minimises the misfit plus the weighted penalties by limited-memory BFGS, inside the \
                model's bounds. A usual step costs one value and one gradient, and needs no linear solver.";
    let memory = Param::integer("memory", "How many past steps shape the next.");
    Descent::with_memory_ports(driver::with_ports(
        Node::new("solve.lbfgs", help, run),
        &[DERIVATIVE],
    ))
    .params(Limits::params(500, 0.005, Limits::FIRST_ORDER_TOLERANCE))
    .param(memory.default(USUAL_MEMORY).min(1).max(1000))
    .example(Example::new().set("iterations", 10))
}

fn run(call: &Call) -> Result<Record> {
    Descent::run(call, Problem::read(call)?, rule(call.get("memory")?), Limits::first_order(call)?)
}

/// The rule that remembers so many steps. Their changes in the gradient are kept at the weight 0.
pub fn rule(memory: usize) -> StepRule {
    StepRule::new(move |position| {
        let mut steps: Vec<LastStep> = position.memory.to()?;
        steps.extend(position.last.iter().map(|last| last.with_more_weight(-position.weight)));
        steps.drain(..steps.len().saturating_sub(memory));
        Ok(Proposal { memory: steps.clone().into(), ..two_loops(position, &steps)? })
    })
}

/// Among the free unknowns. The first guess of the inverse Hessian is γ P, for the preconditioner P
/// and γ = sᵀy / yᵀP y of the newest pair.
fn two_loops(position: &Position, steps: &[LastStep]) -> Result<Proposal> {
    let Position { free, preconditioner, .. } = position;
    let pairs: Vec<_> = steps
        .iter()
        .map(|last| last.with_more_weight(position.weight))
        .map(|last| (product(&last.step, free), product(&last.gradient_change, free)))
        .map(|(s, y)| (dot(&s, &y), s, y))
        .filter(|(curvature, s, y)| *curvature > 1e-10 * norm(s) * norm(y))
        .collect();
    let (mut rest, mut shares) = (position.gradient.to_vec(), Vec::new());
    scale(&mut rest, -1.0);
    for (curvature, s, y) in pairs.iter().rev() {
        let share = dot(s, &rest) / curvature;
        add_scaled(&mut rest, -share, y);
        shares.push(share);
    }
    let mut direction = preconditioner.forward(&rest)?;
    if let Some((curvature, _, y)) = pairs.last() {
        let gamma = curvature / dot(y, &preconditioner.forward(y)?);
        scale(&mut direction, if gamma.is_normal() { gamma } else { 1.0 });
    }
    for ((curvature, s, y), share) in pairs.iter().zip(shares.iter().rev()) {
        let correction = share - dot(y, &direction) / curvature;
        add_scaled(&mut direction, correction, s);
    }
    Ok(Proposal { length: (!pairs.is_empty()).then_some(1.0), ..Proposal::new(direction) })
}
