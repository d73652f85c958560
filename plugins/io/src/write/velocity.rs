//! `io.write-velocity`.

use super::{csv::Csv, name_param, rsf, stem, vtk};
use tomoflow_geo::{Frame, Point, Velocity};
use tomoflow_numerics::sort;
use tomoflow_sdk::{host, prelude::*};

const FORMATS: [&str; 3] = ["csv", "rsf", "vtk"];

/// A name, and a value for each node.
pub type Field<'a> = (&'a str, &'a [f64]);

pub fn node() -> Node {
    Node::new(
        "io.write-velocity",
        "Writes a velocity model as CSV, RSF and VTK. CSV and VTK hold the model's own nodes in \
         the user's coordinates. RSF holds a rectangular grid along the line, with 0 in the air, \
         and can be supplied again as a model.",
        run,
    )
    .input(Input::of::<Velocity>("velocity", "The model."))
    .input(
        Input::of::<Table>("fields", "Further columns for CSV and VTK, with a row for each node.")
            .optional(),
    )
    .param(name_param().default("velocity"))
    .param(Param::choice("formats", &FORMATS, "The files to write.").list().default(FORMATS))
    .check(|call| stem(call, &FORMATS).map(drop))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, stem): (Velocity, _) = (call.get("velocity")?, stem(call, &FORMATS)?);
    let nodes = || 0..model.grid.nodes();
    let positions: Vec<_> =
        nodes().map(|node| model.frame.to_user(model.grid.position(node))).collect();
    let is_ground: Vec<_> = nodes().map(|node| model.grid.is_ground(node)).collect();
    let table = call.get::<Option<Table>>("fields")?.unwrap_or_default();
    let fields = table.columns().map(|(name, _)| Ok((name, &table.numbers(name)?[..])));
    let fields = fields.collect::<Result<Vec<Field>>>()?;
    ensure_input!(
        fields.is_empty() || table.rows() == positions.len(),
        "`fields` needs a row for each of the model's {} nodes; build both on one grid",
        positions.len()
    );
    let mut formats: Vec<String> = call.get("formats")?;
    sort::by(&mut formats, Ord::cmp);
    formats.dedup();
    let written = host::parallel_each(formats, |format| {
        let name = format!("{stem}.{format}");
        match format.as_str() {
            "csv" => call.write_file(&name, ground_rows(&model, &fields, &positions, &is_ground)),
            "rsf" => rsf::write(call, &stem, &raster(&model)?, &frame_keys(model.frame)),
            "vtk" => call.write_file(&name, vtk::encode(&model, &fields, &positions, &is_ground)),
            _ => Err(bad_input!("`{format}` is not one of {}", FORMATS.join(", "))),
        }
    });
    written.into_iter().collect::<Result<()>>()?;
    Ok(Record::new())
}

fn ground_rows(
    model: &Velocity,
    fields: &[Field],
    positions: &[Point],
    is_ground: &[bool],
) -> String {
    let names = ["x", "y", "z", "velocity", "coverage"].into_iter();
    let mut csv = Csv::new(names.chain(fields.iter().map(|(name, _)| *name)));
    // The nodes of a column share x and y.
    let mut last = ([f64::NAN; 2], 0..0);
    for node in (0..positions.len()).filter(|&node| is_ground[node]) {
        let [x, y, z] = positions[node];
        if last.0 == [x, y] {
            csv.repeat(last.1.clone());
        } else {
            let start = csv.position();
            csv.number(x);
            csv.number(y);
            last = ([x, y], start..csv.position());
        }
        csv.number(z);
        csv.number(model.values[node]);
        csv.number(model.coverage.as_ref().map_or(f64::NAN, |coverage| coverage[node]));
        fields.iter().for_each(|(_, values)| csv.number(values[node]));
        csv.end_row();
    }
    csv.finish()
}

/// The model on a rectangular lattice, with 0 above the ground.
pub fn raster(model: &Velocity) -> Result<Sampled> {
    let (velocity_at, ground) = (model.interpolator(), &model.grid.ground);
    let rounding = 1e-6 * model.grid.finest_steps()[2];
    model.rasterise("Velocity", "m/s", |point @ [x, y, z]| {
        if z > ground.elevation(x, y) + rounding { 0.0 } else { velocity_at(point) }
    })
}

/// Where the lattice lies on the map, if its axes are not the user's.
fn frame_keys(frame: Frame) -> String {
    if frame == Frame::default() {
        return String::new();
    }
    let (x, y, degrees) = (frame.origin_x, frame.origin_y, frame.rotation.to_degrees());
    format!("origin_x={x} origin_y={y} rotation={degrees}\n")
}
