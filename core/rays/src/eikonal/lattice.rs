//! The rectangular lattice on which the eikonal equation is solved. Its axes are x, y and depth.
//!
//! It holds every cell that touches the model's ground. Lengths on it are in units of its longest
//! step and slowness is in units of the largest, so that single precision suits any survey.

use super::anisotropic::Coefficients;
use super::ground::Ground;
use crate::anisotropy::Symmetry;
use std::ops::Range;
use std::sync::Arc;
use tomoflow_geo::{Grid, MOST_NODES, Point, stats};
use tomoflow_sdk::{host, prelude::*};

/// Idle nodes on each side, so that no stencil leaves the arrays.
const MARGIN: usize = 2;

/// The lattice's axis that is axis `index` of a kernel in `D` dimensions.
#[inline(always)]
pub const fn axis<const D: usize>(index: usize) -> usize {
    if index + 1 == D { 2 } else { index }
}

pub struct Lattice {
    pub dimensions: usize,
    /// Where the first node lies.
    pub corner: Point,
    /// In metres. In 2-D the step in y is 0, and so is its inverse.
    pub steps: [f64; 3],
    pub per_step: [f64; 3],
    /// The steps, over the longest.
    pub spacing: [f32; 3],
    /// The width of the model's cells, over the refinement.
    pub model_width: f64,
    pub counts: [usize; 3],
    pub strides: [usize; 3],
    pub ground: Ground,
    /// The levels of each column that waves may use; x is fastest.
    active: Vec<Range<usize>>,
    /// The cells between each column and its next neighbours.
    cell_columns: Vec<CellColumn>,
    first_node: usize,
    /// Whether the nodes are the grid's own.
    is_grid: bool,
}

struct CellColumn {
    /// The first and last levels of cells whose corners are all active.
    levels: [i32; 2],
    /// The elevations between which no step of a ray can leave the ground.
    clear: [f64; 2],
}

/// A point's cell.
pub struct Cell {
    pub node: usize,
    /// The column, row and level of `node`.
    pub first: [f64; 3],
    /// Whether the point is well inside the ground.
    pub is_clear: bool,
}

/// A model on the lattice.
pub struct Medium {
    /// Zero where no wave passes.
    pub slowness: Vec<f32>,
    /// The slowness that counts as 1, in s/m.
    pub unit: f64,
    /// At each node; empty if the model is isotropic.
    pub anisotropy: Arc<[Coefficients]>,
}

impl Lattice {
    /// Waves may also use `air` levels above the ground. Without them, the staircase of cells along
    /// a slope delays the wave, and bends rays away from the ground.
    pub fn new(grid: &Grid, refinement: f64, air: f64) -> Result<Self> {
        let ((low, high), mut finest) = (grid.bounds(), grid.finest_steps());
        let (dimensions, model_width) = (grid.dimensions(), finest[0].min(finest[1]) / refinement);
        if !grid.is_regular() {
            // Square cells are more accurate. They are used in 2-D, where they double the nodes,
            // but not in 3-D, where they would quadruple them.
            finest[2] = finest[2].min(finest[0]).min(finest[1]);
            finest[0] = if dimensions == 2 { finest[2] } else { finest[0] };
        }
        let extent = [0, 1, 2].map(|axis| high[axis] - low[axis]);
        let cells = [0, 1, 2].map(|axis| {
            (extent[axis] * refinement / finest[axis] - 1e-6)
                .ceil()
                .max(f64::from(extent[axis] > 0.0))
        });
        let nodes: f64 = cells.iter().map(|cells| cells + 1.0).product();
        ensure_input!(
            nodes <= MOST_NODES as f64,
            "the eikonal solver would need {nodes:.0} nodes, past its limit of {MOST_NODES}; use larger \
             cells or a lower `refinement`"
        );
        let counts = cells.map(|cells| cells as usize + 1);
        let steps = [0, 1, 2].map(|axis| extent[axis] / cells[axis].max(1.0));
        let (longest, levels) = (stats::range(steps).1, counts[2] + 2 * MARGIN);
        let strides = [levels, levels * (counts[0] + 2 * MARGIN), 1];
        let mut lattice = Self {
            dimensions,
            corner: [low[0], low[1], high[2]],
            steps,
            per_step: steps.map(|step| if step > 0.0 { step.recip() } else { 0.0 }),
            spacing: steps.map(|step| (step / longest) as f32),
            model_width,
            counts,
            strides,
            ground: Ground::new(grid),
            active: Vec::new(),
            cell_columns: Vec::new(),
            first_node: MARGIN * (1 + strides[0] + (dimensions - 2) * strides[1]),
            is_grid: grid.is_regular() && counts == [grid.x.len(), grid.y.len(), grid.depth.len()],
        };
        lattice.active =
            lattice.columns().map(|column| lattice.active_levels(column, air)).collect();
        lattice.cell_columns =
            lattice.columns().map(|column| lattice.cell_column(column)).collect();
        Ok(lattice)
    }

    fn columns(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let [along, across, _] = self.counts;
        (0..along * across).map(move |column| [column % along, column / along])
    }

    fn relief(&self, [x, y]: [usize; 2], reach: i32) -> [(f64, f64); 2] {
        self.ground.relief(self.position([x, y, 0]), [self.steps[0], self.steps[1]], reach)
    }

    /// The corners of the cells, on any side of a column, that hold some ground.
    fn active_levels(&self, column: [usize; 2], air: f64) -> Range<usize> {
        let [(_, highest), (lowest, _)] = self.relief(column, 1);
        let level = |z: f64| (self.corner[2] - z) / self.steps[2];
        let first =
            ((level(highest) - air + 1e-6).floor().max(0.0) as usize).min(self.counts[2] - 2);
        first..((level(lowest) - 1e-6).ceil() as usize + 1).clamp(first + 2, self.counts[2])
    }

    fn cell_column(&self, [x, y]: [usize; 2]) -> CellColumn {
        let [next_x, next_y] = [(x + 1).min(self.counts[0] - 1), (y + 1).min(self.counts[1] - 1)];
        let around = [[x, y], [next_x, y], [x, next_y], [next_x, next_y]].map(|at| self.active(at));
        let first = around.iter().fold(0, |first, levels| levels.start.max(first));
        let last = around.iter().fold(usize::MAX, |last, levels| (levels.end - 2).min(last));
        let [(ground, _), (_, floor)] = self.relief([x, y], 2);
        CellColumn {
            levels: [first as i32, last.max(first) as i32],
            clear: [floor, ground.min(self.corner[2])],
        }
    }

    #[inline(always)]
    pub fn active(&self, [x, y]: [usize; 2]) -> Range<usize> {
        self.active[y * self.counts[0] + x].clone()
    }

    /// The length of an array with a value for each node.
    pub fn len(&self) -> usize {
        self.strides[1] * (self.counts[1] + (self.dimensions - 2) * 2 * MARGIN)
    }

    #[inline(always)]
    pub fn index(&self, [x, y, level]: [usize; 3]) -> usize {
        self.first_node + x * self.strides[0] + y * self.strides[1] + level
    }

    pub fn position(&self, [x, y, level]: [usize; 3]) -> Point {
        [
            self.corner[0] + x as f64 * self.steps[0],
            self.corner[1] + y as f64 * self.steps[1],
            self.corner[2] - level as f64 * self.steps[2],
        ]
    }

    /// A point's column, row and level, as fractions.
    #[inline(always)]
    pub fn locate(&self, point: Point) -> [f64; 3] {
        [
            (point[0] - self.corner[0]) * self.per_step[0],
            (point[1] - self.corner[1]) * self.per_step[1],
            (self.corner[2] - point[2]) * self.per_step[2],
        ]
    }

    /// The active cell nearest to a point.
    #[inline(always)]
    pub fn cell<const D: usize>(&self, point: Point) -> Cell {
        let (located, mut first, mut inside) = (self.locate(point), [0; 3], true);
        for axis in 0..D - 1 {
            let cells = self.counts[axis] as i32 - 1;
            inside &= (located[axis] >= 0.0) & (located[axis] <= f64::from(cells));
            first[axis] = (located[axis] as i32).max(0).min(cells - 1);
        }
        let cell_column =
            &self.cell_columns[first[1] as usize * self.counts[0] + first[0] as usize];
        first[2] = (located[2] as i32).max(cell_column.levels[0]).min(cell_column.levels[1]);
        Cell {
            node: self.index([first[0] as usize, first[1] as usize, first[2] as usize]),
            first: [f64::from(first[0]), f64::from(first[1]), f64::from(first[2])],
            is_clear: inside
                & (point[2] >= cell_column.clear[0])
                & (point[2] <= cell_column.clear[1]),
        }
    }

    /// Interpolates a value that each node has. Beyond the active cells it extrapolates, if asked.
    #[inline]
    pub fn interpolate(
        &self,
        point: Point,
        extrapolate: bool,
        value: impl Fn(usize) -> f32,
    ) -> f64 {
        let flat = self.dimensions == 2;
        let cell = if flat { self.cell::<2>(point) } else { self.cell::<3>(point) };
        let located = self.locate(point);
        let mix = |axis: usize, first: f64, second: f64| {
            let share = located[axis] - cell.first[axis];
            first + if extrapolate { share } else { share.clamp(0.0, 1.0) } * (second - first)
        };
        let column = |node: usize| mix(2, f64::from(value(node)), f64::from(value(node + 1)));
        let row = |node: usize| mix(0, column(node), column(node + self.strides[0]));
        if flat { row(cell.node) } else { mix(1, row(cell.node), row(cell.node + self.strides[1])) }
    }

    /// Nodes this near a source, squared, keep their first values: differences fail there.
    pub fn near(&self) -> f32 {
        1.1 * self.spacing.iter().map(|step| step * step).sum::<f32>()
    }

    /// The active nodes within `reach` steps of the cell that holds a point.
    pub fn nodes_near(&self, point: Point, reach: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
        let located = self.locate(point).map(|position| position as usize);
        let span = move |axis: usize, within: Range<usize>| {
            located[axis].saturating_sub(reach[axis]).max(within.start)
                ..(located[axis] + reach[axis] + 2).min(within.end)
        };
        span(1, 0..self.counts[1])
            .flat_map(move |y| span(0, 0..self.counts[0]).map(move |x| [x, y]))
            .flat_map(move |[x, y]| span(2, self.active([x, y])).map(move |level| [x, y, level]))
    }

    /// Samples a model: the slowness at a grid's nodes, and then each field of its symmetry.
    pub fn sample(&self, model: &[f64], symmetry: Symmetry) -> Medium {
        let (model, fields) = model.split_at(model.len() / (1 + symmetry.parameters()));
        let (unit, levels) = (stats::range(model.iter().copied()).1, self.counts[2]);
        let (mut slowness, per_unit) = (vec![0.0; self.len()], unit.recip());
        let (stride, padded) = (self.strides[0], self.counts[0] + 2 * MARGIN);
        let columns = (1 << 15) / stride + 1;
        host::parallel_chunks(
            &mut slowness[self.first_node..],
            columns * stride,
            |offset, chunk| {
                for (column, values) in (offset / stride..).zip(chunk.chunks_mut(stride)) {
                    let (x, y) = (column % padded, column / padded);
                    if x >= self.counts[0] || y >= self.counts[1] {
                        continue;
                    }
                    for level in self.active([x, y]) {
                        let value = if self.is_grid {
                            model[(y * self.counts[0] + x) * levels + level]
                        } else {
                            self.ground.sampler.sample(model, self.position([x, y, level]))
                        };
                        values[level] = (value * per_unit) as f32;
                    }
                }
            },
        );
        Medium { slowness, unit, anisotropy: self.anisotropy(fields, symmetry).into() }
    }

    /// In anisotropic rock, the coefficients of the factor that takes the place of r.
    pub fn factor(&self, medium: &Medium, origin: Point) -> Option<Coefficients> {
        let cell =
            if self.dimensions == 2 { self.cell::<2>(origin) } else { self.cell::<3>(origin) };
        medium.anisotropy.get(cell.node).map(Coefficients::of_factor)
    }

    fn anisotropy(&self, fields: &[f64], symmetry: Symmetry) -> Vec<Coefficients> {
        let Some(nodes) = fields.len().checked_div(symmetry.parameters()) else {
            return Vec::new();
        };
        let mut all = vec![Coefficients::default(); self.len()];
        for [x, y] in self.columns() {
            for node in self.active([x, y]).map(|level| [x, y, level]) {
                let field =
                    |at| self.ground.sampler.sample(&fields[at * nodes..], self.position(node));
                all[self.index(node)] = Coefficients::new(symmetry.thomsen(field));
            }
        }
        all
    }
}
