//! Velocity in cells larger than the grid's: squares, triangles or cubic B-splines. Like the grid,
//! the cells hang from its top.

mod axis;
mod shape;
mod weighted_mean;

#[cfg(test)]
mod tests;

use crate::unknowns::{self, Unknowns};
use axis::{Edges, extent, node_span};
use shape::{Shape, indices};
use tomoflow_geo::{Grid, Point, Velocity};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::prelude::*;
use weighted_mean::WeightedMean;

/// The default size, in the grid's columns.
const DEFAULT_COLUMNS: f64 = 2.0;
/// The most weights of unknowns at nodes; each takes about 30 bytes in an inversion.
const MOST_WEIGHTS: f64 = 1e8;

pub fn squares_node() -> Node {
    let help = "Makes the slowness of each square cell (cube, in 3-D) an unknown, within bounds.";
    with_ports(Node::new("model.squares", help, |call| run(call, Shape::Squares)))
}

pub fn triangles_node() -> Node {
    let help = "Makes the velocity at the vertices of triangles (tetrahedra, in 3-D) unknown, within bounds. It is linear inside each.";
    with_ports(Node::new("model.triangles", help, |call| run(call, Shape::Triangles)))
}

pub fn splines_node() -> Node {
    let help = "Builds the logarithm of slowness from cubic B-splines, whose coefficients are the unknowns, within bounds.";
    with_ports(Node::new("model.splines", help, |call| run(call, Shape::Splines)))
}

fn with_ports(node: Node) -> Node {
    unknowns::with_ports(node)
        .param(Param::number("size", "The side of a cell. By default, two of the grid's columns. A size as large as the model gives one cell.").unit("m").positive().optional())
        .param(Param::number("shift", "Moves the cells' edges, in cells: [dx, dz], or [dx, dy, dz] in 3-D. An axis that one cell spans has no edge to move.").list().optional())
        .check(|call| {
            let count = call.get::<Vec<f64>>("shift")?.len();
            ensure_input!(
                matches!(count, 0 | 2 | 3),
                "`shift` needs two values, [dx, dz], or three in 3-D, not {count}"
            );
            unknowns::check_bounds(call)
        })
        .example(Example::new().set("size", 7.0).set("shift", vec![0.5, 0.25]))
        .example(Example::new().set("size", 1000.0))
}

fn run(call: &Call, shape: Shape) -> Result<Record> {
    let start: Velocity = call.get("start")?;
    let grid = &start.grid;
    let nodes: [&[f64]; 3] = [&grid.y, &grid.x, &grid.depth];
    let (size, shift) = (size(call, grid, shape)?, shift(call, grid)?);
    let edges = [0, 1, 2].map(|axis| Edges::new(nodes[axis], size, shift[axis]));
    let axes = edges.each_ref().map(|edges| Array::from(shape.places(edges)));
    let sampler = grid.sampler();
    let point = |[slab, column, level]: [usize; 3]| {
        let (x, y) = (axes[1][column], axes[0][slab]);
        [x, y, sampler.top(x, y) - axes[2][level]]
    };
    let points: Vec<Point> = indices(axes.each_ref().map(|axis| axis.len())).map(point).collect();
    let counts = [1, 0, 2].map(|axis| edges[axis].cells()).into_iter().filter(|&count| count > 0);
    let counts: Vec<String> = counts.map(|count| count.to_string()).collect();
    call.note(format!("{} cells of {size:.3} m, {} unknowns", counts.join(" by "), points.len()));

    let bounds = unknowns::general_bounds(call, &start.values)?;
    unknowns::note_moves(call, &start.values, |_| bounds);
    let mean = WeightedMean { weights: shape.weights(nodes, &edges), quantity: shape.quantity() };
    let slowness = start.slowness();
    let guess: Vec<f64> = points.iter().map(|&point| sampler.sample(&slowness, point)).collect();
    let fitted = mean.fit(&slowness, &volumes(nodes), &guess, bounds)?;
    let unknowns = Unknowns {
        axes,
        start: fitted.into_iter().map(f64::recip).collect(),
        bounds: vec![bounds; points.len()],
        zones: None,
    };
    let own = unknowns.parameterisation(call, grid, |at| {
        let [x, y, z] = points[at];
        grid.ground.elevation(x, y) - z
    })?;
    let map = MapHandle::new(mean).giving(vec![Field::slowness(grid.nodes())])?.after(&own.map)?;
    Ok(outputs! { "model" => Parameterisation { map, ..own } })
}

fn size(call: &Call, grid: &Grid, shape: Shape) -> Result<f64> {
    let column = extent(&grid.x) / (grid.x.len() - 1) as f64;
    let size = call.get::<Option<f64>>("size")?.unwrap_or(DEFAULT_COLUMNS * column);
    let finest = grid.finest_steps().into_iter().fold(f64::INFINITY, f64::min);
    ensure_input!(
        size >= finest * (1.0 - 1e-6),
        "`size` is {size} m, but the grid shows nothing finer than {finest:.3} m; raise `size`, or build the grid with a smaller `cell_size`"
    );
    let cells: f64 =
        [&grid.y, &grid.x, &grid.depth].map(|axis| extent(axis) / size + 1.0).iter().product();
    let each = if shape == Shape::Splines { 4_usize.pow(grid.dimensions() as u32) } else { 4 };
    let weights = cells + (each * grid.nodes()) as f64;
    ensure_input!(
        weights <= MOST_WEIGHTS,
        "cells of {size} m on {} nodes need {weights:.1e} weights, past the limit of {MOST_WEIGHTS:.0e}; use a coarser grid, or `model.cells`",
        grid.nodes()
    );
    Ok(size)
}

/// Along y, x and depth. With two values in 3-D, y moves as x does.
fn shift(call: &Call, grid: &Grid) -> Result<[f64; 3]> {
    match (&call.get::<Vec<f64>>("shift")?[..], grid.dimensions()) {
        ([], _) => Ok([0.0; 3]),
        (&[x, depth], _) => Ok([x, x, depth]),
        (&[x, y, depth], 3) => Ok([y, x, depth]),
        _ => Err(bad_input!("the grid is 2-D, so `shift` needs two values, [dx, dz]")),
    }
}

/// The area or volume that each node stands for.
fn volumes(nodes: [&[f64]; 3]) -> Vec<f64> {
    let volume = |node: [usize; 3]| {
        let spans = (0..3).map(|axis| node_span(nodes[axis], node[axis]));
        spans.map(|(from, to)| to - from).filter(|&width| width > 0.0).product()
    };
    indices(nodes.map(<[f64]>::len)).map(volume).collect()
}
