//! The bounds of the search: defaults from the survey, and the user's own.

use crate::map::cell_size;
use crate::parameters::{AMPLITUDE, ANGLE, AZIMUTH, BACKGROUND, BODY, CENTRE, EDGE, RADII, SHAPE};
use crate::parameters::{BodyModel, Field};
use tomoflow_geo::{Grid, Survey, stats};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// The default amplitudes, as shares of the median of offset / time.
const AMPLITUDES: [f64; 2] = [-0.6, 0.6];
/// The background may lie this share beyond the range of offset / time.
const BACKGROUND_MARGIN: f64 = 0.1;

type Range = [f64; 2];

/// Bounds on the background, and on any body.
#[derive(Clone, Copy)]
pub struct Ranges {
    pub background: [Range; 4],
    pub body: [Range; 11],
}

/// A parameter for a field, within the values that make sense.
pub fn param(field: &Field) -> Param {
    let param = Param::number(field.name, field.help);
    let param = if field.unit.is_empty() { param } else { param.unit(field.unit) };
    match field.name {
        "background" | "rx" | "ry" | "rz" => param.min(1e-6).max(1e9),
        "shape" => param.min(0.5).max(100),
        "edge" => param.min(0).max(100),
        "angle" | "azimuth" => param.min(-360).max(360),
        _ => param.min(-1e9).max(1e9),
    }
}

pub fn depth_param() -> Param {
    Param::number("depth", "Its centre's depth under the ground, in place of `z`.")
        .unit("m")
        .min(-1e9)
        .max(1e9)
        .optional()
}

pub fn params() -> impl Iterator<Item = Param> {
    let of_body: Vec<_> =
        BODY.iter().map(param).chain([depth_param()]).map(|one| one.list().optional()).collect();
    let help = "Bounds on the bodies: one group for all, or one for each.";
    let bodies = Param::group("bounds", help, of_body).list().optional();
    BACKGROUND.iter().map(|field| param(field).list().optional()).chain([bodies])
}

fn range(name: &str, given: Vec<f64>) -> Result<Option<Range>> {
    match given[..] {
        [] => Ok(None),
        [value] => Ok(Some([value; 2])),
        [low, high] if low <= high => Ok(Some([low, high])),
        _ => Err(bad_input!(
            "`{name}` is {given:?}; give [least, greatest], or one value to freeze it"
        )),
    }
}

/// Refuses what is wrong whatever the survey.
pub fn check(call: &Call) -> Result<()> {
    BACKGROUND.iter().try_for_each(|field| range(field.name, call.get(field.name)?).map(drop))?;
    for group in call.get::<Vec<Record>>("bounds")? {
        BODY.iter().try_for_each(|field| range(field.name, group.get(field.name)?).map(drop))?;
        let both = range("depth", group.get("depth")?)?.and(range("z", group.get("z")?)?);
        ensure_input!(both.is_none(), "bound a body's `z` or its `depth`, not both");
    }
    Ok(())
}

/// Refuses a setting that a 2-D model would ignore.
pub fn ensure_applies(field: &Field, grid: &Grid) -> Result<()> {
    ensure_input!(
        !field.only_3d || grid.dimensions() == 3,
        "`{}` is for 3-D models, and this one is 2-D",
        field.name
    );
    Ok(())
}

/// The lower and the upper bounds: those that are set, and otherwise the defaults.
pub fn read(call: &Call, defaults: Ranges, grid: &Grid, bodies: usize) -> Result<[BodyModel; 2]> {
    let Ranges { mut background, body: usual } = defaults;
    let set = |bounds: &mut Range, field: &Field, given: Vec<f64>| -> Result<()> {
        if let Some(given) = range(field.name, given)? {
            *bounds = ensure_applies(field, grid).map(|()| given)?;
        }
        Ok(())
    };
    let likely = background[0];
    for (bounds, field) in background.iter_mut().zip(&BACKGROUND) {
        set(bounds, field, call.get(field.name)?)?;
    }
    ensure_input!(
        background[0][1] > 0.1 * likely[0] && background[0][0] < 10.0 * likely[1],
        "`background` is {:?}, but the picks suggest {:.0} to {:.0}; give it in m/s",
        background[0],
        likely[0],
        likely[1]
    );
    let groups: Vec<Record> = call.get("bounds")?;
    ensure_input!(
        groups.len() <= 1 || groups.len() >= bodies,
        "`bounds` has {} groups for {bodies} bodies; give one for all, or one for each",
        groups.len()
    );
    let body = |index: usize| -> Result<[Range; 11]> {
        let mut body = usual;
        let Some(group) = groups.get(index).or(groups.first()) else { return Ok(body) };
        for (bounds, field) in body.iter_mut().zip(&BODY) {
            set(bounds, field, group.get(field.name)?)?;
        }
        if let Some([least, most]) = range("depth", group.get("depth")?)? {
            let [x, y] = [0, 1].map(|axis| 0.5 * (body[CENTRE + axis][0] + body[CENTRE + axis][1]));
            body[CENTRE + 2] = [most, least].map(|depth| grid.ground.elevation(x, y) - depth);
        }
        for at in CENTRE..CENTRE + 3 {
            let ([low, high], [first, last]) = (body[at], usual[at]);
            let hint =
                if at == CENTRE + 2 { "; z is elevation, and `depth` counts down" } else { "" };
            ensure_input!(
                high >= first && low <= last,
                "a body's centre is held to {} = {low} to {high} m, outside the grid's {first:.1} to {last:.1} m{hint}",
                BODY[at].name
            );
        }
        Ok(body)
    };
    let bodies: Vec<_> = (0..bodies).map(body).collect::<Result<_>>()?;
    Ok([0, 1].map(|side| BodyModel {
        background: background.map(|range| range[side]),
        bodies: bodies.iter().map(|body| body.map(|range| range[side])).collect(),
    }))
}

/// The default bounds, from the grid and the velocities offset / time.
pub fn suggested(survey: &Survey, data: &Observations, grid: &Grid) -> Result<Ranges> {
    ensure_input!(
        data.values.len() == survey.count(),
        "the observations must come from this survey"
    );
    let apparent = || data.used_rows().map(|row| survey.offset(row) / data.values[row]);
    let [slow, usual, fast] = [0.02, 0.5, 0.98].map(|share| stats::quantile(apparent(), share));
    ensure_input!(slow > 0.0, "the bounds need first arrivals with a positive time and offset");
    let (low, high) = grid.bounds();
    let extent = [high[0] - low[0], high[1] - low[1], grid.thickness()];
    let mut background = [[(1.0 - BACKGROUND_MARGIN) * slow, (1.0 + BACKGROUND_MARGIN) * fast]; 4];
    let (mut body, cell) = ([[0.0; 2]; 11], cell_size(grid));
    let largest = stats::range(extent).1 / 2.0;
    for axis in 0..3 {
        // Offset / time is an average along the ray, so it understates the change with depth.
        let change = (fast - slow).max(0.05 * usual) * if axis == 2 { 4.0 } else { 1.0 };
        background[1 + axis] = [-change / extent[axis], change / extent[axis]];
        body[CENTRE + axis] = [low[axis], high[axis]];
        body[RADII + axis] = [cell.min(largest), largest];
    }
    body[AMPLITUDE] = AMPLITUDES.map(|share| share * usual);
    (body[SHAPE], body[EDGE]) = ([2.0, 10.0], [0.0, 1.0]);
    (body[ANGLE], body[AZIMUTH]) = ([-90.0, 90.0], [-90.0, 90.0]);
    Ok(Ranges { background, body })
}
