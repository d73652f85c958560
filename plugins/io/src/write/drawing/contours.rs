//! `io.write-contours`.

use super::{GREY, INK, Scale, covered, dxf::Dxf, legend, unit_params};
use crate::write::{name_param, stem, table};
use tomoflow_geo::{Point, Velocity, stats};
use tomoflow_numerics::{contour, sort};
use tomoflow_sdk::prelude::*;

const EXTENSIONS: [&str; 2] = ["csv", "dxf"];
const MOST_LEVELS: usize = 200;
/// `auto` takes a round step that gives at most this many levels.
const AUTO_LEVELS: f64 = 10.0;

pub fn node() -> Node {
    Node::new(
        "io.write-contours",
        "Writes a model's contours as NAME.csv, as a section in NAME.dxf, and in their place on \
         the map in NAME-3d.dxf. They end where the rays do.",
        run,
    )
    .input(Input::of::<Velocity>("velocity", "The model."))
    .param(name_param().default("contours"))
    .param(
        Param::text(
            "contours",
            "Velocities to contour in CSV and DXF files, as in [800, 1500], or `auto`.",
        )
        .list()
        .default(["auto"]),
    )
    .param(
        Param::boolean("contour_uncovered", "Continue the contours where no ray passes.")
            .default(false),
    )
    .params(unit_params())
    .check(|call| stem(call, &EXTENSIONS).and(stated_levels(call)).map(drop))
    .example(Example::new())
}

/// In the drawing's unit, increasing; none for `auto`.
fn stated_levels(call: &Call) -> Result<Vec<f64>> {
    let words: Vec<String> = call.get("contours")?;
    if words == ["auto"] || words == ["true"] {
        return Ok(Vec::new());
    }
    ensure_input!(
        words.len() <= MOST_LEVELS,
        "`contours` lists more than {MOST_LEVELS}, the limit"
    );
    let level = |word: &String| {
        let level = word.parse().ok().filter(|level: &f64| (1e-3..1e12).contains(level));
        level.ok_or_else(|| {
            bad_input!(
                "`contours` has `{word}`, which is no velocity; list velocities, as in \
                 `contours=800,1500`, or give `auto`, or leave it unset for none"
            )
        })
    };
    let mut levels = words.iter().map(level).collect::<Result<Vec<f64>>>()?;
    sort::numbers(&mut levels);
    levels.dedup();
    Ok(levels)
}

/// The multiples of 1, 2 or 5 times a power of ten that lie well between two values.
fn round_levels(low: f64, high: f64) -> Vec<f64> {
    let margin = 0.03 * (high - low);
    let (low, high) = (low + margin, high - margin);
    let least = (high - low) / AUTO_LEVELS;
    if least.is_nan() || least <= 1e-6 * high {
        return Vec::new();
    }
    let power = 10_f64.powf(least.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|by| by * power >= least).unwrap_or(10.0);
    let multiples = (low / step).floor() as i64 + 1..(high / step).ceil() as i64;
    multiples.map(|multiple| (multiple as f64 * step * 1e6).round() / 1e6).collect()
}

/// The slowness at each node; NaN in the air and, unless it is asked for, beyond the rays.
fn known_slowness(call: &Call, model: &Velocity) -> Result<Vec<f64>> {
    let mut is_known =
        vec![model.coverage.is_none() || call.get("contour_uncovered")?; model.values.len()];
    for (top, levels) in (0..model.grid.y.len()).flat_map(|row| covered::columns(model, row)) {
        levels.for_each(|level| is_known[top + level] = true);
    }
    let slowness =
        |(node, velocity): (usize, &f64)| match is_known[node] && model.grid.is_ground(node) {
            true => velocity.recip(),
            false => f64::NAN,
        };
    Ok(model.values.iter().enumerate().map(slowness).collect())
}

/// The lines of one velocity, in the model's frame.
struct Level {
    /// In the drawing's unit.
    velocity: f64,
    lines: Vec<Vec<Point>>,
}

/// Slowness is linear between nodes. A volume is contoured in each of its sections along x.
fn trace(model: &Velocity, slowness: &[f64], velocity: f64) -> Vec<Vec<Point>> {
    let (grid, mut lines) = (&model.grid, Vec::new());
    let nodes = grid.x.len() * grid.depth.len();
    for (row, section) in slowness.chunks(nodes).enumerate() {
        let position = |node| {
            let [x, _, z] = grid.position(row * nodes + node);
            [x, z]
        };
        let traced = contour::trace(section, grid.depth.len(), velocity.recip(), &position);
        // A grid that follows the terrain cuts the corners of valleys.
        let y = grid.y[row];
        let in_ground = |&[x, z]: &[f64; 2]| [x, y, z.min(grid.ground.elevation(x, y))];
        lines.extend(traced.iter().map(|line| Vec::from_iter(line.iter().map(in_ground))));
    }
    for line in &mut lines {
        line.dedup();
        if line[0][0] > line[line.len() - 1][0] {
            line.reverse();
        }
    }
    lines.retain(|line| line.len() > 1);
    lines
}

fn run(call: &Call) -> Result<Record> {
    let (model, stem): (Velocity, _) = (call.get("velocity")?, stem(call, &EXTENSIONS)?);
    let (scale, slowness) = (Scale::of(call)?, known_slowness(call, &model)?);
    let known =
        || slowness.iter().filter(|value| !value.is_nan()).map(|value| scale.show(value.recip()));
    let mut velocities = stated_levels(call)?;
    if velocities.is_empty() {
        velocities = round_levels(stats::quantile(known(), 0.005), stats::quantile(known(), 0.995));
    }
    let level = |&velocity: &f64| Level {
        velocity,
        lines: trace(&model, &slowness, velocity * scale.metres),
    };
    let (levels, absent): (Vec<_>, Vec<_>) =
        velocities.iter().map(level).partition(|level| !level.lines.is_empty());
    if levels.is_empty() || !absent.is_empty() {
        let ((low, high), unit) = (stats::range(known()), &scale.name);
        let at = Vec::from_iter(absent.iter().map(|level| format!(" at {}", level.velocity)))
            .join(" or");
        call.warn(format!(
            "there is no contour{at}: the ground drawn has {low:.1} to {high:.1} {unit}/s"
        ));
    }
    call.write_file(&format!("{stem}.csv"), table::encode(&vertices(&model, &levels, &scale)?))?;
    call.write_file(&format!("{stem}-3d.dxf"), drawing(&model, &levels, &scale, true))?;
    if model.grid.dimensions() == 2 {
        call.write_file(&format!("{stem}.dxf"), drawing(&model, &levels, &scale, false))?;
    } else {
        call.note(format!(
            "the model is 3-D, so {stem}-3d.dxf holds the contours of each section along x"
        ));
    }
    Ok(Record::new())
}

/// A row for each point. The columns state their unit unless it is the metre.
fn vertices(model: &Velocity, levels: &[Level], scale: &Scale) -> Result<Table> {
    let lines =
        levels.iter().flat_map(|level| level.lines.iter().map(|line| (level.velocity, line)));
    let mut rows = Vec::new();
    for ((velocity, line), number) in lines.zip(1..) {
        rows.extend(line.iter().map(|&point @ [distance, across, _]| {
            let [x, y, z] = model.frame.to_user(point);
            let depth = model.grid.ground.elevation(distance, across) - z;
            let [x, y, z, distance, depth] = [x, y, z, distance, depth].map(|of| scale.show(of));
            [velocity, f64::from(number), x, y, z, distance, depth]
        }));
    }
    let names = ["velocity", "line", "x", "y", "z", "distance", "depth"].map(|name| {
        match (name, &*scale.name) {
            ("line", _) | (_, "m") => name.to_owned(),
            ("velocity", unit) => format!("velocity_{unit}_per_s"),
            (_, unit) => format!("{name}_{unit}"),
        }
    });
    Table::from_rows(names.each_ref().map(String::as_str), &rows)
}

/// The lines on the map, or else in a labelled section of distance and elevation.
fn drawing(model: &Velocity, levels: &[Level], scale: &Scale, on_map: bool) -> String {
    let (grid, mut dxf) = (&model.grid, Dxf::default());
    let place = |point @ [x, _, z]: Point| {
        (if on_map { model.frame.to_user(point) } else { [x, z, 0.0] }).map(|of| scale.show(of))
    };
    let draw = |dxf: &mut Dxf, line: &[Point]| {
        dxf.polyline(&Vec::from_iter(line.iter().copied().map(place)), on_map);
    };
    let (low, high) = grid.bounds();
    dxf.layer("GROUND", INK);
    let bends = grid.ground.x.iter().filter(|x| (low[0]..high[0]).contains(x));
    let mut xs: Vec<f64> = bends.chain([&low[0], &high[0]]).copied().collect();
    sort::numbers(&mut xs);
    xs.dedup();
    for &y in grid.y.iter() {
        draw(&mut dxf, &Vec::from_iter(xs.iter().map(|&x| [x, y, grid.ground.elevation(x, y)])));
    }
    let outline = if grid.dimensions() == 2 { covered::outline(model) } else { Vec::new() };
    if !outline.is_empty() {
        dxf.layer("RAY_LIMIT", GREY);
        draw(&mut dxf, &Vec::from_iter(outline.iter().map(|&[x, z]| [x, 0.0, z])));
    }
    for (index, level) in levels.iter().enumerate() {
        // The index's hues run from blue at 170 to red at 10, and 2 more is a darker shade.
        let hue = 17 - 16 * index / (levels.len() - 1).max(1);
        dxf.layer(&format!("V_{}", level.velocity), 10 * hue as u8 + 2);
        level.lines.iter().for_each(|line| draw(&mut dxf, line));
    }
    if !on_map {
        let height = (high[0] - low[0]).max(1.5 * (high[2] - low[2])) / 110.0;
        dxf.layer("LABELS", INK);
        for (index, level) in levels.iter().enumerate() {
            // Neighbouring labels stand at different places along their lines.
            let line = level.lines.iter().max_by_key(|line| line.len()).expect("a level has lines");
            let at = line[line.len() * (2 + index % 5) / 8];
            dxf.text(place(at), scale.show(height), &level.velocity.to_string());
        }
        let velocity = format!("Velocity in {}/s.", scale.name);
        for (row, text) in (1..).zip(legend(&velocity, model.frame, scale)) {
            let at = [low[0], 0.0, high[2] + f64::from(8 - 2 * row) * height];
            dxf.text(place(at), scale.show(height), &text);
        }
    }
    dxf.finish(&scale.name)
}
