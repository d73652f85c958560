//! Smooth functions of the place on the map, and their regression on data.

use tomoflow_geo::{Point, Survey, even_steps, stats};
use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::prelude::*;

record! {
    /// Even steps in local x and y, x fastest, with bilinear values between. A line has one y.
    pub struct Lattice {
        pub x: Array,
        pub y: Array,
    }
}

impl Lattice {
    /// Over the stations, with cells of about `cell`, or as many as give about `most` nodes.
    pub fn over(survey: &Survey, cell: f64, most: usize) -> Self {
        let stations = survey.valid_part().stations();
        let mut ends = [0, 1].map(|axis| stats::range(stations.iter().map(|at| at[axis])));
        if survey.dimensions == 2 {
            ends[1] = (0.0, 0.0);
        }
        let counts = |cell: f64| ends.map(|(low, high)| ((high - low) / cell - 0.01).ceil() + 1.0);
        let mut cell = cell.max(1e-6);
        while counts(cell).iter().product::<f64>() > most as f64 {
            cell *= 1.05;
        }
        let [x, y] = [0, 1].map(|axis| {
            let ((low, high), count) = (ends[axis], counts(cell)[axis]);
            even_steps(low, (high - low) / (count - 1.0).max(1.0), count as usize).into()
        });
        Self { x, y }
    }

    pub fn nodes(&self) -> usize {
        self.x.len() * self.y.len()
    }

    /// A node's place, at elevation 0.
    pub fn place(&self, node: usize) -> Point {
        [self.x[node % self.x.len()], self.y[node / self.x.len()], 0.0]
    }

    /// The longer side of a cell.
    pub fn cell(&self) -> f64 {
        let step = |axis: &Array| axis.get(1).map_or(0.0, |second| second - axis[0]);
        step(&self.x).max(step(&self.y))
    }

    /// The nodes round a point, and their weights.
    pub fn weights(&self, point: Point) -> impl Iterator<Item = (usize, f64)> + use<> {
        let around = |axis: &Array, at: f64| {
            let Some(second) = axis.get(1) else { return [(0, 1.0), (0, 0.0)] };
            let place = ((at - axis[0]) / (second - axis[0])).clamp(0.0, (axis.len() - 1) as f64);
            let before = (place as usize).min(axis.len() - 2);
            [(before, 1.0 - (place - before as f64)), (before + 1, place - before as f64)]
        };
        let (along, across) = (around(&self.x, point[0]), around(&self.y, point[1]));
        let corner = |at: usize| {
            let (x, y) = (along[at % 2], across[at / 2]);
            (y.0 * self.x.len() + x.0, x.1 * y.1)
        };
        [0, 1, 2, 3].map(corner).into_iter().filter(|corner| corner.1 > 0.0)
    }

    pub fn at(&self, values: &[f64], point: Point) -> f64 {
        self.weights(point).map(|(node, weight)| weight * values[node]).sum()
    }

    /// The axes of a block of unknowns, slowest first.
    pub fn axes(&self) -> Vec<Array> {
        let across = (self.y.len() > 1).then(|| self.y.clone());
        across.into_iter().chain([self.x.clone()]).collect()
    }
}

/// Weighted linear regression, by its normal equations.
pub struct Regression {
    normal: Matrix,
    right: Vec<f64>,
}

impl Regression {
    pub fn new(unknowns: usize) -> Self {
        Self { normal: Matrix::zeros(unknowns, unknowns), right: vec![0.0; unknowns] }
    }

    /// Adds the equation Σ coefficient · unknown = value ± error.
    pub fn add(&mut self, terms: &[(usize, f64)], value: f64, error: f64) {
        for &(one, left) in terms {
            let weighted = left / (error * error);
            self.right[one] += weighted * value;
            terms.iter().for_each(|&(other, right)| self.normal[(one, other)] += weighted * right);
        }
    }

    /// The first unknowns lie on a lattice, and neighbours differ by about `step`.
    pub fn smooth(&mut self, lattice: &Lattice, step: f64) {
        let (width, nodes) = (lattice.x.len(), lattice.nodes());
        for node in 0..nodes {
            let along = (!(node + 1).is_multiple_of(width)).then_some(node + 1);
            for next in along.into_iter().chain((node + width < nodes).then_some(node + width)) {
                self.add(&[(node, 1.0), (next, -1.0)], 0.0, step);
            }
        }
    }

    /// The unknowns, and the standard deviation of one. `None` if the equations leave any open.
    pub fn solve(&self, appraised: usize) -> Option<(Vec<f64>, f64)> {
        let count = self.right.len();
        let sides = Matrix::from_fn(count, 2, |row, side| {
            [self.right[row], f64::from(row == appraised)][side]
        });
        let found = self.normal.solve_cholesky(&sides)?;
        Some(((0..count).map(|row| found[(row, 0)]).collect(), found[(appraised, 1)].sqrt()))
    }
}
