//! The node that places a pick table's sensors on a line or in a volume, under a ground surface.

use crate::{ground, invalid, line, seabed, terrain, within};
use tomoflow_geo::{Frame, Point, Surface, Survey, distance, stats};
use tomoflow_sdk::prelude::*;

/// A survey whose sensors stray from the line by more than this share of its length is not 2-D.
const WIDEST_LINE: f64 = 0.1;
/// Nor is one in which projection would shorten this share of the offsets, as in a narrow swath.
const MOST_SHORTENED: f64 = 0.25;
/// Metres. Larger coordinates are no place on Earth, and their squares lose all precision.
const FARTHEST: f64 = 1e9;

pub fn node() -> Node {
    Node::new(
        "survey.geometry",
        "Works out a survey's line and ground surface from its picks. A line in map coordinates \
         is turned to run along x, and results are turned back. A survey that is no line is 3-D, and \
         keeps its coordinates. Sensors under others are in boreholes.",
        run,
    )
    .input(Input::of::<Table>("picks", "A pick table."))
    .input(Input::of::<Table>("topography", "The ground as `x`, `z` and perhaps `y`. Without it, the sensors trace the ground.").optional())
    .input(Input::of::<Sampled>("model", "A user's model. If it has three axes, the survey is 3-D wherever its sensors lie.").optional())
    .input(Input::of::<Table>("seabed", "From `water.layer`. It is then the ground, and sensors may float above it.").optional())
    .input(Input::of::<Table>("sea", "The water over `seabed`, from the same node.").optional())
    .input(Input::of::<Survey>("within", "Another survey of the site, whose line and ground these picks take. Picks beyond it get `valid` 0.").optional())
    .param(Param::choice("on_seabed", &["receivers", "shots", "both"], "The sensors that take their elevations from the seabed.").optional())
    .param(
        Param::choice(
            "elevations",
            &["auto", "sensors", "topography"],
            "Where the sensors' elevations come from. `auto` puts them on the topography if all are 0.",
        )
        .default("auto"),
    )
    .param(Param::boolean("project", "Project the sensors on one line, however far from it they lie.").default(false))
    .output(Output::of::<Survey>("survey", "The picks with their geometry."))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let picks: Table = call.get("picks")?;
    ensure_input!(picks.rows() > 0, "the pick table has no rows");
    let all = Survey {
        frame: Frame::default(),
        dimensions: 2,
        sources: points(&picks, ["sx", "sy", "sz"])?.into_flattened().into(),
        receivers: points(&picks, ["rx", "ry", "rz"])?.into_flattened().into(),
        phases: phases(&picks)?,
        ground: Surface::flat(0.0),
        ground_is_measured: false,
        picks,
    };
    let all = invalid::mark_strays(call, all)?;
    if let Some(site) = call.get::<Option<Survey>>("within")? {
        return Ok(outputs! { "survey" => within::place(call, all, &site)? });
    }
    let (mut survey, mut is_draped) = (all.valid_part(), false);
    ensure_input!(
        survey.stations().len() > 1,
        "every source and receiver lies at one point; check the position columns"
    );
    project(call, &mut survey)?;
    let topography = call.get::<Option<Table>>("topography")?.filter(|table| table.rows() > 0);
    let elevations: String = call.get("elevations")?;
    if let Some(table) = call.get::<Option<Table>>("seabed")? {
        if topography.is_some() {
            call.note("the seabed is the ground, so the picks' own topography is not used");
        }
        seabed::settle(call, &table, &mut survey)?;
    } else if call.get::<Option<String>>("on_seabed")?.is_some() {
        return Err(bad_input!("`on_seabed` needs `seabed` or `water_depth`"));
    } else if let Some(table) = topography {
        let measured = measured_ground(call, &table, &survey)?;
        let unlevelled = survey.stations().iter().all(|station| station[2] == 0.0)
            && measured.z.iter().any(|&z| z != 0.0);
        if elevations == "topography" || (elevations == "auto" && unlevelled) {
            call.note("the sensors take their elevations from the topography");
            if let Some(cause) = seabed::suggested(&survey, &measured) {
                call.warn(format!("doubtful elevations: `elevations: topography` sinks sensors to the ground, but {cause}"));
            }
            drape(&mut survey, &measured, [true; 2])?;
            is_draped = true;
        }
        (survey.ground, survey.ground_is_measured) =
            (ground::from_topography(call, &survey, &measured)?, true);
    } else {
        ensure_input!(
            elevations != "topography",
            "`elevations: topography` needs a topography table"
        );
        (survey.ground, survey.ground_is_measured) = ground::from_sensors(&survey);
    }
    if survey.count() < all.count() {
        survey = invalid::restore(call, all, survey, is_draped)?;
    }
    Ok(outputs! { "survey" => survey })
}

pub fn points(table: &Table, [x, y, z]: [&str; 3]) -> Result<Vec<Point>> {
    let (xs, ys, zs) = (table.numbers(x)?, table.optional_numbers(y)?, table.numbers(z)?);
    let point = |row: usize| {
        let point = [xs[row], ys.map_or(0.0, |ys| ys[row]), zs[row]];
        match (0..3).find(|&axis| point[axis].is_nan() || point[axis].abs() > FARTHEST) {
            Some(axis) => Err(bad_input!(
                "row {} has no usable `{}` ({}); give it, or remove the row",
                row + 1,
                [x, y, z][axis],
                point[axis]
            )),
            None => Ok(point),
        }
    };
    (0..table.rows()).map(point).collect()
}

fn phases(picks: &Table) -> Result<Array<u32>> {
    let Some(phases) = picks.optional_numbers("phase")? else {
        return Ok(vec![0; picks.rows()].into());
    };
    let phase = |(row, &phase): (usize, &f64)| {
        ensure_input!(
            phase.is_nan() || f64::from(phase as u32) == phase,
            "pick {} has phase {phase}; use 0 for the first arrival and n for reflector n",
            row + 1
        );
        Ok(phase as u32)
    };
    phases.iter().enumerate().map(phase).collect()
}

fn moved(coordinates: &Array, to: impl Fn(Point) -> Point) -> Array {
    coordinates.as_chunks().0.iter().flat_map(|&point| to(point)).collect()
}

/// Whole micrometres, so that the rounding of a rotation does not part sensors on one spot.
pub fn on_line(frame: Frame, point: Point) -> Point {
    let along = frame.to_local(point)[0];
    [if frame.rotation == 0.0 { along } else { (along * 1e6).round() / 1e6 }, 0.0, point[2]]
}

pub fn rest_on(ground: &Surface, [x, y, _]: Point) -> Point {
    [x, y, ground.elevation(x, y)]
}

/// Turns the survey into its line's frame and drops the distance off the line, or finds it 3-D.
fn project(call: &Call, survey: &mut Survey) -> Result<()> {
    let stations = survey.stations();
    ensure_input!(
        !line::is_in_degrees(&stations),
        "the positions look like longitude and latitude; project them to metres, as in UTM"
    );
    let frame = line::fit(&stations);
    let local = || stations.iter().map(|&station| frame.to_local(station));
    let ((first, last), stray) = (
        stats::range(local().map(|point| point[0])),
        stats::range(local().map(|point| point[1].abs())).1,
    );
    let on_line = |point: Point| on_line(frame, point);
    let shortened = (0..survey.count())
        .filter(|&pick| {
            distance(on_line(survey.source(pick)), on_line(survey.receiver(pick)))
                < 0.98 * survey.offset(pick)
        })
        .count();
    let is_volume =
        |model: Sampled| model.values.shape().iter().filter(|&&count| count > 1).count() == 3;
    let (in_volume, forced) =
        (call.get::<Option<Sampled>>("model")?.is_some_and(is_volume), call.get("project")?);
    ensure_input!(
        !(in_volume && forced),
        "`project` makes the survey a line, but the model is 3-D; remove one of them"
    );
    let is_wide = stray > WIDEST_LINE * (last - first)
        || shortened as f64 > MOST_SHORTENED * survey.count() as f64;
    if in_volume || (is_wide && !forced) {
        if !in_volume {
            call.note(format!(
                "the sensors lie up to {stray:.1} m off their best line, which is {:.1} m long, so the \
                 survey is 3-D; `project: true` would make it a line",
                last - first
            ));
        }
        survey.dimensions = 3;
        return Ok(());
    }
    if frame.rotation != 0.0 || stray > 0.0 {
        call.note(format!(
            "the line starts at ({:.2}, {:.2}) and runs {:.1}° anticlockwise from x; sensors lie up to {stray:.2} m off the line",
            frame.origin_x,
            frame.origin_y,
            frame.rotation.to_degrees()
        ));
    }
    if shortened > 0 {
        call.warn(format!(
            "sensors lie up to {stray:.2} m off the line, which shortens {shortened} of {} offsets by more \
             than 2 %; those picks will ask for velocities that are too low",
            survey.count()
        ));
    }
    (survey.sources, survey.receivers) =
        (moved(&survey.sources, on_line), moved(&survey.receivers, on_line));
    survey.frame = frame;
    Ok(())
}

pub fn measured_ground(call: &Call, table: &Table, survey: &Survey) -> Result<Surface> {
    let (on_map, areal) = (table.column("y").is_some(), survey.dimensions == 3);
    ensure_input!(
        on_map || (survey.frame.rotation == 0.0 && !areal),
        "the picks are in map coordinates, so the topography needs columns x, y and z"
    );
    let points = points(table, ["x", "y", "z"]).context("in the topography")?;
    let points: Vec<Point> = points.into_iter().map(|point| survey.frame.to_local(point)).collect();
    let stations = survey.stations();
    for (axis, name) in ["x", "y"].into_iter().enumerate().take(survey.dimensions - 1) {
        let (first, last) = stats::range(stations.iter().map(|station| station[axis]));
        let (from, to) = stats::range(points.iter().map(|point| point[axis]));
        let ranges = format!(
            "the topography spans {name} = {from:.2} to {to:.2} m and the sensors {first:.2} to {last:.2} m"
        );
        ensure_input!(from <= last && to >= first, "{ranges}; give both in the same coordinates");
        if (from - first).max(last - to) > survey.station_spacing() {
            let beyond = if areal { "extrapolated" } else { "taken as level" };
            call.warn(format!("{ranges}; the ground is {beyond} beyond its ends"));
        }
    }
    Ok(if areal { terrain::through(&points, survey) } else { ground::profile(points) })
}

/// Puts the sources, the receivers or both on the ground.
pub fn drape(survey: &mut Survey, ground: &Surface, kinds: [bool; 2]) -> Result<()> {
    let both = [("sz", &mut survey.sources), ("rz", &mut survey.receivers)];
    for ((column, points), _) in both.into_iter().zip(kinds).filter(|(_, is_draped)| *is_draped) {
        *points = moved(points, |point| rest_on(ground, point));
        let elevations: Array = points.iter().skip(2).step_by(3).copied().collect();
        survey.picks = survey.picks.clone().with(column, elevations)?;
    }
    Ok(())
}
