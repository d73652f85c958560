//! Landweber's iteration with a smoothing matrix R = S Sᵀ (Williamson): δp = μ R Aᵀ r, where A is
//! the weighted Jacobian above the weighted regularisers. It is stable for μ < 2 / σ², with σ the
//! largest singular value of A S.

use crate::line_search::search;
use crate::linear::subspace::groups;
use crate::short_steps::{self, Smoothing};
use std::ops::Range;
use tomoflow_numerics::problem::Problem;
use tomoflow_numerics::vector::{add_scaled, dot, normalise, product, scale};
use tomoflow_sdk::prelude::*;

/// As a share of a block's size.
const DEFAULT_LENGTH: f64 = 0.02;
const MOST_POWERS: usize = 50;
/// The power method ends when σ² grows by less than this share.
const POWER_TOLERANCE: f64 = 0.01;
/// The share of the gradient in the power method's start. A mode that has grown shows there first.
const FRESH_SHARE: f64 = 0.1;

pub fn node() -> Node {
    let help = "Descends along the smoothed gradient with Landweber's stable step, inside the model's bounds. It is slow, and stopping it early damps the model.";
    short_steps::with_ports(Node::new("solve.landweber", help, run), 500, 0.001)
        .input(short_steps::solver_port())
        .param(Smoothing::param(
            "The distance over which the smoothing matrix falls to 1/e.",
            DEFAULT_LENGTH,
        ))
        .param(
            Param::number(
                "relaxation",
                "The step times the largest singular value squared. Under 2 is stable.",
            )
            .default(1.5)
            .positive()
            .max(1.99),
        )
}

fn run(call: &Call) -> Result<Record> {
    let (problem, start) = Problem::read(call)?;
    let smoothing = Smoothing::read(call, &problem, DEFAULT_LENGTH)?;
    let (relaxation, count): (f64, _) = (call.get("relaxation")?, start.parameters.len());
    let mut blocks: Vec<(Range<usize>, Mode)> =
        groups(&problem.model).into_iter().map(|group| (group, Mode(vec![0.0; count]))).collect();
    let mut whole = Mode(vec![0.0; count]);
    short_steps::run(call, &problem, start, |state, weight| {
        let system = smoothing.system(&problem, state, weight)?;
        let (downhill, mut products) = (system.own_downhill()?, 1);
        // Blocks differ in their units, so each is first scaled to a largest singular value of 1.
        let mut scales = vec![0.0; count];
        for (group, mode) in &mut blocks {
            let only: Vec<f64> = (0..count).map(|at| f64::from(group.contains(&at))).collect();
            let square = mode.follow(&system.operator, &only, &downhill, &mut products)?;
            scales[group.clone()].fill(if square > 0.0 { square.sqrt().recip() } else { 0.0 });
        }
        let square = match blocks.len() {
            1 => 1.0,
            _ => whole.follow(&system.operator, &scales, &downhill, &mut products)?.max(1.0),
        };
        let mut step = system.step_of(&product(&product(&downhill, &scales), &scales))?;
        scale(&mut step, relaxation / square);
        let slope = -2.0 * dot(&system.downhill, &step);
        Ok((search(&problem, state, weight, &step, slope)?, products))
    })
}

/// The leading singular vector, carried from step to step.
struct Mode(Vec<f64>);

impl Mode {
    /// σ² of the operator with its columns scaled, by the power method.
    fn follow(
        &mut self,
        operator: &Operator,
        scales: &[f64],
        downhill: &[f64],
        products: &mut usize,
    ) -> Result<f64> {
        let mut fresh = product(downhill, scales);
        normalise(&mut fresh);
        add_scaled(&mut self.0, FRESH_SHARE, &fresh);
        normalise(&mut self.0);
        let mut square = 0.0;
        for _ in 0..MOST_POWERS {
            let image = operator.forward(&product(&self.0, scales))?;
            self.0 = product(&operator.adjoint(&image)?, scales);
            *products += 1;
            square = normalise(&mut self.0);
            // Both bound σ² from below, and meet only at a singular vector.
            if square <= (1.0 + POWER_TOLERANCE) * dot(&image, &image) {
                break;
            }
        }
        Ok(square)
    }
}
