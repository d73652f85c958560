//! Depth z to vertical time τ = ∫ 2S dz, and back, a column at a time.
//!
//! Vertical time is kept in metres, as Vτ/2 with one fixed V. Both domains then share a grid, and
//! every parameterisation and regulariser works in either.

use tomoflow_geo::Knots;
use tomoflow_rays::geometry;
use tomoflow_sdk::ndarray::{Array2, ArrayView2, ArrayViewMut2};
use tomoflow_sdk::prelude::*;

/// From the slowness at even levels of one domain to that at the same levels of the other. Under the
/// last level the slowness holds.
#[derive(Clone)]
pub struct Stretch {
    pub levels: Array,
    pub nodes: usize,
    /// V, in m/s.
    pub velocity: f64,
    pub to_depth: bool,
}

impl Stretch {
    /// Metres of the other domain to one of this.
    fn rate(&self, slowness: f64) -> f64 {
        if self.to_depth { (self.velocity * slowness).recip() } else { self.velocity * slowness }
    }

    /// Where each node lies in the other domain, under the top.
    pub fn places(&self, slowness: &[f64]) -> Vec<f64> {
        self.integral(slowness.iter().map(|&slowness| self.rate(slowness)).collect())
    }

    /// Values at the nodes, by column and level.
    fn section<'a>(&self, values: &'a [f64]) -> ArrayView2<'a, f64> {
        let shape = (values.len() / self.levels.len(), self.levels.len());
        ArrayView2::from_shape(shape, values).expect("a grid holds whole columns")
    }

    /// The trapezoid rule down each column.
    fn integral(&self, values: Vec<f64>) -> Vec<f64> {
        let values = self.section(&values);
        let mut sums = Array2::zeros(values.dim());
        for (mut sums, values) in sums.rows_mut().into_iter().zip(values.rows()) {
            for level in 1..values.len() {
                let step = self.levels[level] - self.levels[level - 1];
                sums[level] = sums[level - 1] + 0.5 * step * (values[level - 1] + values[level]);
            }
        }
        sums.into_raw_vec_and_offset().0
    }

    /// The derivative of [`Self::places`]. Towards depth it is δz = −∫ δS / 2S² dτ.
    pub fn shift(&self, slowness: &[f64]) -> Operator {
        let sign = if self.to_depth { -1.0 } else { 1.0 };
        let rates =
            slowness.iter().map(|&slowness| sign * self.rate(slowness) / slowness).collect();
        Operator::new(Shift { stretch: self.clone(), rates })
    }

    /// For each node of the other domain, the node of this one above it and the share of the next.
    fn sources(&self, places: &[f64]) -> Vec<(usize, f64)> {
        let columns = places.chunks(self.levels.len()).map(Knots::new).enumerate();
        let locate = |(column, knots): (usize, Knots)| {
            let found = self.levels.iter().map(move |&level| knots.locate(level));
            found.map(move |(level, share)| (column * self.levels.len() + level, share))
        };
        columns.flat_map(locate).collect()
    }
}

impl Map for Stretch {
    fn shape(&self) -> (usize, usize) {
        (self.nodes, self.nodes)
    }

    fn evaluate(&self, slowness: &[f64], stretched: &mut [f64]) -> Result<()> {
        geometry::check_slowness(slowness)?;
        for (value, (node, share)) in stretched.iter_mut().zip(self.sources(&self.places(slowness)))
        {
            *value = slowness[node] + share * (slowness[node + 1] - slowness[node]);
        }
        Ok(())
    }

    /// At a fixed level, δS is the interpolated δS minus ∂S/∂z times the shift of the nodes.
    fn linearise(&self, slowness: &[f64], stretched: &mut [f64]) -> Result<Operator> {
        self.evaluate(slowness, stretched)?;
        let (places, levels) = (self.places(slowness), self.levels.len());
        let [mut direct, mut shifted] = [0; 2].map(|_| SparseRows::new(self.nodes));
        for (row, (node, share)) in self.sources(&places).into_iter().enumerate() {
            let gradient =
                (slowness[node + 1] - slowness[node]) / (places[node + 1] - places[node]);
            let is_under = self.levels[row % levels] > places[node + 1];
            let factor = if is_under { 0.0 } else { -gradient };
            direct.push([(node, 1.0 - share), (node + 1, share)]);
            shifted.push([(node, factor * (1.0 - share)), (node + 1, factor * share)]);
        }
        let (direct, shifted) = (direct.finish(), shifted.finish());
        Ok(Operator::new(WithShift { direct, shifted, shift: self.shift(slowness) }))
    }
}

struct Shift {
    stretch: Stretch,
    rates: Vec<f64>,
}

impl LinearOperator for Shift {
    fn shape(&self) -> (usize, usize) {
        (self.rates.len(), self.rates.len())
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        let sums =
            self.stretch.integral(x.iter().zip(&self.rates).map(|(x, rate)| x * rate).collect());
        y.iter_mut().zip(sums).for_each(|(y, sum)| *y += sum);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let levels = &self.stretch.levels;
        let (y, rates) = (self.stretch.section(y), self.stretch.section(&self.rates));
        let mut x = ArrayViewMut2::from_shape(y.dim(), x)?;
        for column in 0..y.nrows() {
            let mut below = 0.0;
            for level in (1..levels.len()).rev() {
                below += y[[column, level]];
                let share = 0.5 * (levels[level] - levels[level - 1]) * below;
                for node in [[column, level - 1], [column, level]] {
                    x[node] += share * rates[node];
                }
            }
        }
        Ok(())
    }
}

/// `direct δS + shifted · shift δS`: a quantity that depends on the slowness and on the nodes' places.
pub struct WithShift {
    pub direct: SparseMatrix,
    pub shifted: SparseMatrix,
    pub shift: Operator,
}

impl LinearOperator for WithShift {
    fn shape(&self) -> (usize, usize) {
        self.direct.shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.direct.add_forward(x, y)?;
        self.shifted.add_forward(&self.shift.forward(x)?, y)
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        let mut shifts = vec![0.0; x.len()];
        self.direct.add_adjoint(y, x)?;
        self.shifted.add_adjoint(y, &mut shifts)?;
        self.shift.add_adjoint(&shifts, x)
    }
}
