//! A start model from the picks.

use crate::profile::Profile;
use crate::surface_line::{MOST_PICKS, diving_profile, first_arrivals};
use tomoflow_geo::{Grid, Point, Survey, Velocity};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "model.start",
        "Estimates a start model that depends only on the depth under the local ground. For a \
         surface line it inverts the mean curve of time against offset; between boreholes it fits a gradient.",
        run,
    )
    .input(Input::of::<Survey>("survey", "The sensors."))
    .input(Input::of::<Observations>("observations", "The times."))
    .input(Input::of::<Grid>("grid", "The grid to fill."))
    .output(Output::of::<Velocity>("velocity", "The start model."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data, grid): (Survey, Observations, Grid) =
        (call.get("survey")?, call.get("observations")?, call.get("grid")?);
    let depth = |[x, y, z]: Point| (grid.ground.elevation(x, y) - z).clamp(0.0, grid.thickness());
    let rows = first_arrivals(&survey, &data)?;
    ensure_input!(!rows.is_empty(), "a start model needs first arrivals; supply a model instead");
    let profile = if let Some((profile, _)) = diving_profile(&survey, &data, &rows) {
        profile
    } else {
        let pick = |&row: &usize| {
            (
                survey.offset(row),
                data.values[row],
                [depth(survey.source(row)), depth(survey.receiver(row))],
            )
        };
        Profile::gradient(
            &rows.iter().step_by(rows.len().div_ceil(MOST_PICKS)).map(pick).collect::<Vec<_>>(),
            grid.thickness(),
        )
    };
    call.note(format!(
        "starting from {:.0} m/s at the ground to {:.0} m/s at {:.1} m depth",
        profile.velocity(0.0),
        profile.velocity(grid.thickness()),
        grid.thickness()
    ));
    let values =
        (0..grid.nodes()).map(|node| profile.velocity(grid.burial(node).max(0.0))).collect();
    Ok(outputs! { "velocity" => Velocity::new(grid, survey.frame, values) })
}
