//! The loop of the optimisers that take many cheap steps. Each weight that a rule tries gets a
//! short run of them.

use crate::history::{self, History};
use crate::line_search::Advance;
use crate::linear::{cgls, iterative::Limits};
use crate::precondition;
use crate::system::{System, Unknowns};
use crate::weighting::Weighting;
use tomoflow_numerics::correlation::{Length, Root};
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_sdk::inverse::{Solution, Solver, WeightRule};
use tomoflow_sdk::{host, prelude::*};

/// One step's gain is erratic, so progress is judged over this many.
const WINDOW: usize = 5;
/// The most steps for a weight on trial.
const TRIAL_STEPS: usize = 20;
/// For the estimate of the model's degrees of freedom, which weight rules ask for.
const FREEDOM_LIMITS: Limits = Limits { iterations: 1000, tolerance: 0.01 };

pub fn with_ports(node: Node, iterations: i64, tolerance: f64) -> Node {
    tomoflow_numerics::problem::with_ports(node)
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
            .default(iterations)
            .min(0)
            .max(100_000),
        )
        .param(
            Param::number(
                "tolerance",
                "Stop when five steps together lower the objective by less than this share.",
            )
            .default(tolerance)
            .min(0)
            .max(1),
        )
        .param(history::quiet_param())
        .output(Output::of::<Solution>("solution", "The parameters, and how they were reached."))
        .example(Example::new().set("iterations", 10))
}

pub fn solver_port() -> Input {
    let help = "Measures the model's degrees of freedom for the weight rule; CGLS if absent. It takes no part in a step.";
    Input::of::<Solver>("solver", help).optional()
}

/// How steps are smoothed: over `length`, if it is set. Otherwise by a regulariser's covariance, if
/// one offers it, as such a penalty is too stiff for any other steps; or else over a default length.
pub struct Smoothing(Option<Operator>);

impl Smoothing {
    pub fn param(help: &str, share: f64) -> Param {
        let param = Length::param(help, share);
        Param {
            help: format!(
                "{} If it is unset and a regulariser has an inverse, that smooths instead.",
                param.help
            ),
            ..param
        }
    }

    pub fn read(call: &Call, problem: &Problem, share: f64) -> Result<Self> {
        let length = Length::read(call, share)?;
        let own = matches!(length, Length::Metres(_)) || precondition::offered(problem).is_none();
        Ok(Self(own.then(|| Operator::new(Root::new(&problem.model, length)))))
    }

    pub fn system(&self, problem: &Problem, state: &State, weight: f64) -> Result<System> {
        match &self.0 {
            Some(root) => System::within(problem, state, weight, Unknowns::Smoothed(root)),
            None => System::preconditioned(problem, state, weight),
        }
    }
}

/// Repeats `step`, which is given the state and the weight. It returns where it arrived, if that is
/// lower, and how many pairs of products with the Jacobian and its transpose it took.
pub fn run(
    call: &Call,
    problem: &Problem,
    mut state: State,
    mut step: impl FnMut(&State, f64) -> Result<(Option<Advance>, usize)>,
) -> Result<Record> {
    let (limit, tolerance): (usize, f64) = (call.get("iterations")?, call.get("tolerance")?);
    let solver = call.get::<Option<Solver>>("solver")?;
    let solver =
        solver.unwrap_or_else(|| Solver::new(|linear| cgls::solve(linear, &FREEDOM_LIMITS)));
    let mut weighting = Weighting::new(call.get("weight")?, problem, &state)?;
    let mut history = History::new(call, problem, &state, weighting.weight(), limit);
    let (mut stop_reason, mut gains) = ("iteration limit", Vec::new());
    for _ in 0..limit {
        host::check_cancelled()?;
        let weight = weighting.weight();
        let before = problem.objective(&state, weight);
        let (advance, products) = step(&state, weight)?;
        let length = advance.as_ref().map_or(0.0, |advance| advance.length);
        if let Some(advance) = advance {
            gains.push(advance.gain);
            state = advance.state;
        }
        history.add(&state, weight, length, products);
        let level = gains
            .last_chunk::<WINDOW>()
            .is_some_and(|last| last.iter().sum::<f64>() <= tolerance * before);
        let stalled = level || length == 0.0;
        if !weighting.is_settled() && (stalled || gains.len() >= TRIAL_STEPS) {
            let system = System::new(problem, &state, weight)?;
            weighting.report(
                problem,
                &state,
                system.freedom(&solver, FREEDOM_LIMITS.tolerance)?,
            )?;
            gains.clear();
        } else if stalled {
            let spent = gains.last().is_some_and(|gain| *gain <= tolerance * before);
            stop_reason =
                if spent { "converged" } else { history::stop_reason(problem, length, before) };
            break;
        }
    }
    history.finish(state, &weighting, stop_reason)
}
