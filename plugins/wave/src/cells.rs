//! A medium on the lattice, and the chain rule between the two.
//!
//! With r = ρ^−½, the field w = r u obeys the equation of constant density with one more term,
//! w ∇²r / r (Bergmann, 1946). Density and the free surface thus change only the diagonal:
//!
//! h² s² wₜₜ + 2 h² α s wₜ + (V − h²∇²) w = source.

use crate::averaging::Averaging;
use crate::lattice::{DEPTH, Lattice};
use crate::stations::{Tap, taps};
use crate::stencil::REACH;
use crate::{Demand, Gradient, Medium, Sensor, Shot};
use std::sync::{Arc, OnceLock};
use tomoflow_geo::{Grid, Point};
use tomoflow_sdk::anyhow::ensure;
use tomoflow_sdk::prelude::*;

/// Sharpening may overshoot the fastest velocity by this factor, and is clipped there.
pub const OVERSHOOT: f64 = 1.015;
/// Past this ratio of densities in neighbouring cells, the operator may not be definite.
const DENSITY_CONTRAST: f32 = 8.0;

/// What does not depend on the medium.
pub struct Layout {
    pub lattice: Lattice,
    pub fastest: f64,
    /// Whether gradients and Born modelling may be asked for.
    pub has_derivatives: bool,
    grid: Grid,
    sharp: Averaging,
    plain: OnceLock<Averaging>,
}

impl Layout {
    pub fn new(grid: &Grid, lattice: Lattice, demand: &Demand) -> Self {
        let sharp = Averaging::new(grid, &lattice, true);
        Self {
            lattice,
            fastest: demand.fastest,
            has_derivatives: demand.gradients,
            grid: grid.clone(),
            sharp,
            plain: OnceLock::new(),
        }
    }

    /// For what must not turn negative.
    fn plain(&self) -> &Averaging {
        self.plain.get_or_init(|| Averaging::new(&self.grid, &self.lattice, false))
    }

    pub fn ensure_fills(&self, medium: Medium) -> Result<()> {
        let fields = [Some(medium.slowness), medium.damping, medium.density];
        let fills = |field: &[f64]| {
            field.len() == self.grid.nodes() && field.iter().all(|one| one.is_finite())
        };
        ensure!(fields.into_iter().flatten().all(fills), "a medium needs a number at each node");
        Ok(())
    }

    /// Calls `visit(node, neighbour, weight)` for each link of the stencil from each stepped node.
    fn each_link(&self, mut visit: impl FnMut(usize, usize, f32)) {
        let (lattice, strides) = (&self.lattice, self.lattice.strides());
        let mut links = Vec::new();
        if lattice.is_compact {
            for [x, z] in [[0, 1], [1, -1], [1, 0], [1, 1]] {
                links.push(([0, x, z], if x * z == 0 { 2.0 / 3.0 } else { 1.0 / 6.0 }));
            }
        } else {
            for (axis, distance) in
                lattice.used_axes().flat_map(|axis| (1..=REACH).map(move |far| (axis, far)))
            {
                let mut offset = [0; 3];
                offset[axis] = distance as isize;
                links.push((offset, lattice.stencil.weights[distance] as f32));
            }
        }
        let (sideways, last) = ([strides[0] as isize, strides[1] as isize], lattice.levels() - 1);
        lattice.each_live(|node, [.., level]| {
            for &([y, x, z], weight) in &links {
                for sign in [-1, 1] {
                    let column = (node - level)
                        .wrapping_add_signed(sign * (y * sideways[0] + x * sideways[1]));
                    visit(node, column + level.saturating_add_signed(sign * z).min(last), weight);
                }
            }
        });
    }
}

/// A change in the equation's coefficients at each node, or a misfit's derivatives by them.
#[derive(Default)]
pub struct Terms {
    /// s².
    pub inertia: Vec<f32>,
    /// α s. Empty without damping.
    pub friction: Vec<f32>,
    /// V. Empty without density.
    pub potential: Vec<f32>,
    /// ln r, as far as it scales the weights of stations. Empty without density.
    pub stations: Vec<f32>,
    /// The logarithm of the source's strength.
    pub strength: f64,
}

pub struct Cells {
    pub layout: Arc<Layout>,
    pub slowness: Vec<f32>,
    pub damping: Option<Vec<f32>>,
    /// r at the lattice's nodes, and ρ at the grid's.
    density: Option<(Vec<f32>, Vec<f64>)>,
    floor: f32,
}

impl Cells {
    pub fn new(layout: Arc<Layout>, medium: Medium) -> Result<Self> {
        let floor = (OVERSHOOT * layout.fastest).recip() as f32;
        let mut slowness = layout.sharp.forward(medium.slowness);
        slowness.iter_mut().for_each(|slowness| *slowness = slowness.max(floor));
        let negative = medium.damping.into_iter().flatten().find(|&&damping| damping < 0.0);
        ensure_input!(negative.is_none(), "a damping is negative, and waves would grow");
        let damping = medium.damping.map(|damping| layout.plain().forward(damping));
        let mut density = None;
        if let Some(given) = medium.density {
            ensure_input!(given.iter().all(|&one| one > 0.0), "a density is not positive");
            let logarithms: Vec<f64> = given.iter().map(|density| -0.5 * density.ln()).collect();
            let mut roots = layout.sharp.forward(&logarithms);
            roots.iter_mut().for_each(|root| *root = root.exp());
            let (strides, mut contrast) = (layout.lattice.strides(), 1f32);
            layout.lattice.each_live(|node, _| {
                for axis in layout.lattice.used_axes() {
                    let ratio = (roots[node] / roots[node + strides[axis]]).powi(2);
                    contrast = contrast.max(ratio).max(ratio.recip());
                }
            });
            ensure_input!(
                contrast <= DENSITY_CONTRAST,
                "the density changes {contrast:.1}-fold between neighbouring cells, and the most is \
                 {DENSITY_CONTRAST}; leave the air out of the model, and set `surface` to free"
            );
            density = Some((roots, given.to_vec()));
        }
        Ok(Self { layout, slowness, damping, density, floor })
    }

    pub fn lattice(&self) -> &Lattice {
        &self.layout.lattice
    }

    pub fn has_density(&self) -> bool {
        self.density.is_some()
    }

    /// The part of V that density makes; empty if there is none.
    pub fn potential(&self) -> Vec<f32> {
        let Some((roots, _)) = &self.density else { return Vec::new() };
        let mut potential = vec![0.0; roots.len()];
        self.layout.each_link(|node, other, weight| {
            potential[node] += weight * (roots[other] - roots[node]) / roots[node];
        });
        potential
    }

    /// The weights that put a shot's source into w, and those that give its traces.
    pub fn stations(&self, shot: &Shot) -> Result<[Vec<Tap>; 2]> {
        let lattice = self.lattice();
        let geophones = shot.sensor == Sensor::Geophone;
        let mut stations = [
            taps(lattice, &[shot.source], shot.force)?,
            taps(lattice, &shot.receivers, geophones)?,
        ];
        // h² δ on the lattice, over the density at the source.
        let mut strength = lattice.cell.powi(2 - lattice.dimensions() as i32);
        if let Some((_, density)) = &self.density {
            self.around(shot.source, |node, weight| strength /= density[node].powf(weight));
        }
        for (taps, scale) in stations.iter_mut().zip([strength as f32, 1.0]) {
            for tap in taps {
                for (node, weight) in (tap.node..).zip(&mut tap.weights) {
                    *weight *= scale / self.density.as_ref().map_or(1.0, |(roots, _)| roots[node]);
                }
            }
        }
        Ok(stations)
    }

    fn around(&self, point: Point, visit: impl FnMut(usize, f64)) {
        self.layout.grid.sampler().weights(point, visit);
    }

    /// The changes in the coefficients that a small change in the medium makes.
    pub fn linearise(&self, source: Point, change: Medium) -> Result<Terms> {
        self.layout.ensure_fills(change)?;
        let known = (change.damping.is_none() || self.damping.is_some())
            && (change.density.is_none() || self.has_density());
        ensure!(known, "a medium can change only in the fields that it has");
        let mut terms =
            Terms { inertia: self.layout.sharp.forward(change.slowness), ..Terms::default() };
        if self.damping.is_some() {
            let given = change.damping.map(|change| self.layout.plain().forward(change));
            terms.friction = given.unwrap_or_else(|| vec![0.0; self.slowness.len()]);
        }
        for (node, &slowness) in self.slowness.iter().enumerate() {
            let change = if slowness > self.floor { terms.inertia[node] } else { 0.0 };
            terms.inertia[node] = 2.0 * slowness * change;
            if let Some(damping) = &self.damping {
                terms.friction[node] = terms.friction[node] * slowness + damping[node] * change;
            }
        }
        if let Some(((roots, density), change)) = self.density.as_ref().zip(change.density) {
            let relative: Vec<f64> =
                change.iter().zip(density).map(|(change, rho)| -0.5 * change / rho).collect();
            self.around(source, |node, weight| terms.strength += 2.0 * weight * relative[node]);
            terms.stations = self.layout.sharp.forward(&relative);
            terms.potential = vec![0.0; roots.len()];
            self.layout.each_link(|node, other, weight| {
                let difference = terms.stations[other] - terms.stations[node];
                terms.potential[node] += weight * roots[other] / roots[node] * difference;
            });
        }
        Ok(terms)
    }

    /// The transpose of `linearise`, times `scale`.
    pub fn gradient(&self, source: Point, mut terms: Terms, scale: f64) -> Gradient {
        let (layout, slowness) = (&self.layout, |node: usize| f64::from(self.slowness[node]));
        let by_slowness = |node: usize| {
            let friction = self
                .damping
                .as_ref()
                .map_or(0.0, |all| f64::from(all[node]) * f64::from(terms.friction[node]));
            let total = 2.0 * slowness(node) * f64::from(terms.inertia[node]) + friction;
            if self.slowness[node] > self.floor { scale * total } else { 0.0 }
        };
        let by_damping = |node: usize| scale * slowness(node) * f64::from(terms.friction[node]);
        let mut gradient = Gradient {
            slowness: layout.sharp.transpose(by_slowness),
            damping: self.damping.as_ref().map(|_| layout.plain().transpose(by_damping)),
            density: None,
        };
        if let Some((roots, density)) = &self.density {
            layout.each_link(|node, other, weight| {
                let part = weight * roots[other] / roots[node] * terms.potential[node];
                terms.stations[other] += part;
                terms.stations[node] -= part;
            });
            let mut sums = layout.sharp.transpose(|node| scale * f64::from(terms.stations[node]));
            self.around(source, |node, weight| sums[node] += 2.0 * weight * terms.strength);
            sums.iter_mut().zip(density).for_each(|(sum, rho)| *sum *= -0.5 / rho);
            gradient.density = Some(sums);
        }
        gradient
    }

    /// Calls `visit(node, what the free surface adds to V)` for each node that carries waves.
    pub fn each_buried(&self, mut visit: impl FnMut(usize, f64)) {
        let lattice = self.lattice();
        let levels = lattice.ground_levels();
        let lowest = levels.iter().copied().fold(f64::NEG_INFINITY, f64::max) + REACH as f64 + 1.0;
        lattice.each_live(|node, at| {
            let level = at[DEPTH] as f64;
            if level > lowest {
                visit(node, 0.0);
            } else if level - levels[node / lattice.levels()] >= crate::ground::LEAST_BURIAL {
                visit(node, lattice.surface_term(&levels, at));
            }
        });
    }
}
