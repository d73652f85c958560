//! Cross-gradients turn a model's edges, but cannot sharpen them. So each survey is first inverted
//! again, with less smoothing where either model, or the image, has an edge.

use crate::pair::covered;
use tomoflow_geo::{Grid, Velocity};
use tomoflow_numerics::vector::dot;
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::prelude::*;

/// The least squared gradient that is expected, as a share of the mean.
const FLOOR: f64 = 0.05;
/// The least say of a survey's own edges, so that a body which only it has is kept.
const OWN_SHARE: f64 = 0.25;
/// An image's squared gradient counts for at most so many times the model's own nearby. Otherwise
/// the noise gathers along an edge of which the picks show no sign.
const MOST_SHARPENING: f64 = 8.0;

pub fn node() -> Node {
    let help = "Lowers a model's stiffness where its own result, another survey's or an image has an \
                edge, and raises it elsewhere. That allows an edge there, and imposes none.";
    Node::new("joint.guide", help, run)
        .input(Input::of::<Parameterisation>("model", "The unknowns of one survey."))
        .input(Input::of::<Velocity>("velocity", "Its result alone, with its coverage."))
        .input(
            Input::of::<Velocity>(
                "second_velocity",
                "The other's. Each has a say by its coverage.",
            )
            .optional(),
        )
        .input(
            Input::of::<Table>("node_image", "From `joint.image`. It has the most say.").optional(),
        )
        .output(Output::of::<Parameterisation>("model", "The same unknowns, with that stiffness."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (mut model, own): (Parameterisation, Velocity) =
        (call.get("model")?, call.get("velocity")?);
    let (grid, rays) = (&own.grid, covered(&own));
    let ratio = model.blocks.first().and_then(|block| block.anisotropy).unwrap_or(1.0);
    let density = |model: &Velocity| {
        blurred(
            grid,
            model.coverage.as_ref().map_or(vec![1.0; grid.nodes()], |all| all.to_vec()),
            4,
        )
    };
    let mut expected = edges(grid, &own.values, ratio, &rays);
    let mut mix = |theirs: Vec<f64>, share: &dyn Fn(usize) -> f64| {
        for node in (0..theirs.len()).filter(|&node| (theirs[node] + share(node)).is_finite()) {
            expected[node] += share(node).min(1.0 - OWN_SHARE) * (theirs[node] - expected[node]);
        }
    };
    if let Some(other) = call.get::<Option<Velocity>>("second_velocity")? {
        ensure_input!(other.grid == *grid, "the two models must be on one grid");
        let (ours, theirs) = (density(&own), density(&other));
        mix(edges(grid, &other.values, ratio, &covered(&other)), &|node| {
            theirs[node] / (ours[node] + theirs[node])
        });
    }
    if let Some(image) = call.get::<Option<Table>>("node_image")? {
        ensure_input!(
            image.rows() == grid.nodes(),
            "`node_image` needs a row for each node of the grid"
        );
        let near = blurred(grid, edges(grid, &own.values, ratio, &rays), 4);
        let mut theirs = edges(grid, image.numbers("value")?, ratio, &rays);
        for (square, near) in theirs.iter_mut().zip(near).filter(|one| one.0.is_finite()) {
            *square = square.min(MOST_SHARPENING * (FLOOR + near));
        }
        mix(theirs, &|_| 1.0);
    }
    let sampler = grid.sampler();
    for block in model.blocks.iter_mut().filter(|block| block.axes.len() == grid.dimensions()) {
        let stiffness = |at: usize| {
            let mut along =
                (0..block.axes.len()).rev().map(|axis| block.axes[axis][block.position(at, axis)]);
            let [depth, x, y] = [(); 3].map(|()| along.next().unwrap_or(0.0));
            let square = sampler.sample(&expected, [x, y, sampler.top(x, y) - depth]);
            let before = block.stiffness.as_ref().map_or(1.0, |all| all[at - block.offset]);
            before / (FLOOR + if square.is_finite() { square } else { 1.0 })
        };
        block.stiffness = Some(block.range().map(stiffness).collect());
    }
    Ok(outputs! { "model" => model })
}

/// Each pair of neighbouring nodes, their distance, and whether one is under the other.
fn neighbours(grid: &Grid) -> impl Iterator<Item = (usize, usize, f64, bool)> {
    let levels = grid.depth.len();
    let axes = [(&grid.depth, 1), (&grid.x, levels), (&grid.y, levels * grid.x.len())];
    axes.into_iter().flat_map(move |(knots, stride)| {
        (0..grid.nodes()).filter_map(move |node| {
            let at = node / stride % knots.len();
            Some((node, node + stride, knots.get(at + 1)? - knots[at], stride == 1))
        })
    })
}

/// How well a model's gradients line up with an image's: the mean of cos² of their angle, weighted
/// by the image's squared gradient. Chance gives 1 / dimensions.
pub fn alignment(model: &Velocity, image: &[f64]) -> f64 {
    let (grid, image) = (&model.grid, logarithm_if_positive(image));
    let mut slopes = vec![[[0.0; 3]; 2]; grid.nodes()];
    for (one, other, gap, is_vertical) in neighbours(grid) {
        let axis = if is_vertical { 2 } else { usize::from(other - one > grid.depth.len()) };
        let steps = [(model.values[other] / model.values[one]).ln(), image[other] - image[one]];
        for node in [one, other] {
            (0..2).for_each(|field| slopes[node][field][axis] += steps[field] / gap);
        }
    }
    let terms = covered(model).into_iter().map(|node| {
        let [own, theirs] = &slopes[node];
        (dot(own, theirs).powi(2) / dot(own, own), dot(theirs, theirs))
    });
    let (along, all) = terms
        .filter(|term| term.0.is_finite())
        .fold((0.0, 0.0), |sum, term| (sum.0 + term.0, sum.1 + term.1));
    along / all
}

fn logarithm_if_positive(values: &[f64]) -> Vec<f64> {
    let is_positive = !values.iter().any(|&value| value <= 0.0);
    values.iter().map(|&value| if is_positive { value.ln() } else { value }).collect()
}

/// Each pass mixes a node with its neighbours.
fn blurred(grid: &Grid, mut values: Vec<f64>, passes: usize) -> Vec<f64> {
    let share = 0.25 / grid.dimensions() as f64;
    for _ in 0..passes {
        let before = values.clone();
        for (one, other, ..) in neighbours(grid) {
            let flow = share * (before[other] - before[one]);
            if flow.is_finite() {
                (values[one], values[other]) = (values[one] + flow, values[other] - flow);
            }
        }
    }
    values
}

/// The squared gradient of some values, or of their logarithm if they are positive, over its mean
/// at the nodes that rays pass.
fn edges(grid: &Grid, values: &[f64], ratio: f64, rays: &[usize]) -> Vec<f64> {
    let values = logarithm_if_positive(values);
    let mut squares = vec![0.0; values.len()];
    for (one, other, gap, is_vertical) in neighbours(grid) {
        let square =
            ((values[other] - values[one]) / (gap * if is_vertical { ratio } else { 1.0 })).powi(2);
        (squares[one], squares[other]) = (squares[one] + square, squares[other] + square);
    }
    let squares = blurred(grid, squares, 1);
    let known = || rays.iter().map(|&node| squares[node]).filter(|square| square.is_finite());
    let mean = known().sum::<f64>() / known().count() as f64;
    squares.iter().map(|square| square / mean).collect()
}
