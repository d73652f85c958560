//! L-BFGS (Nocedal, 1980), projected on the bounds. Each weight that a rule tries gets a short run
//! of steps, and the curvature learned carries over to the next.

use crate::curvature::{Curvature, Slope};
use crate::history::{self, History};
use crate::line_search::search;
use crate::linear::{cgls, iterative::Limits};
use crate::problem::{self, Problem, State};
use crate::system::System;
use crate::vector::dot;
use crate::weighting::Weighting;
use tomoflow_sdk::inverse::{Solution, Solver, WeightRule};
use tomoflow_sdk::{host, prelude::*};

/// One step's gain is erratic, so progress is judged over this many.
const WINDOW: usize = 5;
/// The most steps for a weight on trial.
const TRIAL_STEPS: usize = 20;
/// For the estimate of the model's degrees of freedom, which weight rules ask for.
const FREEDOM_LIMITS: Limits = Limits { iterations: 1000, tolerance: 0.01 };

pub fn node() -> Node {
    problem::with_ports(Node::new(
        "solve.lbfgs",
        "Minimises the misfit plus the weighted penalties by limited-memory BFGS, inside the model's \
         bounds. It takes more steps than Gauss-Newton, and needs no linear solver.",
        run,
    ))
    .input(Input::of::<WeightRule>("weight", "Chooses the penalties' weight; without it the weight is 1.").optional())
    .param(Param::integer("iterations", "The most steps, those that search for the weight included.").default(500).min(0).max(100_000))
    .param(Param::number("tolerance", "Stop when five steps together lower the objective by less than this share.").default(0.005).min(0).max(1))
    .param(Param::integer("memory", "How many past steps shape the next.").default(20).min(1).max(1000))
    .param(history::quiet_param())
    .output(Output::of::<Solution>("solution", "The parameters, and how they were reached."))
    .example(Example::new().set("iterations", 10))
}

fn run(call: &Call) -> Result<Record> {
    let (problem, mut state) = Problem::read(call)?;
    let rule: Option<WeightRule> = call.get("weight")?;
    ensure_input!(
        rule.is_none() || !problem.regularisers.is_empty(),
        "`weight` has nothing to weigh: connect `regularisers`, or remove it"
    );
    let (limit, tolerance): (usize, f64) = (call.get("iterations")?, call.get("tolerance")?);
    let mut weighting = Weighting::new(rule, &problem, &state)?;
    let mut history = History::new(call, &problem, &state, weighting.weight(), limit);
    let (mut curvature, mut slope) =
        (Curvature::new(call.get("memory")?), Slope::at(&problem, &state)?);
    let (mut stop_reason, mut gains) = ("iteration limit", Vec::new());
    for _ in 0..limit {
        host::check_cancelled()?;
        let weight = weighting.weight();
        let before = problem.objective(&state, weight);
        let along = |curvature: &Curvature| {
            let step = curvature.step(&problem, &state, &slope, weight)?;
            search(&problem, &state, weight, &step, -2.0 * dot(&slope.downhill(weight), &step))
        };
        let mut advance = along(&curvature)?;
        if advance.is_none() && curvature.forget() {
            advance = along(&curvature)?;
        }
        let length = advance.as_ref().map_or(0.0, |advance| advance.length);
        if let Some(advance) = advance {
            let next = Slope::at(&problem, &advance.state)?;
            curvature.learn((&state, &slope), (&advance.state, &next));
            gains.push(advance.gain);
            (state, slope) = (advance.state, next);
        }
        history.add(&state, weight, length, 0);
        let level = gains
            .last_chunk::<WINDOW>()
            .is_some_and(|last| last.iter().sum::<f64>() <= tolerance * before);
        let stalled = level || length == 0.0;
        if !weighting.is_settled() && (stalled || gains.len() >= TRIAL_STEPS) {
            weighting.report(&problem, &state, freedom(&problem, &state, weight)?)?;
            gains.clear();
        } else if stalled {
            let spent = gains.last().is_some_and(|gain| *gain <= tolerance * before);
            stop_reason =
                if spent { "converged" } else { history::stop_reason(&problem, length, before) };
            break;
        }
    }
    history.finish(state, &weighting, stop_reason)
}

fn freedom(problem: &Problem, state: &State, weight: f64) -> Result<f64> {
    let solver = Solver::new(|problem| cgls::solve(problem, &FREEDOM_LIMITS));
    System::new(problem, state, weight)?.freedom(&solver, FREEDOM_LIMITS.tolerance)
}
