//! Gauss-Newton with a line search. While the weight is being chosen, each step tries one.

use crate::bounded_step;
use crate::line_search::Advance;
use crate::linearised::{Linearised, Method};
use crate::system::System;
use std::sync::Arc;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_numerics::vector::{dot, product, scale};
use tomoflow_sdk::declare::DERIVATIVE;
use tomoflow_sdk::driver::{self, Descent, Limits, Position, Proposal, StepRule, unit_scales};
use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    let help = "Minimises the misfit plus the weighted penalties by Gauss-Newton steps with a line \
                search, inside the model's bounds. Robust norms are met by reweighting.";
    with_ports(Node::new("solve.gauss-newton", help, run), &[DERIVATIVE])
}

pub fn with_ports(node: Node, needs: &[&str]) -> Node {
    let tolerance = "Stop when a step lowers the objective by less than this share.";
    let linear = "The fall in the gradient that is asked of the linear solver.";
    driver::with_ports(node, needs)
        .input(Input::of::<Solver>("solver", "Solves each linearised problem."))
        .params(Limits::params(30, 0.005, tolerance))
        .param(Param::number("linear_tolerance", linear).default(0.01).min(0).max(1))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (whole, limits) = (driver::Problem::read(call)?, Limits::linearised(call)?);
    if whole.terms.iter().all(|(_, residuals)| residuals.is_some()) {
        let (problem, start) = Problem::new(whole)?;
        let mut method = GaussNewton::read(call, &problem)?;
        return Linearised::new(call, &problem, start, &mut method)?.run(call, limits);
    }
    let (solver, tolerance) = (call.get("solver")?, call.get("linear_tolerance")?);
    let rule = StepRule::new(move |position| newton_step(position, &solver, tolerance));
    let whole = Arc::new(whole);
    let mut descent = Descent::new(whole.clone(), rule)?;
    Ok(outputs! { "solution" => driver::run(call, &whole, &mut descent, limits)? })
}

/// For an objective with no residuals: solves (S H S) u = −S g, where S scales H's diagonal to 1.
fn newton_step(position: &Position, solver: &Solver, tolerance: f64) -> Result<Proposal> {
    let scales = unit_scales(&position.diagonal, &position.free);
    let target = product(&position.gradient, &scales).iter().map(|slope| -slope).collect();
    let (hessian, both_sides) = (position.hessian.clone(), scales.clone());
    let operator = Operator::symmetric(scales.len(), move |u| {
        Ok(product(&hessian.forward(&product(u, &both_sides))?, &both_sides))
    });
    let found = solver.solve(LinearProblem { operator, target, tolerance: Some(tolerance) })?;
    let (mut step, mut length) = (product(&found.x, &scales), Some(1.0));
    // A Hessian from differences of gradients can be indefinite, and its step then need not descend.
    if dot(&step, &position.gradient) >= 0.0 {
        (step, length) = (position.preconditioner.forward(&position.gradient)?, None);
        scale(&mut step, -1.0);
    }
    Ok(Proposal { length, linear_iterations: Some(found.iterations), ..Proposal::new(step) })
}

pub struct GaussNewton<'a> {
    problem: &'a Problem,
    /// The given one, and then ever more damped ones.
    solvers: Vec<Solver>,
    tolerance: f64,
    freedom: Option<f64>,
}

impl<'a> GaussNewton<'a> {
    pub fn read(call: &Call, problem: &'a Problem) -> Result<Self> {
        let solvers = bounded_step::with_dampings(&call.get("solver")?);
        Ok(Self { problem, solvers, tolerance: call.get("linear_tolerance")?, freedom: None })
    }
}

impl Method for GaussNewton<'_> {
    fn step(
        &mut self,
        from: &State,
        weight: f64,
        on_trial: bool,
    ) -> Result<(Option<Advance>, usize)> {
        let Self { problem, ref solvers, tolerance, .. } = *self;
        let system = System::preconditioned(problem, from, weight)?;
        let (advance, freedom) = host::join(
            || bounded_step::advance((problem, from, weight), &system, solvers, tolerance),
            || on_trial.then(|| system.freedom(&solvers[0], tolerance)).transpose(),
        );
        let advance = advance?;
        self.freedom = freedom?;
        Ok(advance)
    }

    fn freedom(&self) -> Option<f64> {
        self.freedom
    }
}
