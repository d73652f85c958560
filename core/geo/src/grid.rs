//! The lattice on which a model is given.

use crate::knots::{bilinear, increases};
use crate::{Knots, Point, Surface, stats};
use tomoflow_sdk::{Array, Result, anyhow::ensure, ndarray::ArrayView3, record};

/// The largest grid that any node builds.
pub const MOST_NODES: usize = 200_000_000;

record! {
    /// Columns of nodes that hang from `top`. Node `(iy * x.len() + ix) * depth.len() + iz` lies at
    /// elevation `top[iy * x.len() + ix] − depth[iz]`. Slowness is linear between nodes.
    ///
    /// A grid that follows the terrain has its top on the ground. A rectangular one has a level
    /// top, and may have nodes in the air.
    #[derive(PartialEq)]
    pub struct Grid as "grid" checked by Grid::check {
        pub x: Array,
        /// A single 0 in 2-D.
        pub y: Array,
        /// From 0, downwards.
        pub depth: Array,
        pub top: Array,
        /// No ray passes above it.
        pub ground: Surface,
    }
}

impl Grid {
    fn check(&self) -> Result<()> {
        ensure!(
            [&self.x, &self.y, &self.depth].iter().all(|axis| increases(axis))
                && self.x.len() > 1
                && self.depth.len() > 1
                && self.top.len() == self.x.len() * self.y.len()
                && self.top.iter().all(|top| top.is_finite()),
            "a grid needs increasing axes, two nodes in x and depth, and a top for each column"
        );
        Ok(())
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.top.len() * self.depth.len()
    }

    /// The number of nodes in y, x and depth: slowest axis first.
    pub fn shape(&self) -> [usize; 3] {
        [self.y.len(), self.x.len(), self.depth.len()]
    }

    /// Values at the nodes, indexed `[iy, ix, iz]`, with no copy. Fails unless each node has one.
    pub fn view<'a>(&self, values: &'a [f64]) -> Result<ArrayView3<'a, f64>> {
        let (count, nodes) = (values.len(), self.nodes());
        ensure!(count == nodes, "there are {count} values for a grid of {nodes} nodes");
        Ok(ArrayView3::from_shape(self.shape(), values)?)
    }

    /// 2 or 3.
    pub fn dimensions(&self) -> usize {
        if self.y.len() > 1 { 3 } else { 2 }
    }

    /// Where a node lies.
    pub fn position(&self, node: usize) -> Point {
        let (column, level) = (node / self.depth.len(), node % self.depth.len());
        let (x, y) = (self.x[column % self.x.len()], self.y[column / self.x.len()]);
        [x, y, self.top[column] - self.depth[level]]
    }

    /// How far below the ground a node lies; negative in the air.
    pub fn burial(&self, node: usize) -> f64 {
        let [x, y, z] = self.position(node);
        self.ground.elevation(x, y) - z
    }

    /// Whether a node lies in or on the ground.
    pub fn is_ground(&self, node: usize) -> bool {
        self.burial(node) >= -1e-6 * (self.depth[1] - self.depth[0])
    }

    /// The depth of the last node under the top.
    pub fn thickness(&self) -> f64 {
        self.depth[self.depth.len() - 1]
    }

    /// The corners of the box round all nodes: lowest coordinates, then highest.
    pub fn bounds(&self) -> (Point, Point) {
        let (lowest_top, highest_top) = stats::range(self.top.iter().copied());
        let last = |axis: &Array| axis[axis.len() - 1];
        (
            [self.x[0], self.y[0], lowest_top - self.thickness()],
            [last(&self.x), last(&self.y), highest_top],
        )
    }

    /// The smallest step along x, y (infinite in 2-D) and depth.
    pub fn finest_steps(&self) -> [f64; 3] {
        [&self.x, &self.y, &self.depth]
            .map(|axis| stats::range(axis.windows(2).map(|pair| pair[1] - pair[0])).0)
    }

    /// Whether the top is level and each axis has one step, as in an RSF file.
    pub fn is_regular(&self) -> bool {
        let even = |axis: &Array| {
            let (least, most) = stats::range(axis.windows(2).map(|pair| pair[1] - pair[0]));
            axis.len() < 2 || most - least <= 1e-6 * least
        };
        self.top.iter().all(|&top| top == self.top[0])
            && even(&self.x)
            && even(&self.y)
            && even(&self.depth)
    }

    /// Prepares to interpolate at many points.
    pub fn sampler(&self) -> GridSampler {
        GridSampler {
            x: Knots::new(&self.x),
            y: Knots::new(&self.y),
            depth: Knots::new(&self.depth),
            top: self.top.to_vec(),
            columns_in_x: self.x.len(),
            levels: self.depth.len(),
        }
    }
}

/// Interpolates values given at a [`Grid`]'s nodes. Outside the grid, the edge's values hold.
#[derive(Clone, Debug)]
pub struct GridSampler {
    x: Knots,
    y: Knots,
    depth: Knots,
    top: Vec<f64>,
    columns_in_x: usize,
    levels: usize,
}

impl GridSampler {
    /// The elevation of the grid's top.
    #[inline]
    pub fn top(&self, x: f64, y: f64) -> f64 {
        bilinear(&self.top, self.columns_in_x, self.x.locate(x), self.y.locate(y))
    }

    /// The first node of the cell round a point, and how far across the cell the point lies in x,
    /// y and depth, from 0 to 1.
    #[inline(always)]
    pub fn cell(&self, [x, y, z]: Point) -> (usize, [f64; 3]) {
        let (x, y) = (self.x.locate(x), self.y.locate(y));
        let (level, down) = self.depth.locate(bilinear(&self.top, self.columns_in_x, x, y) - z);
        ((y.0 * self.columns_in_x + x.0) * self.levels + level, [x.1, y.1, down])
    }

    /// Calls `visit(node, weight)` for the nodes round a point. The weights sum to 1.
    #[inline]
    pub fn weights(&self, point: Point, mut visit: impl FnMut(usize, f64)) {
        let (first, [along, across, down]) = self.cell(point);
        let mut visit_row = |node: usize, share: f64| {
            let (left, right) = (share * (1.0 - along), share * along);
            visit(node, left * (1.0 - down));
            visit(node + 1, left * down);
            visit(node + self.levels, right * (1.0 - down));
            visit(node + self.levels + 1, right * down);
        };
        visit_row(first, 1.0 - across);
        if across > 0.0 {
            visit_row(first + self.columns_in_x * self.levels, across);
        }
    }

    /// The value at a point.
    #[inline]
    pub fn sample(&self, values: &[f64], point: Point) -> f64 {
        let mut sum = 0.0;
        self.weights(point, |node, weight| sum += weight * values[node]);
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_view_is_indexed_by_y_x_and_depth() -> Result<()> {
        let grid = Grid {
            x: vec![0.0, 1.0, 2.0].into(),
            y: vec![0.0, 10.0].into(),
            depth: vec![0.0, 100.0].into(),
            top: vec![0.0; 6].into(),
            ground: Surface::flat(0.0),
        };
        let sums: Vec<f64> = (0..12).map(|node| grid.position(node).iter().sum()).collect();
        assert_eq!(grid.view(&sums)?[[1, 2, 1]], 10.0 + 2.0 - 100.0);
        assert!(grid.view(&[0.0; 13]).is_err());
        Ok(())
    }
}
