//! A gridded model as a smooth function. The spline is of velocity, so a uniform gradient is exact.

use super::spline::{Axis, Basis};
use std::array::from_fn;
use tomoflow_geo::{Grid, GridSampler, Point};

/// The slowness at a point, with its first and second derivatives in x, y and z.
pub struct Slowness {
    pub value: f64,
    pub gradient: Point,
    pub hessian: [Point; 3],
}

pub struct Medium {
    grid: Grid,
    sampler: GridSampler,
    is_regular: bool,
    /// x, y and depth.
    axes: [Axis; 3],
    velocity: Vec<f64>,
}

/// Entry `[i][j][k]` is the i-th derivative in x, the j-th in y and the k-th in depth.
type Derivatives = [[[f64; 3]; 3]; 3];

impl Medium {
    pub fn new(grid: &Grid, slowness: &[f64]) -> Self {
        let axes = [&grid.x, &grid.y, &grid.depth].map(|places| Axis::new(places));
        Self {
            grid: grid.clone(),
            sampler: grid.sampler(),
            is_regular: grid.is_regular(),
            axes,
            velocity: slowness.iter().map(|of| of.recip()).collect(),
        }
    }

    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    /// The columns round a point, each with its place among the samples in x and in y.
    fn columns<'a>(
        &self,
        [x, y]: &'a [Basis; 2],
    ) -> impl Iterator<Item = (usize, usize, usize)> + 'a {
        let (width, rows) = (self.axes[0].len(), if self.axes[1].len() == 1 { 1..2 } else { 0..4 });
        rows.flat_map(move |j| (0..4).map(move |i| (y.samples[j] * width + x.samples[i], i, j)))
    }

    /// Spreads each column's value, and its derivatives in depth, over the map.
    fn over_map(&self, bases: &[Basis; 2], column: impl Fn(usize) -> [f64; 3]) -> Derivatives {
        let mut sums = Derivatives::default();
        for (index, i, j) in self.columns(bases) {
            let values = column(index);
            for (along, across) in [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2)] {
                let weight = bases[0].weights[along][i] * bases[1].weights[across][j];
                for down in 0..3 - along - across {
                    sums[along][across][down] += weight * values[down];
                }
            }
        }
        sums
    }

    /// The bases in x and y, the grid's top there, and the basis in depth.
    fn locate(&self, [x, y, z]: Point) -> ([Basis; 2], Derivatives, Basis) {
        let bases = [self.axes[0].basis(x), self.axes[1].basis(y)];
        let top = self.over_map(&bases, |column| [self.grid.top[column], 0.0, 0.0]);
        let down = self.axes[2].basis(top[0][0][0] - z);
        (bases, top, down)
    }

    pub fn at(&self, point: Point) -> Slowness {
        let ((bases, top, down), levels) = (self.locate(point), self.axes[2].len());
        let velocity = self
            .over_map(&bases, |column| down.apply(|level| self.velocity[column * levels + level]));
        let derivative = |of: &Derivatives, axes: &[usize]| {
            let mut orders = [0; 3];
            axes.iter().for_each(|&axis| orders[axis] += 1);
            of[orders[0]][orders[1]][orders[2]]
        };
        // Depth is top(x, y) − z, and z is no axis of the grid.
        let sinking = [top[1][0][0], top[0][1][0], -1.0];
        let own = |axis: usize| f64::from(axis < 2);
        let first: Point =
            from_fn(|a| own(a) * derivative(&velocity, &[a]) + sinking[a] * velocity[0][0][1]);
        let second = |a: usize, b: usize| {
            own(a)
                * own(b)
                * (derivative(&velocity, &[a, b]) + velocity[0][0][1] * derivative(&top, &[a, b]))
                + own(a) * sinking[b] * derivative(&velocity, &[a, 2])
                + own(b) * sinking[a] * derivative(&velocity, &[b, 2])
                + sinking[a] * sinking[b] * velocity[0][0][2]
        };
        // Just over a crest, where the grid is continued, a steep gradient could pass through 0.
        let value = velocity[0][0][0].max(1e-9).recip();
        Slowness {
            value,
            gradient: first.map(|slope| -slope * value * value),
            hessian: from_fn(|a| {
                from_fn(|b| value * value * (2.0 * value * first[a] * first[b] - second(a, b)))
            }),
        }
    }

    /// Calls `visit(node, derivative)` for the slowness at a point with respect to each node's.
    pub fn sensitivities(&self, point: Point, visit: &mut dyn FnMut(usize, f64)) {
        let ((bases, _, down), levels) = (self.locate(point), self.axes[2].len());
        let nodes = || {
            self.columns(&bases).flat_map(|(column, i, j)| {
                let weight = bases[0].weights[0][i] * bases[1].weights[0][j];
                [0, 1, 2, 3]
                    .map(|k| (column * levels + down.samples[k], weight * down.weights[0][k]))
            })
        };
        let velocity: f64 = nodes().map(|(node, weight)| weight * self.velocity[node]).sum();
        for (node, weight) in nodes().filter(|(_, weight)| *weight != 0.0) {
            visit(node, weight * (self.velocity[node] / velocity).powi(2));
        }
    }

    /// The elevations between which a ray may run at a place: the grid's floor, and the ground.
    pub fn limits(&self, [x, y, _]: Point) -> [f64; 2] {
        let (top, ground) = (self.sampler.top(x, y), self.grid.ground.elevation(x, y));
        // A rectangular grid may end under the ground. Any other only cuts the corners of crests.
        let ceiling = if self.is_regular { top.min(ground) } else { ground };
        [(top - self.grid.thickness()).min(ceiling), ceiling]
    }

    /// The nearest point at which a ray may run.
    pub fn confine(&self, [x, y, z]: Point) -> Point {
        let [x, y] = [self.axes[0].clamp(x), self.axes[1].clamp(y)];
        let [floor, ceiling] = self.limits([x, y, z]);
        [x, y, z.clamp(floor, ceiling)]
    }
}
