//! Times along paths: t = ∫ s dl. The weights of the nodes are the path's row of the Jacobian, so
//! they sum to its length, and their product with the slowness is its time.

use crate::anisotropy::Symmetry;
use tomoflow_geo::{Grid, GridSampler, Point, between, distance};

/// A short piece of a path.
#[derive(Clone, Copy)]
pub struct Piece {
    /// The first node of the cell round its middle, and the middle's place in x, y and depth there.
    pub node: usize,
    pub place: [f64; 3],
    pub length: f64,
}

/// How a cell's nodes are numbered.
#[derive(Clone, Copy)]
pub struct Corners {
    along: usize,
    /// 0 in 2-D.
    across: usize,
}

impl Corners {
    /// Calls `visit(node, metres)` for each corner of a piece's cell.
    #[inline(always)]
    pub fn share(self, Piece { node, place, length }: Piece, mut visit: impl FnMut(usize, f64)) {
        let rows = [(node, length * (1.0 - place[1])), (node + self.across, length * place[1])];
        for (node, length) in rows {
            let right = length * place[0];
            for (node, length) in [(node, length - right), (node + self.along, right)] {
                let lower = length * place[2];
                visit(node, length - lower);
                visit(node + 1, lower);
            }
            if self.across == 0 {
                break;
            }
        }
    }

    /// The integral of the nodes' values along a piece.
    #[inline(always)]
    pub fn integrate(self, Piece { node, place, length }: Piece, values: &[f64]) -> f64 {
        let mix = |first: f64, second: f64, share: f64| first + share * (second - first);
        let column = |node: usize| mix(values[node], values[node + 1], place[2]);
        let row = |node: usize| mix(column(node), column(node + self.along), place[0]);
        length
            * if self.across == 0 {
                row(node)
            } else {
                mix(row(node), row(node + self.across), place[1])
            }
    }
}

pub struct PathIntegral {
    sampler: GridSampler,
    pieces_per_metre: [f64; 3],
    pub corners: Corners,
}

impl PathIntegral {
    /// The midpoint rule, with `samples` or more to each of the grid's finest steps.
    pub fn new(grid: &Grid, samples: f64) -> Self {
        let along = grid.depth.len();
        Self {
            sampler: grid.sampler(),
            pieces_per_metre: grid.finest_steps().map(|step| samples / step),
            corners: Corners { along, across: (grid.dimensions() - 2) * grid.x.len() * along },
        }
    }

    #[inline(always)]
    pub fn pieces(&self, path: &[Point], mut visit: impl FnMut(Piece)) {
        for pair in path.windows(2) {
            let across =
                |axis: usize| (pair[1][axis] - pair[0][axis]).abs() * self.pieces_per_metre[axis];
            let (widths, length) = ([across(0), across(1), across(2)], distance(pair[0], pair[1]));
            let (mut pieces, mut share) = (1, 1.0);
            if (widths[0] >= 1.0) | (widths[1] >= 1.0) | (widths[2] >= 1.0) {
                pieces += widths[0].max(widths[1]).max(widths[2]) as u32;
                share = f64::from(pieces).recip();
            }
            for piece in 0..pieces {
                let middle = between(pair[0], pair[1], (f64::from(piece) + 0.5) * share);
                let (node, place) = self.sampler.cell(middle);
                visit(Piece { node, place, length: length * share });
            }
        }
    }

    /// Calls `visit(node, metres)`, often several times for one node.
    #[inline]
    pub fn lengths(&self, path: &[Point], mut visit: impl FnMut(usize, f64)) {
        self.pieces(path, |piece| {
            self.corners.share(piece, |node, length| {
                if length > 0.0 {
                    visit(node, length);
                }
            });
        });
    }

    /// The time in a model of slowness and then the fields of a symmetry. `visit(value, derivative)` is
    /// called, often several times, for each of the model's values that the time depends on.
    pub fn anisotropic_time(
        &self,
        path: &[Point],
        (model, symmetry): (&[f64], Symmetry),
        mut visit: impl FnMut(usize, f64),
    ) -> f64 {
        let (nodes, mut time) = (model.len() / (1 + symmetry.parameters()), 0.0);
        for pair in path.windows(2) {
            self.pieces(pair, |piece| {
                let field = |at: usize| {
                    self.corners.integrate(Piece { length: 1.0, ..piece }, &model[at * nodes..])
                };
                let (slowness, ray) =
                    (field(0), symmetry.thomsen(|at| field(1 + at)).between(pair[0], pair[1]));
                let [mut epsilon, delta, tilt] =
                    ray.derivatives.map(|derivative| slowness * derivative);
                epsilon += if symmetry == Symmetry::Elliptical { delta } else { 0.0 };
                time += slowness * ray.slowness * piece.length;
                for (at, factor) in [ray.slowness, epsilon, delta, tilt][..=symmetry.parameters()]
                    .iter()
                    .enumerate()
                {
                    self.corners.share(piece, |node, length| {
                        if length > 0.0 {
                            visit(at * nodes + node, factor * length);
                        }
                    });
                }
            });
        }
        time
    }

    pub fn time(&self, path: &[Point], slowness: &[f64]) -> f64 {
        let mut time = 0.0;
        self.pieces(path, |piece| time += self.corners.integrate(piece, slowness));
        time
    }
}
