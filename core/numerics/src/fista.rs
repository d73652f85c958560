//! FISTA, the proximal gradient method with momentum (Beck and Teboulle, 2009).
//!
//! It minimises f(x) + g(x), where f is smooth and convex, and g has a cheap proximal map: a clamp
//! for bounds, or a soft threshold for an L1 norm.

use tomoflow_sdk::{Result, host};

/// Iterates from `start` until `converged(previous, next)`, or for `most_steps`.
///
/// `step` replaces x with prox(x − ∇f(x) / L), where L bounds the curvature of f.
pub fn minimise(
    start: Vec<f64>,
    most_steps: usize,
    step: &dyn Fn(&mut [f64]) -> Result<()>,
    converged: &dyn Fn(&[f64], &[f64]) -> bool,
) -> Result<Vec<f64>> {
    let (mut extrapolated, mut latest) = (start.clone(), start);
    for count in 0..most_steps {
        host::check_cancelled()?;
        step(&mut extrapolated)?;
        if converged(&latest, &extrapolated) {
            return Ok(extrapolated);
        }
        let momentum = count as f64 / (count + 3) as f64;
        for (next, latest) in extrapolated.iter_mut().zip(&mut latest) {
            (*next, *latest) = (*next + momentum * (*next - *latest), *next);
        }
    }
    Ok(latest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bounded_quadratic_is_solved_sooner_than_by_plain_steps() {
        // f = Σ c (x − t)² / 2 within 0 ≤ x ≤ 2. After 200 plain steps, x₁ would be 0.8 short.
        let (curvatures, targets) = ([1.0, 1e-3, 0.5], [3.0, 1.0, -1.0]);
        let step = |x: &mut [f64]| {
            for (at, x) in x.iter_mut().enumerate() {
                *x = (*x - curvatures[at] * (*x - targets[at])).clamp(0.0, 2.0);
            }
            Ok(())
        };
        let early = minimise(vec![0.0; 3], 200, &step, &|_, _| false).unwrap();
        assert!((early[1] - 1.0).abs() < 0.1, "{early:?}");
        let still = |previous: &[f64], next: &[f64]| (previous[1] - next[1]).abs() < 1e-12;
        let found = minimise(vec![0.0; 3], usize::MAX, &step, &still).unwrap();
        assert!(found[0] == 2.0 && (found[1] - 1.0).abs() < 1e-4 && found[2] == 0.0, "{found:?}");
    }
}
