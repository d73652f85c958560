//! A free surface between the nodes: an immersed boundary that changes only the diagonal.
//!
//! Nodes in the air hold 0. Where the stencil of a buried node reaches one, it should see the
//! straight line through its own value and through 0 on the ground. If the ground is θ cells away
//! along that axis, the node k cells away thus stands for −u (k − θ) / θ. The operator stays
//! symmetric, so the same code gives the adjoint.

use crate::lattice::{DEPTH, Lattice};
use crate::stencil::REACH;

/// A node must lie this many cells under the ground to be stepped.
pub const LEAST_BURIAL: f64 = 1e-3;

impl Lattice {
    /// The ground's place on the depth axis, at places on the other two. It is level in the
    /// absorbing layers, and infinitely high if it is not a free surface.
    pub fn ground_level(&self, [across, along]: [f64; 2]) -> f64 {
        let Some(ground) = &self.ground else { return f64::NEG_INFINITY };
        let [y, x] = [(0, across), (1, along)].map(|(axis, place)| {
            let inner = self.axes[axis].inner();
            self.coordinate(axis, place.clamp(inner.start as f64, (inner.end - 1) as f64))
        });
        (-ground.elevation(x, y) - self.axes[DEPTH].origin) / self.cell
    }

    /// The ground's level in each column.
    pub fn ground_levels(&self) -> Vec<f64> {
        let width = self.axes[1].nodes;
        let level =
            |column| self.ground_level([column / width, column % width].map(|at| at as f64));
        (0..self.columns()).map(level).collect()
    }

    /// What the free surface adds to the diagonal of −h²∇² at a buried node.
    pub fn surface_term(&self, levels: &[f64], [iy, ix, iz]: [usize; 3]) -> f64 {
        let width = self.axes[1].nodes;
        let mut term = 0.0;
        for (axis, sign) in self.used_axes().flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let burial = |distance: usize| {
                let mut at = [iy, ix, iz].map(|index| index as isize);
                at[axis] += sign * distance as isize;
                at[DEPTH] as f64 - levels[at[0] as usize * width + at[1] as usize]
            };
            let mut in_air =
                (1..=REACH).filter(|&distance| burial(distance) < LEAST_BURIAL).peekable();
            let Some(&first) = in_air.peek() else { continue };
            let (below, above) = (burial(first - 1), burial(first).min(0.0));
            let ground = (first - 1) as f64 + below / (below - above);
            let ghost =
                |distance: usize| self.stencil.weights[distance] * (distance as f64 / ground - 1.0);
            term += in_air.map(ghost).sum::<f64>();
        }
        term
    }
}
