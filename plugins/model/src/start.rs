//! A start model from the picks.

use crate::grid::{dives, is_surface_line};
use crate::profile::Profile;
use tomoflow_geo::{Grid, Point, Survey, Velocity};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// More picks than this say nothing new about a mean gradient.
const MOST_PICKS: usize = 4000;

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
    ensure_input!(
        data.values.len() == survey.count(),
        "the observations must come from this survey"
    );
    let depth = |[x, y, z]: Point| (grid.ground.elevation(x, y) - z).clamp(0.0, grid.thickness());
    let mut rows: Vec<usize> = data
        .used_rows()
        .filter(|&row| {
            survey.phases[row] == 0 && survey.offset(row) > 0.0 && data.values[row] > 0.0
        })
        .collect();
    ensure_input!(!rows.is_empty(), "a start model needs first arrivals; supply a model instead");
    rows.sort_by(|&left, &right| {
        survey
            .offset(left)
            .total_cmp(&survey.offset(right))
            .then(data.values[left].total_cmp(&data.values[right]))
    });
    let diving: Vec<_> = rows
        .iter()
        .filter(|&&row| dives(&survey, row))
        .map(|&row| (survey.offset(row), data.values[row]))
        .collect();
    let profile = if is_surface_line(&survey) && !diving.is_empty() {
        Profile::diving(&diving, grid.thickness())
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
