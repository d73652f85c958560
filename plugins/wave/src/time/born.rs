//! Born modelling: the waves scattered once by a change in the medium.
//!
//! The scattered field runs beside the shot's own, and is fed by the same snapshots as a gradient
//! would use. That makes the two each other's transpose.

use super::run::Run;
use super::spread::Spread;
use super::sweep::Volume;
use super::{Prepared, Stepper, scaled};
use crate::cells::Terms;
use ndarray::Array2;
use tomoflow_sdk::prelude::*;

impl Stepper {
    pub(super) fn born(&self, mut shot: Prepared, mut change: Terms) -> Result<Array2<f32>> {
        let (clock, stride) = (&self.clock, self.clock.stride);
        let size = self.normalise(&mut change);
        // Density also scales the stations' weights.
        let reweighted = |spread: &Spread, strength: f32| {
            let mut taps =
                if change.stations.is_empty() { Vec::new() } else { spread.taps.clone() };
            for tap in &mut taps {
                let changes = change.stations[tap.node..].iter();
                tap.weights
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(weight, change)| *weight *= strength - change);
            }
            self.spread(taps, spread.stations)
        };
        let source = reweighted(&shot.source, change.strength as f32);
        let changed = reweighted(&shot.receivers, 0.0);
        let receivers = std::mem::replace(&mut shot.receivers, changed);

        let emit = |step: usize, strengths: &mut [f32]| strengths[0] = shot.signal[step];
        let emit_at_snapshots = |step: usize, strengths: &mut [f32]| {
            strengths[0] = if step.is_multiple_of(stride) { shot.signal[step] } else { 0.0 };
        };
        let mut own = Run::new(self, shot.cone, &shot.source, &emit);
        let mut scattered = Run::new(self, shot.cone, &source, &emit_at_snapshots);
        let (mut snapshot, mut traces) =
            (vec![0; self.cells.lattice().nodes()], Array2::zeros(shot.shape));
        for start in shot.steps.clone().step_by(stride) {
            let end = shot.steps.end.min(start + stride);
            self.record(&shot, &mut own, start..end, Volume::Store(&mut snapshot), &mut traces)?;
            let steps = start.saturating_sub(1)..shot.steps.end.min(start + stride - 1);
            let mut listen =
                |step, values: &[f32]| shot.resampling.record(clock, step, values, &mut traces);
            scattered.take(
                steps,
                Volume::Scatter(&snapshot, &change),
                (&receivers, 1, &mut listen),
            )?;
        }
        Ok(scaled(traces, size * stride as f64 / shot.scale))
    }

    /// Divides a change by its size, so that what it scatters is as strong as the shot's field.
    fn normalise(&self, change: &mut Terms) -> f64 {
        let Terms { inertia, friction, potential, stations, strength } = change;
        let terms = [
            (inertia, self.scheme.inertia),
            (friction, self.scheme.friction),
            (potential, 1.0),
            (stations, 1.0),
        ];
        let sizes = terms
            .iter()
            .flat_map(|(term, factor)| term.iter().map(move |one| (one * factor).abs()));
        let size = sizes.fold(0.0, f32::max);
        if size > 0.0 {
            terms.into_iter().flat_map(|(term, _)| term).for_each(|one| *one /= size);
            *strength /= f64::from(size);
        }
        size.into()
    }
}
