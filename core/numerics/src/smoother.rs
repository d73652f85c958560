//! A penalised smoother: fits y ≈ a(x) + u b(x) with two curves on even knots. Generalised
//! cross-validation weighs their third differences, and reweighting discounts outliers.

use crate::dense::{Factors, Matrix};
use crate::robust::median;
use tomoflow_sdk::prelude::*;

/// The powers of ten that are tried as the roughness penalty's weight, from the stiffest.
const STIFFNESS: std::ops::RangeInclusive<i32> = -2..=7;
/// The factor on the degrees of freedom. Above 1 it smooths more, which steadies the curve's slope.
const FREEDOM_FACTOR: f64 = 1.4;
/// Holds b at 0 where u does not vary.
const DAMPING: f64 = 1e-5;
/// The residual at which a sample has half its weight, over the median residual.
const CORNER: f64 = 7.0;

#[derive(Clone, Copy)]
pub struct Sample {
    pub x: f64,
    /// From 0 to 1.
    pub u: f64,
    pub y: f64,
    pub error: f64,
}

/// The curve a at each of the `knots`. `basis(x)` gives the knots that interpolate at x, and their weights.
pub fn intercept<Weights: Iterator<Item = (usize, f64)>>(
    knots: usize,
    basis: impl Fn(f64) -> Weights,
    samples: &[Sample],
) -> Result<Vec<f64>> {
    let row = |sample: &Sample| -> Vec<(usize, f64)> {
        let both =
            |(knot, share): (usize, f64)| [(2 * knot, share), (2 * knot + 1, share * sample.u)];
        basis(sample.x).flat_map(both).collect()
    };
    let fit = Fit { rows: samples.iter().map(row).collect(), samples, size: 2 * knots };
    let stated: Vec<f64> = samples.iter().map(|sample| sample.error.powi(-2)).collect();
    let (mut weights, mut curves) = (stated.clone(), Vec::new());
    for _ in 0..3 {
        curves = fit.best(&weights)?;
        let sizes: Vec<f64> = fit
            .residuals(&curves)
            .zip(samples)
            .map(|(left, sample)| left.abs() / sample.error)
            .collect();
        let corner = (CORNER * median(sizes.iter().copied())).max(1e-6);
        if sizes.iter().all(|&size| size < corner) {
            break;
        }
        let discount = |(weight, size): (&f64, f64)| weight / (1.0 + (size / corner).powi(4));
        weights = stated.iter().zip(sizes).map(discount).collect();
    }
    Ok(curves.into_iter().step_by(2).collect())
}

/// The unknowns are a and b at each knot in turn.
struct Fit<'a> {
    rows: Vec<Vec<(usize, f64)>>,
    samples: &'a [Sample],
    size: usize,
}

impl Fit<'_> {
    fn residuals(&self, curves: &[f64]) -> impl Iterator<Item = f64> {
        let fitted =
            |row: &Vec<(usize, f64)>| row.iter().map(|&(at, by)| by * curves[at]).sum::<f64>();
        self.rows.iter().map(fitted).zip(self.samples).map(|(fitted, sample)| sample.y - fitted)
    }

    /// The curves of the penalty with the least cross-validation score.
    fn best(&self, weights: &[f64]) -> Result<Vec<f64>> {
        let size = self.size;
        // The normal matrix, with the right-hand side as a last column.
        let mut normal = Matrix::zeros(size, size + 1);
        for ((row, sample), weight) in self.rows.iter().zip(self.samples).zip(weights) {
            for &(at, by) in row {
                let sums = normal.row_mut(at);
                row.iter().for_each(|&(other, factor)| sums[other] += weight * by * factor);
                sums[size] += weight * by * sample.y;
            }
        }
        let (roughness, usual) = (roughness(size), weights.iter().sum::<f64>() / size as f64);
        let trial = |power: i32| {
            let entry = |row: usize, column: usize| {
                let damping = if row == column && row % 2 == 1 { DAMPING } else { 0.0 };
                normal.row(row)[column]
                    + usual * (10_f64.powi(power) * roughness.row(row)[column] + damping)
            };
            let solved = Factors::cholesky(&Matrix::from_fn(size, size, entry))?.solve(&normal);
            let curves: Vec<f64> = (0..size).map(|at| solved.row(at)[size]).collect();
            let freedom: f64 = (0..size).map(|at| solved.row(at)[at]).sum();
            let misfit: f64 =
                self.residuals(&curves).zip(weights).map(|(left, by)| by * left * left).sum();
            let spare = (self.samples.len() as f64 - FREEDOM_FACTOR * freedom).max(1e-3);
            Some((misfit / (spare * spare), curves))
        };
        let best =
            STIFFNESS.rev().filter_map(trial).min_by(|left, right| left.0.total_cmp(&right.0));
        best.map(|(_, curves)| curves).context("no smooth curve fits them")
    }
}

/// DᵀD for the third differences of each curve, or lower ones if the knots are few.
fn roughness(size: usize) -> Matrix {
    let stencil: &[f64] = match size / 2 {
        ..=3 => &[1.0, -2.0, 1.0],
        _ => &[1.0, -3.0, 3.0, -1.0],
    };
    let mut matrix = Matrix::zeros(size, size);
    for first in 0..size.saturating_sub(2 * (stencil.len() - 1)) {
        for (row, left) in stencil.iter().enumerate() {
            for (column, right) in stencil.iter().enumerate() {
                matrix.row_mut(first + 2 * row)[first + 2 * column] += left * right;
            }
        }
    }
    matrix
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn the_intercept_is_found_through_noise_and_an_outlier() {
        let curve = |x: f64| (0.3 * x).sin();
        let sample = |(at, noise): (usize, f64)| {
            let (x, u) = (0.05 * at as f64, (at % 5) as f64 / 4.0);
            Sample { x, u, y: curve(x) + 2.0 * u + 0.02 * noise, error: 0.01 }
        };
        let mut samples: Vec<Sample> = noise(400, 1).into_iter().enumerate().map(sample).collect();
        samples[200].y += 5.0;
        let linear =
            |x: f64| [(x as usize, 1.0 - x.fract()), (x as usize + 1, x.fract())].into_iter();
        let found = intercept(21, linear, &samples).unwrap();
        assert!(found.iter().zip(0..).all(|(a, knot)| (a - curve(f64::from(knot))).abs() < 0.02));
    }
}
