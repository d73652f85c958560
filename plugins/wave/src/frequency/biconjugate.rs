//! Complex biconjugate gradients (Wang, appendix C).
//!
//! For a complex symmetric matrix the shadow residual is the conjugate of the residual. What is
//! left is conjugate gradients with products that do not conjugate, at half the cost.

use super::helmholtz::Matrix;
use tomoflow_numerics::fourier::Complex64;
use tomoflow_sdk::{host, prelude::*};

/// The residual at which to stop, over the first. Late samples magnify it.
const TOLERANCE: f64 = 1e-6;
/// The most iterations, for each unknown.
const PATIENCE: usize = 5;

fn product(left: &[Complex64], right: &[Complex64]) -> Complex64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// Replaces the right-hand side by the solution. `scales` is a diagonal preconditioner; with the
/// inverse of the absorbing layers' stretch it converges many times faster than with Jacobi's.
pub fn solve(matrix: &Matrix, scales: &[Complex64], values: &mut [Complex64]) -> Result<()> {
    let count = values.len();

    let length = |values: &[Complex64]| values.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let (mut residual, first) = (values.to_vec(), length(values));
    values.fill(Complex64::ZERO);
    let [mut scaled, mut direction, mut image] = [(); 3].map(|()| values.to_vec());
    let mut before = Complex64::ONE;
    for _ in 0..PATIENCE * count {
        host::check_cancelled()?;
        match length(&residual) {
            left if left <= TOLERANCE * first => return Ok(()),
            left if !left.is_finite() => break,
            _ => {}
        }
        (0..count).for_each(|at| scaled[at] = scales[at] * residual[at]);
        let now = product(&residual, &scaled);
        let turn = now / before;
        (0..count).for_each(|at| direction[at] = scaled[at] + turn * direction[at]);
        for (column, image) in image.iter_mut().enumerate() {
            let entries = matrix.symbolic().row_idx_of_col(column).zip(matrix.val_of_col(column));
            *image = entries.map(|(row, entry)| entry * direction[row]).sum();
        }
        let step = now / product(&direction, &image);
        for at in 0..count {
            values[at] += step * direction[at];
            residual[at] -= step * image[at];
        }
        before = now;
    }
    Err(bad_input!(
        "biconjugate gradients did not converge on {count} unknowns; set `frequency_solver` to lu"
    ))
}
