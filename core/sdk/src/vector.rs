//! Vector arithmetic, in a fixed order.

/// The dot product. It keeps four running sums, as a single one waits on each addition.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left_fours, left_rest), (right_fours, right_rest)) =
        (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (left, right) in left_fours.iter().zip(right_fours) {
        sums = std::array::from_fn(|lane| sums[lane] + left[lane] * right[lane]);
    }
    sums.iter().sum::<f64>()
        + left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum::<f64>()
}

/// The Euclidean length.
pub fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// `vector *= factor`.
pub fn scale(vector: &mut [f64], factor: f64) {
    vector.iter_mut().for_each(|value| *value *= factor);
}

/// `sum += factor · term`.
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// Element by element.
pub fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left * right).collect()
}

/// Scales a vector to length 1, unless it is zero, and returns its old length.
pub fn normalise(vector: &mut [f64]) -> f64 {
    let length = norm(vector);
    if length > 0.0 {
        scale(vector, length.recip());
    }
    length
}

/// `left − right`.
pub fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

/// A product with a matrix that is not stored.
pub type Times<'a> = &'a dyn Fn(&[f64]) -> anyhow::Result<Vec<f64>>;

/// Solves H x = `right` by conjugate gradients (Hestenes and Stiefel, 1952), where H is symmetric
/// and has no negative eigenvalue. It stops after `most` iterations, or when the residual has
/// fallen to `tolerance` of its first length. Gives x and the iterations taken.
pub fn conjugate_gradients(
    times: Times,
    right: Vec<f64>,
    most: usize,
    tolerance: f64,
) -> anyhow::Result<(Vec<f64>, usize)> {
    let (mut x, mut direction, mut residual) = (vec![0.0; right.len()], right.clone(), right);
    let mut squared = dot(&residual, &residual);
    let enough = tolerance.max(1e-15).powi(2) * squared;
    let (mut iterations, mut stiffest) = (0, 0.0_f64);
    while iterations < most && squared > enough {
        crate::host::check_cancelled()?;
        let image = times(&direction)?;
        let (curvature, length) = (dot(&direction, &image), dot(&direction, &direction));
        // Rounding leads into the null space of a singular H, where steps have no bound.
        if curvature <= f64::EPSILON * stiffest * length {
            break;
        }
        stiffest = stiffest.max(curvature / length);
        add_scaled(&mut x, squared / curvature, &direction);
        add_scaled(&mut residual, -squared / curvature, &image);
        let previous = std::mem::replace(&mut squared, dot(&residual, &residual));
        scale(&mut direction, squared / previous);
        add_scaled(&mut direction, 1.0, &residual);
        iterations += 1;
    }
    Ok((x, iterations))
}
