//! misfit((forward(x) − data) / errors).

use tomoflow_sdk::inverse::{Norm, Observations};
use tomoflow_sdk::objective::{LeastSquares, ObjectiveHandle};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "A norm of the residuals over their errors. An optimiser's `data`, `forward` and \
                `misfit` are short for this.";
    let misfit = "How to measure the residuals; least squares if absent.";
    Node::new("objective.least-squares", help, run)
        .input(Input::of::<Observations>("data", "What to fit."))
        .input(Input::of::<MapHandle>("forward", "From the model to the data."))
        .input(Input::of::<Norm>("misfit", misfit).optional())
        .output(Output::of::<ObjectiveHandle>("objective", "The objective.").lacks_as("forward"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let fit = LeastSquares::new(call.get("data")?, call.get("forward")?, call.get("misfit")?)?;
    Ok(outputs! { "objective" => ObjectiveHandle::new(fit) })
}
