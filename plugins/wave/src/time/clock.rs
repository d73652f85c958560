//! The time step, and the memory that stepping takes.

use super::resampling::Resampling;
use crate::cells::OVERSHOOT;
use crate::lattice::Lattice;
use crate::propagator::figure;
use crate::{Demand, Settings};
use std::sync::{Arc, Mutex};
use tomoflow_geo::memory;
use tomoflow_numerics::lanes::Instructions;
use tomoflow_sdk::prelude::*;

/// Snapshots in a period of the highest frequency. The filters of the source and the traces end
/// near half this rate, so a product of two fields is summed without aliasing.
const SNAPSHOT_RATE: f64 = 3.4;
/// Steps in that period: enough for a snapshot to have a step of its own on each side.
const FEWEST_STEPS: f64 = 10.25;
const MOST_AT_ONCE: usize = 1024;
const MOST_STEPS: f64 = 5e6;
/// Stepping errs by this times (highest · Δt)² for each neper by which a Ricker wavelet is damped.
/// Waves that are damped by more than the most are too weak to matter.
const DAMPING_ERROR: f64 = 0.65;
const MOST_NEPERS: f64 = 3.0;
/// The share of the longest stable step that is taken. Density's term raises the eigenvalues.
const SAFETY: f64 = 0.99;
const SAFETY_WITH_DENSITY: f64 = 0.88;

pub struct Clock {
    /// Δt.
    pub step: f64,
    /// Steps between snapshots.
    pub stride: usize,
    pub highest: f64,
    pub instructions: Instructions,
    /// Shots that fit in memory side by side, with as much again to spare.
    pub at_once: usize,
    steps: usize,
    /// Bytes for a shot's snapshots and checkpoints.
    budget: f64,
    pub(super) resamplings: Mutex<Vec<Arc<Resampling>>>,
    /// The snapshots of finished shots. Fresh memory costs as much as several steps.
    pub(super) spare: Mutex<Vec<Vec<u16>>>,
}

impl Clock {
    pub fn new(lattice: &Lattice, settings: &Settings, demand: &Demand) -> Result<Self> {
        let Demand { highest, fastest, duration, .. } = *demand;
        let courant = lattice.stencil.courant_limit(lattice.dimensions());
        let safety = if demand.density { SAFETY_WITH_DENSITY } else { SAFETY };
        let stable = safety * courant * lattice.cell / (OVERSHOOT * fastest);
        let sampled = (FEWEST_STEPS * highest).recip();
        let nepers = (demand.damping * fastest * duration).min(MOST_NEPERS);
        let damped = (settings.accuracy / (DAMPING_ERROR * nepers)).sqrt() / highest;
        let step = settings.step.unwrap_or(stable.min(sampled).min(damped));
        ensure_input!(
            step <= stable,
            "a step of {} s is unstable: at {} m/s in cells of {} m the longest is {stable:.3e} s; \
             leave `step` unset",
            figure(step),
            figure(fastest),
            figure(lattice.cell)
        );
        ensure_input!(
            step <= sampled,
            "a step of {} s cannot carry {} Hz: the longest is {sampled:.3e} s; leave `step` unset",
            figure(step),
            figure(highest)
        );
        let steps = (duration / step).ceil();
        ensure_input!(
            steps <= MOST_STEPS,
            "records of {} s would take {steps:.2e} steps of {step:.2e} s, and the most is \
             {MOST_STEPS:e}; check the units of the records, the wavelet and the model",
            figure(duration)
        );
        let mut clock = Self {
            at_once: 1,
            step,
            stride: (SNAPSHOT_RATE * highest * step).recip() as usize,
            highest,
            instructions: settings.instructions,
            steps: steps as usize,
            budget: settings.wavefield_memory * 1e9,
            resamplings: Mutex::default(),
            spare: Mutex::default(),
        };
        // The medium and its coefficients, a wavefield, and for a gradient another and the sums.
        let fields = if demand.density { 7.0 } else { 4.0 };
        let mut bytes = 4.0 * fields * lattice.nodes() as f64 + state_bytes(lattice);
        if demand.gradients {
            let snapshots = clock.steps / clock.stride + 1;
            bytes = 2.0 * bytes + kept_bytes(lattice, snapshots, clock.segment(lattice, snapshots));
        }
        let job = format!("a shot on {} cells of {} m", lattice.nodes(), figure(lattice.cell));
        let or_keep_less = if demand.gradients { ", or lower `wavefield_memory`" } else { "" };
        memory::ensure_fits(
            bytes,
            &job,
            &format!("use a lower band or a smaller model{or_keep_less}"),
        )?;
        while clock.at_once < MOST_AT_ONCE
            && memory::ensure_fits(4.0 * clock.at_once as f64 * bytes, "", "").is_ok()
        {
            clock.at_once *= 2;
        }
        Ok(clock)
    }

    pub fn describe(&self) -> String {
        format!("{} steps of {:.3e} s", self.steps, self.step)
    }

    /// How many of a shot's snapshots are kept at once: the most that fit, or failing that the
    /// number that takes least memory with its checkpoints.
    pub fn segment(&self, lattice: &Lattice, snapshots: usize) -> usize {
        let bytes = |&kept: &usize| kept_bytes(lattice, snapshots, kept);
        let fitting = (1..=snapshots).rev().find(|kept| bytes(kept) <= self.budget);
        fitting.or_else(|| (1..=snapshots).min_by_key(|kept| bytes(kept) as u64)).unwrap_or(1)
    }
}

/// Two fields, and two for each axis in its absorbing layers.
fn state_bytes(lattice: &Lattice) -> f64 {
    let in_layers = |axis: usize| {
        let axis = &lattice.axes[axis];
        (axis.nodes - axis.inner().len() + 12) as f64 / axis.nodes as f64
    };
    8.0 * lattice.nodes() as f64 * (1.0 + lattice.used_axes().map(in_layers).sum::<f64>())
}

/// The first segment starts from rest, and the last is not computed again.
fn kept_bytes(lattice: &Lattice, snapshots: usize, kept: usize) -> f64 {
    let checkpoints = snapshots.div_ceil(kept).saturating_sub(2);
    2.0 * (kept * lattice.nodes()) as f64 + checkpoints as f64 * state_bytes(lattice)
}
