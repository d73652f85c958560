//! A user's rectangular model, on its own grid.

use tomoflow_geo::{Grid, Surface, Survey, Velocity, even_steps, stats};
use tomoflow_sdk::prelude::*;

/// m/s. A model that is slower throughout is in another unit.
const SLOWEST: f64 = 20.0;

pub fn node() -> Node {
    Node::new(
        "model.supplied",
        "Takes an array as a velocity model, on the array's own grid. Its axes are the distance along \
         the line and depth, which is minus elevation. Cells at the top that are 0 or NaN are air.",
        run,
    )
    .input(Input::of::<Sampled>("array", "Velocities in m/s."))
    .input(Input::of::<Survey>("survey", "The survey that the model lies under."))
    .param(
        Param::choice(
            "ground",
            &["auto", "survey", "model"],
            "What marks the ground. `auto` takes the survey's if it has a topography table, or if its \
             sensors form a spread with relief; otherwise all of the model but its air is ground.",
        )
        .default("auto"),
    )
    .output(Output::of::<Velocity>("velocity", "The model."))
    .output(Output::of::<Grid>("grid", "Its grid."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (array, survey): (Sampled, Survey) = (call.get("array")?, call.get("survey")?);
    let shape = array.values.shape();
    let axes: Vec<_> = array.axes.iter().zip(shape).filter(|(_, count)| **count != 1).collect();
    let [(along, &columns), (down, &levels)] = axes[..] else {
        return Err(bad_input!(
            "the model has the shape {shape:?}, but a line needs two axes longer than 1: distance and depth"
        ));
    };
    ensure_input!(
        along.step > 0.0 && down.step > 0.0 && columns > 1 && levels > 1,
        "the model's steps are {} m along the line and {} m in depth; both must be positive",
        along.step,
        down.step
    );
    let (mut values, mut tops) = (array.values.to_vec(), Vec::new());
    for (column, values) in values.chunks_mut(levels).enumerate() {
        let air = fill_air(values).map_err(|level| {
            bad_input!(
                "the model holds {} at x = {} m, depth {} m; a velocity must be positive, and air (0 or NaN) can only lie above the ground",
                values[level], along.at(column), down.at(level)
            )
        })?;
        tops.push((along.at(column), 0.0 - down.at(air)));
    }
    let fastest = stats::range(values.iter().copied()).1;
    ensure_input!(
        fastest >= SLOWEST,
        "the model's velocities are implausible: at most {fastest} m/s. If they are in km/s, set `velocity_unit`"
    );
    let own = Surface::profile(&tops);
    let ground = match call.get::<String>("ground")?.as_str() {
        "survey" => survey.ground.clone(),
        "auto" if survey.ground_is_measured => {
            call.note("the model above the survey's ground is air; set `ground: model` if the sensors are buried");
            survey.ground.clone()
        }
        _ => lifted_to_sensors(&own, &survey, 0.0 - down.origin),
    };
    let slack = 2.0 * (along.step + down.step);
    let in_air = survey
        .stations()
        .into_iter()
        .find(|&[x, _, z]| z <= -down.origin && z > own.elevation(x, 0.0) + slack);
    if let Some([x, _, z]) = in_air {
        return Err(bad_input!(
            "the sensor at x = {x} m, elevation {z} m lies in the model's air: its ground there is at {:.2} m. Give both in one datum",
            own.elevation(x, 0.0)
        ));
    }
    let grid = Grid {
        x: even_steps(along.origin, along.step, columns).into(),
        y: vec![0.0].into(),
        depth: even_steps(0.0, down.step, levels).into(),
        top: vec![0.0 - down.origin; columns].into(),
        ground,
    };
    Ok(outputs! { "velocity" => Velocity::new(grid.clone(), survey.frame, values), "grid" => grid })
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
    let mut z = ground.z.to_vec();
    for [x, _, elevation] in
        survey.stations().into_iter().filter(|&[x, _, z]| z > ground.elevation(x, 0.0))
    {
        let after = ground.x.partition_point(|&knot| knot <= x).clamp(1, z.len() - 1);
        z[after - 1..=after].iter_mut().for_each(|z| *z = z.max(elevation.min(ceiling)));
    }
    Surface { z: z.into(), ..ground.clone() }
}
