//! The time along a polyline, to second order in the movement of its points across the ray.
//!
//! Each point moves in two directions, so the Hessian is tridiagonal in blocks of 2 by 2.

use super::Medium;
use std::array::from_fn;
use tomoflow_geo::{Point, between, distance};

/// Gauss's two points along a segment, which have equal weights.
pub const SHARES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

pub type Block = [[f64; 2]; 2];
/// The two directions in which a point moves: in the ray's vertical plane, and level.
pub type Directions = [Point; 2];

pub fn dot(one: Point, other: Point) -> f64 {
    one[0] * other[0] + one[1] * other[1] + one[2] * other[2]
}

pub fn heading(from: Point, to: Point) -> Point {
    let length = distance(from, to);
    from_fn(|axis| (to[axis] - from[axis]) / length)
}

pub fn across([x, y, z]: Point) -> Directions {
    let level = x.hypot(y);
    let [east, north] = if level > 1e-12 { [x / level, y / level] } else { [1.0, 0.0] };
    [[-z * east, -z * north, level], [-north, east, 0.0]]
}

fn determinant(block: Block) -> f64 {
    block[0][0] * block[1][1] - block[0][1] * block[1][0]
}

fn divided(block: Block, [a, b]: [f64; 2]) -> [f64; 2] {
    [block[1][1] * a - block[0][1] * b, block[0][0] * b - block[1][0] * a]
        .map(|of| of / determinant(block))
}

pub struct System {
    pub time: f64,
    pub directions: Vec<Directions>,
    /// At each point: the time's gradient in x, y and z, and the Hessian's block there.
    pub gradients: Vec<Point>,
    pub diagonal: Vec<Block>,
    /// The block that joins each point to the next.
    coupling: Vec<Block>,
}

impl System {
    pub fn new(medium: &Medium, points: &[Point], directions: Vec<Directions>) -> Self {
        let (count, mut time, mut coupling) = (points.len(), 0.0, Vec::new());
        let (mut gradients, mut diagonal) = (vec![[0.0; 3]; count], vec![Block::default(); count]);
        for (first, pair) in points.windows(2).enumerate() {
            // The segment's time is length · mean. Index 0 is its first point, and 1 its last.
            let (length, along) = (distance(pair[0], pair[1]), heading(pair[0], pair[1]));
            let samples = SHARES.map(|share| medium.at(between(pair[0], pair[1], share)));
            let (mean, signs) = (0.5 * (samples[0].value + samples[1].value), [-1.0, 1.0]);
            let share = |end: usize, sample: usize| SHARES[usize::from(end == sample)];
            let of_mean: [Point; 2] = from_fn(|end| {
                from_fn(|axis| {
                    (0..2).map(|at| 0.5 * share(end, at) * samples[at].gradient[axis]).sum()
                })
            });
            let block = |p: usize, q: usize| -> Block {
                let entry = |one: Point, other: Point| {
                    let (onward, other_onward) = (dot(along, one), dot(along, other));
                    let bend = |at: usize| {
                        share(p, at)
                            * share(q, at)
                            * dot(one, samples[at].hessian.map(|row| dot(row, other)))
                    };
                    signs[p] * signs[q] * (dot(one, other) - onward * other_onward) * mean / length
                        + signs[p] * onward * dot(of_mean[q], other)
                        + signs[q] * other_onward * dot(of_mean[p], one)
                        + 0.5 * length * (bend(0) + bend(1))
                };
                directions[first + p]
                    .map(|one| directions[first + q].map(|other| entry(one, other)))
            };
            time += length * mean;
            coupling.push(block(0, 1));
            for end in 0..2 {
                let (own, sum, gradient) =
                    (block(end, end), diagonal[first + end], gradients[first + end]);
                diagonal[first + end] = from_fn(|i| from_fn(|j| sum[i][j] + own[i][j]));
                gradients[first + end] = from_fn(|axis| {
                    gradient[axis] + signs[end] * along[axis] * mean + length * of_mean[end][axis]
                });
            }
        }
        Self { time, directions, gradients, diagonal, coupling }
    }

    /// The time's slope in a point's two directions.
    pub fn slopes(&self, point: usize) -> [f64; 2] {
        self.directions[point].map(|direction| dot(direction, self.gradients[point]))
    }

    /// Gaussian elimination over the inner points, with the diagonal raised by a share of itself.
    /// `None` unless the Hessian is then positive definite.
    fn pivots(&self, damping: f64) -> Option<Vec<Block>> {
        let mut pivots = self.diagonal.clone();
        for point in 1..pivots.len() - 1 {
            let (mut pivot, before) = (pivots[point], self.coupling[point - 1]);
            (0..2).for_each(|at| pivot[at][at] += damping * pivot[at][at].abs());
            if point > 1 {
                let columns = [0, 1].map(|j| divided(pivots[point - 1], before.map(|row| row[j])));
                pivot = from_fn(|i| {
                    from_fn(|j| {
                        pivot[i][j] - before[0][i] * columns[j][0] - before[1][i] * columns[j][1]
                    })
                });
            }
            pivots[point] =
                Some(pivot).filter(|&pivot| pivot[0][0] > 0.0 && determinant(pivot) > 0.0)?;
        }
        Some(pivots)
    }

    /// Newton's step for each point, damped as far as needed. The ends stay.
    pub fn step(&self) -> Option<Vec<[f64; 2]>> {
        let pivots =
            [0.0, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0].into_iter().find_map(|by| self.pivots(by))?;
        let (mut steps, inner) = (vec![[0.0; 2]; pivots.len()], 1..pivots.len() - 1);
        for point in inner.clone() {
            let (slopes, before, last) =
                (self.slopes(point), self.coupling[point - 1], steps[point - 1]);
            steps[point] = divided(
                pivots[point],
                from_fn(|i| -slopes[i] - before[0][i] * last[0] - before[1][i] * last[1]),
            );
        }
        for point in inner.rev() {
            let next = steps[point + 1];
            let pull = divided(
                pivots[point],
                self.coupling[point].map(|row| row[0] * next[0] + row[1] * next[1]),
            );
            steps[point] = from_fn(|i| steps[point][i] - pull[i]);
        }
        Some(steps)
    }

    /// √|det Q|, where Q⁻¹ is the time's mixed derivative for moving the two ends across the ray.
    /// det Q is the Hessian's determinant over those of all the couplings. NaN past a caustic.
    pub fn root_of_spreading(&self) -> f64 {
        let Some(pivots) = self.pivots(0.0) else { return f64::NAN };
        let logarithm = |blocks: &[Block]| {
            blocks.iter().map(|&block| determinant(block).abs().ln()).sum::<f64>()
        };
        (0.5 * (logarithm(&pivots[1..pivots.len() - 1]) - logarithm(&self.coupling))).exp()
    }
}
