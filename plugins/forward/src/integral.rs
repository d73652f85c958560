//! Times along paths: t = ∫ s dl. The weights of the nodes are the path's row of the Jacobian, so
//! they sum to its length, and their product with the slowness is its time.

use tomoflow_geo::{Grid, GridSampler, Point, between, distance};

pub struct PathIntegral {
    sampler: GridSampler,
    pieces_per_metre: [f64; 3],
}

impl PathIntegral {
    /// The midpoint rule, with `samples` or more to each of the grid's finest steps.
    pub fn new(grid: &Grid, samples: f64) -> Self {
        Self {
            sampler: grid.sampler(),
            pieces_per_metre: grid.finest_steps().map(|step| samples / step),
        }
    }

    /// Calls `visit(node, metres)`, often several times for one node.
    #[inline]
    pub fn lengths(&self, path: &[Point], mut visit: impl FnMut(usize, f64)) {
        for pair in path.windows(2) {
            let length = distance(pair[0], pair[1]);
            let across = |axis: usize| {
                ((pair[1][axis] - pair[0][axis]).abs() * self.pieces_per_metre[axis]) as u32
            };
            let pieces = across(0).max(across(1)).max(across(2)) + 1;
            let share = if pieces == 1 { 1.0 } else { 1.0 / f64::from(pieces) };
            for piece in 0..pieces {
                let middle = between(pair[0], pair[1], (f64::from(piece) + 0.5) * share);
                self.sampler.weights(middle, |node, weight| {
                    if weight > 0.0 {
                        visit(node, weight * length * share);
                    }
                });
            }
        }
    }

    pub fn time(&self, path: &[Point], slowness: &[f64]) -> f64 {
        let mut time = 0.0;
        self.lengths(path, |node, length| time += length * slowness[node]);
        time
    }
}
