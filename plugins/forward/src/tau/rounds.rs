//! One history from the rounds of a flow, each of which ran an optimiser for a step.

use tomoflow_sdk::{inverse::Solution, prelude::*};

/// A round that lowers χ² by less than this share has converged.
const LEAST_GAIN: f64 = 0.02;

pub fn node() -> Node {
    Node::new("tau.history", "Joins the solutions of a flow's rounds into one, for a report.", run)
        .input(Input::of::<Solution>("rounds", "In order.").list().optional())
        .input(Input::of::<Table>("weights", "The `rounds` of the last `tau.weigh`.").optional())
        .output(Output::of::<Solution>(
            "solution",
            "The last round's parameters, with the history of all.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let rounds: Vec<Solution> = call.get("rounds")?;
    let Some(last) = rounds.last() else {
        return Ok(outputs! { "solution" => Solution::new(Vec::new(), 0, "iteration limit") });
    };
    let tables: Vec<&Table> = rounds.iter().filter_map(|round| round.history.as_ref()).collect();
    let mut history = Table::new();
    for (name, _) in tables.first().iter().flat_map(|first| first.columns()) {
        let mut values: Vec<f64> = Vec::new();
        for (index, table) in tables.iter().enumerate() {
            // A later round starts where the one before it ended.
            values.extend(table.numbers(name)?.iter().skip(usize::from(index > 0)));
        }
        history = history.with(name, values)?;
    }
    let steps: Array = (0..history.rows()).map(|step| step as f64).collect();
    let has_settled = history.optional_numbers("chi2")?.is_some_and(|chi2| {
        matches!(chi2[..], [.., before, after] if (before - after).abs() < LEAST_GAIN * before)
    });
    let weights = call.get::<Option<Table>>("weights")?;
    let weights = weights.as_ref().map(|table| table.numbers("weight")).transpose()?;
    let solution = Solution {
        weight: weights.map_or(last.weight, |all| all.last().copied()),
        iterations: rounds.iter().map(|round| round.iterations).sum(),
        stop_reason: if has_settled { "converged".into() } else { last.stop_reason.clone() },
        history: Some(history.with("iteration", steps)?),
        ..last.clone()
    };
    Ok(outputs! { "solution" => solution })
}
