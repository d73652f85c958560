//! The first arrivals, and the geometry that the delay-time equation needs.

use crate::lattice::{Lattice, Regression};
use crate::top_layer::Gradient;
use tomoflow_geo::{Point, Survey, distance, stats};
use tomoflow_sdk::inverse::Observations;

/// The broad ground has this many cells in the longest offset.
const CELLS_IN_OFFSET: f64 = 8.0;

#[derive(Clone, Copy)]
pub struct Pick {
    pub row: usize,
    /// The source and the receiver.
    pub ends: [Point; 2],
    /// The depths of both under the ground, added.
    pub burial: f64,
    /// The straight distance, which the direct wave travels.
    pub offset: f64,
    /// The distance over the broad ground, which stands for that along a refractor.
    pub along: f64,
    pub time: f64,
    pub error: f64,
    pub is_used: bool,
}

impl Pick {
    /// Whether the receiver lies towards greater x.
    pub fn is_forward(&self) -> bool {
        self.ends[1][0] > self.ends[0][0]
    }
}

/// A survey's first arrivals, and its ground without the small relief, which refractors are taken
/// to follow in their dip.
pub struct Arrivals {
    pub picks: Vec<Pick>,
    /// Cells on which the ground and the velocities change.
    pub broad: Lattice,
    elevations: Vec<f64>,
    pub spacing: f64,
}

impl Arrivals {
    pub fn new(survey: &Survey, data: &Observations) -> Self {
        let (ground, spacing) = (&survey.ground, survey.valid_part().station_spacing());
        let longest = stats::range(data.used_rows().map(|row| survey.offset(row))).1;
        let broad = Lattice::over(
            survey,
            (longest / CELLS_IN_OFFSET).max(3.0 * spacing),
            if survey.dimensions == 2 { 80 } else { 36 },
        );
        let mut regression = Regression::new(broad.nodes());
        for station @ [x, y, _] in survey.stations() {
            regression.add(&Vec::from_iter(broad.weights(station)), ground.elevation(x, y), 1.0);
        }
        regression.smooth(&broad, 10.0);
        let elevations =
            regression.solve(0).map_or_else(|| vec![0.0; broad.nodes()], |found| found.0);
        let pick = |row: usize| {
            let ends = [survey.source(row), survey.receiver(row)];
            let [from, to] = ends.map(|end @ [x, y, _]| [x, y, broad.at(&elevations, end)]);
            Pick {
                row,
                ends,
                burial: ends.iter().map(|&[x, y, z]| ground.elevation(x, y) - z).sum(),
                offset: survey.offset(row),
                along: distance(from, to),
                time: data.values[row],
                error: data.errors[row],
                is_used: data.used[row] != 0,
            }
        };
        let is_first = |&row: &usize| survey.phases[row] == 0 && !survey.is_outside(row);
        let picks = (0..survey.count()).filter(is_first).map(pick).collect();
        Self { picks, broad, elevations, spacing }
    }

    pub fn used(&self) -> impl Iterator<Item = &Pick> {
        self.picks.iter().filter(|pick| pick.is_used)
    }

    pub fn broad_elevation(&self, point: Point) -> f64 {
        self.broad.at(&self.elevations, point)
    }

    /// The cosine of the broad slope. Delays measure thickness across the layers, which is the
    /// vertical thickness times this.
    pub fn cosine(&self, [x, y, _]: Point) -> f64 {
        let slope = |axis: &[f64], at: f64, place: &dyn Fn(f64) -> Point| {
            let ends = [-0.5, 0.5].map(|side| at + side * self.broad.cell());
            let [low, high] = ends.map(|end| end.clamp(axis[0], axis[axis.len() - 1]));
            let rise = self.broad_elevation(place(high)) - self.broad_elevation(place(low));
            if high > low { rise / (high - low) } else { 0.0 }
        };
        let along = slope(&self.broad.x, x, &|x| [x, y, 0.0]);
        along.hypot(slope(&self.broad.y, y, &|y| [x, y, 0.0])).hypot(1.0).recip()
    }
}

/// The delay of a metre of a layer, for the head wave of a refractor under it. It is kept from 0
/// where the refractor is no faster.
pub fn vertical_slowness(layer: f64, refractor: f64) -> f64 {
    (layer * layer - refractor * refractor).max(0.01 * layer * layer).sqrt()
}

/// The thickness of each layer but the last, from the delay of each interface. The first slowness
/// is that at the ground.
pub fn thicknesses(delays: &[f64], slowness: &[f64], gradient: Gradient) -> Vec<f64> {
    let (at_ground, mut slowness) = (slowness[0], slowness.to_vec());
    for _ in 0..12 {
        let top = delays[0].max(0.0) / vertical_slowness(slowness[0], slowness[1]);
        slowness[0] = (at_ground * gradient.mean(top).0).max(1.1 * slowness[1]).min(at_ground);
    }
    let mut found: Vec<f64> = Vec::new();
    for (layer, delay) in delays.iter().enumerate() {
        let of = |above: usize| vertical_slowness(slowness[above], slowness[layer + 1]);
        let explained: f64 = found.iter().enumerate().map(|(above, h)| h * of(above)).sum();
        found.push(((delay - explained) / of(layer)).max(0.0));
    }
    found
}
