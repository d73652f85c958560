//! Traveltime curves as a direct wave and head waves, each with a delay that changes smoothly.
//!
//! Picks are sorted into branches as points are into clusters: each branch is regressed on its
//! picks, each pick goes to the branch that comes first, and so on until hardly any moves.

use crate::lattice::{Lattice, Regression};
use crate::picks::{Pick, thicknesses};
use crate::top_layer::Gradient;
use tomoflow_geo::{Point, between, stats};
use tomoflow_sdk::prelude::*;

const MOST_ROUNDS: usize = 25;
/// The rounds end when no more than one pick in this many moves.
const SETTLED: usize = 300;
/// Neighbouring nodes differ by about these shares of the mean delay and of the top slowness.
const DELAY_STEP: f64 = 0.1;
const SLOWNESS_STEP: f64 = 0.03;
/// The usual rise · offset / 2 at the end of the direct wave: over a refractor, and with none.
const BEND: f64 = 2.0;
const BEND_OF_SMOOTH_GROUND: f64 = 30.0;
/// The corner of Cauchy's weights, in standard deviations.
const CORNER: f64 = 2.5;

record! {
    pub struct Curves {
        pub lattice: Lattice,
        /// The slowness at the ground, at each node.
        pub top: Array,
        pub gradient: Gradient,
        /// Of each layer. The first is the mean of `top`.
        pub slowness: Vec<f64>,
        pub slowness_errors: Vec<f64>,
        /// Of each interface, at each node.
        pub delays: Vec<Array>,
    }
}

impl Curves {
    pub fn layers(&self) -> usize {
        self.slowness.len()
    }

    /// The time of a pick along the top of a layer.
    pub fn time(&self, pick: &Pick, layer: usize) -> f64 {
        let both = |values: &[f64]| pick.ends.map(|end| self.lattice.at(values, end)).iter().sum();
        match layer.checked_sub(1) {
            None => {
                let slowness =
                    path_weights(&self.lattice, pick).map(|(node, share)| share * self.top[node]);
                self.gradient.path(pick.offset) * slowness.sum::<f64>()
            }
            Some(above) => {
                let delays: f64 = both(&self.delays[above]);
                delays + pick.along * self.slowness[layer] - pick.burial * self.slowness[0]
            }
        }
    }

    pub fn top_thickness(&self, point: Point) -> f64 {
        thicknesses(&[self.lattice.at(&self.delays[0], point)], &self.slowness, self.gradient)[0]
    }

    /// The layer whose wave comes first.
    pub fn first(&self, pick: &Pick) -> usize {
        let times = (0..self.layers()).map(|layer| (layer, self.time(pick, layer)));
        times.min_by(|one, other| one.1.total_cmp(&other.1)).map_or(0, |first| first.0)
    }

    /// The least ratio of the velocities under and over an interface; 0 if one is not positive.
    pub fn contrast(&self) -> f64 {
        let mut slowness = self.slowness.clone();
        if let Some(first) = self.delays.first() {
            let thickness =
                thicknesses(&[stats::median(first.iter().copied())], &slowness, self.gradient);
            slowness[0] /= 1.0 + self.gradient.rise * thickness[0];
        }
        slowness.windows(2).map(|pair| (pair[0] / pair[1]).max(0.0)).fold(f64::INFINITY, f64::min)
    }
}

/// The nodes along the direct wave's path, and their shares of it.
fn path_weights<'a>(
    lattice: &'a Lattice,
    pick: &'a Pick,
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let count = (pick.offset / lattice.cell()).ceil().clamp(1.0, 6.0);
    let point = move |at| between(pick.ends[0], pick.ends[1], (f64::from(at) + 0.5) / count);
    let weights = (0..count as u32).flat_map(move |at| lattice.weights(point(at)));
    weights.map(move |(node, weight)| (node, weight / count))
}

/// Picks with their layers, and the curves through them.
pub struct Sorted {
    pub curves: Curves,
    pub layers: Vec<usize>,
    /// The mean of |residual| / error.
    pub misfit: f64,
}

pub struct Sorter<'a> {
    pub picks: &'a [Pick],
    pub lattice: &'a Lattice,
    /// The top layer's slowness, if the user gave it.
    pub top: Option<f64>,
    /// Whether the top layer may have a gradient.
    pub is_graded: bool,
}

impl Sorter<'_> {
    /// From a first guess of each pick's layer. `None` if a branch has too few picks for a line.
    pub fn sort(&self, mut layers: Vec<usize>, count: usize, may_move: bool) -> Option<Sorted> {
        // At first the errors are large, so that the delays are all but constant.
        let mut errors: Vec<f64> =
            self.picks.iter().map(|pick| pick.error.max(0.2 * pick.time)).collect();
        let mut gradient = Gradient::default();
        for round in 1.. {
            let curves = self.regress(&layers, count, &errors, gradient)?;
            let is_steady = (curves.gradient.rise - gradient.rise).abs() <= 0.02 * gradient.rise;
            gradient = curves.gradient;
            let moved: Vec<usize> = match may_move {
                true => self.picks.iter().map(|pick| curves.first(pick)).collect(),
                false => layers.clone(),
            };
            let residual =
                |(pick, &layer): (&Pick, _)| (pick.time - curves.time(pick, layer)) / pick.error;
            let residuals: Vec<f64> = self.picks.iter().zip(&moved).map(residual).collect();
            let moves = moved.iter().zip(&layers).filter(|(now, before)| now != before).count();
            if round == MOST_ROUNDS || round > 5 && is_steady && moves <= layers.len() / SETTLED {
                let misfit = residuals.iter().map(|r| r.abs()).sum::<f64>() / layers.len() as f64;
                return Some(Sorted { curves, layers: moved, misfit });
            }
            let scale = stats::robust_deviation(residuals.iter().copied()).max(1e-3);
            for ((error, pick), residual) in errors.iter_mut().zip(self.picks).zip(residuals) {
                *error = pick.error * scale.hypot(residual / CORNER);
            }
            layers = moved;
        }
        None
    }

    /// The slowness at the ground with its error, and the gradient a linearised step on from `last`.
    /// `bend` is the usual size of rise · offset / 2 at the branch's far end.
    fn direct(
        &self,
        rows: &[usize],
        errors: &[f64],
        last: Gradient,
        bend: f64,
    ) -> Option<(Vec<f64>, f64, Gradient)> {
        let (lattice, nodes) = (self.lattice, self.lattice.nodes());
        if let Some(given) = self.top {
            return Some((vec![given; nodes], 0.0, last));
        }
        let picks = || rows.iter().map(|&row| &self.picks[row]);
        let usual = stats::median(picks().map(|pick| pick.time / last.path(pick.offset)));
        let far = stats::quantile(picks().map(|pick| pick.offset), 0.9);
        // The last unknown is the change in the square of the rise.
        let (mut regression, mut terms) = (Regression::new(nodes + 1), Vec::new());
        for (pick, &row) in picks().zip(rows) {
            let path = last.path(pick.offset);
            terms.clear();
            terms.extend(path_weights(lattice, pick).map(|(node, share)| (node, share * path)));
            terms.extend(self.is_graded.then(|| (nodes, usual * last.path_slope(pick.offset))));
            regression.add(&terms, pick.time, errors[row]);
        }
        regression.smooth(lattice, SLOWNESS_STEP * usual);
        let (square, prior) = (last.rise.powi(2), (2.0 * bend / far).powi(2));
        regression.add(&[(nodes, 1.0)], -square, prior);
        let (found, error) = regression.solve(nodes)?;
        // No gradient is negative, as first arrivals could not show it.
        let change = found[nodes].max(-0.9 * square).min(4.0 * prior - square);
        regression.add(&[(nodes, 1.0)], change, 1e-4 * error);
        let rise = (square + change).sqrt();
        let error = if self.is_graded { (rise * rise + error).sqrt() - rise } else { 0.0 };
        let (mut top, top_error) = regression.solve(nodes / 2)?;
        top.pop();
        Some((top, top_error, Gradient { rise, error }))
    }

    /// The delays of a head wave, and its slowness with its error.
    fn refracted(&self, rows: &[usize], errors: &[f64], top: f64) -> Option<(Vec<f64>, f64, f64)> {
        let (lattice, nodes) = (self.lattice, self.lattice.nodes());
        let picks = || rows.iter().map(|&row| &self.picks[row]);
        let (near, far) = stats::range(picks().map(|pick| pick.along));
        if far < 1.05 * near {
            return None;
        }
        let (mut regression, mut terms) = (Regression::new(nodes + 1), Vec::new());
        for (pick, &row) in picks().zip(rows) {
            terms.clear();
            terms.extend(pick.ends.into_iter().flat_map(|end| lattice.weights(end)));
            terms.push((nodes, pick.along));
            regression.add(&terms, pick.time + pick.burial * top, errors[row]);
        }
        // The earliest times of a branch are about three delays.
        let early = stats::quantile(picks().map(|pick| pick.time), 0.1);
        regression.smooth(lattice, DELAY_STEP * early / 3.0);
        let (mut delays, error) = regression.solve(nodes)?;
        let slowness = delays.pop()?;
        Some((delays, slowness, error))
    }

    fn regress(
        &self,
        layers: &[usize],
        count: usize,
        errors: &[f64],
        last: Gradient,
    ) -> Option<Curves> {
        let rows = |layer| Vec::from_iter((0..layers.len()).filter(|&row| layers[row] == layer));
        let bend = if count == 1 { BEND_OF_SMOOTH_GROUND } else { BEND };
        let (top, error, gradient) = self.direct(&rows(0), errors, last, bend)?;
        let mean = top.iter().sum::<f64>() / top.len() as f64;
        let (mut slowness, mut slowness_errors, mut delays) = (vec![mean], vec![error], vec![]);
        for layer in 1..count {
            let (own_delays, own, error) = self.refracted(&rows(layer), errors, mean)?;
            delays.push(own_delays.into());
            slowness.push(own);
            slowness_errors.push(error);
        }
        let (lattice, top) = (self.lattice.clone(), top.into());
        Some(Curves { lattice, top, gradient, slowness, slowness_errors, delays })
    }
}
