//! The gradient of a misfit, by the adjoint state.
//!
//! The adjoint field λ is the same scheme run from the last step to the first, fed at the
//! receivers. Then ∂J/∂M = −Σ w (λ⁺ − 2λ + λ⁻), ∂J/∂C = −Σ w (λ⁻ − λ⁺) and ∂J/∂V = −Σ w λ, summed
//! over snapshots of w. If those do not all fit, they are made again from checkpoints.

use super::run::{Run, Strengths};
use super::scattering::unpack;
use super::spread::Spread;
use super::sweep::Volume;
use super::{PEAK, Prepared, Stepper, scale_to_peak, scaled};
use crate::AdjointSource;
use crate::cells::Terms;
use crate::propagator::ensure_adjoint_source;
use crate::stations::{Tap, WIDTH};
use ndarray::Array2;
use std::ops::Range;
use std::sync::PoisonError;
use tomoflow_sdk::prelude::*;

impl Stepper {
    /// The derivatives by the coefficients, and the factor that they lack.
    pub(super) fn correlate(
        &self,
        shot: &Prepared,
        adjoint_source: AdjointSource,
    ) -> Result<(Terms, f64)> {
        let (clock, nodes, stride) = (&self.clock, self.cells.lattice().nodes(), self.clock.stride);
        let kept = clock.segment(self.cells.lattice(), shot.steps.len().div_ceil(stride));
        let starts = shot.steps.clone().step_by(kept * stride);
        let segments: Vec<_> =
            starts.map(|start| start..shot.steps.end.min(start + kept * stride)).collect();
        let spare = || clock.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = spare().pop().filter(|snapshots| snapshots.len() >= kept * nodes);
        let mut snapshots = reused.unwrap_or_else(|| vec![0; kept * nodes]);

        let emit = |step: usize, strengths: &mut [f32]| strengths[0] = shot.signal[step];
        let (mut traces, mut checkpoints) = (Array2::zeros(shot.shape), Vec::new());
        let mut forward = Run::new(self, shot.cone, &shot.source, &emit);
        for (index, steps) in segments.iter().enumerate() {
            let last = index + 1 == segments.len();
            if index > 0 && !last {
                checkpoints.push(forward.wavefield.checkpoint());
            }
            let volume = if last { Volume::Store(&mut snapshots) } else { Volume::Nothing };
            self.record(shot, &mut forward, steps.clone(), volume, &mut traces)?;
        }
        drop(forward);

        let traces = scaled(traces, stride as f64 / shot.scale);
        let residuals = adjoint_source(traces.clone())?;
        let strength = ensure_adjoint_source(&traces, &residuals)?;
        let largest = residuals.iter().fold(0.0, |most, value| value.abs().max(most));
        let scale = scale_to_peak(largest.into(), &shot.receivers.taps);
        let by_sample = residuals.t().as_standard_layout().into_owned();
        let by_sample = if scale.is_finite() { scaled(by_sample, scale) } else { by_sample };
        let play =
            |step, strengths: &mut [f32]| shot.resampling.play(clock, step, &by_sample, strengths);

        let field = |wanted: bool| vec![0.0; if wanted { nodes } else { 0 }];
        let mut terms = Terms {
            inertia: field(true),
            friction: field(self.cells.damping.is_some()),
            potential: field(self.cells.has_density()),
            stations: field(self.cells.has_density()),
            strength,
        };
        let (probes, nobody) = (self.probes(&shot.source), self.spread(Vec::new(), 0));
        let mut at_source = vec![0.0; probes.stations];
        let mut adjoint = Run::new(self, shot.cone, &shot.receivers, &play);
        adjoint.adjoint = true;
        for (index, steps) in segments.iter().enumerate().rev() {
            if index + 1 < segments.len() {
                let mut forward = Run::new(self, shot.cone, &shot.source, &emit);
                if let Some(checkpoint) = checkpoints.pop() {
                    forward.wavefield = checkpoint;
                }
                forward.take(
                    steps.clone(),
                    Volume::Store(&mut snapshots),
                    (&nobody, stride, &mut |_, _| ()),
                )?;
            }
            let mut listen = |step: usize, values: &[f32]| {
                at_source
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += value * shot.signal[step]);
            };
            adjoint.take(
                steps.clone(),
                Volume::Correlate(&snapshots, &mut terms),
                (&probes, stride, &mut listen),
            )?;
            self.add_at_receivers(shot, steps.clone(), &snapshots, &play, &mut terms.stations);
        }
        spare().push(snapshots);
        for tap in &probes.taps {
            terms.stations[tap.node + tap.station % WIDTH] += at_source[tap.station];
        }
        let Terms { inertia, friction, potential, stations, .. } = &mut terms;
        for (sums, factor) in [
            (inertia, self.scheme.inertia),
            (friction, self.scheme.friction),
            (potential, 1.0),
            (stations, 1.0),
        ] {
            let factor = (f64::from(factor) / (PEAK * PEAK)) as f32;
            sums.iter_mut().for_each(|sum| *sum *= factor);
        }
        Ok((terms, -(stride as f64) * (PEAK / shot.scale) * (PEAK / scale)))
    }

    /// With density, a receiver at each node of the source, with that node's weight.
    fn probes(&self, source: &Spread) -> Spread {
        let taps = if self.cells.has_density() { &source.taps[..] } else { &[] };
        let probe = |station: usize| {
            let tap = taps[station / WIDTH];
            let weights =
                std::array::from_fn(|at| if at == station % WIDTH { tap.weights[at] } else { 0.0 });
            Tap { station, weights, ..tap }
        };
        self.spread((0..taps.len() * WIDTH).map(probe).collect(), taps.len() * WIDTH)
    }

    /// With density, adds the snapshots times the adjoint source at the receivers' nodes.
    fn add_at_receivers(
        &self,
        shot: &Prepared,
        steps: Range<usize>,
        snapshots: &[u16],
        play: Strengths,
        sums: &mut [f32],
    ) {
        let (receivers, [_, width, levels]) = (&shot.receivers, self.scheme.shape);
        if sums.is_empty() {
            return;
        }
        for (step, snapshot) in steps.step_by(self.clock.stride).zip(snapshots.chunks(sums.len())) {
            let mut strengths = vec![0.0; receivers.stations];
            play(step, &mut strengths);
            // Snapshots hold nothing of this shot outside its cone.
            let [across, along] = shot.cone.rows(step);
            let is_reached = |column: usize| {
                across.contains(&(column / width)) && along.contains(&(column % width))
            };
            for tap in receivers.taps.iter().filter(|tap| is_reached(tap.node / levels)) {
                for (node, weight) in (tap.node..).zip(tap.weights) {
                    sums[node] += strengths[tap.station] * weight * unpack(snapshot[node]);
                }
            }
        }
    }
}
