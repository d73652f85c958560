//! The reports of modelled shot records, and of their migration.

pub mod image;
pub mod records;

use crate::picks::Picks;
use tomoflow_geo::{Survey, Velocity};
use tomoflow_sdk::prelude::*;

fn with_model(node: Node, title: &str) -> Node {
    node.input(Input::of::<Survey>("survey", "The sources and receivers."))
        .input(Input::of::<Velocity>("velocity", "The model."))
        .param(Param::text("title", "The heading of the page.").default(title))
}

/// The model, and the stations to draw on it.
fn model_and_stations(call: &Call) -> Result<(Velocity, Picks)> {
    let (model, survey): (Velocity, Survey) = (call.get("velocity")?, call.get("survey")?);
    let no_times = Table::new().with("predicted", vec![f64::NAN; survey.count()])?;
    let stations = Picks::new(survey, &no_times, None, &model)?;
    Ok((model, stations))
}
