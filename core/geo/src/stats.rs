//! Order statistics. Values that are not finite are left out.

/// The smallest and largest value; (∞, −∞) if there is none.
pub fn range(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let finite = values.into_iter().filter(|value| value.is_finite());
    finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
        (low.min(value), high.max(value))
    })
}

/// The value below which a fraction of the values lie; NaN if there is none.
pub fn quantile(values: impl IntoIterator<Item = f64>, fraction: f64) -> f64 {
    select(values.into_iter().collect(), fraction)
}

/// Not generic, so that the selection is compiled once.
fn select(mut values: Vec<f64>, fraction: f64) -> f64 {
    values.retain(|value| value.is_finite());
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((last as f64 * fraction).round() as usize, f64::total_cmp).1
}

/// The middle value; NaN if there is none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// 1.4826 times the median of |value|: the standard deviation of Gaussian values of mean 0, which
/// outliers hardly move. NaN if there is none.
pub fn robust_deviation(values: impl IntoIterator<Item = f64>) -> f64 {
    1.4826 * median(values.into_iter().map(f64::abs))
}
