//! The square of an Lp norm, rounded near zero:
//!
//! ```text
//! V · mean((r² + δ² mean(r²))^(p/2))^(2/p) / c
//! ```
//!
//! V is the number of residuals, or the volume that they stand for, and c makes the whole equal to
//! Σ r² for Gaussian residuals. It scales like a sum of squares, so that it needs no unit and the
//! weight rules work as they do for least squares.

use crate::norm::with_output;
use tomoflow_sdk::inverse::{Measure, Norm};
use tomoflow_sdk::prelude::*;

pub fn power_param(default: f64) -> Param {
    Param::number("p", "The power: 2 is least squares, and lower ones tolerate a few large values.")
        .default(default)
        .min(0.1)
        .max(2)
}

pub fn smoothing_param() -> Param {
    Param::number("smoothing", "Values under this share of the RMS are squared.")
        .default(0.05)
        .min(1e-6)
        .max(10)
}

pub fn lp_node() -> Node {
    let help = "Counts residuals by a power of their size. Under 2, it resists bad data as a misfit and favours sparse models as a penalty.";
    with_output(Node::new("norm.lp", help, |call| norm(call, call.get("p")?)))
        .params([power_param(1.2).max(8), smoothing_param()])
}

pub fn l1_node() -> Node {
    let help = "Counts residuals by their size: `norm.lp` with p = 1.";
    with_output(Node::new("norm.l1", help, |call| norm(call, 1.0))).param(smoothing_param())
}

fn norm(call: &Call, p: f64) -> Result<Record> {
    let power = LpNorm::new(p, call.get("smoothing")?);
    let norm = Norm::new(move |residuals| {
        let squares: Vec<f64> = residuals.iter().map(|residual| residual * residual).collect();
        let (value, weights) = power.measure(&squares, &vec![1.0; squares.len()]);
        // Above 2 reweighting overshoots, so the weights take the true curvature, p − 1 times more.
        let slopes = weights.iter().zip(residuals).map(|(weight, residual)| weight * residual);
        let steeper = weights.iter().map(|weight| weight * (p - 1.0).max(1.0)).collect();
        Measure { value, weights: steeper, slopes: (p > 2.0).then(|| slopes.collect()) }
    });
    Ok(outputs! { "norm" => norm.in_any_order() })
}

pub struct LpNorm {
    p: f64,
    /// δ².
    floor: f64,
    /// c.
    gaussian: f64,
}

impl LpNorm {
    pub fn new(p: f64, smoothing: f64) -> Self {
        let floor = smoothing * smoothing;
        let (mut sum, mut total) = (0.0, 0.0);
        for square in (0..800).map(|step| (0.01 * (f64::from(step) + 0.5)).powi(2)) {
            let density = (-0.5 * square).exp();
            sum += density * (square + floor).powf(0.5 * p);
            total += density;
        }
        Self { p, floor, gaussian: (sum / total).powf(2.0 / p) }
    }

    /// The value, and its derivative by each volume times square.
    pub fn measure(&self, squares: &[f64], volumes: &[f64]) -> (f64, Vec<f64>) {
        let total: f64 = volumes.iter().sum();
        let mean = |values: &[f64]| {
            values.iter().zip(volumes).map(|(value, volume)| value * volume).sum::<f64>() / total
        };
        let mean_square = mean(squares);
        if !mean_square.is_normal() {
            let value = if squares.is_empty() { 0.0 } else { total * mean_square };
            return (value, vec![1.0; squares.len()]);
        }
        let rounded = || squares.iter().map(|square| square / mean_square + self.floor);
        let powers: Vec<f64> = rounded().map(|square| square.powf(0.5 * self.p)).collect();
        let mean_power = mean(&powers);
        let size = mean_power.powf(2.0 / self.p) / self.gaussian;
        let own: Vec<f64> = rounded()
            .zip(&powers)
            .map(|(square, power)| size * power / (mean_power * square))
            .collect();
        let shared = self.floor * mean(&own);
        (total * mean_square * size, own.iter().map(|weight| weight + shared).collect())
    }
}
