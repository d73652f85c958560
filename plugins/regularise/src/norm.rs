//! Norms, for a misfit or a regulariser. Each is r² for small r.

use crate::neighbours::Neighbours;
use std::sync::Arc;
use tomoflow_geo::Survey;
use tomoflow_sdk::inverse::{Measure, Norm};
use tomoflow_sdk::prelude::*;

/// A normal distribution's standard deviation over its median absolute value.
const SIGMA_PER_MEDIAN: f64 = 1.4826;

pub fn with_output(node: Node) -> Node {
    node.output(Output::of::<Norm>("norm", "The norm.")).example(Example::new())
}

fn robust(node: Node, threshold: f64) -> Node {
    with_output(node)
        .input(Input::of::<Survey>("survey", "Where the picks lie. With it, large residuals that neighbouring picks share are no outliers.").optional())
        .param(Param::boolean("neighbours", "Turn it off to judge each pick alone, though `survey` is connected.").default(true))
        .param(Param::number("threshold", "Where it leaves the square, in standard deviations.").default(threshold).positive())
        .param(
            Param::number("scale", "The standard deviation; 1 trusts the stated errors. By default it is measured from the residuals' median size.")
                .positive()
                .optional(),
        )
}

pub fn least_squares_node() -> Node {
    with_output(Node::new(
        "norm.least-squares",
        "The sum of squares: best for Gaussian errors, and led astray by bad picks.",
        |_| Ok(outputs! { "norm" => Norm::least_squares() }),
    ))
}

pub fn huber_node() -> Node {
    robust(
        Node::new(
            "norm.huber",
            "Squares small residuals and counts large ones by their size.",
            |call| scaled(call, huber),
        ),
        2.0,
    )
}

pub fn cauchy_node() -> Node {
    robust(
        Node::new("norm.cauchy", "ln(1 + r²): large residuals hardly count.", |call| {
            scaled(call, cauchy)
        }),
        4.0,
    )
}

fn huber(size: f64) -> (f64, f64) {
    if size <= 1.0 { (size * size, 1.0) } else { (2.0 * size - 1.0, size.recip()) }
}

fn cauchy(size: f64) -> (f64, f64) {
    ((size * size).ln_1p(), (1.0 + size * size).recip())
}

/// Σ c² ρ(|r| / c), with c the corner. `term` gives ρ(u) and the weight ρ′(u) / 2u.
fn scaled(call: &Call, term: fn(f64) -> (f64, f64)) -> Result<Record> {
    let (threshold, scale): (f64, Option<f64>) = (call.get("threshold")?, call.get("scale")?);
    let corner = move |residuals: &[f64]| threshold * scale.unwrap_or_else(|| scatter(residuals));
    let with_corner = move |corner: f64| {
        Norm::new(move |residuals| {
            let (values, weights): (Vec<f64>, Vec<f64>) =
                residuals.iter().map(|residual| term(residual.abs() / corner)).unzip();
            let value = corner * corner * values.iter().sum::<f64>();
            Measure { value, weights: weights.into(), slopes: None }
        })
    };
    let norm = match scale {
        Some(scale) => with_corner(threshold * scale),
        None => Norm::self_scaling(move |residuals| with_corner(corner(residuals))),
    };
    let by_neighbours: bool = call.get("neighbours")?;
    let Some(survey) = call.get::<Option<Survey>>("survey")?.filter(|_| by_neighbours) else {
        return Ok(outputs! { "norm" => norm.in_any_order() });
    };
    let norm = norm.in_any_order().adapting(move |data| {
        let (picks, count) = (survey.count(), data.values.len());
        ensure_input!(picks == count, "the misfit's `survey` has {picks} picks, but there are {count} data; build both on one survey");
        let neighbours = Arc::new(Neighbours::new(&survey, &data.used_rows().collect::<Vec<_>>()));
        Ok(Norm::self_scaling(move |residuals| {
            let least = corner(residuals);
            let corners = neighbours.shared_sizes(residuals).map(|(at, size)| (at, size.max(least)));
            with_corners(corners.collect(), term)
        }))
    });
    Ok(outputs! { "norm" => norm })
}

/// The norm with a corner for each residual, which is given with its place.
fn with_corners(corners: Vec<(usize, f64)>, term: fn(f64) -> (f64, f64)) -> Norm {
    Norm::new(move |residuals| {
        let (mut value, mut weights) = (0.0, vec![0.0; residuals.len()]);
        for &(at, corner) in &corners {
            let (own, weight) = term(residuals[at].abs() / corner);
            (value, weights[at]) = (value + corner * corner * own, weight);
        }
        Measure { value, weights: weights.into(), slopes: None }
    })
}

/// A robust standard deviation. It is never zero, though most residuals be.
fn scatter(residuals: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = residuals.iter().map(|residual| residual.abs()).collect();
    let (middle, mean) = (sizes.len() / 2, sizes.iter().sum::<f64>() / sizes.len() as f64);
    if mean > 0.0 {
        (SIGMA_PER_MEDIAN * *sizes.select_nth_unstable_by(middle, f64::total_cmp).1)
            .max(0.05 * mean)
    } else {
        1.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_a_corner_for_each_residual_the_weights_give_the_derivative() {
        let residuals = [0.3, -7.0, 12.0];
        for term in [huber, cauchy] {
            let norm = with_corners(vec![(2, 9.0), (0, 1.0), (1, 2.0)], term);
            let at = |row: usize, step: f64| {
                let moved = (0..3).map(|at| residuals[at] + step * f64::from(at == row));
                norm.measure(&moved.collect()).unwrap()
            };
            for row in 0..3 {
                let by_differences = (at(row, 1e-5).value - at(row, -1e-5).value) / 2e-5;
                assert!((by_differences - 2.0 * at(row, 0.0).slope(&residuals, row)).abs() < 1e-6);
            }
        }
    }
}
