//! Fits and measures of misfit that a few outliers do not upset.

use tomoflow_sdk::inverse::Observations;

/// A residual is clipped at this many times the median size.
const CLIP_MEDIANS: f64 = 5.0;
/// Or at this quantile of the sizes, if that is larger.
const CLIP_QUANTILE: f64 = 0.9;
/// No datum is modelled more exactly than this share of itself.
const PRECISION: f64 = 2e-5;

/// The value under which a fraction of the finite values lie; NaN if there is none.
fn quantile(values: impl Iterator<Item = f64>, fraction: f64) -> f64 {
    let mut values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
    *values.select_nth_unstable_by((last as f64 * fraction).round() as usize, f64::total_cmp).1
}

pub(crate) fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The RMS of residual / error, with outliers clipped. A datum with no prediction counts as one.
pub fn clipped_misfit(data: &Observations, predicted: &[f64]) -> f64 {
    let size = |row: usize| ((predicted[row] - data.values[row]) / data.errors[row]).abs();
    let sizes = || data.used_rows().map(size);
    let limit = (CLIP_MEDIANS * median(sizes())).max(quantile(sizes(), CLIP_QUANTILE));
    let squares: f64 = sizes().map(|size| size.min(limit).powi(2)).sum();
    (squares / data.used_rows().count() as f64).sqrt()
}

/// The factor that makes the errors as large as the residuals. Stated errors never shrink.
pub fn error_scale(data: &Observations, predicted: &[f64]) -> f64 {
    let least = if data.errors_are_assumed == Some(true) {
        median(data.used_rows().map(|row| PRECISION * data.values[row] / data.errors[row]))
    } else {
        1.0
    };
    clipped_misfit(data, predicted).max(least)
}

/// The straight line through the point (`x`, `y`) with this `slope`.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub x: f64,
    pub y: f64,
    pub slope: f64,
}

impl Line {
    /// Fits points `[x, y]` by reweighted least squares, with Cauchy's weights.
    pub fn through(points: &[[f64; 2]]) -> Self {
        let mut line = Self { x: 0.0, y: median(points.iter().map(|point| point[1])), slope: 0.0 };
        for _ in 0..4 {
            let residual = |&[x, y]: &[f64; 2]| (y - line.at(x)).abs();
            let scale = 3.0 * median(points.iter().map(residual)) + 1e-9;
            let weight = |point| 1.0 / (1.0 + (residual(point) / scale).powi(2));
            let weights: Vec<f64> = points.iter().map(weight).collect();
            let sum = |term: &dyn Fn([f64; 2]) -> f64| -> f64 {
                points.iter().zip(&weights).map(|(&point, weight)| weight * term(point)).sum()
            };
            let total = sum(&|_| 1.0);
            let (x, y) = (sum(&|point| point[0]) / total, sum(&|point| point[1]) / total);
            let variance = sum(&|point| (point[0] - x).powi(2));
            let covariance = sum(&|point| (point[0] - x) * (point[1] - y));
            let slope = if variance > 1e-12 * total { covariance / variance } else { 0.0 };
            line = Self { x, y, slope };
        }
        line
    }

    pub fn at(&self, x: f64) -> f64 {
        self.y + self.slope * (x - self.x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_ignores_a_wild_point() {
        let mut points: Vec<_> = (0..20).map(f64::from).map(|x| [x, 3.0 - 0.5 * x]).collect();
        points[17][1] = 500.0;
        let line = Line::through(&points);
        assert!((line.slope + 0.5).abs() < 1e-4 && (line.at(0.0) - 3.0).abs() < 1e-3, "{line:?}");
    }

    #[test]
    fn an_outlier_is_clipped_and_only_assumed_errors_shrink() {
        let data = |assumed| Observations {
            values: vec![1.0; 25].into(),
            errors: vec![0.1; 25].into(),
            used: vec![1; 25].into(),
            unit: "s".into(),
            error_model: String::new(),
            errors_are_assumed: Some(assumed),
        };
        let mut predicted = [1.05; 25];
        predicted[3] = 9.0;
        // 24 residuals of 0.5, and one clipped at 2.5.
        assert!((error_scale(&data(true), &predicted) - 0.7).abs() < 1e-12);
        assert_eq!(error_scale(&data(false), &predicted), 1.0);
    }
}
