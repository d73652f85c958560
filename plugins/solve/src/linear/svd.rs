//! Generalised inverses from A = U Σ Vᵀ: x = Σ σ / (σ² + ε²) (u · b) v, over the values kept.

use super::direct::{self, Form, Inverse, Method};
use std::sync::Arc;
use tomoflow_numerics::dense::{Matrix, Svd};
use tomoflow_sdk::inverse::Solver;
use tomoflow_sdk::prelude::*;

/// Where a truncation that is given no rule cuts.
const USUAL_RATIO: f64 = 1e-3;
/// A filter that ignores the values under this share loses only 1e-10 to rounding in their squares.
const LEAST_SQUARED: f64 = 1e-3;

/// `ratio` and `damping` are shares of the largest singular value.
#[derive(Clone, Copy)]
struct Filter {
    count: usize,
    ratio: f64,
    damping: f64,
}

const PLAIN: Filter = Filter { count: usize::MAX, ratio: 0.0, damping: 0.0 };

pub fn node() -> Node {
    let help = "Solves least-squares problems by singular value decomposition. Of a singular problem's solutions it gives the shortest.";
    direct::with_ports(
        Node::new("solve.svd", help, |call| solver(call, "solve.svd", PLAIN)),
        Example::new(),
    )
}

pub fn truncated_node() -> Node {
    let run = |call: &Call| {
        let (count, ratio): (Option<usize>, Option<f64>) = (call.get("count")?, call.get("ratio")?);
        let ratio = ratio.unwrap_or(if count.is_some() { 0.0 } else { USUAL_RATIO });
        solver(
            call,
            "solve.truncated-svd",
            Filter { count: count.unwrap_or(usize::MAX), ratio, ..PLAIN },
        )
    };
    let help = "Solves least-squares problems by singular value decomposition, and leaves out the small singular values.";
    direct::with_ports(Node::new("solve.truncated-svd", help, run), Example::new().set("ratio", 1e-6))
        .param(Param::integer("count", "The most singular values to keep.").min(1).optional())
        .param(Param::number("ratio", "Leave out those under this share of the largest. It is 0.001 if `count` is absent too.").min(0).max(1).optional())
}

pub fn damped_node() -> Node {
    let run = |call: &Call| {
        solver(call, "solve.damped-svd", Filter { damping: call.get("damping")?, ..PLAIN })
    };
    let help = "Solves least-squares problems by singular value decomposition, with σ / (σ² + ε²) in place of 1 / σ.";
    direct::with_ports(
        Node::new("solve.damped-svd", help, run),
        Example::new().set("damping", 1e-6),
    )
    .param(
        Param::number("damping", "ε, as a share of the largest singular value.")
            .default(1e-3)
            .min(0)
            .max(1000),
    )
}

fn solver(call: &Call, name: &'static str, filter: Filter) -> Result<Record> {
    let (careful, quick) = (by_svd(call, name, filter)?, by_eigenvectors(call, name, filter)?);
    let may_square = filter.ratio.max(filter.damping) >= LEAST_SQUARED;
    let solver = Solver::new(move |problem| {
        let is_tall = problem.operator.rows() >= problem.operator.columns();
        if may_square && is_tall { &quick } else { &careful }.solve(problem.clone())
    });
    Ok(outputs! { "solver" => solver })
}

fn by_svd(call: &Call, name: &'static str, filter: Filter) -> Result<Solver> {
    let storage = |rows: f64, columns: f64| 5.0 * rows * columns + 6.0 * rows.min(columns).powi(2);
    direct::solver(call, Method { name, form: Form::Rectangular, storage }, move |matrix| {
        let Svd { left, values, right } = matrix.svd()?;
        let gains = filter.gains(&values, matrix.rows().max(matrix.columns()));
        let inverse: Inverse =
            Arc::new(move |target| combine(&right, &gains, &left.transpose_times(target)));
        Ok(inverse)
    })
}

/// From AᵀA = V Σ² Vᵀ, with u · b = v · Aᵀb / σ. It is several times quicker, and needs no U.
fn by_eigenvectors(call: &Call, name: &'static str, filter: Filter) -> Result<Solver> {
    let storage = |_, columns: f64| 7.0 * columns * columns;
    direct::solver(call, Method { name, form: Form::Normal, storage }, move |normal| {
        let (squares, right) = normal.symmetric_eigen()?;
        let rounding = f64::EPSILON * squares[0];
        let values: Vec<f64> = squares.iter().map(|square| square.max(rounding).sqrt()).collect();
        let mut gains = filter.gains(&values, normal.rows());
        gains.iter_mut().zip(&values).for_each(|(gain, value)| *gain /= value);
        let inverse: Inverse =
            Arc::new(move |pull| combine(&right, &gains, &right.transpose_times(pull)));
        Ok(inverse)
    })
}

fn combine(vectors: &Matrix, gains: &[f64], shares: &Matrix) -> Matrix {
    vectors.times(&Matrix::from_fn(gains.len(), 1, |at, _| gains[at] * shares[(at, 0)]))
}

impl Filter {
    /// What stands for 1 / σ. Values lost in the rounding of a matrix of this size count as zero.
    fn gains(&self, values: &[f64], size: usize) -> Vec<f64> {
        let least = values[0] * self.ratio.max(f64::EPSILON * size as f64);
        let damping = self.damping * values[0];
        let gain = |(at, &value): (usize, &f64)| {
            if at < self.count && value >= least {
                (value + damping * (damping / value)).recip()
            } else {
                0.0
            }
        };
        values.iter().enumerate().map(gain).collect()
    }
}
