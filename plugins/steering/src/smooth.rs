//! Gaussian smoothing of an array that is stored column by column.

/// Filters along one axis. Beyond an edge, the edge's value holds.
pub fn filter(values: &[f64], shape: [usize; 2], axis: usize, kernel: &[f64]) -> Vec<f64> {
    let (stride, half) = (if axis == 0 { shape[1] } else { 1 }, kernel.len() / 2);
    let filtered = |sample: usize| {
        let at = sample / stride % shape[axis];
        let read = |tap: usize| (at + tap).saturating_sub(half).min(shape[axis] - 1);
        let line = &values[sample - at * stride..];
        kernel.iter().enumerate().map(|(tap, weight)| weight * line[read(tap) * stride]).sum()
    };
    (0..values.len()).map(filtered).collect()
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
pub fn blur(values: &[f64], shape: [usize; 2], deviations: [f64; 2]) -> Vec<f64> {
    let kernel = |axis: usize| gaussian(deviations[axis].min(shape[axis] as f64));
    filter(&filter(values, shape, 0, &kernel(0)), shape, 1, &kernel(1))
}
