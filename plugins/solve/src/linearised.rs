//! The optimisers that step on a linearised least-squares problem, as the driver sees them.

use crate::line_search::Advance;
use crate::linear::{cgls, iterative};
use crate::precondition;
use crate::system::System;
use crate::weighted_rows::Part;
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::driver::{self, Fit, Limits, Optimiser, Step};
use tomoflow_sdk::inverse::Solver;
use tomoflow_sdk::prelude::*;

/// For the estimate of the model's degrees of freedom, which weight rules ask for.
const FREEDOM_LIMITS: iterative::Limits = iterative::Limits { iterations: 1000, tolerance: 0.01 };

/// How one such optimiser steps.
pub trait Method {
    /// Where a step arrived, if that is lower, and the linear iterations that it took.
    fn step(
        &mut self,
        from: &State,
        weight: f64,
        on_trial: bool,
    ) -> Result<(Option<Advance>, usize)>;

    /// The share of the data's degrees of freedom that the model takes up, if the step found it.
    fn freedom(&self) -> Option<f64> {
        None
    }

    /// What it carries from step to step.
    fn save(&self) -> Value {
        Value::Null
    }

    fn restore(&mut self, _saved: &Value) -> Result<()> {
        Ok(())
    }
}

/// The port of the optimisers whose steps need no solver.
pub fn solver_port() -> Input {
    let help = "Measures the model's degrees of freedom for the weight rule; CGLS if absent. It takes no part in a step.";
    Input::of::<Solver>("solver", help).optional()
}

pub struct Linearised<'a> {
    problem: &'a Problem,
    state: State,
    method: &'a mut dyn Method,
    solver: Solver,
    /// In place of the usual large one.
    pub first_weight: Option<f64>,
}

impl<'a> Linearised<'a> {
    pub fn new(
        call: &Call,
        problem: &'a Problem,
        start: State,
        method: &'a mut dyn Method,
    ) -> Result<Self> {
        let solver = call.get::<Option<Solver>>("solver")?;
        let solver =
            solver.unwrap_or_else(|| Solver::new(|linear| cgls::solve(linear, &FREEDOM_LIMITS)));
        Ok(Self { problem, state: start, method, solver, first_weight: None })
    }

    /// Runs on the driver, and gives the node's outputs.
    pub fn run(mut self, call: &Call, limits: Limits) -> Result<Record> {
        let solution = driver::run(call, &self.problem.whole, &mut self, limits)?;
        Ok(outputs! { "solution" => solution })
    }
}

impl Optimiser for Linearised<'_> {
    fn parameters(&self) -> &[f64] {
        &self.state.parameters
    }

    fn fit(&self) -> Fit {
        self.problem.fit(&self.state)
    }

    fn step(&mut self, weight: f64, on_trial: bool) -> Result<Step> {
        let (advance, linear_iterations) = self.method.step(&self.state, weight, on_trial)?;
        let mut step = Step { linear_iterations, ..Step::default() };
        if let Some(Advance { state, length, gain }) = advance {
            (self.state, step.length, step.gain) = (state, length, gain);
        }
        Ok(step)
    }

    fn save(&self) -> Record {
        outputs! { "method" => self.method.save() }
    }

    fn restore(&mut self, parameters: Vec<f64>, saved: &Record) -> Result<()> {
        self.state = self.problem.linearise(parameters)?;
        self.method.restore(saved.field("method"))
    }

    fn large_weight(&self, _: &driver::Problem) -> Result<f64> {
        self.first_weight.map_or_else(|| large_weight(self.problem, &self.state), Ok)
    }

    fn freedom(&mut self, _: &driver::Problem, weight: f64) -> Result<f64> {
        let after_step = || {
            let system = System::new(self.problem, &self.state, weight)?;
            system.freedom(&self.solver, FREEDOM_LIMITS.tolerance)
        };
        self.method.freedom().map_or_else(after_step, Ok)
    }
}

/// |G x|² / |L x|², for the weighted Jacobian G, the penalties L, and the back-projection x = Gᵀ 1.
/// It is the driver's estimate, from the Jacobian at hand and with sums in the rows' fixed order.
pub fn large_weight(problem: &Problem, start: &State) -> Result<f64> {
    let (parts, _) = Part::all(problem, start, 1.0)?;
    let mut change = vec![0.0; start.parameters.len()];
    parts[0].add_adjoint(&vec![1.0; parts[0].len()], &mut change)?;
    driver::keep_to_blocks(&problem.model, &mut change);
    // A regulariser with an inverse P lets through only what its covariance P Pᵀ has smoothed.
    if let Some((_, inverse)) = precondition::offered(problem) {
        change = inverse.forward(&inverse.adjoint(&change)?)?;
    }
    let energy = |part: &Part| part.forward(&change).map(|image| dot(&image, &image));
    Ok(energy(&parts[0])? / parts[1..].iter().map(energy).sum::<Result<f64>>()?)
}
