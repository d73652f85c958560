//! `reflection.start`: a grid, a velocity and straight reflectors from the picks.

use crate::joined::{SolveFor, solve_for_param};
use crate::layout::{self, Needs};
use crate::moveout::Moveout;
use crate::profile::Profile;
use crate::stage::Stages;
use tomoflow_geo::{Grid, Reflector, Survey, Velocity, stats};
use tomoflow_numerics::robust::Line;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// The steps in which a vertical time is turned into a depth.
const DEPTH_STEPS: usize = 200;

pub fn node() -> Node {
    let help = "Builds a grid and a start for reflection tomography. The moveout of each phase gives \
                a straight reflector and, with any first arrivals, a velocity that rises linearly with depth.";
    let metres = |name, help| Param::number(name, help).unit("m").positive().optional();
    Node::new("reflection.start", help, run)
        .input(Input::of::<Survey>("line", "The sensors and phases."))
        .input(Input::of::<Observations>("times", "The times."))
        .input(Input::of::<Velocity>("known_velocity", "A model to start from, on any grid.").optional())
        .input(Input::of::<Table>("known_reflectors", "Depth points to start from, in your coordinates. Reflectors that it lacks are estimated.").optional())
        .param(Param::number("velocity", "A uniform velocity to start from.").unit("m/s").positive().optional())
        .param(Param::number("rise", "By how much ln(velocity) rises down to the deepest reflector, where the picks do not tell.").default(0.15).min(0).max(2))
        .param(metres("cell_size", "The side of the grid's cells. By default, about half the sensors' spacing."))
        .param(metres("depth", "How far under the ground to go. By default, a third past the deepest reflector."))
        .param(solve_for_param())
        .output(Output::of::<Velocity>("velocity", "The start model."))
        .output(Output::of::<Table>("reflectors", "`phase, x, z` at each column of the grid, with x along the line."))
        .output(Output::of::<Grid>("grid", "The grid."))
        .output(Output::of::<Stages>("stages", "The record of stages, with none in it yet."))
        .example(Example::new())
}

/// The velocity at an x and a depth under the ground.
type Medium = Box<dyn Fn(f64, f64) -> f64>;

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("line")?, call.get("times")?);
    ensure_input!(
        data.values.len() == survey.count(),
        "the observations must come from this survey"
    );
    ensure_input!(
        survey.dimensions == 2,
        "reflection tomography needs a line, but the survey is 3-D"
    );
    let moveouts = Moveout::all(&survey, &data);
    ensure_input!(
        !moveouts.is_empty(),
        "no pick is a reflection. Give the picks a column `phase`, with n for reflector n and 0 for \
         a first arrival; first arrivals alone are for the flow `refraction`"
    );
    let moveouts: Vec<_> = moveouts.iter().map(|one| (one, one.velocity())).collect();
    let (solve_for, model) =
        (SolveFor::read(call)?, call.get::<Option<Velocity>>("known_velocity")?);
    let known = known_reflectors(call, &survey, &moveouts)?;
    let medium = medium(call, &survey, &data, &moveouts, model.as_ref())?;

    let (first, last) = stats::range(survey.stations().iter().map(|station| station[0]));
    let burial = |x: f64, z: f64| survey.ground.elevation(x, 0.0) - z;
    let detail = model.filter(|_| solve_for == SolveFor::Reflectors);
    let detail = detail.map(|model| stats::range(model.grid.finest_steps()).0);
    let (mut needs, mut reflectors) =
        (Needs { deepest: 0.0, overhang: [0.0; 2], detail }, Vec::new());
    for &(moveout, velocity) in &moveouts {
        let phase = moveout.phase;
        let facets = facets(&survey, moveout, velocity, &medium);
        let given = known.iter().find(|one| one.phase == phase).cloned();
        ensure_input!(
            given.is_some() || solve_for != SolveFor::Velocity,
            "to solve for velocity alone, give `reflectors` with the depth points of reflector {phase}"
        );
        let points: Vec<[f64; 2]> = match &given {
            Some(one) => {
                one.x.iter().zip(&one.z).map(|(&x, &z)| [x.clamp(first, last), z]).collect()
            }
            None => facets.iter().map(|facet| [facet.x, facet.y]).collect(),
        };
        let depths = || points.iter().map(|&[x, z]| burial(x, z));
        ensure_input!(
            stats::median(depths()) > 0.0,
            "reflector {phase} lies above the ground. Its `z` is elevation, which is negative under \
             level ground at 0; a column named `depth` counts downwards. If it is estimated, the start's velocity is too low"
        );
        let (left, right) = (facets[0], facets[facets.len() - 1]);
        let ends = [burial(first, left.at(first)), burial(last, right.at(last))];
        let deepest = stats::range(depths()).1;
        needs.deepest = needs.deepest.max(deepest).max(stats::range(ends).1.min(1.5 * deepest));
        // The grid must also hold the depth that the moveout gives, in case the start is too shallow.
        if let Some(velocity) = velocity.filter(|_| solve_for == SolveFor::Both) {
            let depths = moveout.facets(velocity).into_iter().map(|one| burial(one.x, one.y));
            needs.deepest = needs.deepest.max(stats::median(depths));
        }
        needs.overhang[0] = needs.overhang[0].max(-left.slope * ends[0]);
        needs.overhang[1] = needs.overhang[1].max(right.slope * ends[1]);
        let line = if facets.len() > 1 { Line::through(&points) } else { left };
        reflectors.push((phase, given, line));
    }
    let grid = layout::grid(call, &survey, &needs)?;
    let on_grid = |(phase, given, line): (u32, Option<Reflector>, Line)| {
        let elevation = |x: f64| given.as_ref().map_or(line.at(x), |one| one.elevation(x));
        Reflector::new(phase, grid.x.to_vec(), elevation)
    };
    let reflectors: Vec<Reflector> = reflectors.into_iter().map(on_grid).collect();
    let velocity = |node: usize| medium(grid.position(node)[0], grid.burial(node));
    let values = (0..grid.nodes()).map(velocity).collect();
    describe(call, &grid, &reflectors, &medium);
    Ok(outputs! {
        "velocity" => Velocity::new(grid.clone(), survey.frame, values),
        "reflectors" => Reflector::table(&reflectors)?,
        "grid" => grid,
        "stages" => Stages::default(),
    })
}

fn describe(call: &Call, grid: &Grid, reflectors: &[Reflector], medium: &Medium) {
    let middle = grid.x.len() / 2;
    let depths = reflectors.iter().map(|one| grid.top[middle] - one.z[middle]);
    let listed: Vec<String> = depths.clone().map(|depth| format!("{depth:.1}")).collect();
    call.note(format!(
        "{} by {} nodes, {:.3} m apart; starting from {:.0} to {:.0} m/s, with reflectors {} m deep at mid-line",
        grid.x.len(),
        grid.depth.len(),
        grid.depth[1],
        medium(grid.x[middle], 0.0),
        medium(grid.x[middle], stats::range(depths).1),
        listed.join(", ")
    ));
}

fn medium(
    call: &Call,
    survey: &Survey,
    data: &Observations,
    moveouts: &[(&Moveout, Option<f64>)],
    model: Option<&Velocity>,
) -> Result<Medium> {
    match (model, call.get::<Option<f64>>("velocity")?) {
        (Some(_), Some(_)) => {
            Err(bad_input!("give a start model or a uniform `velocity`, not both"))
        }
        (Some(model), None) => {
            let ((low, high), stations) = (model.grid.bounds(), survey.stations());
            let (first, last) = stats::range(stations.iter().map(|station| station[0]));
            if (low[0] - first).max(last - high[0]) > survey.station_spacing() {
                call.warn(format!(
                    "the start model spans x = {:.1} to {:.1} m and the sensors {first:.1} to {last:.1} m; beyond the model, its edge's values hold",
                    low[0], high[0]
                ));
            }
            let (velocity, ground) = (model.interpolator(), survey.ground.clone());
            Ok(Box::new(move |x, depth| velocity([x, 0.0, ground.elevation(x, 0.0) - depth])))
        }
        (None, Some(uniform)) => Ok(Box::new(move |_, _| uniform)),
        (None, None) => {
            ensure_input!(
                SolveFor::read(call)? != SolveFor::Reflectors,
                "to solve for the reflectors alone, give the velocity: a model as `start`, or one number as `velocity`"
            );
            let profile = Profile::fit(survey, data, moveouts, call.get("rise")?).ok_or_else(|| {
                bad_input!(
                    "the picks show no moveout, so they cannot tell velocity from depth. Add longer \
                     offsets or first arrivals, or give the velocity as `start` or `velocity`"
                )
            })?;
            Ok(Box::new(move |_, depth| profile.velocity(depth)))
        }
    }
}

/// The reflector under each window of midpoints: its vertical time, turned into depth in the medium.
fn facets(survey: &Survey, moveout: &Moveout, velocity: Option<f64>, medium: &Medium) -> Vec<Line> {
    let depth_at = |x: f64, time: f64| {
        let step = time / DEPTH_STEPS as f64;
        (0..DEPTH_STEPS).fold(0.0, |depth, _| depth + step * medium(x, depth))
    };
    let (middle, time) = (survey.source(survey.count() / 2)[0], 0.5 * moveout.time());
    let apparent = velocity.unwrap_or_else(|| depth_at(middle, time) / time);
    let converted = |facet: Line| {
        let ground = survey.ground.elevation(facet.x, 0.0);
        // The apparent velocity is too high by the secant of the dip, as the vertical is too long.
        let time = (ground - facet.y) / apparent * facet.slope.hypot(1.0);
        Line { y: ground - depth_at(facet.x, time), ..facet }
    };
    moveout.facets(apparent).into_iter().map(converted).collect()
}

/// The user's reflectors, along the line.
fn known_reflectors(
    call: &Call,
    survey: &Survey,
    moveouts: &[(&Moveout, Option<f64>)],
) -> Result<Vec<Reflector>> {
    let Some(table) = call.get::<Option<Table>>("known_reflectors")? else { return Ok(Vec::new()) };
    let (x, y) = (table.numbers("x")?, table.optional_numbers("y")?);
    ensure_input!(
        y.is_some() || survey.frame.rotation == 0.0,
        "the picks are in map coordinates, so the reflectors need columns x, y and z"
    );
    let along = |row: usize| survey.frame.to_local([x[row], y.map_or(0.0, |y| y[row]), 0.0])[0];
    let along: Array = (0..table.rows()).map(along).collect();
    let reflectors = Reflector::all(&table.clone().with("x", along)?)?;
    let (first, last) = stats::range(survey.stations().iter().map(|station| station[0]));
    for reflector in &reflectors {
        let (phase, (from, to)) = (reflector.phase, reflector.span());
        let ranges = format!(
            "reflector {phase} spans x = {from:.1} to {to:.1} m and the sensors {first:.1} to {last:.1} m"
        );
        ensure_input!(from <= last && to >= first, "{ranges}; give both in the same coordinates");
        if moveouts.iter().all(|one| one.0.phase != phase) {
            call.warn(format!("reflector {phase} has no pick to fit, and is left out"));
        } else if (from - first).max(last - to) > 0.1 * (last - first) {
            call.warn(format!("{ranges}; it is continued straight beyond its ends"));
        }
    }
    Ok(reflectors)
}
