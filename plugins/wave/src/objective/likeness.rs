//! Models every shot of a band, and measures how like the observed traces the predicted ones are.

use super::band::{Band, Traces};
use super::strengths::Ratio;
use super::taps::{Estimate, widened};
use crate::recording::Properties;
use ndarray::Array2;
use tomoflow_geo::distance;
use tomoflow_numerics::interpolate::vertex;
use tomoflow_sdk::host;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, norm, product};

/// A common wavelet comes from so many shots and traces at most, which bounds the memory.
const MOST_SHOTS: usize = 16;
const MOST_TRACES: usize = 600;
/// Lags are sought within so many periods.
const LAG_PERIODS: f64 = 2.0;

/// The weighted observed and predicted traces' lengths, and how alike they are.
#[derive(Clone, Copy)]
pub struct Likeness {
    pub lengths: [f64; 2],
    pub correlation: f64,
    pub lag: f64,
    /// At that lag.
    pub best_correlation: f64,
    pub weighted_time: f64,
}

impl Likeness {
    fn of(band: &Band, traces: &Traces, trace: usize, predicted: &[f64]) -> Self {
        let weights = widened(traces.weights.trace(trace));
        let o = product(&weights, &widened(traces.observed.trace(trace)));
        let p = product(&weights, predicted);
        let (lengths, count) = ([norm(&o), norm(&p)], o.len());
        let reach = ((LAG_PERIODS * band.period / band.interval()) as usize + 1).min(count - 1);
        let correlation = |place: usize| {
            let (late, early) = (place.saturating_sub(reach), reach.saturating_sub(place));
            dot(&p[late..count - early], &o[early..count - late]) / (lengths[0] * lengths[1])
        };
        let all: Vec<f64> = (0..=2 * reach).map(correlation).collect();
        let best =
            (1..2 * reach).fold(reach, |best, at| if all[at] > all[best] { at } else { best });
        let around = [best.saturating_sub(1), best, (best + 1).min(2 * reach)];
        let (shift, best_correlation) = vertex(around.map(|at| all[at]));
        Self {
            lengths,
            correlation: all[reach],
            lag: (best as f64 - reach as f64 + shift) * band.interval(),
            best_correlation,
            weighted_time: weights.iter().filter(|weight| **weight > 0.0).count() as f64
                * band.interval(),
        }
    }

    pub fn is_used(&self) -> bool {
        self.correlation.is_finite()
    }

    /// Whether it would fit well with its sign changed, and better than at any lag.
    pub fn is_reversed(&self) -> bool {
        -self.correlation > self.best_correlation.max(0.5)
    }

    /// |gain · p − o|² / |o|².
    pub fn residual(&self, gain: f64) -> f64 {
        let ratio = gain * self.lengths[1] / self.lengths[0];
        (1.0 + ratio * ratio - 2.0 * ratio * self.correlation).max(0.0)
    }
}

pub struct Compared {
    pub headers: Table,
    pub own_wavelet: Option<Estimate>,
    pub traces: Vec<(Likeness, Ratio)>,
}

/// The common wavelet of the shots that are not held out, unless each has its own, and every gather's fit.
pub fn compare_all(
    band: &Band,
    properties: &Properties,
    per_shot: bool,
) -> Result<(Option<Estimate>, Vec<Compared>)> {
    let (modeller, count) = (band.through(properties.clone())?, band.observed.count()?);
    let model = |index: usize| -> Result<(Traces, Array2<f32>)> {
        let traces = band.traces(index)?;
        modeller.model(&traces.shot).map(|response| (traces, response))
    };
    let estimate = |shots: &[&(Traces, Array2<f32>)]| {
        let shots: Vec<_> = shots.iter().map(|(traces, response)| (traces, response)).collect();
        let traces: usize = shots.iter().map(|(_, response)| response.nrows()).sum();
        band.taps.estimate(&shots, traces.div_ceil(MOST_TRACES))
    };
    let is_fitted = |gather| {
        Ok(band.observed.headers(gather)?.numbers_or_nan("held_out")?.first() != Some(&1.0))
    };
    let is_fitted = (0..count).map(is_fitted).collect::<Result<Vec<bool>>>()?;
    let chosen = (0..count).filter(|&gather| is_fitted[gather] && !per_shot);
    let chosen = Vec::from_iter(chosen.step_by(count.div_ceil(MOST_SHOTS).max(1)));
    let kept = host::parallel_map(chosen.len(), |at| model(chosen[at]));
    let kept = kept.into_iter().collect::<Result<Vec<_>>>()?;
    let common = (!per_shot).then(|| estimate(&Vec::from_iter(&kept))).transpose()?;
    let compared = host::parallel_map(count, |gather| -> Result<Compared> {
        let fresh;
        let modelled @ (traces, response) = match chosen.binary_search(&gather) {
            Ok(at) => &kept[at],
            Err(_) => {
                fresh = model(gather)?;
                &fresh
            }
        };
        let wavelet = common.clone().map_or_else(|| estimate(&[modelled]), Ok)?;
        let compare = |(trace, &receiver)| {
            let predicted = band.taps.convolve(&wavelet.taps, &widened(response.row(trace)));
            let likeness = Likeness::of(band, traces, trace, &predicted);
            // Traces of another shape say little of amplitude.
            let weight =
                if likeness.is_used() { likeness.best_correlation.max(0.1).powi(4) } else { 0.0 };
            let logarithm = (likeness.lengths[0] / likeness.lengths[1]).ln();
            let (distance, is_fitted) = (distance(traces.shot.source, receiver), is_fitted[gather]);
            (likeness, Ratio { gather, receiver, distance, logarithm, weight, is_fitted })
        };
        Ok(Compared {
            traces: traces.shot.receivers.iter().enumerate().map(compare).collect(),
            headers: traces.observed.headers.clone(),
            own_wavelet: per_shot.then_some(wavelet),
        })
    });
    Ok((common, compared.into_iter().collect::<Result<_>>()?))
}
