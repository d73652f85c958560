//! One shot's misfit and gradient, through the gains, the wavelet and the weights.

use super::band::{Band, Traces};
use super::compare::Calibration;
use super::taps::{Estimate, widened};
use crate::recording::Properties;
use crate::{Gradient, Propagator};
use ndarray::Array2;
use std::ops::Range;
use tomoflow_sdk::misfit::{Gather, Misfit};
use tomoflow_sdk::objective::Evaluation;
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{add_scaled, dot, scale};

#[derive(Clone, Copy, PartialEq)]
pub enum Property {
    Slowness,
    Damping,
    Impedance,
}

pub struct Setup {
    pub band: Band,
    pub held: Properties,
    /// The fields that come before the wavelet.
    pub unknown: Vec<Property>,
    pub calibration: Calibration,
    pub misfit: Misfit,
}

impl Setup {
    pub fn medium_len(&self) -> usize {
        self.unknown.len() * self.held.slowness.len()
    }

    pub fn properties(&self, x: &[f64]) -> Properties {
        let mut properties = self.held.clone();
        for (property, values) in self.unknown.iter().zip(x.chunks(self.held.slowness.len())) {
            match property {
                Property::Slowness => properties.slowness = values.to_vec(),
                Property::Damping => properties.damping = Some(values.to_vec()),
                Property::Impedance => properties.impedance = Some(values.to_vec()),
            }
        }
        properties
    }

    /// A shot's wavelet, and the place of its unknowns among all.
    pub fn wavelet(&self, shot: usize) -> (&Estimate, Range<usize>) {
        let wavelets = &self.calibration.wavelets;
        let own = shot.min(wavelets.len() - 1);
        let first =
            self.medium_len() + wavelets[..own].iter().map(Estimate::mode_count).sum::<usize>();
        (&wavelets[own], first..first + wavelets[own].mode_count())
    }

    /// The gradient by the unknown fields, with density = impedance · slowness.
    pub fn by_fields(&self, gradient: &Gradient, at: &Properties) -> Vec<f64> {
        let least = self.band.recording.least_slowness;
        let of =
            |field: &Option<Vec<f64>>, node: usize| field.as_ref().map_or(0.0, |all| all[node]);
        let slope = |property: Property, node: usize| match property {
            Property::Slowness if at.slowness[node] < least => 0.0,
            Property::Slowness => {
                gradient.slowness[node] + of(&gradient.density, node) * of(&at.impedance, node)
            }
            Property::Damping => of(&gradient.damping, node),
            Property::Impedance => of(&gradient.density, node) * at.slowness[node].max(least),
        };
        let field =
            |&property: &Property| (0..at.slowness.len()).map(move |node| slope(property, node));
        self.unknown.iter().flat_map(field).collect()
    }

    /// A shot's misfit, and its derivative by each sample of the traces before their gains.
    fn compare(
        &self,
        shot: usize,
        traces: &Traces,
        taps: &[f64],
        response: &Array2<f32>,
    ) -> Result<(Evaluation, Vec<f64>)> {
        let (Calibration { gains, counts, scale: size, .. }, samples) =
            (&self.calibration, traces.observed.sample_count());
        let with_gains = |mut values: Vec<f64>| {
            values
                .chunks_mut(samples)
                .zip(gains[shot].iter())
                .for_each(|(trace, gain)| scale(trace, *gain));
            values
        };
        let convolved = response
            .rows()
            .into_iter()
            .flat_map(|row| self.band.taps.convolve(taps, &widened(row)));
        let shaped =
            |values: Vec<f64>| Array::from(values).reshaped(traces.observed.samples.shape());
        let weights =
            traces.weights.samples.iter().map(|&weight| size * f64::from(weight)).collect();
        let found = self.misfit.compare(Gather {
            observed: shaped(widened(traces.observed.samples.iter()))?,
            predicted: shaped(with_gains(convolved.collect()))?,
            interval: self.band.interval(),
            weights: Some(shaped(weights)?),
        })?;
        let evaluation = Evaluation { count: Some(counts[shot]), ..Evaluation::new(found.value) };
        Ok((evaluation, with_gains(found.adjoint_source.to_vec())))
    }

    /// From a derivative by each sample of the traces to that by each sample of the response.
    pub fn to_response(
        &self,
        taps: &[f64],
        derivative: &[f64],
        shape: (usize, usize),
    ) -> Result<Array2<f32>> {
        let traces = derivative.chunks(shape.1 - self.band.taps.lead);
        let samples = traces.flat_map(|trace| self.band.taps.correlate(taps, trace));
        Ok(Array2::from_shape_vec(shape, samples.map(|sample| sample as f32).collect())?)
    }

    /// From the same to the derivative by each tap.
    pub fn to_taps(&self, response: &Array2<f32>, derivative: &[f64]) -> Vec<f64> {
        let (taps, mut sum) = (self.band.taps, vec![0.0; self.band.taps.count]);
        for (row, trace) in
            response.rows().into_iter().zip(derivative.chunks(response.ncols() - taps.lead))
        {
            add_scaled(&mut sum, 1.0, &taps.project(&widened(row), trace));
        }
        sum
    }

    pub fn evaluate_shot(
        &self,
        shot: usize,
        x: &[f64],
        at: &Properties,
        waves: &dyn Propagator,
        derive: bool,
    ) -> Result<Evaluation> {
        let (traces, (wavelet, place)) = (self.band.traces(shot)?, self.wavelet(shot));
        let taps = wavelet.moved(&x[place.clone()]);
        if !derive {
            return Ok(self
                .compare(shot, &traces, &taps, &self.band.model(waves, &traces.shot)?)?
                .0);
        }
        let (mut evaluation, mut by_taps) = (Evaluation::new(0.0), vec![0.0; taps.len()]);
        let found = self.band.gradient(waves, &traces.shot, &mut |response| {
            let derivative;
            (evaluation, derivative) = self.compare(shot, &traces, &taps, &response)?;
            by_taps = self.to_taps(&response, &derivative);
            self.to_response(&taps, &derivative, response.dim())
        })?;
        let mut gradient = self.by_fields(&found, at);
        gradient.resize(x.len(), 0.0);
        for (slope, mode) in gradient[place].iter_mut().zip(wavelet.modes.chunks(taps.len())) {
            *slope = dot(mode, &by_taps);
        }
        Ok(Evaluation { gradient: Some(gradient.into()), ..evaluation })
    }
}
