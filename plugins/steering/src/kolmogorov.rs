//! Kolmogorov's spectral factorisation: the minimum-phase filter with a given power spectrum is
//! the exponential of the causal part of the spectrum's logarithm.

use std::f64::consts::TAU;
use tomoflow_numerics::fourier::{Complex64, Fourier};

/// The first `length` coefficients, from a transform of `size` points. `power` takes radians per
/// sample, and may vanish only at 0, as ω or ω².
pub fn factorise(power: impl Fn(f64) -> f64, size: usize, length: usize) -> Vec<f64> {
    let fourier = Fourier::new(size);
    // A zero counts as the power 1 / 2π of a step away, which keeps the mean of the logarithm right.
    let frequency = |at: usize| if at == 0 { 1.0 } else { TAU * at as f64 } / size as f64;
    let mut values: Vec<_> =
        (0..size).map(|at| Complex64::from(power(frequency(at)).ln())).collect();
    fourier.inverse(&mut values);
    for (lag, value) in values.iter_mut().enumerate() {
        let share = if lag == 0 || 2 * lag == size { 0.5 } else { f64::from(2 * lag < size) };
        *value *= share / size as f64;
    }
    fourier.forward(&mut values);
    values.iter_mut().for_each(|value| *value = value.exp());
    fourier.inverse(&mut values);
    values[..length].iter().map(|value| value.re / size as f64).collect()
}
