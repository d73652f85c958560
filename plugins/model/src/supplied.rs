//! A user's rectangular model, on its own grid.

use crate::placement;
use tomoflow_geo::{Grid, Knots, Placement, Surface, Survey, Velocity, even_steps, stats};
use tomoflow_sdk::{Axis, prelude::*};

/// m/s. A model that is slower throughout is in another unit.
const SLOWEST: f64 = 20.0;

pub fn node() -> Node {
    Node::new(
        "model.supplied",
        "Takes an array as a velocity model, on the array's own grid. Its axes are the distance along \
         the line (in 3-D, y and x) and depth, which is minus elevation. Cells at the top that are 0 or NaN are air.",
        run,
    )
    .input(Input::of::<Sampled>("array", "Velocities in m/s."))
    .input(Input::of::<Survey>("survey", "The survey that the model lies under."))
    .input(Input::of::<Placement>("placement", "Where the array lies on the map. Without it, its axes are the survey's.").optional())
    .param(
        Param::choice(
            "ground",
            &["auto", "survey", "model"],
            "What marks the ground. `auto` takes the survey's if it has a topography table, or if its \
             sensors form a spread with relief; otherwise all of the model but its air is ground.",
        )
        .default("auto"),
    )
    .param(Param::boolean("on_map", "Put the model where its file says that it lies. If false, its axes are the survey's.").default(true))
    .output(Output::of::<Velocity>("velocity", "The model."))
    .output(Output::of::<Grid>("grid", "Its grid."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (array, survey): (Sampled, Survey) = (call.get("array")?, call.get("survey")?);
    let array = placement::in_survey_frame(call, array, &survey)?;
    let shape = array.values.shape();
    let axes: Vec<_> = array.axes.iter().zip(shape).filter(|(_, count)| **count != 1).collect();
    let (across, along, (down, &levels)) = match (&axes[..], survey.dimensions) {
        (&[along, down], 2) => (None, along, down),
        (&[across, along, down], 3) => (Some(across), along, down),
        (_, 2) => {
            return Err(bad_input!(
                "the model has the shape {shape:?}, but a line needs two axes longer than 1: distance and depth"
            ));
        }
        _ => {
            return Err(bad_input!(
                "the model has the shape {shape:?}, but the survey is 3-D and needs three axes longer than 1: \
             y, x and depth. To treat the survey as a line, set `project: true`"
            ));
        }
    };
    let steps: Vec<f64> = axes.iter().map(|(axis, _)| axis.step).collect();
    ensure_input!(
        steps.iter().all(|&step| step > 0.0) && !array.values.is_empty(),
        "the model's steps are {steps:?} m, with depth last; all must be positive"
    );
    let coordinates =
        |(axis, &count): (&Axis, &usize)| Array::from(even_steps(axis.origin, axis.step, count));
    let (x, y) = (coordinates(along), across.map_or_else(|| vec![0.0].into(), coordinates));
    let place = |x: f64, y: f64| match across {
        Some(_) => format!("x = {x} m, y = {y} m"),
        None => format!("x = {x} m"),
    };
    let (mut values, mut tops) = (array.values.to_vec(), Vec::new());
    for (column, values) in values.chunks_mut(levels).enumerate() {
        let air = fill_air(values).map_err(|level| {
            bad_input!(
                "the model holds {} at {}, depth {} m; a velocity must be positive, and air (0 or NaN) can only lie above the ground",
                values[level], place(x[column % x.len()], y[column / x.len()]), down.at(level)
            )
        })?;
        tops.push(0.0 - down.at(air));
    }
    let fastest = stats::range(values.iter().copied()).1;
    ensure_input!(
        fastest >= SLOWEST,
        "the model's velocities are implausible: at most {fastest} m/s. If they are in km/s, set `velocity_unit`"
    );
    let own = Surface { x: x.clone(), y: y.clone(), z: tops.into() };
    let ground = match call.get::<String>("ground")?.as_str() {
        "survey" => survey.ground.clone(),
        "auto" if survey.ground_is_measured => {
            call.note("the model above the survey's ground is air; set `ground: model` if the sensors are buried");
            survey.ground.clone()
        }
        _ => lifted_to_sensors(&own, &survey, 0.0 - down.origin),
    };
    let slack = 2.0 * (along.0.step + down.step);
    let in_air = survey
        .stations()
        .into_iter()
        .find(|&[x, y, z]| z <= -down.origin && z > own.elevation(x, y) + slack);
    if let Some([x, y, z]) = in_air {
        return Err(bad_input!(
            "the sensor at {}, elevation {z} m lies in the model's air: its ground there is at {:.2} m. Give both in one datum",
            place(x, y),
            own.elevation(x, y)
        ));
    }
    let grid = Grid {
        top: vec![0.0 - down.origin; x.len() * y.len()].into(),
        x,
        y,
        depth: even_steps(0.0, down.step, levels).into(),
        ground,
    };
    let mut velocity = Velocity::new(grid.clone(), survey.frame, values);
    // A model with no air shares the array's memory.
    if velocity.values[..] == array.values[..] {
        velocity.values = array.values.clone().reshaped(&[grid.nodes()])?;
    }
    Ok(outputs! { "velocity" => velocity, "grid" => grid })
}

/// Fills a column's air from the ground under it. Gives the first level of ground, or a bad one.
fn fill_air(column: &mut [f64]) -> Result<usize, usize> {
    let air =
        column.iter().position(|&value| value != 0.0 && !value.is_nan()).ok_or(column.len() - 1)?;
    if let Some(bad) =
        (air..column.len()).find(|&level| !(column[level].is_finite() && column[level] > 0.0))
    {
        return Err(bad);
    }
    // The ground lies between two nodes, so the trend in slowness goes on for one more.
    let (top, next) = (column[air], column[(air + 1).min(column.len() - 1)]);
    column[..air].fill(top / (2.0 - top / next).clamp(1.0, 1.5));
    Ok(air)
}

/// The true ground lies up to a cell above a model's top nodes, and sensors stand on it.
fn lifted_to_sensors(ground: &Surface, survey: &Survey, ceiling: f64) -> Surface {
    let (mut z, knots) = (ground.z.to_vec(), [Knots::new(&ground.x), Knots::new(&ground.y)]);
    for [x, y, elevation] in
        survey.stations().into_iter().filter(|&[x, y, z]| z > ground.elevation(x, y))
    {
        let (column, row) = (knots[0].locate(x).0, knots[1].locate(y).0);
        for row in row..(row + 2).min(ground.y.len()) {
            let pair = &mut z[row * ground.x.len() + column..][..2];
            pair.iter_mut().for_each(|z| *z = z.max(elevation.min(ceiling)));
        }
    }
    Surface { z: z.into(), ..ground.clone() }
}
