//! One history from the rounds of a flow, each of which ran an optimiser for a step.

use tomoflow_sdk::{inverse::Solution, prelude::*};

/// A round that changes χ² by less than this share has converged.
const LEAST_GAIN: f64 = 0.02;
/// Past this many times the noise, χ² deserves a second look.
const POOR_FIT: f64 = 4.0;
const COLUMNS: [&str; 5] = ["rms", "chi2", "objective", "step", "linear_iterations"];

pub fn node() -> Node {
    Node::new("tau.history", "Joins the solutions of a flow's rounds into one, for a report.", run)
        .input(Input::of::<Solution>("rounds", "In order.").list().optional())
        .input(Input::of::<Table>("weights", "The `rounds` of the last `tau.weigh`.").optional())
        .output(Output::of::<Solution>(
            "solution",
            "The last round's parameters, with the history of all.",
        ))
        .output(Output::of::<Table>(
            "table",
            "That history: a row for the start and for each round.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (rounds, weights): (Vec<Solution>, Option<Table>) =
        (call.get("rounds")?, call.get("weights")?);
    let tables =
        || rounds.iter().filter_map(|round| round.history.as_ref().filter(|all| all.rows() > 0));
    // Where the first round began, and where each ended. An optimiser may lack a column.
    let rows = || {
        tables().take(1).map(|first| (first, 0)).chain(tables().map(|one| (one, one.rows() - 1)))
    };
    let mut history = Table::new()
        .with("iteration", (0..rows().count()).map(|row| row as f64).collect::<Array>())?;
    for name in COLUMNS {
        let value = |(table, row): (&Table, usize)| {
            Ok(table.optional_numbers(name)?.map_or(f64::NAN, |all| all[row]))
        };
        history = history.with(name, rows().map(value).collect::<Result<Vec<f64>>>()?)?;
    }
    let chi2 = history.numbers("chi2")?.clone();
    let has_settled =
        matches!(chi2[..], [.., before, after] if (before - after).abs() < LEAST_GAIN * before);
    // A search for the weight leaves it in each round's solution.
    let mut weight = rounds.last().and_then(|last| last.weight);
    if weights.is_none() && weight.is_some() && rounds.len() + 1 == history.rows() {
        let all = rounds.iter().map(|round| round.weight.unwrap_or(f64::NAN));
        history = history.with("weight", [f64::NAN].into_iter().chain(all).collect::<Array>())?;
    }
    if let Some(weights) = weights.filter(|weights| weights.rows() + 1 == history.rows()) {
        let (all, noises) = (weights.numbers("weight")?, weights.numbers("noise")?);
        history = history.with("weight", [&[f64::NAN], &all[..]].concat())?;
        weight = all.last().copied();
        if let Some((chi2, noise)) = chi2.last().zip(noises.last())
            && *chi2 > POOR_FIT * noise
        {
            call.warn(format!(
                "under-fitting: the residuals are {:.1} times the picks' noise. Raise `iterations`, lower `weight`, or look for wrong picks",
                (chi2 / noise).sqrt()
            ));
        }
    }
    let is_stuck = history.numbers("step")?.last() == Some(&0.0);
    let reason = match (is_stuck, has_settled) {
        (true, _) => "no further descent",
        (false, true) => "converged",
        (false, false) => "iteration limit",
    };
    let parameters = rounds.last().map_or(Vec::new(), |last| last.parameters.to_vec());
    let solution = Solution {
        weight,
        history: Some(history.clone()),
        ..Solution::new(parameters, rounds.len(), reason)
    };
    Ok(outputs! { "solution" => solution, "table" => history })
}
