//! Linear solvers and step rules must find a known least-squares answer.

use anyhow::{Context, Result, ensure};
use tomoflow_sdk::driver::{self, Descent, Limits, Problem, StepRule};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{LinearProblem, Observations, Parameterisation, Solution, Solver};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, noise};

const UNKNOWNS: usize = 6;
const TOLERANCE: f64 = 1e-4;
/// Steepest descent needs a few dozen.
const MOST_STEPS: usize = 500;

pub fn test_solver(solver: &Solver) -> Result<String> {
    compare(&solver.solve(known_problem().0).context("known answer")?.x)
}

pub fn test_step_rule(rule: &StepRule) -> Result<String> {
    let Solution { parameters, iterations, stop_reason, .. } =
        descend(rule).context("known answer")?;
    let compared = compare(&parameters);
    let compared = compared.with_context(|| format!("{stop_reason} after {iterations} steps"))?;
    Ok(format!("{compared} after {iterations} steps"))
}

fn compare(found: &[f64]) -> Result<String> {
    let errors = found.iter().zip(known_problem().1).map(|(found, answer)| (found - answer).abs());
    let error = errors.max_by(f64::total_cmp).unwrap_or(f64::NAN);
    ensure!(error <= TOLERANCE, "it misses a known least-squares answer by {error:.1e}");
    Ok(format!("known answer, within {error:.1e}"))
}

/// Runs the rule on the driver, as `solve.descent` does.
pub fn descend(rule: &StepRule) -> Result<Solution> {
    let run = |call: &Call| {
        let limits =
            Limits { iterations: MOST_STEPS, tolerance: Some(1e-14), window: 5, trial_steps: 1 };
        Descent::run(call, Problem::read(call)?, call.get("rule")?, limits)
    };
    let LinearProblem { operator, target, .. } = known_problem().0;
    let data = Observations {
        errors: vec![1.0; target.len()].into(),
        used: vec![1; target.len()].into(),
        values: target,
        unit: String::new(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    let model = Parameterisation::unbounded(Field::new("x", "", UNKNOWNS), vec![0.0; UNKNOWNS])?;
    let arguments = outputs! {
        "data" => data,
        "model" => model,
        "forward" => MapHandle::linear(operator),
        "rule" => rule.clone(),
    };
    let node = driver::with_ports(Node::new("check.descent", "Follows the rule.", run), &[]);
    let plugin = Plugin::new("check", "1.0.0").node(node);
    TestHost::new().run(&plugin, "check.descent", arguments)?.get("solution")
}

/// The system [I; B] x = [I; B] answer + (−Bᵀ w, w), whose last term no x can reduce.
pub fn known_problem() -> (LinearProblem, Vec<f64>) {
    let (answer, extra) = (noise(UNKNOWNS, 5), noise(9, 6));
    let (mut rows, mut target) = (SparseRows::new(UNKNOWNS), answer.clone());
    for column in 0..UNKNOWNS {
        rows.add(column, 1.0);
        rows.end_row();
    }
    for (entries, extra) in noise(extra.len() * UNKNOWNS, 7).chunks(UNKNOWNS).zip(extra) {
        let mut datum = extra;
        for (column, &entry) in entries.iter().enumerate() {
            rows.add(column, entry);
            datum += entry * answer[column];
            target[column] -= entry * extra;
        }
        rows.end_row();
        target.push(datum);
    }
    (
        LinearProblem { operator: rows.finish().into(), target: target.into(), tolerance: None },
        answer,
    )
}
