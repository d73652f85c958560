//! `io.write-interfaces`.

use super::{GREY, INK, Scale, dxf::Dxf, legend, unit_params};
use crate::write::{name_param, stem, table};
use std::collections::BTreeMap;
use tomoflow_geo::{Point, Survey, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

const EXTENSIONS: [&str; 2] = ["csv", "dxf"];
/// In AutoCAD's index: blue, red, green, magenta, orange and cyan.
const COLOURS: [u8; 6] = [5, 1, 94, 6, 30, 134];

pub fn node() -> Node {
    Node::new(
        "io.write-interfaces",
        "Writes interfaces as NAME.csv, in metres, and draws them with the ground and a band of one \
         standard deviation: as a section in NAME.dxf, and on the map in NAME-3d.dxf.",
        run,
    )
    .input(Input::of::<Table>(
        "interfaces",
        "`interface, x, y, z, depth, depth_err`, in the user's coordinates. A missing `z` is a gap.",
    ))
    .input(Input::of::<Survey>("survey", "Gives the ground, and the distance along the line."))
    .param(name_param().default("interfaces"))
    .params(unit_params())
    .check(|call| stem(call, &EXTENSIONS).map(drop))
    .example(Example::new())
}

/// The points of one interface along x, in the survey's frame, each with its error.
type Profile = Vec<(Point, f64)>;

/// For each interface, one profile of a line, or one for each local y of an area.
fn profiles(table: &Table, survey: &Survey) -> Result<BTreeMap<u64, BTreeMap<i64, Profile>>> {
    let [number, x, y, z] = ["interface", "x", "y", "z"].map(|name| table.numbers(name));
    let (number, x, y, z, error) = (number?, x?, y?, z?, table.numbers_or_nan("depth_err")?);
    let mut all = BTreeMap::<u64, BTreeMap<i64, Profile>>::new();
    for row in 0..table.rows() {
        let point = survey.frame.to_local([x[row], y[row], z[row]]);
        ensure_input!(point[0].is_finite(), "row {} of the interfaces has no position", row + 1);
        let across = if survey.dimensions == 3 { (point[1] * 1e3).round() as i64 } else { 0 };
        let interface = all.entry(number[row] as u64).or_default();
        interface.entry(across).or_default().push((point, error[row]));
    }
    for profile in all.values_mut().flat_map(BTreeMap::values_mut) {
        sort::by_number(profile, |(point, _)| point[0]);
    }
    Ok(all)
}

fn run(call: &Call) -> Result<Record> {
    let (interfaces, survey): (Table, Survey) = (call.get("interfaces")?, call.get("survey")?);
    let (stem, scale) = (stem(call, &EXTENSIONS)?, Scale::of(call)?);
    call.write_file(&format!("{stem}.csv"), table::encode(&interfaces))?;
    call.write_file(&format!("{stem}-3d.dxf"), drawing(&interfaces, &survey, &scale, true)?)?;
    if survey.dimensions == 2 {
        call.write_file(&format!("{stem}.dxf"), drawing(&interfaces, &survey, &scale, false)?)?;
    }
    Ok(Record::new())
}

/// The lines on the map, or else in a labelled section of distance and elevation.
fn drawing(table: &Table, survey: &Survey, scale: &Scale, on_map: bool) -> Result<String> {
    let (interfaces, ground, mut dxf) = (profiles(table, survey)?, &survey.ground, Dxf::default());
    let place = |point @ [x, _, z]: Point| {
        (if on_map { survey.frame.to_user(point) } else { [x, z, 0.0] }).map(|of| scale.show(of))
    };
    let draw = |dxf: &mut Dxf, line: Vec<Point>| {
        for piece in line.split(|point| !point[2].is_finite()).filter(|piece| piece.len() > 1) {
            dxf.polyline(&Vec::from_iter(piece.iter().copied().map(place)), on_map);
        }
    };
    let (first, last) = stats::range(survey.stations().iter().map(|station| station[0]));
    let mut xs = Vec::from_iter(ground.x.iter().map(|x| x.clamp(first, last)).chain([first, last]));
    sort::numbers(&mut xs);
    xs.dedup();
    dxf.layer("GROUND", INK);
    for &y in ground.y.iter() {
        draw(&mut dxf, xs.iter().map(|&x| [x, y, ground.elevation(x, y)]).collect());
    }
    for ((number, profiles), &colour) in interfaces.iter().zip(COLOURS.iter().cycle()) {
        dxf.layer(&format!("INTERFACE_{number}"), colour);
        profiles.values().for_each(|all| draw(&mut dxf, all.iter().map(|one| one.0).collect()));
        dxf.layer(&format!("INTERFACE_{number}_ERROR"), GREY);
        for (profile, side) in profiles.values().flat_map(|all| [(all, 1.0), (all, -1.0)]) {
            let edge = |&([x, y, z], error): &(Point, f64)| {
                [x, y, (z + side * error).clamp(f64::MIN, ground.elevation(x, y))]
            };
            draw(&mut dxf, profile.iter().map(edge).collect());
        }
    }
    if !on_map {
        let height = (last - first) / 110.0;
        dxf.layer("LABELS", INK);
        for (number, profiles) in &interfaces {
            let known = profiles.values().flatten().rfind(|(point, _)| point[2].is_finite());
            if let Some(&([x, y, z], _)) = known {
                dxf.text(place([x + height, y, z]), scale.show(height), &number.to_string());
            }
        }
        let top = stats::range(ground.z.iter().copied()).1;
        let lines = legend("Grey lines are one standard deviation.", survey.frame, scale);
        for (row, text) in (1..).zip(lines) {
            let at = [first, 0.0, top + f64::from(8 - 2 * row) * height];
            dxf.text(place(at), scale.show(height), &text);
        }
    }
    Ok(dxf.finish(&scale.name))
}
