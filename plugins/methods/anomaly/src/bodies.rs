//! `model.bodies`, the parameterisation.

use crate::map::{BodyMap, side};
use crate::parameters::{AMPLITUDE, BodyModel, CENTRE, EDGE, Layout, RADII, SHAPE};
use crate::{bounds, narrow_bounds, prior};
use std::array::from_fn;
use tomoflow_geo::{Grid, Survey};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

const MOST_BODIES: usize = 100;

pub fn node() -> Node {
    let help = "Describes the model as a few bodies on a linear background. Each parameter takes \
                [least, greatest], or one value that freezes it; bounds that are unset come from \
                the survey.";
    let plain =
        "The same, with each gradient frozen at 0 that is neither set nor plain in the picks.";
    let compact = "That with narrower default bounds, between which a search finds few false \
                   minima: small bodies, on the background that most picks agree on.";
    Node::new("model.bodies", help, run)
        .input(Input::of::<Survey>("survey", "The sensors."))
        .input(Input::of::<Observations>(
            "observations",
            "The times, which suggest the velocities.",
        ))
        .input(Input::of::<Grid>("grid", "The grid on which to give slowness."))
        .input(
            Input::of::<Grid>("coarse_grid", "A grid for a first search; `grid` if absent.")
                .optional(),
        )
        .input(Input::of::<f64>("count", "The number of bodies, if `bodies` is auto.").optional())
        .param(
            Param::text("bodies", "How many bodies: a whole number, or auto to take `count`.")
                .default("1"),
        )
        .params(bounds::params())
        .params(prior::params())
        .param(
            Param::boolean("warn", "Warn of bounds for more bodies than there are.").default(true),
        )
        .output(Output::of::<Parameterisation>(
            "model",
            "From the unknowns to the slowness at each node.",
        ))
        .output(Output::of::<Parameterisation>("plain", plain))
        .output(Output::of::<Parameterisation>("coarse", "`model` on `coarse_grid`."))
        .output(Output::of::<Parameterisation>("compact", compact))
        .output(Output::of::<Regulariser>("prior", "A weak penalty on large, strong and blurred bodies; nil if the errors are only assumed."))
        .check(check)
        .example(Example::new())
        .example(
            Example::new()
                .set("bodies", "2")
                .set("bounds", json!([{"edge": [0.0], "shape": [1.0, 3.0]}])),
        )
}

fn check(call: &Call) -> Result<()> {
    stated_count(call).and(bounds::check(call))
}

fn stated_count(call: &Call) -> Result<Option<usize>> {
    let text: String = call.get("bodies")?;
    let count = text.trim().parse().ok().filter(|&count| count <= MOST_BODIES);
    ensure_input!(
        count.is_some() || text == "auto",
        "`bodies` is `{text}`; give a whole number from 0 to {MOST_BODIES}, or auto"
    );
    Ok(count)
}

fn run(call: &Call) -> Result<Record> {
    let (survey, grid): (Survey, Grid) = (call.get("survey")?, call.get("grid")?);
    let count = match (stated_count(call)?, call.get::<Option<f64>>("count")?) {
        (Some(count), None) => count,
        (None, Some(count)) if (0.0..=MOST_BODIES as f64).contains(&count) => count as usize,
        _ => {
            return Err(bad_input!(
                "give `bodies` a number, or set it to auto and connect `count`"
            ));
        }
    };
    let groups = call.get::<Vec<Record>>("bounds")?.len();
    if groups > count.max(1) && call.get("warn")? {
        call.warn(format!(
            "`bounds` has {groups} groups, but `bodies` is {count}; the rest are not used"
        ));
    }
    let data: Observations = call.get("observations")?;
    let coarse = call.get::<Option<Grid>>("coarse_grid")?.unwrap_or_else(|| grid.clone());
    ensure_input!(coarse.dimensions() == grid.dimensions(), "one grid is 2-D and the other 3-D");
    let defaults = bounds::suggested(&survey, &data, &grid)?;
    let narrow = narrow_bounds::narrowed(defaults, &survey, &data, &coarse);
    let read = |defaults| bounds::read(call, defaults, &grid, count);
    let (wide, plain, narrow) =
        (read(defaults)?, read(narrow_bounds::plain(defaults, &narrow))?, read(narrow)?);
    let layout = Layout::new(&grid, count);
    let [lower, upper] = wide.each_ref().map(|side| layout.pack(side));
    let within = |side: BodyModel| {
        let mut values = layout.pack(&side);
        (0..values.len()).for_each(|at| values[at] = values[at].clamp(lower[at], upper[at]));
        layout.unpack(&values)
    };
    let background = 0.5 * (narrow[0].background[0] + narrow[1].background[0]);
    Ok(outputs! {
        "prior" => prior::penalty(call, &layout, side(&grid), background, &data)?,
        "model" => parameterisation(&layout, wide.clone(), grid.clone(), &survey)?,
        "plain" => parameterisation(&layout, plain, grid, &survey)?,
        "compact" => parameterisation(&layout, narrow.map(within), coarse.clone(), &survey)?,
        "coarse" => parameterisation(&layout, wide, coarse, &survey)?,
    })
}

fn parameterisation(
    layout: &Layout,
    [lower, upper]: [BodyModel; 2],
    grid: Grid,
    survey: &Survey,
) -> Result<Parameterisation> {
    let block = |(offset, (name, unit)): (usize, (String, &str))| Block {
        name,
        unit: unit.into(),
        offset,
        axes: vec![vec![0.0].into()],
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    let units = layout.unknowns().map(|(_, field)| field.unit);
    let slowness = Field::slowness(grid.nodes());
    Ok(Parameterisation {
        start: layout.pack(&start(&lower, &upper)).into(),
        lower: layout.pack(&lower).into(),
        upper: layout.pack(&upper).into(),
        blocks: layout.names().zip(units).enumerate().map(block).collect(),
        map: MapHandle::new(BodyMap::new(layout.clone(), grid, survey)).giving(vec![slowness])?,
    })
}

/// For optimisers that need a start: faint, soft bodies along the diagonal of the bounds.
fn start(lower: &BodyModel, upper: &BodyModel) -> BodyModel {
    let count = lower.bodies.len();
    let body = |index: usize| {
        let mut shares = [0.5; 11];
        shares[CENTRE..CENTRE + 3].fill((index + 1) as f64 / (count + 1) as f64);
        shares[RADII..RADII + 3].copy_from_slice(&[0.3, 0.25, 0.2]);
        (shares[AMPLITUDE], shares[SHAPE], shares[EDGE]) = (0.55, 0.1, 0.4);
        let (low, high) = (lower.bodies[index], upper.bodies[index]);
        from_fn(|at| low[at] + shares[at] * (high[at] - low[at]))
    };
    BodyModel {
        background: from_fn(|at| 0.5 * (lower.background[at] + upper.background[at])),
        bodies: (0..count).map(body).collect(),
    }
}
