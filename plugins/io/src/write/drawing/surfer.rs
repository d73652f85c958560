//! `io.write-surfer`: Surfer 6 text grids.

use super::{Scale, covered, unit_params};
use crate::grid::surfer::{BLANK, HEADER_VERSION};
use crate::write::{name_param, stem, velocity::raster};
use tomoflow_geo::{Velocity, even_steps, stats};
use tomoflow_sdk::ndarray::{Array2, ArrayView2, Ix2, s};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "io.write-surfer",
        "Writes a section as a Surfer grid of distance and elevation, NAME.grd, with the air blank. \
         NAME.grd.txt gives its units and its place on the map, and NAME.bln outlines the rays. A \
         3-D model gives a map at each depth, in the folder NAME-slices.",
        run,
    )
    .input(Input::of::<Velocity>("velocity", "The model."))
    .param(name_param().default("velocity"))
    .params(unit_params())
    .check(|call| stem(call, &["grd"]).map(drop))
    .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, stem): (Velocity, _) = (call.get("velocity")?, stem(call, &["grd"])?);
    let write = if model.grid.dimensions() == 2 { section } else { slices };
    write(call, &stem, &model, &Scale::of(call)?)?;
    Ok(Record::new())
}

fn section(call: &Call, stem: &str, model: &Velocity, scale: &Scale) -> Result<()> {
    let array = raster(model)?;
    let (shape, x, depth) = (array.values.shape(), &array.axes[0], &array.axes[1]);
    let values = ArrayView2::from_shape(Ix2(shape[0], shape[1]), &array.values[..])?;
    let limits = [(x.origin, x.at(shape[0] - 1)), (-depth.at(shape[1] - 1), -depth.origin)];
    let upwards = values.reversed_axes().slice_move(s![..;-1, ..]);
    call.write_file(&format!("{stem}.grd"), encode(upwards, limits, scale))?;

    let (frame, unit) = (model.frame, &scale.name);
    let (x, y) = (frame.origin_x / scale.metres, frame.origin_y / scale.metres);
    let header = format!(
        "# The grid's X is the distance from the origin, along a line at `rotation` degrees\n\
         # anticlockwise from the map's x. Its Y is the elevation.\n\
         tomoflow_grid={HEADER_VERSION} length_unit={unit} velocity_unit={unit}/s\n\
         origin_x={x} origin_y={y} rotation={}\n",
        frame.rotation.to_degrees()
    );
    call.write_file(&format!("{stem}.grd.txt"), header)?;

    let outline = covered::outline(model);
    if outline.is_empty() {
        return Ok(());
    }
    // A count, and 0 to blank what lies outside.
    let mut text = format!("{},0\n", outline.len());
    text.extend(outline.iter().map(|&[x, z]| format!("{},{}\n", scale.show(x), scale.show(z))));
    call.write_file(&format!("{stem}.bln"), text)
}

/// A map at each of the grid's depths under the ground, blank under the model's base.
fn slices(call: &Call, stem: &str, model: &Velocity, scale: &Scale) -> Result<()> {
    let (grid, velocity_at, sampler) = (&model.grid, model.interpolator(), model.grid.sampler());
    let ((low, high), steps) = (grid.bounds(), grid.finest_steps());
    let corners = [[low[0], low[1]], [high[0], low[1]], [low[0], high[1]], [high[0], high[1]]];
    let corners = corners.map(|[x, y]| model.frame.to_user([x, y, 0.0]));
    let limits = [0, 1].map(|axis| stats::range(corners.iter().map(|corner| corner[axis])));
    let [xs, ys] = [0, 1].map(|axis| {
        let length = limits[axis].1 - limits[axis].0;
        let cells = (length / steps[axis] - 1e-3).ceil().clamp(1.0, 2000.0);
        even_steps(limits[axis].0, length / cells, cells as usize + 1)
    });
    for &depth in grid.depth.iter() {
        let values = Array2::from_shape_fn([ys.len(), xs.len()], |(row, column)| {
            let [x, y, _] = model.frame.to_local([xs[column], ys[row], 0.0]);
            let z = grid.ground.elevation(x, y) - depth;
            let base = sampler.top(x, y) - grid.thickness() - steps[2];
            if z < base { 0.0 } else { velocity_at([x, y, z]) }
        });
        let name = format!("{stem}-slices/depth-{:07.3}{}.grd", scale.show(depth), scale.name);
        call.write_file(&name, encode(values.view(), limits, scale))?;
    }
    call.note(format!(
        "the model is 3-D, so {stem}-slices holds a map at each depth under the ground"
    ));
    Ok(())
}

/// Rows of velocities from the lowest Y up, with 0 for a blank.
fn encode(values: ArrayView2<f64>, [x, y]: [(f64, f64); 2], scale: &Scale) -> String {
    let single = |velocity: f64| (velocity / scale.metres) as f32;
    let (slowest, fastest) = stats::range(values.iter().copied().filter(|&value| value > 0.0));
    let word = |value: f64| match value > 0.0 && value.is_finite() {
        true => single(value).to_string(),
        false => format!("{BLANK:e}"),
    };
    let mut text = format!("DSAA\n{} {}\n", values.ncols(), values.nrows());
    text.extend([x, y].map(|(from, to)| format!("{} {}\n", scale.show(from), scale.show(to))));
    text += &format!("{} {}\n", word(slowest), word(fastest));
    for row in values.rows() {
        text += &Vec::from_iter(row.iter().copied().map(word)).join(" ");
        text.push('\n');
    }
    text
}
