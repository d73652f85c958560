//! The times from one origin, between the lattice's nodes.

use super::lanes::{Instructions, LaneArray};
use super::lattice::Lattice;
use super::trace::Tracer;
use std::sync::Arc;
use tomoflow_geo::{Point, distance};

/// One lane of a solved batch. It interpolates τ = T / r, which is smooth at the origin.
#[derive(Clone)]
pub struct Field<'a> {
    pub origin: Point,
    pub(super) lattice: &'a Lattice,
    pub(super) instructions: Instructions,
    pub(super) tau: Arc<LaneArray>,
    pub(super) lane: usize,
    /// The slowness of a τ of 1, in s/m.
    pub(super) unit: f64,
}

impl Field<'_> {
    /// The time at a point, in seconds.
    #[inline]
    pub fn time(&self, point: Point) -> f64 {
        let (tau, lanes) = (&self.tau.values()[self.lane..], self.tau.lanes);
        let tau = self.lattice.interpolate(point, true, |node| tau[node * lanes]);
        distance(point, self.origin) * tau * self.unit
    }

    /// Follows a ray from each end to the origin, several at a time, and calls
    /// `visit(end's index, path, arrived)` as each finishes. A lost ray ends in a straight line.
    pub fn trace(&self, ends: &[Point], mut visit: impl FnMut(usize, &[Point], bool)) {
        let instructions = self.instructions.narrowed(ends.len());
        if self.lattice.dimensions == 2 {
            instructions.run(Tracer::<2>::new(self, ends, &mut visit));
        } else {
            instructions.run(Tracer::<3>::new(self, ends, &mut visit));
        }
    }
}
