//! The part of space in which rays may run: under the ground, and inside the model's grid.

use tomoflow_geo::{Grid, GridSampler, Knots, Point, Surface, stats};

pub struct Ground {
    surface: Surface,
    knots: [Knots; 2],
    pub sampler: GridSampler,
    thickness: f64,
    low: Point,
    high: Point,
}

impl Ground {
    pub fn new(grid: &Grid) -> Self {
        let (surface, (low, high)) = (grid.ground.clone(), grid.bounds());
        let knots = [Knots::new(&surface.x), Knots::new(&surface.y)];
        Self { surface, knots, sampler: grid.sampler(), thickness: grid.thickness(), low, high }
    }

    #[inline]
    fn elevation(&self, x: f64, y: f64) -> f64 {
        let ((knot, along), (row, across)) = (self.knots[0].locate(x), self.knots[1].locate(y));
        let (count, z) = (self.surface.x.len(), &self.surface.z[..]);
        let in_row = |row: usize| {
            let (here, next) = (z[row * count + knot], z[row * count + (knot + 1).min(count - 1)]);
            here + along * (next - here)
        };
        if across > 0.0 {
            in_row(row) + across * (in_row(row + 1) - in_row(row))
        } else {
            in_row(row)
        }
    }

    #[inline]
    fn floor(&self, x: f64, y: f64) -> f64 {
        self.sampler.top(x, y) - self.thickness
    }

    /// The lowest and highest elevations of the ground, then of the grid's floor, within some
    /// steps in x and y of a place.
    pub fn relief(&self, [x, y, _]: Point, steps: [f64; 2], reach: i32) -> [(f64, f64); 2] {
        let line = |middle: f64, step: f64| {
            let reach = if step > 0.0 { reach } else { 0 };
            (-reach..=reach).map(move |count| middle + f64::from(count) * step)
        };
        let (knots, width) = (&self.surface.x, f64::from(reach) * steps[0]);
        let corners = &knots[knots.partition_point(|&knot| knot < x - width)..];
        let corners = || corners.iter().copied().take_while(|&knot| knot < x + width);
        let places = || {
            let lattice = line(y, steps[1]).flat_map(|y| line(x, steps[0]).map(move |x| (x, y)));
            lattice.chain(corners().map(|x| (x, y)))
        };
        [
            stats::range(places().map(|(x, y)| self.elevation(x, y))),
            stats::range(places().map(|(x, y)| self.floor(x, y))),
        ]
    }

    /// The point moved, if need be, to lie in the model's ground.
    #[inline]
    pub fn confine(&self, [x, y, z]: Point) -> Point {
        let (x, y) = (x.max(self.low[0]).min(self.high[0]), y.max(self.low[1]).min(self.high[1]));
        [x, y, z.max(self.floor(x, y)).min(self.elevation(x, y)).min(self.high[2])]
    }

    /// The point of the ground that a step from one point to another would pass farthest above.
    #[inline]
    pub fn corner_under(&self, from: Point, to: Point) -> Option<Point> {
        let mut deepest = (0.0, None);
        for (axis, knots) in [&self.surface.x, &self.surface.y].into_iter().enumerate() {
            let [first, last] = [from, to].map(|point| self.knots[axis].locate(point[axis]).0);
            for &knot in &knots[first.min(last) + 1..first.max(last) + 1] {
                let share = (knot - from[axis]) / (to[axis] - from[axis]);
                let [x, y, z] = tomoflow_geo::between(from, to, share);
                let ground = self.elevation(x, y);
                if z - ground > deepest.0 {
                    deepest = (z - ground, Some([x, y, ground]));
                }
            }
        }
        deepest.1
    }
}
