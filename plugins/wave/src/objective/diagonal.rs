//! The scale of the Hessian 2 JᵀJ at each node, for the optimiser's preconditioner.
//!
//! For white noise z, the mean of (Jᵀz)² is the diagonal of JᵀJ. One adjoint run a shot therefore
//! gives it with the receivers, the windows and the weights all counted.

use super::Setup;
use super::taps::widened;
use crate::Propagator;
use crate::recording::Properties;
use ndarray::{ArrayViewMut3, Axis};
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::vector::signs;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, product, scale};

/// No node's value is below this share of the mean, so that unlit nodes do not take long steps.
const FLOOR: f64 = 1e-3;
/// The wavelet's is understated, so that it follows the medium as fast as its broadest changes.
const WAVELET_SHARE: f64 = 0.2;

/// 2 (Jᵀz)² for the medium, and for the wavelet the mean of the diagonal over its unknowns.
pub fn of_shot(
    setup: &Setup,
    shot: usize,
    x: &[f64],
    at: &Properties,
    waves: &dyn Propagator,
) -> Result<Vec<f64>> {
    let (band, calibration) = (&setup.band, &setup.calibration);
    let (traces, (wavelet, place)) = (band.traces(shot)?, setup.wavelet(shot));
    let (taps, samples) = (wavelet.moved(&x[place.clone()]), traces.observed.sample_count());
    let fourier = Fourier::new(fast_length(samples));
    let last_bin = band.recording.highest * band.interval() * fourier.length() as f64;
    let mut probe = Vec::new();
    for (trace, gain) in calibration.gains[shot].iter().enumerate() {
        // The propagator's gradient holds only within the band.
        let mut spectrum = fourier.spectrum(&signs(samples, ((shot as u64) << 32) + trace as u64));
        let length = spectrum.len();
        let is_past = |bin: usize| bin.min(length - bin) as f64 > last_bin;
        (0..length).filter(|&bin| is_past(bin)).for_each(|bin| spectrum[bin] *= 0.0);
        let mut weighted =
            product(&widened(traces.weights.trace(trace)), &fourier.signal(spectrum)[..samples]);
        scale(&mut weighted, gain * calibration.scale);
        probe.extend(weighted);
    }
    let mut by_taps = vec![0.0; taps.len()];
    let found = band.gradient(waves, &traces.shot, &mut |response| {
        by_taps = setup.to_taps(&response, &probe);
        setup.to_response(&taps, &probe, response.dim())
    })?;
    let mut squares: Vec<f64> =
        setup.by_fields(&found, at).iter().map(|slope| 2.0 * slope * slope).collect();
    squares.resize(x.len(), 0.0);
    let sum: f64 =
        wavelet.modes.chunks(taps.len()).map(|mode| 2.0 * dot(mode, &by_taps).powi(2)).sum();
    let mean = sum / place.len() as f64 * WAVELET_SHARE;
    squares[place].fill(mean);
    Ok(squares)
}

/// Averages each field's squares over half a wavelength, and multiplies them by the number of nodes
/// in that space: the data see those nodes as one, so the Hessian's eigenvalues are that much larger.
pub fn spread(setup: &Setup, squares: &mut [f64]) -> Result<()> {
    let (grid, slowness) = (&setup.band.recording.grid, &setup.held.slowness);
    let half_wavelength = |slowness: f64| 0.5 * setup.band.period / slowness;
    let steps = [&grid.y, &grid.x, &grid.depth].map(|axis| match axis.len() {
        1 => f64::INFINITY,
        count => (axis[count - 1] - axis[0]) / (count - 1) as f64,
    });
    let usual = half_wavelength(tomoflow_geo::stats::median(slowness.iter().copied()));
    for field in squares.chunks_mut(grid.nodes()) {
        let mut values = ArrayViewMut3::from_shape(grid.shape(), &mut *field)?;
        for (axis, step) in steps.into_iter().enumerate().chain(steps.into_iter().enumerate()) {
            let reach = (0.35 * usual / step).round() as usize;
            for mut lane in values.lanes_mut(Axis(axis)).into_iter().filter(|_| reach > 0) {
                let before = lane.to_vec();
                for (at, value) in lane.iter_mut().enumerate() {
                    let near =
                        &before[at.saturating_sub(reach)..(at + reach + 1).min(before.len())];
                    *value = near.iter().sum::<f64>() / near.len() as f64;
                }
            }
        }
        let floor = FLOOR * field.iter().sum::<f64>() / field.len() as f64;
        for (value, &slowness) in field.iter_mut().zip(slowness) {
            let nodes: f64 =
                steps.iter().map(|step| (half_wavelength(slowness) / step).max(1.0)).product();
            *value = (*value + floor) * nodes;
        }
    }
    Ok(())
}
