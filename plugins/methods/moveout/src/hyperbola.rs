//! A hyperbola, and its fit to an event over some or all of the offsets.

use crate::gather::{BalancedGather, Trace};
use std::f64::consts::TAU;
use tomoflow_numerics::interpolate::vertex;
use tomoflow_numerics::taper::hann;

/// The wavelet is sampled this many times a period, for a period to each side of the curve.
const LAGS: i32 = 8;

/// t² = t0² + x² / v².
#[derive(Clone, Copy, Debug)]
pub struct Hyperbola {
    pub t0: f64,
    pub velocity: f64,
}

impl Hyperbola {
    /// The one through (x, t) with slope p there: v² = x / (p t), and t0² = t (t − p x).
    pub fn tangent(p: f64, x: f64, t: f64) -> Self {
        Self { t0: (t * (t - p * x)).sqrt(), velocity: (x / (p * t)).sqrt() }
    }

    #[inline]
    pub fn time(self, x: f64) -> f64 {
        let across = x / self.velocity;
        (self.t0 * self.t0 + across * across).sqrt()
    }

    pub fn slope(self, x: f64) -> f64 {
        x / (self.velocity.powi(2) * self.time(x))
    }

    pub fn curvature(self, x: f64) -> f64 {
        (self.t0 / self.velocity).powi(2) / self.time(x).powi(3)
    }

    /// The offset of the top after linear moveout at p; NaN past the critical angle.
    pub fn top(self, p: f64) -> f64 {
        p * self.velocity.powi(2) * self.t0 / (1.0 - (p * self.velocity).powi(2)).sqrt()
    }
}

/// A hyperbola that follows an event around one offset.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    pub curve: Hyperbola,
    pub centre: f64,
    pub semblance: f64,
    pub velocity_err: f64,
    pub time_err: f64,
}

/// Traces with weights.
pub struct Aperture<'a> {
    traces: Vec<(&'a Trace, f64)>,
    period: f64,
    total: f64,
}

impl<'a> Aperture<'a> {
    /// Each trace that holds the curve, weighted by a function of its offset.
    pub fn new(gather: &'a BalancedGather, curve: Hyperbola, weight: impl Fn(f64) -> f64) -> Self {
        let held =
            gather.traces.iter().filter(|trace| trace.at(curve.time(trace.offset)).is_some());
        let weighted = held.map(|trace| (trace, weight(trace.offset)));
        let traces: Vec<_> = weighted.filter(|&(_, weight)| weight > 0.0).collect();
        Self { total: traces.iter().map(|(_, weight)| weight).sum(), traces, period: gather.period }
    }

    fn mean(&self, value: impl Fn(&Trace) -> f64) -> f64 {
        self.traces.iter().map(|(trace, weight)| weight * value(trace)).sum::<f64>() / self.total
    }

    /// The mean amplitude along a curve that is delayed by a lag.
    pub fn stack(&self, curve: Hyperbola, lag: f64) -> f64 {
        self.mean(|trace| trace.at(curve.time(trace.offset) + lag).unwrap_or(0.0))
    }

    fn over_wavelet(&self, value: impl Fn(f64) -> f64) -> f64 {
        let shares = (1 - LAGS..LAGS).map(|lag| f64::from(lag) / f64::from(LAGS));
        shares.map(|share| hann(share) * value(share * self.period)).sum()
    }

    fn power(&self, curve: Hyperbola) -> f64 {
        self.over_wavelet(|lag| self.stack(curve, lag).powi(2))
    }

    /// Tilts the curve to the greatest stacked power, and shifts it to the nearest lobe of the
    /// given sign. None if either lies out of reach, which is under half a period.
    pub fn fit(&self, mut curve: Hyperbola, polarity: f64) -> Option<Fit> {
        let centre = self.mean(|trace| trace.offset);
        let width = self.mean(|trace| (trace.offset - centre).powi(2)).sqrt();
        if self.traces.len() < 4 || width == 0.0 {
            return None;
        }
        for reach in [0.4 * self.period, 0.1 * self.period] {
            let (slope, time) = (curve.slope(centre), curve.time(centre));
            let tilted = |tilt: f64| Hyperbola::tangent(slope + tilt, centre, time);
            let tilt = peak(0.7 * reach / width, |tilt| self.power(tilted(tilt)))?;
            let lag = peak(reach, |lag| polarity * self.stack(tilted(tilt), lag))?;
            curve = Hyperbola::tangent(slope + tilt, centre, time + lag);
        }
        let energy = self.over_wavelet(|lag| {
            self.mean(|trace| trace.at(curve.time(trace.offset) + lag).unwrap_or(0.0).powi(2))
        });
        let semblance = self.power(curve) / energy;
        // One trace's timing error is period / 2π times its ratio of noise to signal, √((1 − S) /
        // S) for a semblance S, over √2 for two independent samples. The floor allows for
        // interpolation and for moveout that is not hyperbolic.
        let timing_error =
            self.period / TAU * ((1.0 - semblance) / (2.0 * semblance)).max(0.002).sqrt();
        // Weighted regression of those errors on ∂t/∂v.
        let time_by_velocity = |x: f64| x * curve.slope(x) / curve.velocity;
        let middle = self.mean(|trace| time_by_velocity(trace.offset));
        let (mut moment, mut scatter, mut squares) = (0.0, 0.0, 0.0);
        for (trace, weight) in &self.traces {
            let arm = time_by_velocity(trace.offset) - middle;
            moment += weight * arm * arm;
            scatter += (weight * arm).powi(2);
            squares += weight * weight;
        }
        let velocity_err = timing_error * scatter.sqrt() / moment;
        let time_err = timing_error * squares.sqrt() / self.total;
        (velocity_err + curve.t0).is_finite().then_some(Fit {
            curve,
            centre,
            semblance,
            velocity_err,
            time_err,
        })
    }
}

/// Where a function peaks strictly inside ± reach, by sampling and a parabola.
fn peak(reach: f64, value: impl Fn(f64) -> f64) -> Option<f64> {
    const SIDE: usize = 6;
    let place = |at: f64| (at / SIDE as f64 - 1.0) * reach;
    let values: Vec<f64> = (0..=2 * SIDE).map(|at| value(place(at as f64))).collect();
    let best = (0..values.len()).max_by(|&one, &other| values[one].total_cmp(&values[other]))?;
    let three = [*values.get(best.checked_sub(1)?)?, values[best], *values.get(best + 1)?];
    let shift = vertex(three).0;
    shift.is_finite().then(|| place(best as f64 + shift))
}
