//! The times from one origin, between the lattice's nodes.

use super::anisotropic::Coefficients;
use super::lanes::{Instructions, LaneArray};
use super::lattice::Lattice;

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
    /// As in the lattice's `Medium`.
    pub(super) anisotropy: Arc<[Coefficients]>,
    pub(super) factor: Option<Coefficients>,
    /// The slowness of a τ of 1, in s/m.
    pub(super) unit: f64,
}

impl Field<'_> {
    /// The time at a point, in seconds.
    #[inline]
    pub fn time(&self, point: Point) -> f64 {
        let (tau, lanes) = (&self.tau.values()[self.lane..], self.tau.lanes);
        let tau = self.lattice.interpolate(point, true, |node| tau[node * lanes]);
        let factor = self.factor.map(|factor| factor.factor(self.origin, point));
        factor.unwrap_or_else(|| distance(point, self.origin)) * tau * self.unit
    }
}
