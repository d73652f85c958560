//! The scale of the Hessian 2 JᵀJ at each node, for the optimiser's preconditioner.
//!
//! For white noise z, the mean of (Jᵀz)² is the diagonal of JᵀJ. One adjoint run a shot therefore
//! gives it with the receivers, the windows and the weights all counted.

use super::setup::Setup;
use super::shot::Prediction;
use ndarray::{ArrayViewMut3, Axis};
use std::ops::Range;
use tomoflow_geo::stats;
use tomoflow_numerics::filter::centred;
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::vector::signs;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, product};

/// No node's value is below this share of the mean, so that unlit nodes do not take long steps.
const FLOOR: f64 = 1e-3;
/// A node keeps this share of its own square, which on an edge is far above its neighbours'.
const OWN_SHARE: f64 = 0.2;
/// The wavelet's is understated, so that it follows the medium as fast as its broadest changes.
const WAVELET_SHARE: f64 = 0.2;

/// 2 (Jᵀz)² for the medium, its mean over the wavelet's modes, and the true diagonal for strengths.
fn of_shot(prediction: &Prediction) -> Result<Vec<f64>> {
    let (Prediction { setup, shot, .. }, samples) = (prediction, prediction.samples());
    let (fourier, weights) = (Fourier::new(fast_length(samples)), prediction.weights());
    let last_bin = setup.band.recording.highest * setup.band.interval() * fourier.length() as f64;
    let mut probe = Vec::new();
    for (trace, weights) in (0..).zip(weights.chunks(samples)) {
        // The propagator's gradient holds only within the band.
        let mut spectrum = fourier.spectrum(&signs(samples, ((*shot as u64) << 32) + trace));
        let length = spectrum.len();
        let is_past = |bin: usize| bin.min(length - bin) as f64 > last_bin;
        (0..length).filter(|&bin| is_past(bin)).for_each(|bin| spectrum[bin] *= 0.0);
        probe.extend(product(weights, &fourier.signal(spectrum)[..samples]));
    }
    let mut weighted = Vec::new();
    let mut squares = prediction.transpose(&mut |_, predicted| {
        weighted = product(predicted, &weights);
        Ok(probe.clone())
    })?;
    squares.iter_mut().for_each(|slope| *slope = 2.0 * slope.powi(2));
    let modes = &mut squares[setup.wavelet(*shot).1];
    modes.fill(WAVELET_SHARE * modes.iter().sum::<f64>() / modes.len() as f64);
    squares[setup.strengths()].fill(0.0);
    for (trace, own) in weighted.chunks(samples).enumerate() {
        prediction.stations(trace).for_each(|at| squares[at] += 2.0 * dot(own, own));
    }
    Ok(squares)
}

/// Their sum over some shots.
pub fn squares(setup: &Setup, shots: Range<usize>, x: &[f64]) -> Result<Vec<f64>> {
    super::sum_vectors(setup, shots, x, &of_shot)
}

/// The grid's mean steps in y, x and depth.
fn steps(setup: &Setup) -> [f64; 3] {
    let grid = &setup.band.recording.grid;
    [&grid.y, &grid.x, &grid.depth].map(|axis| match axis.len() {
        1 => f64::INFINITY,
        count => (axis[count - 1] - axis[0]) / (count - 1) as f64,
    })
}

/// At each node, how many lie within half a wavelength. The data see those as one.
pub fn nodes_in_patch(setup: &Setup) -> Vec<f64> {
    let (steps, period) = (steps(setup), setup.band.period);
    let count = |slowness: &f64| {
        steps.iter().map(|step| (0.5 * period / slowness / step).max(1.0)).product::<f64>()
    };
    setup.held.slowness.iter().map(count).collect()
}

/// Averages a field over about half of the usual wavelength. The nodes on an edge take their
/// neighbours' values, as their own also hold all that lies beyond the grid.
pub fn smooth(setup: &Setup, field: &mut [f64]) -> Result<()> {
    let half = 0.5 * setup.band.period / stats::median(setup.held.slowness.iter().copied());
    let mut values = ArrayViewMut3::from_shape(setup.band.recording.grid.shape(), field)?;
    for (axis, step) in steps(setup).into_iter().enumerate() {
        let width = 2.0 * (0.35 * half / step).round() + 1.0;
        let triangle = |at: usize| (width - (at as f64 + 1.0 - width).abs()) / (width * width);
        let kernel = Vec::from_iter((0..2 * width as usize - 1).map(triangle));
        for mut lane in values.lanes_mut(Axis(axis)).into_iter().filter(|lane| lane.len() > 2) {
            let (mut own, last) = (lane.to_vec(), lane.len() - 1);
            (own[0], own[last]) = (own[1], own[last - 1]);
            lane.assign(&ndarray::aview1(&centred(&own, &kernel)));
        }
    }
    Ok(())
}

/// Turns the squares of the medium's fields into the Hessian's eigenvalues for changes that the data
/// resolve.
pub fn spread(setup: &Setup, squares: &mut [f64]) -> Result<()> {
    let counts = nodes_in_patch(setup);
    for field in squares[..setup.medium_len()].chunks_mut(counts.len()) {
        let before = field.to_vec();
        smooth(setup, field)?;
        field.iter_mut().zip(before).for_each(|(mean, own)| *mean += OWN_SHARE * (own - *mean));
        let floor = FLOOR * field.iter().sum::<f64>() / field.len() as f64;
        field.iter_mut().zip(&counts).for_each(|(value, nodes)| *value = (*value + floor) * nodes);
    }
    Ok(())
}
