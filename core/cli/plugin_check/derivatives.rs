//! Derivatives against central differences: of maps, objectives, misfits and norms.

use super::point::TestPoint;
use anyhow::{Context, Result, ensure};
use std::f64::consts::PI;
use tomoflow_sdk::inverse::Norm;
use tomoflow_sdk::misfit::{Gather, Misfit};
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::testing::{adjoint_source_error, derivative_error, gradient_error, noise};
use tomoflow_sdk::{Array, MapHandle};

const TOLERANCE: f64 = 1e-4;
/// Objectives and misfits may work in single precision.
const GRADIENT_TOLERANCE: f64 = 1e-3;
/// Rays give the derivative of the true times, and so only nearly that of times on a grid.
const RAY_TOLERANCE: f64 = 0.05;
/// Relative steps of a finite difference. The best counts: large ones curve, small ones round.
const STEPS: [f64; 4] = [1e-2, 1e-3, 1e-4, 1e-6];
/// The most residuals of a norm that are moved.
const MOST_ROWS: usize = 50;

/// The relative difference from finite differences, for a change.
type ErrorAlong<'a> = &'a dyn Fn(&[f64]) -> Result<f64>;

pub fn of_map(map: &MapHandle, point: &TestPoint) -> Result<String> {
    let error = |change: &[f64]| derivative_error(map, &point.values, change);
    of_each_field("derivative", &error, point, TOLERANCE)
}

pub fn of_objective(objective: &ObjectiveHandle, point: &TestPoint) -> Result<String> {
    let (alone, with_gradient) =
        (objective.value(&point.values), objective.gradient(&point.values));
    let (alone, with_gradient) = (alone?.value, with_gradient?.0.value);
    ensure!(alone.is_finite(), "its value is {alone}; state its fields with `typical` values");
    ensure!(
        (alone - with_gradient).abs() <= super::linear::DOT_TOLERANCE * alone.abs(),
        "`value` gives {alone}, but `gradient` gives the value {with_gradient}"
    );
    let error = |change: &[f64]| gradient_error(objective, &point.values, change);
    of_each_field("gradient", &error, point, GRADIENT_TOLERANCE)
}

pub fn of_misfit(misfit: &Misfit) -> Result<String> {
    let mut worst = 0.0_f64;
    for (weighted, name) in [(false, "adjoint source"), (true, "adjoint source, with weights,")] {
        let gather = gather(weighted)?;
        let direction = noise(gather.predicted.len(), 4);
        let error = |step| adjoint_source_error(misfit, &gather, &scaled(&direction, step));
        worst = worst.max(least_error(name, &error, GRADIENT_TOLERANCE)?);
    }
    Ok(passed("adjoint source", worst))
}

pub fn of_norm(norm: &Norm, residuals: &[f64]) -> Result<String> {
    let error = least_error("derivative", &|step| slope_error(norm, residuals, step), TOLERANCE)?;
    Ok(passed("derivative", error))
}

fn of_each_field(what: &str, error: ErrorAlong, point: &TestPoint, limit: f64) -> Result<String> {
    let (limit, mut worst) = (if point.has_slowness { RAY_TOLERANCE } else { limit }, 0.0_f64);
    for (field, direction) in &point.directions {
        let name = field.as_ref().map_or(what.into(), |field| format!("{what} for `{field}`"));
        worst = worst.max(least_error(&name, &|step| error(&scaled(direction, step)), limit)?);
    }
    Ok(passed(what, worst))
}

fn least_error(what: &str, error_at: &dyn Fn(f64) -> Result<f64>, limit: f64) -> Result<f64> {
    let errors = STEPS.into_iter().map(error_at).collect::<Result<Vec<_>>>();
    let errors = errors.with_context(|| format!("test of the {what}"))?;
    let error = errors.into_iter().fold(f64::NAN, f64::min);
    ensure!(
        error <= limit,
        "the {what} is wrong: its relative difference from finite differences is {error:.1e}, \
         above {limit:.0e}"
    );
    Ok(error)
}

fn passed(what: &str, error: f64) -> String {
    format!("{what} test, within {error:.1e} of finite differences")
}

pub fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

/// A dipping 30 Hz event in a little noise, which is predicted too weak and 5 ms late. The weights
/// vary, and mute the first samples.
pub fn gather(weighted: bool) -> Result<Gather> {
    const SHAPE: [usize; 2] = [6, 128];
    const INTERVAL: f64 = 0.002;
    let filled = |seed, sample: &dyn Fn(f64, f64, f64) -> f64| {
        let values = noise(SHAPE[0] * SHAPE[1], seed).into_iter().enumerate().map(|(at, noise)| {
            sample((at / SHAPE[1]) as f64, (at % SHAPE[1]) as f64 * INTERVAL, noise)
        });
        values.collect::<Array>().reshaped(&SHAPE)
    };
    let event = |seed, amplitude: f64, delay: f64| {
        filled(seed, &|trace, time, noise| {
            let phase = (PI * 30.0 * (time - 0.08 - 0.012 * trace - delay)).powi(2);
            amplitude * (1.0 - 2.0 * phase) * (-phase).exp() + 0.02 * noise
        })
    };
    let weight = |_, time, noise: f64| if time < 0.02 { 0.0 } else { 2.0 + 0.5 * noise };
    Ok(Gather {
        observed: event(5, 1.0, 0.0)?,
        predicted: event(6, 0.8, 0.005)?,
        interval: INTERVAL,
        weights: weighted.then(|| filled(7, &weight)).transpose()?,
    })
}

/// Residuals of both signs, from small to outlying, in order of size.
pub fn residuals() -> Vec<f64> {
    (0..41).map(|row| 0.02 * (-1.2_f64).powi(row) * if row > 36 { 3.0 } else { 1.0 }).collect()
}

/// The middle residuals stay put, as a robust norm may take its scale from their median.
fn slope_error(norm: &Norm, residuals: &[f64], step: f64) -> Result<f64> {
    let measure = norm.measure(&residuals.to_vec().into())?;
    let count = residuals.len();
    let mut by_size: Vec<usize> = (0..count).collect();
    by_size.sort_by(|&one, &other| residuals[one].abs().total_cmp(&residuals[other].abs()));
    let ranks =
        (0..count).step_by(1 + count / MOST_ROWS).filter(|rank| rank.abs_diff(count / 2) > 1);
    let (mut misfit, mut size) = (0.0_f64, 0.0_f64);
    for row in ranks.map(|rank| by_size[rank]).filter(|&row| residuals[row] != 0.0) {
        let change = step * residuals[row];
        let value = |change: f64| {
            let mut moved = residuals.to_vec();
            moved[row] += change;
            norm.measure(&moved.into()).map(|measure| measure.value)
        };
        let finite = (value(change)? - value(-change)?) / (4.0 * change);
        let slope = measure.slope(residuals, row);
        misfit = misfit.hypot(finite - slope);
        size = size.hypot(finite);
    }
    Ok(misfit / size.max(f64::MIN_POSITIVE))
}
