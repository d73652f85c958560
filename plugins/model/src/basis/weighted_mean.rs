//! The map from the unknowns' slownesses to the nodes', and the fit that goes the other way.
//! Each node is a weighted mean of unknowns, so bounds on them hold at every node.

use crate::unknowns::Bounds;
use tomoflow_numerics::fista;
use tomoflow_sdk::prelude::*;

const MOST_FIT_STEPS: usize = 500;
/// The fit ends when a step moves no unknown by more than this share of its slowness.
const FIT_TOLERANCE: f64 = 1e-5;

/// What the mean is taken of.
#[derive(Clone, Copy)]
pub enum Quantity {
    Slowness,
    Velocity,
    LogSlowness,
}

impl Quantity {
    fn of(self, slowness: f64) -> f64 {
        match self {
            Self::Slowness => slowness,
            Self::Velocity => slowness.recip(),
            Self::LogSlowness => slowness.ln(),
        }
    }

    fn slowness(self, value: f64) -> f64 {
        if let Self::LogSlowness = self { value.exp() } else { self.of(value) }
    }

    /// Its derivative with respect to slowness.
    fn slope(self, slowness: f64) -> f64 {
        match self {
            Self::Slowness => 1.0,
            Self::Velocity => -slowness.powi(-2),
            Self::LogSlowness => slowness.recip(),
        }
    }

    /// The weight of a squared error in a fit. Errors in velocity are made relative: otherwise slow
    /// rock, where waves spend most time, would count least.
    fn fit_weight(self, slowness: f64) -> f64 {
        if let Self::Velocity = self { slowness * slowness } else { 1.0 }
    }
}

pub struct WeightedMean {
    pub weights: SparseMatrix,
    pub quantity: Quantity,
}

impl WeightedMean {
    /// The unknowns' slownesses, within bounds, that best give `target` at nodes of these volumes.
    ///
    /// Bounded least squares, by FISTA. The weights are positive and
    /// sum to 1, so moving each unknown by the weighted mean of its residuals never overshoots.
    pub fn fit(
        &self,
        target: &[f64],
        volumes: &[f64],
        guess: &[f64],
        (slowest, fastest): Bounds,
    ) -> Result<Vec<f64>> {
        let (quantity, weights) = (self.quantity, Operator::from(self.weights.clone()));
        let ends = [slowest, fastest].map(|velocity| quantity.of(velocity.recip()));
        let bounded = |value: f64| value.clamp(ends[0].min(ends[1]), ends[0].max(ends[1]));
        let node_weights: Vec<f64> = target
            .iter()
            .zip(volumes)
            .map(|(&at, volume)| volume * quantity.fit_weight(at))
            .collect();
        let wanted: Vec<f64> = target.iter().map(|&at| bounded(quantity.of(at))).collect();
        let curvatures = weights.adjoint(&node_weights)?;
        let step = |unknowns: &mut [f64]| {
            let mut residuals = weights.forward(unknowns)?;
            for (node, residual) in residuals.iter_mut().enumerate() {
                *residual = node_weights[node] * (wanted[node] - *residual);
            }
            for (at, descent) in weights.adjoint(&residuals)?.into_iter().enumerate() {
                if curvatures[at] > 0.0 {
                    unknowns[at] = bounded(unknowns[at] + descent / curvatures[at]);
                }
            }
            Ok(())
        };
        let converged = |previous: &[f64], next: &[f64]| {
            let ratio = |at: usize| quantity.slowness(next[at]) / quantity.slowness(previous[at]);
            (0..next.len()).all(|at| (ratio(at) - 1.0).abs() <= FIT_TOLERANCE)
        };
        let start = guess.iter().map(|&at| bounded(quantity.of(at))).collect();
        let best = fista::minimise(start, MOST_FIT_STEPS, &step, &converged)?;
        Ok(best.into_iter().map(|value| quantity.slowness(value)).collect())
    }
}

impl Map for WeightedMean {
    fn shape(&self) -> (usize, usize) {
        (self.weights.rows(), self.weights.columns())
    }

    fn evaluate(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<()> {
        let values: Vec<f64> = unknowns.iter().map(|&at| self.quantity.of(at)).collect();
        slowness.fill(0.0);
        self.weights.add_forward(&values, slowness)?;
        slowness.iter_mut().for_each(|mean| *mean = self.quantity.slowness(*mean));
        Ok(())
    }

    fn linearise(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(unknowns, slowness)?;
        let mut rows = SparseRows::new(unknowns.len());
        for (node, &at) in slowness.iter().enumerate() {
            rows.copy(&self.weights, node, self.quantity.slope(at).recip());
        }
        let slopes = unknowns.iter().map(|&at| self.quantity.slope(at)).collect();
        Ok(rows.finish().times(&SparseMatrix::diagonal(slopes)).into())
    }
}
