//! The lattice of cubic cells on which waves are modelled, and its absorbing layers.
//!
//! Axes are y, x and depth, the last fastest. Along each come idle nodes that hold 0 for the
//! stencil to read, an absorbing layer, the model with a margin, another layer, and idle nodes.

use crate::propagator::figure;
use crate::stencil::{REACH, Stencil, compact_error};
use crate::{Demand, Domain, Settings};
use std::f64::consts::PI;
use std::ops::Range;
use tomoflow_geo::{Grid, Point, Surface, stats};
use tomoflow_numerics::lanes::MOST_LANES;
use tomoflow_sdk::prelude::*;

pub const DEPTH: usize = 2;
/// Nodes in the shortest wavelength: the fewest that are allowed, and the fewest that are chosen.
const FEWEST_POINTS: f64 = 3.0;
const USUAL_POINTS: f64 = 4.0;
/// A free surface is of lower order than the stencil: these are for a level one, and for relief.
const POINTS_UNDER_SURFACE: [f64; 2] = [5.0, 6.0];
const MORE_IF_COMPACT: f64 = 2.0;
const MOST_POINTS: f64 = 20.0;
/// How far outside the model a station may lie, as a share of the model's longest side.
const OUTSIDE: f64 = 0.1;
const MOST_NODES: f64 = u32::MAX as f64;

#[derive(Clone, Default)]
pub struct Axis {
    pub nodes: usize,
    /// The coordinate of node 0. The third axis is −z.
    pub origin: f64,
    /// At each end.
    pub idle: usize,
    /// The thickness of the absorbing layer at each end.
    pub layers: [usize; 2],
}

impl Axis {
    /// The nodes that are stepped.
    pub fn live(&self) -> Range<usize> {
        self.idle..self.nodes - self.idle
    }

    /// The nodes between the absorbing layers.
    pub fn inner(&self) -> Range<usize> {
        self.idle + self.layers[0]..self.nodes - self.idle - self.layers[1]
    }

    /// d h / v at a place counted in nodes, where the layer stretches the axis by 1 + d / iω.
    /// It grows almost without bound (after Bermúdez and others, 2007), to absorb grazing waves.
    pub fn absorption(&self, place: f64) -> f64 {
        let inner = self.inner();
        let depths = [inner.start as f64 - place, place - (inner.end - 1) as f64];
        let sides = depths.into_iter().zip(self.layers).filter(|&(_, layer)| layer > 0);
        let profile = |(depth, layer): (f64, usize)| {
            let share = ((depth - 0.5) / layer as f64).clamp(0.0, 1.0);
            4.0 * PI / layer as f64 * share.powf(1.75) / (1.04 - share).powf(1.5)
        };
        sides.map(profile).sum()
    }
}

pub struct Lattice {
    pub cell: f64,
    pub axes: [Axis; 3],
    pub stencil: Stencil,
    /// Whether the stencil is instead the three by three one of the frequency domain.
    pub is_compact: bool,
    /// Present if it is a free surface.
    pub ground: Option<Surface>,
}

/// A point's coordinates in the order of the axes.
pub fn along_axes([x, y, z]: Point) -> [f64; 3] {
    [y, x, -z]
}

impl Lattice {
    pub fn new(grid: &Grid, settings: &Settings, demand: &Demand) -> Result<Self> {
        let ground = settings.free_surface.then(|| grid.ground.clone());
        let (cell, stencil) = choose_cell(ground.as_ref(), settings, demand)?;
        let (low, high) = grid.bounds();
        let (mut first, mut last) = (along_axes(low), along_axes(high));
        std::mem::swap(&mut first[DEPTH], &mut last[DEPTH]);
        ensure_inside(grid, &demand.stations)?;
        if let Some(ground) = &ground {
            first[DEPTH] = -stats::range(ground.z.iter().copied()).1;
        }
        let mut axes: [Axis; 3] = Default::default();
        axes[0].nodes = 1;
        let mut total = 1.0;
        for axis in 3 - grid.dimensions()..3 {
            if axis != DEPTH {
                let span = stats::range(demand.stations.iter().map(|&one| along_axes(one)[axis]));
                first[axis] = first[axis].max(span.0 - demand.aperture);
                last[axis] = last[axis].min(span.1 + demand.aperture);
            }
            let place = |&station: &Point| (along_axes(station)[axis] - first[axis]) / cell;
            let (least, most) = stats::range(demand.stations.iter().map(place));
            let free = axis == DEPTH && ground.is_some();
            // A station's weights must stay out of the layers.
            let from = if free { 0.0 } else { least.floor() };
            let from = (from - REACH as f64).min(0.0);
            let to = (most.floor() + REACH as f64).max(((last[axis] - first[axis]) / cell).ceil());
            let inner = (to - from + 1.0).max(2.0 * MOST_LANES as f64);
            total *= inner + 2.0 * (settings.border + REACH + MOST_LANES / 2) as f64;
            ensure_input!(
                total < MOST_NODES,
                "waves of {} Hz at {} m/s need cells of {} m, and the model would have over \
                 {MOST_NODES:.1e} of them; check the units of the wavelet and the model, or use a lower band",
                figure(demand.highest),
                figure(demand.slowest),
                figure(cell)
            );
            // Columns lie end to end, so each end of one needs half the idle nodes.
            let idle = if axis == DEPTH { REACH / 2 } else { REACH };
            let layers = [if free { 0 } else { settings.border }, settings.border];
            let mut nodes = inner as usize + 2 * idle + layers[0] + layers[1];
            if axis == DEPTH {
                nodes = nodes.next_multiple_of(MOST_LANES);
                // Otherwise neighbouring columns would share a set of the cache.
                nodes += if nodes.is_multiple_of(256) { MOST_LANES } else { 0 };
            }
            let origin = first[axis] + (from - (idle + layers[0]) as f64) * cell;
            axes[axis] = Axis { nodes, origin, idle, layers };
        }
        Ok(Self { cell, axes, stencil, is_compact: is_compact(settings), ground })
    }

    pub fn dimensions(&self) -> usize {
        if self.axes[0].nodes > 1 { 3 } else { 2 }
    }

    /// The axes along which waves travel.
    pub fn used_axes(&self) -> Range<usize> {
        3 - self.dimensions()..3
    }

    pub fn shape(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.axes[axis].nodes)
    }

    pub fn strides(&self) -> [usize; 3] {
        [self.axes[1].nodes * self.levels(), self.levels(), 1]
    }

    pub fn levels(&self) -> usize {
        self.axes[DEPTH].nodes
    }

    pub fn columns(&self) -> usize {
        self.axes[0].nodes * self.axes[1].nodes
    }

    pub fn nodes(&self) -> usize {
        self.columns() * self.levels()
    }

    /// Calls `visit(node, indices)` for each node that is stepped.
    pub fn each_live(&self, mut visit: impl FnMut(usize, [usize; 3])) {
        let [across, along, _] = self.strides();
        for iy in self.axes[0].live() {
            for ix in self.axes[1].live() {
                for iz in self.axes[DEPTH].live() {
                    visit(iy * across + ix * along + iz, [iy, ix, iz]);
                }
            }
        }
    }

    /// The coordinate of a place on an axis.
    pub fn coordinate(&self, axis: usize, place: f64) -> f64 {
        self.axes[axis].origin + place * self.cell
    }

    /// A point's place on each axis, counted in nodes.
    pub fn places(&self, point: Point) -> [f64; 3] {
        let (coordinates, mut places) = (along_axes(point), [0.0; 3]);
        for axis in self.used_axes() {
            places[axis] = (coordinates[axis] - self.axes[axis].origin) / self.cell;
        }
        places
    }
}

fn is_compact(settings: &Settings) -> bool {
    matches!(settings.domain, Domain::Lu | Domain::Biconjugate)
}

fn choose_cell(
    ground: Option<&Surface>,
    settings: &Settings,
    demand: &Demand,
) -> Result<(f64, Stencil)> {
    let wavelength = demand.slowest / demand.highest;
    let level = |ground: &Surface| ground.z.iter().all(|&z| z == ground.z[0]);
    let least =
        ground.map_or(USUAL_POINTS, |ground| POINTS_UNDER_SURFACE[usize::from(!level(ground))]);
    let periods = demand.duration * demand.highest;
    let error = |points: f64| match settings.domain {
        Domain::Time => Stencil::fitted(points).error,
        Domain::Lu | Domain::Biconjugate => compact_error(points),
        Domain::OneWay => 0.0,
    };
    let mut points = least + if is_compact(settings) { MORE_IF_COMPACT } else { 0.0 };
    while points < MOST_POINTS && error(points) * periods > settings.accuracy {
        points += 0.125;
    }
    let chosen = wavelength / points;
    let cell = settings.cell.unwrap_or(chosen);
    ensure_input!(
        wavelength / cell >= FEWEST_POINTS,
        "cells of {cell} m cannot carry {} Hz at {} m/s: the shortest wave, {} m, spans {} cells and \
         needs {FEWEST_POINTS}; leave `cell` unset for {} m, or use a lower band",
        figure(demand.highest),
        figure(demand.slowest),
        figure(wavelength),
        figure(wavelength / cell),
        figure(chosen)
    );
    Ok((cell, Stencil::fitted(wavelength / cell)))
}

fn ensure_inside(grid: &Grid, stations: &[Point]) -> Result<()> {
    let (low, high) = grid.bounds();
    let margin = OUTSIDE * (0..3).map(|axis| high[axis] - low[axis]).fold(0.0, f64::max);
    for station in stations {
        for axis in (0..3).filter(|&axis| axis != 1 || grid.dimensions() == 3) {
            let (name, at, from, to) =
                (["x", "y", "z"][axis], station[axis], low[axis], high[axis]);
            ensure_input!(
                (from - margin..=to + margin).contains(&at),
                "a station has {name} = {at:.2} m, but the model spans {from:.2} to {to:.2} m; \
                 check that they share their units and origin, and that z is up"
            );
        }
    }
    Ok(())
}
