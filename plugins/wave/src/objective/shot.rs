//! One shot's predicted traces, gain · wavelet ∗ waves(medium), and their derivative J.

use super::band::{Modeller, Traces};
use super::setup::Setup;
use super::taps::widened;
use crate::Medium;
use ndarray::Array2;
use tomoflow_sdk::misfit::{Gather, Misfit};
use tomoflow_sdk::objective::Evaluation;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{add_scaled, dot, product, scale};

/// From the response to the pulse and the predicted samples, to a number for each of those samples.
type Derivative<'a> = &'a mut dyn FnMut(&Array2<f32>, &[f64]) -> Result<Vec<f64>>;

pub struct Prediction<'a> {
    pub setup: &'a Setup,
    pub shot: usize,
    pub traces: Traces,
    modeller: &'a Modeller<'a>,
    taps: Vec<f64>,
    gains: Vec<f64>,
}

impl<'a> Prediction<'a> {
    /// `modeller` has the medium of `x`.
    pub fn new(
        setup: &'a Setup,
        shot: usize,
        x: &[f64],
        modeller: &'a Modeller<'a>,
    ) -> Result<Self> {
        let (traces, (wavelet, place)) = (setup.band.traces(shot)?, setup.wavelet(shot));
        let (taps, gains) = (wavelet.moved(&x[place]), Vec::new());
        let own = Self { setup, shot, traces, modeller, taps, gains };
        let gain = |(trace, gain): (usize, &f64)| gain * own.strength(trace, x).exp();
        let gains = setup.calibration.gains[shot].iter().enumerate().map(gain).collect();
        Ok(Self { gains, ..own })
    }

    pub fn samples(&self) -> usize {
        self.traces.observed.sample_count()
    }

    /// The places among the inputs of a trace's source, and of its receiver if that is shared.
    pub fn stations(&self, trace: usize) -> impl Iterator<Item = usize> {
        let (calibration, places) = (&self.setup.calibration, self.setup.strengths());
        let receiver = calibration.gains.len() + calibration.receivers[self.shot][trace] as usize;
        [self.shot, receiver]
            .map(|at| places.start + at)
            .into_iter()
            .filter(move |at| *at < places.end)
    }

    fn strength(&self, trace: usize, x: &[f64]) -> f64 {
        self.stations(trace).map(|at| x[at]).sum()
    }

    pub fn weights(&self) -> Vec<f64> {
        let mut weights = widened(self.traces.weights.samples.iter());
        scale(&mut weights, self.setup.calibration.scale);
        weights
    }

    fn convolved(&self, taps: &[f64], response: &Array2<f32>) -> Vec<f64> {
        let trace = |(row, gain)| {
            let mut trace = self.setup.band.taps.convolve(taps, &widened(row));
            scale(&mut trace, gain);
            trace
        };
        Vec::from_iter(response.rows().into_iter().zip(self.gains.iter().copied()).map(trace))
            .concat()
    }

    /// Jᵀ d, for the d that `derivative` gives.
    pub fn transpose(&self, derivative: Derivative) -> Result<Vec<f64>> {
        let (Self { setup, modeller, taps, .. }, samples) = (self, self.samples());
        let (layout, mut by_taps, mut by_gain) = (setup.band.taps, vec![0.0; taps.len()], vec![]);
        let found = modeller.gradient(&self.traces.shot, &mut |response| {
            let predicted = self.convolved(taps, &response);
            let mut slopes = derivative(&response, &predicted)?;
            let mut source = Vec::with_capacity(response.len());
            for (trace, slopes) in slopes.chunks_mut(samples).enumerate() {
                by_gain.push(dot(slopes, &predicted[trace * samples..][..samples]));
                scale(slopes, self.gains[trace]);
                add_scaled(
                    &mut by_taps,
                    1.0,
                    &layout.project(&widened(response.row(trace)), slopes),
                );
                source.extend(layout.correlate(taps, slopes).iter().map(|&sample| sample as f32));
            }
            Ok(Array2::from_shape_vec(response.dim(), source)?)
        })?;
        let mut image = setup.by_fields(&found, &modeller.properties);
        image.resize(setup.strengths().end, 0.0);
        let (wavelet, place) = setup.wavelet(self.shot);
        for (slope, mode) in image[place].iter_mut().zip(wavelet.modes.chunks(taps.len())) {
            *slope = dot(mode, &by_taps);
        }
        for (trace, slope) in by_gain.into_iter().enumerate() {
            self.stations(trace).for_each(|at| image[at] += slope);
        }
        Ok(image)
    }

    /// 2 Jᵀ W² J `change`, for the weights W. Near a fit every misfit is about |W (p − o)|².
    pub fn gauss_newton(&self, change: &[f64]) -> Result<Vec<f64>> {
        let (slowness, damping, density) = self.setup.to_medium(change, &self.modeller.properties);
        let medium = Medium {
            slowness: &slowness,
            damping: damping.as_deref(),
            density: density.as_deref(),
        };
        let scattered = self.modeller.scatter(&self.traces.shot, medium)?;
        let (wavelet, place) = self.setup.wavelet(self.shot);
        let (mut taps, weights) = (wavelet.moved(&change[place]), self.weights());
        add_scaled(&mut taps, -1.0, &wavelet.taps);
        self.transpose(&mut |response, predicted| {
            let mut sum = self.convolved(&self.taps, &scattered);
            add_scaled(&mut sum, 1.0, &self.convolved(&taps, response));
            for (trace, own) in sum.chunks_mut(self.samples()).enumerate() {
                let predicted = &predicted[trace * own.len()..][..own.len()];
                add_scaled(own, self.strength(trace, change), predicted);
            }
            scale(&mut sum, 2.0);
            Ok(product(&product(&sum, &weights), &weights))
        })
    }

    /// The misfit, and its derivative by each predicted sample.
    fn compare(&self, misfit: &Misfit, predicted: Vec<f64>) -> Result<(Evaluation, Vec<f64>)> {
        let observed = &self.traces.observed.samples;
        let shaped = |values: Vec<f64>| Array::from(values).reshaped(observed.shape());
        let found = misfit.compare(Gather {
            observed: shaped(widened(observed.iter()))?,
            predicted: shaped(predicted)?,
            interval: self.setup.band.interval(),
            weights: Some(shaped(self.weights())?),
        })?;
        let count = Some(self.setup.calibration.counts[self.shot]);
        Ok((Evaluation { count, ..Evaluation::new(found.value) }, found.adjoint_source.to_vec()))
    }

    pub fn value(&self, misfit: &Misfit) -> Result<Evaluation> {
        let response = self.modeller.model(&self.traces.shot)?;
        Ok(self.compare(misfit, self.convolved(&self.taps, &response))?.0)
    }

    pub fn gradient(&self, misfit: &Misfit) -> Result<Evaluation> {
        let mut evaluation = Evaluation::new(0.0);
        let gradient = self.transpose(&mut |_, predicted| {
            let derivative;
            (evaluation, derivative) = self.compare(misfit, predicted.to_vec())?;
            Ok(derivative)
        })?;
        Ok(Evaluation { gradient: Some(gradient.into()), ..evaluation })
    }
}
