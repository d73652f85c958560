//! Non-negative least squares for a few unknowns, by cyclic coordinate descent.

use crate::vector::add_scaled;

/// Approaches the x that minimises |Σ xₖ columnₖ − data| with each xₖ ≥ `floors[k]`, in `sweeps`
/// passes over the unknowns. Floors of 0 give the usual problem. No column may be all zeros.
pub fn least_squares(
    columns: &[Vec<f64>],
    data: &[f64],
    floors: &[f64],
    sweeps: usize,
) -> Vec<f64> {
    // One running sum, unlike `vector::dot`. Start models come from this fit, and an inversion
    // magnifies a change in their last digit.
    let dot = |left: &[f64], right: &[f64]| left.iter().zip(right).map(|(a, b)| a * b).sum::<f64>();
    let (mut solution, mut residuals) = (vec![0.0; columns.len()], data.to_vec());
    for _ in 0..sweeps {
        for ((x, column), floor) in solution.iter_mut().zip(columns).zip(floors) {
            let change = (dot(column, &residuals) / dot(column, column)).max(floor - *x);
            *x += change;
            add_scaled(&mut residuals, -change, column);
        }
    }
    solution
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_falling_line_is_fitted_with_its_slope_at_the_floor() {
        let (columns, data) = ([vec![1.0; 3], vec![0.0, 1.0, 2.0]], [3.0, 2.0, 1.0]);
        for (floor, expected) in [(-5.0, [3.0, -1.0]), (0.0, [2.0, 0.0]), (0.5, [1.5, 0.5])] {
            let found = least_squares(&columns, &data, &[0.0, floor], 100);
            assert!((0..2).all(|at| (found[at] - expected[at]).abs() < 1e-12), "{found:?}");
        }
    }
}
