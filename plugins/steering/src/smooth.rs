//! Gaussian smoothing of a section, by column and level.

use tomoflow_sdk::ndarray::{Array2, ArrayView2, Axis};

/// Filters along one axis. Beyond an edge, the edge's value holds.
pub fn filter(values: ArrayView2<f64>, axis: usize, kernel: &[f64]) -> Array2<f64> {
    let (mut filtered, half) = (Array2::zeros(values.dim()), kernel.len() / 2);
    for (mut sums, line) in filtered.lanes_mut(Axis(axis)).into_iter().zip(values.lanes(Axis(axis)))
    {
        let read = |at: usize| line[at.saturating_sub(half).min(line.len() - 1)];
        let padded: Vec<f64> = (0..line.len() + 2 * half).map(read).collect();
        for (sum, window) in sums.iter_mut().zip(padded.windows(kernel.len())) {
            *sum = kernel.iter().zip(window).map(|(weight, value)| weight * value).sum();
        }
    }
    filtered
}

/// A kernel with a sum of 1 and a positive standard deviation in samples.
pub fn gaussian(deviation: f64) -> Vec<f64> {
    let half = (4.0 * deviation).ceil() as i64;
    let bell: Vec<f64> =
        (-half..=half).map(|at| (-0.5 * (at as f64 / deviation).powi(2)).exp()).collect();
    let sum: f64 = bell.iter().sum();
    bell.iter().map(|value| value / sum).collect()
}

/// Smooths along both axes, by a standard deviation in samples for each.
pub fn blur(values: ArrayView2<f64>, deviations: [f64; 2]) -> Array2<f64> {
    let kernel = |axis: usize| gaussian(deviations[axis].min(values.shape()[axis] as f64));
    filter(filter(values, 0, &kernel(0)).view(), 1, &kernel(1))
}
