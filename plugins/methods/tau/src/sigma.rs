//! The terms of the tau operator. With σ = ∂τ/∂x at fixed z, a piece of a ray takes
//! dt = √(S² dx² + (dτ − σ dx)² / 4), and so at fixed x and τ
//!
//! ```text
//! δt = (S dx² / dt) δS − dx (dτ − σ dx) / (4 dt) · δσ
//! δσ = (σ / S) δS − 2S ∂(δz)/∂x
//! ```

use super::stretch::{Stretch, WithShift};
use tomoflow_geo::{Grid, Knots, Point, distance};
use tomoflow_rays::integral::{PathIntegral, Piece};
use tomoflow_sdk::prelude::*;

/// From δS to δS at each node, followed by δσ in the middle of the cell that each node starts.
pub fn with_sigma(grid: &Grid, to_depth: &Stretch, slowness: &[f64]) -> Operator {
    let (nodes, levels, burials) = (grid.nodes(), grid.depth.len(), to_depth.places(slowness));
    let [mut direct, mut shifted] = [0; 2].map(|_| SparseRows::new(nodes));
    for node in 0..nodes {
        direct.push([(node, 1.0)]);
        shifted.end_row();
    }
    for node in 0..nodes {
        let column = node / levels;
        if column + 1 < grid.x.len() && (node + 1) % levels > 0 {
            let per_metre = 0.5 / (grid.x[column + 1] - grid.x[column]);
            let (left, right) = (-per_metre, per_metre);
            let next = node + levels;
            let corners = [(node, left), (node + 1, left), (next, right), (next + 1, right)];
            let mean: f64 = corners.iter().map(|&(node, _)| 0.25 * slowness[node]).sum();
            let depth = |node: usize| burials[node] - grid.top[node / levels];
            let sigma = -2.0 * mean * corners.iter().map(|&(at, by)| by * depth(at)).sum::<f64>();
            for (corner, by) in corners {
                direct.add(corner, 0.25 * sigma / mean);
                shifted.add(corner, -2.0 * mean * by);
            }
        }
        direct.end_row();
        shifted.end_row();
    }
    let (direct, shifted) = (direct.finish(), shifted.finish());
    Operator::new(WithShift { direct, shifted, shift: to_depth.shift(slowness) })
}

/// Lays rays that were traced in depth on the grid in vertical time.
pub struct TauRays {
    /// Vτ/2 at each node in depth.
    places: Vec<f64>,
    levels: Knots,
    count: usize,
}

impl TauRays {
    pub fn new(from_depth: &Stretch, slowness_in_depth: &[f64]) -> Self {
        let (places, levels) = (from_depth.places(slowness_in_depth), &from_depth.levels);
        Self { places, levels: Knots::new(levels), count: levels.len() }
    }

    /// Calls `visit(column, entry)` with a path's factors on the outputs of [`with_sigma`].
    pub fn entries(
        &self,
        integral: &PathIntegral,
        path: &[Point],
        mut visit: impl FnMut(usize, f64),
    ) {
        for pair in path.windows(2) {
            let length = distance(pair[0], pair[1]).max(f64::MIN_POSITIVE);
            let (along, down) =
                ((pair[1][0] - pair[0][0]) / length, (pair[0][2] - pair[1][2]) / length);
            integral.pieces(pair, |piece| {
                let place =
                    integral.corners.integrate(Piece { length: 1.0, ..piece }, &self.places);
                let (level, share) = self.levels.locate(place);
                let node = piece.node - piece.node % self.count + level;
                // As dτ − σ dx = 2S dz and dt = S dl, the factors are dx² / dl and −dx dz / 2dl.
                let (place, length) = ([piece.place[0], 0.0, share], piece.length * along * along);
                integral.corners.share(Piece { node, place, length }, &mut visit);
                visit(self.places.len() + node, -0.5 * piece.length * along * down);
            });
        }
    }
}
