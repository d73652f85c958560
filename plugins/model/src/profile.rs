//! Velocity against depth, from times alone.

use crate::time_curve::{SurfacePick, TimeCurve};
use tomoflow_geo::stats;
use tomoflow_numerics::interpolate::piecewise;

/// Velocities at increasing depths; the first depth is 0.
pub struct Profile(Vec<(f64, f64)>);

impl Profile {
    /// Linear between the knots, and constant past the last.
    pub fn velocity(&self, depth: f64) -> f64 {
        piecewise(&self.0, depth)
    }

    /// The linear gradient that best fits picks given as (distance, time, the depths of both ends).
    pub fn gradient(picks: &[(f64, f64, [f64; 2])], bottom: f64) -> Self {
        // For v = 1 + g z, t = acosh(1 + g² r² / (2 v₁ v₂)) / |g|, written to keep digits at small g.
        let time = |&(distance, _, depths): &(f64, f64, [f64; 2]), gradient: f64| {
            let straight =
                distance / ((1.0 + gradient * depths[0]) * (1.0 + gradient * depths[1])).sqrt();
            if gradient == 0.0 {
                straight
            } else {
                2.0 / gradient * (0.5 * gradient * straight).asinh()
            }
        };
        let fit = |step: i32| {
            let ratio = (f64::from(step) / 20.0).exp();
            let logs: Vec<f64> = picks
                .iter()
                .map(|pick| (time(pick, (ratio - 1.0) / bottom) / pick.1).ln())
                .collect();
            let middle = stats::median(logs.iter().copied());
            let misfit =
                logs.iter().map(|log| (log - middle).abs()).sum::<f64>() / picks.len() as f64;
            // A small penalty on the gradient keeps the model uniform where the picks do not
            // constrain it.
            (misfit + 1e-6 * f64::from(step.abs()), middle.exp(), ratio)
        };
        let (_, top, ratio) = (-20..=60)
            .map(fit)
            .fold(fit(0), |best, next| if next.0 < best.0 { next } else { best });
        Self(vec![(0.0, top), (bottom, top * ratio)])
    }

    /// The profile whose diving rays fit picks that are ordered by offset, and the
    /// depth of its deepest ray.
    ///
    /// A concave curve t(x) is fitted. The ray that emerges at X turns where the slowness is
    /// p(X) = t′(X), at depth (1/π) ∫ acosh(p(x) / p(X)) dx over 0..X (Herglotz and Wiechert).
    pub fn diving(picks: &[SurfacePick]) -> (Self, f64) {
        const STEPS: usize = 200;
        let curve = TimeCurve::with_statics_removed(picks);
        // Short steps near the source, where the curve bends most.
        let offset = |step: f64| curve.longest * (step / STEPS as f64).powi(2);
        let knot = |last: usize| {
            let turning = curve.slope(offset(last as f64));
            let piece = |step: usize| {
                let at = step as f64;
                (curve.slope(offset(at + 0.5)) / turning).max(1.0).acosh()
                    * (offset(at + 1.0) - offset(at))
            };
            ((0..last).map(piece).sum::<f64>() / std::f64::consts::PI, turning.recip())
        };
        let mut knots: Vec<(f64, f64)> = (0..=STEPS).step_by(4).map(knot).collect();
        knots.dedup_by(|next, kept| next.0 <= kept.0);
        // A weak gradient under the deepest ray lets the inversion bend rays deeper if the picks
        // need it.
        let (deepest, fastest) = knots[knots.len() - 1];
        let rise = (fastest / knots[0].1).powf(0.5).min(1.5);
        knots.push((deepest + curve.longest / 2.0, fastest * rise));
        (Self(knots), deepest)
    }
}
