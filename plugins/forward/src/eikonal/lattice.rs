//! The rectangular lattice on which the eikonal equation is solved.
//!
//! It holds every cell that touches the model's ground. Lengths on it are in units of its step in
//! x and slowness is in units of the largest, so that single precision suits any survey.

use std::ops::Range;
use tomoflow_geo::{Grid, GridSampler, Knots, MOST_NODES, Point, stats};
use tomoflow_sdk::{host, prelude::*};

/// The side of the square tiles that are swept, or skipped, as a whole.
pub const TILE: usize = 16;
/// Idle nodes on each side, so that no stencil leaves the arrays.
const MARGIN: usize = 2;

pub struct Lattice {
    /// x and elevation of the first node.
    pub corner: [f64; 2],
    /// Metres along x and downwards.
    pub steps: [f64; 2],
    /// The width of the model's cells, over the refinement.
    pub model_width: f64,
    /// The steps' inverses.
    pub per_step: [f64; 2],
    /// Nodes along x and downwards.
    pub counts: [usize; 2],
    pub tiles: [usize; 2],
    /// From a node to the next in x.
    pub stride: usize,
    /// The levels of each column that waves may use.
    pub active: Vec<Range<usize>>,
    sampler: GridSampler,
    thickness: f64,
    ground_x: Array,
    ground_knots: Knots,
    /// The ground's elevations, with the last repeated.
    ground: Vec<f64>,
}

/// A model on the lattice.
pub struct Medium {
    /// Zero where no wave passes.
    pub slowness: Vec<f32>,
    /// The slowness that counts as 1, in s/m.
    pub unit: f64,
}

impl Lattice {
    /// Waves may also use `air` levels above the ground. Without them a stepped edge delays the wave
    /// along a slope, and rays shy away from the ground.
    pub fn new(grid: &Grid, refinement: f64, air: f64) -> Result<Self> {
        let ((low, high), [along, _, down]) = (grid.bounds(), grid.finest_steps());
        let finest = if grid.is_regular() { [along, down] } else { [along.min(down); 2] };
        let extent = [high[0] - low[0], high[2] - low[2]];
        let cells =
            [0, 1].map(|axis| (extent[axis] * refinement / finest[axis] - 1e-6).ceil().max(1.0));
        ensure_input!(
            cells[0] * cells[1] <= MOST_NODES as f64,
            "the eikonal solver would need {} by {} nodes, past its limit of {MOST_NODES}; use larger \
             cells or a lower `refinement`",
            cells[0],
            cells[1]
        );
        let counts = cells.map(|cells| cells as usize + 1);
        let tiles = counts.map(|count| count.div_ceil(TILE));
        let mut lattice = Self {
            corner: [low[0], high[2]],
            steps: [extent[0] / cells[0], extent[1] / cells[1]],
            model_width: along / refinement,
            per_step: [cells[0] / extent[0], cells[1] / extent[1]],
            counts,
            tiles,
            stride: tiles[1] * TILE + 2 * MARGIN,
            active: Vec::new(),
            sampler: grid.sampler(),
            thickness: grid.thickness(),
            ground_x: grid.ground.x.clone(),
            ground_knots: Knots::new(&grid.ground.x),
            ground: grid.ground.z.iter().chain(grid.ground.z.last()).copied().collect(),
        };
        lattice.active = (0..counts[0])
            .map(|column| lattice.active_levels(column, &grid.ground.x, air))
            .collect();
        Ok(lattice)
    }

    /// The corners of the cells, on either side of a column, that hold some ground.
    fn active_levels(&self, column: usize, ground_knots: &[f64], air: f64) -> Range<usize> {
        let x = self.position(column, 0)[0];
        let (left, right) = (x - self.steps[0], x + self.steps[0]);
        let knots = &ground_knots[ground_knots.partition_point(|&knot| knot < left)..];
        let near =
            || knots.iter().copied().take_while(|&knot| knot < right).chain([left, x, right]);
        let highest = stats::range(near().map(|x| self.ground(x))).1;
        let lowest = stats::range(near().map(|x| self.floor(x))).0;
        let level = |z: f64| (self.corner[1] - z) / self.steps[1];
        let first =
            ((level(highest) - air + 1e-6).floor().max(0.0) as usize).min(self.counts[1] - 2);
        first..((level(lowest) - 1e-6).ceil() as usize + 1).clamp(first + 2, self.counts[1])
    }

    /// The length of an array with a value for each node.
    pub fn len(&self) -> usize {
        (self.tiles[0] * TILE + 2 * MARGIN) * self.stride
    }

    #[inline(always)]
    pub fn index(&self, column: usize, level: usize) -> usize {
        (column + MARGIN) * self.stride + level + MARGIN
    }

    pub fn position(&self, column: usize, level: usize) -> Point {
        [
            self.corner[0] + column as f64 * self.steps[0],
            0.0,
            self.corner[1] - level as f64 * self.steps[1],
        ]
    }

    /// A point's column and level, as fractions.
    #[inline]
    pub fn locate(&self, point: Point) -> [f64; 2] {
        [
            (point[0] - self.corner[0]) * self.per_step[0],
            (self.corner[1] - point[2]) * self.per_step[1],
        ]
    }

    /// The active nodes within `reach` columns and levels of the cell that holds a point.
    pub fn nodes_near(
        &self,
        point: Point,
        reach: [usize; 2],
    ) -> impl Iterator<Item = (usize, usize)> + '_ {
        let [column, level] = self.locate(point).map(|position| position as usize);
        let columns = column.saturating_sub(reach[0])..(column + reach[0] + 2).min(self.counts[0]);
        columns.flat_map(move |column| {
            let active = &self.active[column];
            let levels = level.saturating_sub(reach[1]).max(active.start)
                ..(level + reach[1] + 2).min(active.end);
            levels.map(move |level| (column, level))
        })
    }

    #[inline]
    fn ground(&self, x: f64) -> f64 {
        let (knot, weight) = self.ground_knots.locate(x);
        self.ground[knot] + weight * (self.ground[knot + 1] - self.ground[knot])
    }

    #[inline]
    fn floor(&self, x: f64) -> f64 {
        self.sampler.top(x, 0.0) - self.thickness
    }

    /// The point moved, if need be, to lie in the model's ground.
    #[inline]
    pub fn confine(&self, [x, y, z]: Point) -> Point {
        let x =
            x.max(self.corner[0]).min(self.corner[0] + (self.counts[0] - 1) as f64 * self.steps[0]);
        [x, y, z.max(self.floor(x)).min(self.ground(x)).min(self.corner[1])]
    }

    /// The ground's corner that a step from one point to another would pass above, if any.
    #[inline]
    pub fn corner_under(&self, from: Point, to: Point) -> Option<Point> {
        let [first, last] = [from, to].map(|point| self.ground_knots.locate(point[0]).0);
        let corners = (first.min(last) + 1..=first.max(last))
            .map(|knot| [self.ground_x[knot], 0.0, self.ground[knot]]);
        let gap = |corner: &Point| {
            from[2] + (to[2] - from[2]) * (corner[0] - from[0]) / (to[0] - from[0]) - corner[2]
        };
        corners
            .filter(|corner| gap(corner) > 0.0)
            .max_by(|left, right| gap(left).total_cmp(&gap(right)))
    }

    /// Samples the slowness at a grid's nodes.
    pub fn sample(&self, model: &[f64]) -> Medium {
        let unit = stats::range(model.iter().copied()).1;
        let mut slowness = vec![0.0; self.len()];
        let columns = &mut slowness[MARGIN * self.stride..][..self.counts[0] * self.stride];
        host::parallel_chunks(columns, 64 * self.stride, |offset, chunk| {
            for (column, values) in (offset / self.stride..).zip(chunk.chunks_mut(self.stride)) {
                for level in self.active[column].clone() {
                    values[level + MARGIN] =
                        (self.sampler.sample(model, self.position(column, level)) / unit) as f32;
                }
            }
        });
        Medium { slowness, unit }
    }
}
