//! The coefficients of a time step, and the wavefield that it advances.
//!
//! With M = (h s / Δt)² and C = h² α s / Δt, the step is
//!
//! M (w⁺ − 2w + w⁻) + C (w⁺ − w⁻) = (h²∇² − V) w + source.

use super::Clock;
use super::tiles::Tiling;
use crate::cells::Cells;
use crate::lattice::{Axis, DEPTH, Lattice};
use crate::stencil::REACH;
use crate::wavelet::RICKER_BAND;
use std::f64::consts::PI;
use std::ops::Range;
use tomoflow_numerics::lanes::{LaneArray, MOST_LANES};
use tomoflow_sdk::prelude::*;

pub fn zeros(nodes: usize) -> LaneArray {
    LaneArray::filled(nodes, 1, 0.0)
}

fn aligned(values: &[f32]) -> LaneArray {
    let mut copy = zeros(values.len());
    copy.values_mut()[..values.len()].copy_from_slice(values);
    copy
}

/// The absorbing layers of one axis. They divide each derivative along it by the stretch
/// σ = 1 + D / (1 − z⁻¹), where z⁻¹ is a delay of one step and D = d Δt.
pub struct Layers {
    /// D at each node.
    pub rate: Vec<f32>,
    /// 1 / (1 + D) at each node, and half a cell after it.
    pub decay: [Vec<f32>; 2],
    /// The nodes that feel each layer; whole vectors along depth.
    pub zones: [Range<usize>; 2],
    /// The rows between the zones for which nothing is stored, and the rows that are stored.
    skipped: usize,
    pub stored: usize,
}

impl Layers {
    fn new(axis: &Axis, courant: f64, vectors: bool) -> Self {
        let rates = |shift: f64| {
            (0..axis.nodes).map(move |node| courant * axis.absorption(node as f64 + shift))
        };
        let (live, inner) = (axis.live(), axis.inner());
        let (zones, spare) = if vectors {
            let low =
                if axis.layers[0] > 0 { (inner.start + 1).next_multiple_of(MOST_LANES) } else { 0 };
            ([0..low, (inner.end - 1) / MOST_LANES * MOST_LANES..axis.nodes], 0)
        } else if axis.nodes > 1 {
            ([live.start..inner.start + 1, inner.end - 1..live.end], REACH)
        } else {
            ([0..0, 0..0], 0)
        };
        let skipped = (zones[1].start - zones[0].end).saturating_sub(spare);
        Self {
            rate: rates(0.0).map(|rate| rate as f32).collect(),
            decay: [0.0, 0.5]
                .map(|shift| rates(shift).map(|rate| (1.0 + rate).recip() as f32).collect()),
            zones,
            skipped,
            stored: axis.nodes - skipped + if vectors { MOST_LANES } else { 0 },
        }
    }

    /// Where a row's memory is stored, if it is in a zone.
    #[inline(always)]
    pub fn slot(&self, row: usize) -> Option<usize> {
        if self.zones[1].contains(&row) {
            Some(row - self.skipped)
        } else {
            self.zones[0].contains(&row).then_some(row)
        }
    }
}

pub struct Scheme {
    pub shape: [usize; 3],
    pub weights: [f32; REACH + 1],
    /// 1 / (M + C), and 0 at nodes that carry no waves.
    pub gain: LaneArray,
    /// 2 M / (M + C), if there is damping. Any number serves at nodes that carry no waves.
    pub momentum: Option<LaneArray>,
    /// V, if there is density or a free surface.
    pub potential: Option<LaneArray>,
    pub layers: [Layers; 3],
    pub tiling: Tiling,
    /// M / s² and C / αs.
    pub inertia: f32,
    pub friction: f32,
}

impl Scheme {
    /// If no derivatives will be asked for, it frees the medium as it goes.
    pub fn new(clock: &Clock, cells: &mut Cells) -> Result<Self> {
        let layout = cells.layout.clone();
        let (lattice, nodes) = (&layout.lattice, layout.lattice.nodes());
        let inertia = (lattice.cell / clock.step).powi(2) as f32;
        // The centred difference damps too little by this cosine, here at the band's peak.
        let cosine = (PI * clock.highest / RICKER_BAND * clock.step).cos();
        let friction = (lattice.cell.powi(2) / clock.step / cosine) as f32;
        // It holds α until each node's turn.
        let mut momentum = cells.damping.as_deref().map(aligned);
        cells.damping.take_if(|_| !layout.has_derivatives);
        let mut gain = zeros(nodes);
        let mut potential = (cells.has_density() || lattice.ground.is_some()).then(|| zeros(nodes));
        let by_density = cells.potential();
        let largest = (2.0 / lattice.stencil.courant_limit(lattice.dimensions())).powi(2) as f32;
        let mut stable = true;
        cells.each_buried(|node, by_surface| {
            let (slowness, by_density) =
                (cells.slowness[node], by_density.get(node).unwrap_or(&0.0));
            let mass = inertia * slowness * slowness;
            stable &= largest + by_density <= 4.0 * mass;
            // Taking the surface's term as (w⁺ + 2w + w⁻) / 4 keeps it stable, however large.
            let mass = mass + 0.25 * by_surface.max(0.0) as f32;
            let drag = momentum
                .as_ref()
                .map_or(0.0, |damping| friction * damping.values()[node] * slowness);
            gain.values_mut()[node] = (mass + drag).recip();
            if let Some(momentum) = &mut momentum {
                momentum.values_mut()[node] = 2.0 * mass / (mass + drag);
            }
            if let Some(potential) = &mut potential {
                potential.values_mut()[node] = by_density + by_surface as f32;
            }
        });
        ensure_input!(
            stable,
            "the step of {:.3e} s is unstable at the model's contrasts in density; set a shorter `step`",
            clock.step
        );
        if !layout.has_derivatives {
            cells.slowness = Vec::new();
        }
        let courant = layout.fastest * clock.step / lattice.cell;
        Ok(Self {
            shape: lattice.shape(),
            weights: lattice.stencil.weights.map(|weight| weight as f32),
            gain,
            momentum,
            potential,
            layers: [0, 1, DEPTH]
                .map(|axis| Layers::new(&lattice.axes[axis], courant, axis == DEPTH)),
            tiling: Tiling::new(lattice),
            inertia,
            friction,
        })
    }
}

/// The state of the waves between two steps.
pub struct Wavefield {
    /// The field of step n is `fields[n % 2]`.
    pub fields: [LaneArray; 2],
    /// For each axis, what its layers remember of the first and the second derivative.
    pub memory: [[LaneArray; 2]; 3],
}

impl Wavefield {
    pub fn at_rest(lattice: &Lattice, scheme: &Scheme) -> Self {
        let memory = [0, 1, DEPTH].map(|axis| {
            let rows =
                if lattice.used_axes().contains(&axis) { scheme.layers[axis].stored } else { 0 };
            [(); 2].map(|()| zeros(lattice.nodes() / scheme.shape[axis] * rows + MOST_LANES))
        });
        Self { fields: [(); 2].map(|()| zeros(lattice.nodes())), memory }
    }

    /// A copy, to restart from.
    pub fn checkpoint(&self) -> Self {
        let copy = |array: &LaneArray| {
            aligned(&array.values()[..array.values().len() / MOST_LANES * MOST_LANES])
        };
        Self {
            fields: self.fields.each_ref().map(copy),
            memory: self.memory.each_ref().map(|pair| pair.each_ref().map(copy)),
        }
    }
}
