//! The times from one source, between the lattice's nodes.

use super::lanes::LANES;
use super::lattice::{Lattice, Medium};
use super::sweep::Batch;
use tomoflow_geo::{Point, distance};

/// The cell round a point: its corners, column by column, and the point's place in it.
#[inline]
fn cell(lattice: &Lattice, point: Point) -> ([usize; 4], [f64; 2]) {
    let [x, z] = lattice.locate(point);
    let column = (x as u32 as usize).min(lattice.counts[0] - 2);
    let (left, right) = (&lattice.active[column], &lattice.active[column + 1]);
    let level =
        (z as u32 as usize).min(left.end.min(right.end) - 2).max(left.start.max(right.start));
    let node = lattice.index(column, level);
    (
        [node, node + 1, node + lattice.stride, node + lattice.stride + 1],
        [x - column as f64, z - level as f64],
    )
}

#[inline]
fn bilinear(corners: [f64; 4], [x, z]: [f64; 2]) -> f64 {
    let (left, right) =
        (corners[0] + z * (corners[1] - corners[0]), corners[2] + z * (corners[3] - corners[2]));
    left + x * (right - left)
}

/// The medium's slowness at a point, in its own unit.
pub fn slowness_at(lattice: &Lattice, medium: &Medium, point: Point) -> f64 {
    let (corners, place) = cell(lattice, point);
    bilinear(
        corners.map(|node| f64::from(medium.slowness[node])),
        place.map(|place| place.clamp(0.0, 1.0)),
    )
}

/// One lane of a solved batch. It interpolates τ = T / r, which is smooth at the source.
pub struct Field<'a> {
    pub lattice: &'a Lattice,
    pub origin: Point,
    batch: &'a Batch,
    lane: usize,
    unit: f64,
}

impl<'a> Field<'a> {
    pub fn new(
        lattice: &'a Lattice,
        batch: &'a Batch,
        lane: usize,
        origin: Point,
        unit: f64,
    ) -> Self {
        Self { lattice, origin, batch, lane, unit }
    }

    /// The time at a point, in seconds.
    pub fn time(&self, point: Point) -> f64 {
        let (corners, place) = cell(self.lattice, point);
        let tau = bilinear(corners.map(|node| f64::from(self.batch.tau[node].0[self.lane])), place);
        distance(point, self.origin) * tau * self.unit
    }

    /// The time, and the direction of its gradient in x and elevation, at any length.
    #[inline]
    pub fn time_and_slope(&self, point: Point) -> (f64, [f64; 2]) {
        let (corners, [x, z]) = cell(self.lattice, point);
        let weights = [(1.0 - x) * (1.0 - z), (1.0 - x) * z, x * (1.0 - z), x * z];
        let (mut tau, mut along, mut down, lane) = (0.0, 0.0, 0.0, self.lane % LANES);
        for (node, weight) in corners.into_iter().zip(weights) {
            let slopes = &self.batch.slopes[node];
            tau += weight * f64::from(self.batch.tau[node].0[lane]);
            along += weight * f64::from(slopes[0].0[lane]);
            down += weight * f64::from(slopes[1].0[lane]);
        }
        // r ∇T = τ r ∇r + r² ∇τ
        let (dx, dz) = (point[0] - self.origin[0], point[2] - self.origin[2]);
        let squared = dx * dx + dz * dz;
        let scale = squared * self.lattice.per_step[0];
        (squared.sqrt() * tau * self.unit, [tau * dx + scale * along, tau * dz - scale * down])
    }
}
