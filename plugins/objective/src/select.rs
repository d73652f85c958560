//! An objective of some of a model's fields, as a function of all.

use tomoflow_sdk::fields::list;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Makes an objective act on some of a joined model's fields, so that it can be added \
                to objectives of the others.";
    let fields =
        "The fields that the objective takes, in its order. By default, those that it names.";
    let output = Output::of::<ObjectiveHandle>("objective", "The same, on the whole model.");
    Node::new("objective.select", help, run)
        .input(Input::of::<ObjectiveHandle>("objective", "An objective of those fields alone."))
        .input(Input::of::<Parameterisation>("model", "The whole model, from `model.join`."))
        .param(Param::text("fields", fields).list().optional())
        .output(output.lacks_as("objective"))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let objective: ObjectiveHandle = call.get("objective")?;
    let (all, takes) = (call.get::<Parameterisation>("model")?.fields()?, objective.fields()?);
    let usual = if takes.is_empty() { &all } else { &takes };
    let names = call.get::<Option<Vec<String>>>("fields")?;
    let names = names.unwrap_or_else(|| usual.iter().map(|field| field.name.clone()).collect());
    let selection = MapHandle::selection(&all, &names)?;
    let chosen = selection.fields()?.outputs;
    let alike = chosen.len() == takes.len() && chosen.iter().zip(&takes).all(|(a, b)| a.is_like(b));
    ensure_input!(
        alike || takes.is_empty(),
        "`fields` chooses {}, but the objective takes {}; choose from {}",
        list(&chosen),
        list(&takes),
        list(&all)
    );
    Ok(outputs! { "objective" => objective.after(&selection.giving(takes)?)? })
}
