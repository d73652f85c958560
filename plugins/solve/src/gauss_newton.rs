//! Gauss-Newton with a line search. While the weight is being chosen, each step tries one.

use crate::bounded_step;
use crate::checkpoint;
use crate::history::{self, History};
use crate::system::System;
use crate::weighting::Weighting;
use tomoflow_numerics::problem::{self, Problem, State};
use tomoflow_sdk::inverse::{Solution, Solver, WeightRule};
use tomoflow_sdk::{host, prelude::*};

pub fn node() -> Node {
    with_ports(Node::new(
        "solve.gauss-newton",
        "Minimises the misfit plus the weighted penalties by Gauss-Newton steps with a line search, \
         inside the model's bounds. Robust norms are met by reweighting.",
        run,
    ))
}

pub fn with_ports(node: Node) -> Node {
    problem::with_ports(node)
        .input(Input::of::<Solver>("solver", "Solves each linearised problem."))
        .input(
            Input::of::<WeightRule>(
                "weight",
                "Chooses the penalties' weight; without it the weight is 1.",
            )
            .optional(),
        )
        .param(
            Param::integer(
                "iterations",
                "The most steps, those that search for the weight included.",
            )
            .default(30)
            .min(0)
            .max(100_000),
        )
        .param(
            Param::number(
                "tolerance",
                "Stop when a step lowers the objective by less than this share.",
            )
            .default(0.005)
            .min(0)
            .max(1),
        )
        .param(
            Param::number(
                "linear_tolerance",
                "The fall in the gradient that is asked of the linear solver.",
            )
            .default(0.01)
            .min(0)
            .max(1),
        )
        .param(history::quiet_param())
        .output(Output::of::<Solution>("solution", "The parameters, and how they were reached."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (problem, start) = Problem::read(call)?;
    let weighting = Weighting::new(call.get("weight")?, &problem, &start)?;
    iterate(call, &problem, start, weighting)
}

pub fn iterate(
    call: &Call,
    problem: &Problem,
    mut state: State,
    mut weighting: Weighting,
) -> Result<Record> {
    let solver: Solver = call.get("solver")?;
    let solvers = bounded_step::with_dampings(&solver);
    let (limit, tolerance, linear_tolerance): (usize, f64, f64) =
        (call.get("iterations")?, call.get("tolerance")?, call.get("linear_tolerance")?);
    let mut history = History::new(call, problem, &state, weighting.weight(), limit);
    state = checkpoint::resume(call, problem, &mut weighting, &mut history)?.unwrap_or(state);
    let mut stop_reason = "iteration limit";
    for _ in history.steps()..limit {
        host::check_cancelled()?;
        let (weight, settled) = (weighting.weight(), weighting.is_settled());
        let system = System::preconditioned(problem, &state, weight)?;
        let (advance, freedom) = host::join(
            || {
                bounded_step::advance(
                    (problem, &state, weight),
                    &system,
                    &solvers,
                    linear_tolerance,
                )
            },
            || (!settled).then(|| system.freedom(&solver, linear_tolerance)).transpose(),
        );
        let ((advance, linear_iterations), before) = (advance?, problem.objective(&state, weight));
        let (length, gain) =
            advance.as_ref().map_or((0.0, 0.0), |advance| (advance.length, advance.gain));
        state = advance.map_or(state, |advance| advance.state);
        history.add(&state, weight, length, linear_iterations);
        if let Some(freedom) = freedom? {
            weighting.report(problem, &state, freedom)?;
        } else if gain <= tolerance * before {
            stop_reason = history::stop_reason(problem, length, before);
            break;
        }
        checkpoint::save(call, &state, &weighting, &history)?;
    }
    history.finish(state, &weighting, stop_reason)
}
