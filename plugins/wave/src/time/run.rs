//! A wavefield on its way through the steps, with its sources and receivers.

use super::Stepper;
use super::scheme::Wavefield;
use super::spread::Spread;
use super::sweep::{Pass, Volume, sweep};
use super::tiles::Cone;
use std::ops::Range;
use tomoflow_sdk::{Result, host};

/// Adds the strength of each source at a step.
pub type Strengths<'a> = &'a dyn Fn(usize, &mut [f32]);
/// Takes the value at each receiver at a step.
pub type Listener<'a> = &'a mut dyn FnMut(usize, &[f32]);

pub struct Run<'a> {
    stepper: &'a Stepper,
    pub wavefield: Wavefield,
    sources: &'a Spread,
    strengths: Strengths<'a>,
    cone: Cone,
    /// It goes from the last step to the first.
    pub adjoint: bool,
}

impl<'a> Run<'a> {
    pub fn new(
        stepper: &'a Stepper,
        cone: Cone,
        sources: &'a Spread,
        strengths: Strengths<'a>,
    ) -> Self {
        let wavefield = Wavefield::at_rest(stepper.cells.lattice(), &stepper.scheme);
        Self { stepper, wavefield, sources, strengths, cone, adjoint: false }
    }

    /// Takes some steps, and reads the receivers at each multiple of `every`. The snapshots in
    /// `volume` start with that of the first step, or of the step after it.
    pub fn take(
        &mut self,
        steps: Range<usize>,
        mut volume: Volume,
        (receivers, every, listen): (&Spread, usize, Listener),
    ) -> Result<()> {
        let Stepper { clock, scheme, .. } = self.stepper;
        let first_snapshot = (steps.start + 1) / clock.stride;
        let steps: Vec<usize> = if self.adjoint { steps.rev().collect() } else { steps.collect() };
        let (sources, taps) = (self.sources.stations, receivers.taps.len());
        let mut strengths = vec![0.0; scheme.tiling.steps * sources];
        let mut readings = vec![0.0; scheme.tiling.steps * taps];
        let mut values = vec![0.0; receivers.stations];
        for steps in steps.chunks(scheme.tiling.steps) {
            host::check_cancelled()?;
            strengths.fill(0.0);
            readings.fill(0.0);
            for (level, &step) in steps.iter().enumerate() {
                (self.strengths)(step, &mut strengths[level * sources..][..sources]);
            }
            let pass = Pass {
                steps,
                stride: clock.stride,
                cone: self.cone,
                sources: (self.sources, &strengths),
                receivers: (receivers, every, &mut readings),
                volume: &mut volume,
                first_snapshot,
            };
            sweep(scheme, clock.instructions, &mut self.wavefield, pass);
            for (level, &step) in steps.iter().enumerate().filter(|(_, step)| *step % every == 0) {
                values.fill(0.0);
                for (tap, reading) in receivers.taps.iter().zip(&readings[level * taps..]) {
                    values[tap.station] += reading;
                }
                listen(step, &values);
            }
        }
        Ok(())
    }
}
