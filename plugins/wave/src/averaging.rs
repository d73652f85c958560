//! From the nodes of a model's grid to those of the lattice, and the transpose.
//!
//! A node takes the mean of the model over its cell, so that detail finer than the lattice is not
//! aliased and an interface keeps its place between nodes. Taking away 1/24 of the second
//! difference undoes that mean's blur at the wavelengths that the lattice carries. Outside the
//! grid the edge's values hold.

use crate::lattice::{DEPTH, Lattice};
use tomoflow_geo::Grid;
use tomoflow_sdk::host;

const NODES_IN_A_TASK: usize = 1 << 16;
const SHARPEN: [f64; 3] = [-1.0 / 24.0, 13.0 / 12.0, -1.0 / 24.0];

/// The weights of a run of knots.
struct Run {
    first: usize,
    weights: Vec<f64>,
}

impl Run {
    /// For the mean, over cells side by side with these shares, of a function linear between knots.
    fn new(knots: &[f64], centre: f64, cell: f64, shares: &[f64]) -> Self {
        let start = centre - 0.5 * cell * shares.len() as f64;
        let first = knots.partition_point(|&knot| knot <= start).saturating_sub(1);
        let end = start + cell * shares.len() as f64;
        let last = knots.partition_point(|&knot| knot < end).min(knots.len() - 1).max(first);
        let mut weights = vec![0.0; last - first + 1];
        for (index, share) in shares.iter().enumerate() {
            let (from, scale) = (start + index as f64 * cell, share / cell);
            let to = from + cell;
            weights[0] += scale * (to.min(knots[first]) - from).max(0.0);
            weights[last - first] += scale * (to - from.max(knots[last])).max(0.0);
            for (at, pair) in knots[first..=last].windows(2).enumerate() {
                let (left, right) = (from.max(pair[0]), to.min(pair[1]));
                let part = scale * (right - left).max(0.0);
                let fraction = (0.5 * (left + right) - pair[0]) / (pair[1] - pair[0]);
                weights[at] += part * (1.0 - fraction);
                weights[at + 1] += part * fraction;
            }
        }
        Self { first, weights }
    }

    fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.weights.iter().copied())
    }
}

pub struct Averaging {
    /// For each row of the lattice in y, and in x.
    sideways: [Vec<Run>; 2],
    /// For each level, under each different top of the grid.
    downward: Vec<Vec<Run>>,
    /// Which of those each column of the lattice uses.
    tops: Vec<usize>,
    grid_shape: [usize; 3],
}

impl Averaging {
    /// Without `sharp` no weight is negative.
    pub fn new(grid: &Grid, lattice: &Lattice, sharp: bool) -> Self {
        let shares = if sharp { &SHARPEN[..] } else { &[1.0] };
        // The medium must not change across an absorbing layer.
        let centres = |axis: usize| {
            let inner = lattice.axes[axis].inner();
            let centre = move |node: usize| node.clamp(inner.start, inner.end - 1) as f64;
            (0..lattice.axes[axis].nodes).map(move |node| lattice.coordinate(axis, centre(node)))
        };
        let runs = |axis, knots: &[f64]| {
            centres(axis).map(|centre| Run::new(knots, centre, lattice.cell, shares)).collect()
        };
        let (sampler, mut downward, mut tops) = (grid.sampler(), Vec::new(), Vec::new());
        let mut last_top = f64::INFINITY;
        for (y, x) in centres(0).flat_map(|y| centres(1).map(move |x| (y, x))) {
            let top = sampler.top(x, y);
            if (top - last_top).abs() > 1e-6 * lattice.cell {
                let run = |centre: f64| Run::new(&grid.depth, top + centre, lattice.cell, shares);
                downward.push(centres(DEPTH).map(run).collect());
                last_top = top;
            }
            tops.push(downward.len() - 1);
        }
        let sideways = [runs(0, &grid.y), runs(1, &grid.x)];
        Self { sideways, downward, tops, grid_shape: grid.shape() }
    }

    /// Calls `visit(first node, weight)` for the columns of the grid round one of the lattice.
    fn around(&self, column: usize, mut visit: impl FnMut(usize, f64)) {
        let ([across, along], [_, width, levels]) = (&self.sideways, self.grid_shape);
        for (iy, y_weight) in across[column / along.len()].terms() {
            for (ix, x_weight) in along[column % along.len()].terms() {
                visit((iy * width + ix) * levels, y_weight * x_weight);
            }
        }
    }

    pub fn forward(&self, values: &[f64]) -> Vec<f32> {
        let levels = self.downward[0].len();
        let mut averages = vec![0.0; self.tops.len() * levels];
        host::parallel_chunks(
            &mut averages,
            NODES_IN_A_TASK.next_multiple_of(levels),
            |first, part| {
                let mut profile = vec![0.0; self.grid_shape[DEPTH]];
                for (column, averages) in (first / levels..).zip(part.chunks_mut(levels)) {
                    profile.fill(0.0);
                    self.around(column, |first, weight| {
                        add_scaled(&mut profile, weight, &values[first..])
                    });
                    for (average, run) in averages.iter_mut().zip(&self.downward[self.tops[column]])
                    {
                        let terms = run.weights.iter().zip(&profile[run.first..]);
                        *average = terms.map(|(weight, value)| weight * value).sum::<f64>() as f32;
                    }
                }
            },
        );
        averages
    }

    /// The transpose, applied to a value at each node of the lattice.
    pub fn transpose(&self, value_at: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.grid_shape.iter().product()];
        let mut profile = vec![0.0; self.grid_shape[DEPTH]];
        for (column, &top) in self.tops.iter().enumerate() {
            let rows = &self.downward[top];
            profile.fill(0.0);
            for (level, run) in rows.iter().enumerate() {
                let value = value_at(column * rows.len() + level);
                for at in 0..run.weights.len() {
                    profile[run.first + at] += run.weights[at] * value;
                }
            }
            self.around(column, |first, weight| add_scaled(&mut sums[first..], weight, &profile));
        }
        sums
    }
}

/// Over the shorter of the two.
fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    for at in 0..sums.len().min(values.len()) {
        sums[at] += factor * values[at];
    }
}
