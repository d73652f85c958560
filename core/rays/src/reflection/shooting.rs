//! Rays from a point at a given angle: dθ/dl = n · ∇ ln s, by the midpoint rule. The angle θ is
//! from straight down towards +x, and n = (cos θ, sin θ) is the ray's normal.

use std::ops::ControlFlow;
use tomoflow_geo::{Grid, GridSampler, Point};

/// Rays may leave the grid by this many steps, so that a fan reaches past a reflector's very end.
const OVERRUN: f64 = 2.0;

/// A place on a ray.
#[derive(Clone, Copy)]
pub struct Front {
    pub point: Point,
    pub angle: f64,
    pub time: f64,
}

pub struct Shooter<'a> {
    grid: &'a Grid,
    sampler: GridSampler,
    /// At each node: the slowness, and its derivatives in x and z. Unlike those of the interpolated
    /// slowness they are continuous, so the ends of rays move smoothly with the angle.
    nodes: Vec<[f64; 3]>,
    pub step: f64,
}

impl<'a> Shooter<'a> {
    pub fn new(grid: &'a Grid, slowness: &[f64]) -> Self {
        let (levels, [width, _, height]) = (grid.depth.len(), grid.finest_steps());
        let around = |at: usize, count: usize| (at.saturating_sub(1), (at + 1).min(count - 1));
        let node = |node: usize| {
            let (column, level) = (node / levels, node % levels);
            let ((left, right), (upper, lower)) =
                (around(column, grid.x.len()), around(level, levels));
            let at = |column: usize, level: usize| slowness[column * levels + level];
            let upwards =
                (at(column, upper) - at(column, lower)) / (grid.depth[lower] - grid.depth[upper]);
            // A level follows the terrain, so a part of the change along it is a change with height.
            let along =
                at(right, level) - at(left, level) - upwards * (grid.top[right] - grid.top[left]);
            [slowness[node], along / (grid.x[right] - grid.x[left]), upwards]
        };
        let nodes = (0..grid.nodes()).map(node).collect();
        Self { grid, sampler: grid.sampler(), nodes, step: width.min(height) }
    }

    /// The slowness at a point, and the curvature of a ray that passes it in some direction.
    pub fn medium(&self, point: Point, (sin, cos): (f64, f64)) -> (f64, f64) {
        let mut sums = [0.0; 3];
        self.sampler.weights(point, |node, weight| {
            sums.iter_mut().zip(self.nodes[node]).for_each(|(sum, value)| *sum += weight * value);
        });
        (sums[0], (cos * sums[1] + sin * sums[2]) / sums[0])
    }

    /// Calls `visit(from, to)` for each step, until that breaks or the ray leaves the model.
    pub fn shoot(
        &self,
        origin: Point,
        angle: f64,
        mut visit: impl FnMut(Front, Front) -> ControlFlow<()>,
    ) {
        let (grid, step, margin) = (self.grid, self.step, OVERRUN * self.step);
        let (first, last) = (grid.x[0] - margin, grid.x[grid.x.len() - 1] + margin);
        let mut front = Front { point: origin, angle, time: 0.0 };
        let mut curvature = self.medium(origin, angle.sin_cos()).1;
        for _ in 0..(3.0 * (last - first + grid.thickness()) / step) as usize {
            let ahead = |(sin, cos): (f64, f64), length: f64| {
                [front.point[0] + length * sin, 0.0, front.point[2] - length * cos]
            };
            // The last step's curvature is near enough to find this one's middle and direction.
            let heading = (front.angle + 0.5 * step * curvature).sin_cos();
            let slowness;
            (slowness, curvature) = self.medium(ahead(heading, 0.5 * step), heading);
            let (point, angle) = (ahead(heading, step), front.angle + step * curvature);
            let next = Front { point, angle, time: front.time + step * slowness };
            let [x, _, z] = point;
            let is_out = !(first..=last).contains(&x)
                || z > grid.ground.elevation(x, 0.0) + 0.5 * step
                || z < self.sampler.top(x, 0.0) - grid.thickness() - margin;
            if visit(front, next).is_break() || is_out {
                return;
            }
            front = next;
        }
    }
}
