//! A start model from the picks.

use crate::curve::Dive;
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

/// The used first arrivals, by offset.
pub fn first_arrivals(survey: &Survey, data: &Observations) -> Result<Vec<usize>> {
    ensure_input!(
        data.values.len() == survey.count(),
        "the observations must come from this survey"
    );
    let usable = |&row: &usize| {
        survey.phases[row] == 0 && survey.offset(row) > 0.0 && data.values[row] > 0.0
    };
    let mut rows: Vec<usize> = data.used_rows().filter(usable).collect();
    // Offsets to 0.1 %, so that rounded coordinates give the same order.
    let key = |row: usize| {
        let ends = [survey.source(row), survey.receiver(row)].map(|end| end.map(f64::to_bits));
        ((survey.offset(row).ln() * 1e3).round() as i64, data.values[row].to_bits(), ends)
    };
    rows.sort_by_cached_key(|&row| key(row));
    Ok(rows)
}

/// The profile under a surface line, and the depth of its deepest ray.
pub fn diving_profile(
    survey: &Survey,
    data: &Observations,
    rows: &[usize],
) -> Option<(Profile, f64)> {
    let dive = |&row: &usize| Dive {
        offset: survey.offset(row),
        time: data.values[row],
        ends: [survey.source(row)[0], survey.receiver(row)[0]],
    };
    let diving = rows.iter().filter(|&&row| dives(survey, row));
    let picks: Vec<_> = diving.step_by(rows.len().div_ceil(MOST_PICKS).max(1)).map(dive).collect();
    (is_surface_line(survey) && !picks.is_empty()).then(|| Profile::diving(&picks))
}
