//! Σ weight · objective.

use tomoflow_sdk::objective::{ObjectiveHandle, Term};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Adds up objectives of one model, such as the fits to two kinds of data.";
    let weights = "A factor for each term; 1 for all if unset. With 0 a term is left out.";
    Node::new("objective.sum", help, run)
        .input(Input::of::<ObjectiveHandle>("terms", "The objectives.").list())
        .param(Param::number("weights", weights).list().min(0).max(1e30).optional())
        .output(Output::of::<ObjectiveHandle>("objective", "The sum.").lacks_as("terms"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let objectives: Vec<ObjectiveHandle> = call.get("terms")?;
    let count = objectives.len();
    let weights = call.get::<Option<Vec<f64>>>("weights")?.unwrap_or_else(|| vec![1.0; count]);
    ensure_input!(
        weights.len() == count,
        "there are {count} terms but {} `weights`; give one for each",
        weights.len()
    );
    let terms = weights.into_iter().zip(objectives);
    let terms = terms.map(|(weight, objective)| Term { weight, objective }).collect();
    Ok(outputs! { "objective" => ObjectiveHandle::sum(terms)? })
}
