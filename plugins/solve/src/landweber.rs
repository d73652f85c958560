//! Landweber's iteration with a smoothing matrix R = S Sᵀ (Williamson): δp = μ R Aᵀ r, where A is
//! the weighted Jacobian above the weighted regularisers. It is stable for μ < 2 / σ², with σ the
//! largest singular value of A S.

use crate::line_search::{Advance, search};
use crate::linearised::{self, Linearised, Method};
use crate::smoothing::Smoothing;
use tomoflow_numerics::problem::{NEEDS, Problem, State};
use tomoflow_numerics::vector::{add_scaled, dot, normalise, product, scale};
use tomoflow_sdk::driver::{self, Limits};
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
    driver::with_ports(Node::new("solve.landweber", help, run), NEEDS)
        .input(linearised::solver_port())
        .params(Limits::params(500, 0.001, Limits::FIRST_ORDER_TOLERANCE))
        .example(Example::new().set("iterations", 10))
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
    let modes = vec![Mode(vec![0.0; start.parameters.len()]); problem.model.groups().len() + 1];
    let relaxation = call.get("relaxation")?;
    let mut method = Landweber { problem: &problem, smoothing, relaxation, modes };
    Linearised::new(call, &problem, start, &mut method)?.run(call, Limits::first_order(call)?)
}

struct Landweber<'a> {
    problem: &'a Problem,
    smoothing: Smoothing,
    relaxation: f64,
    /// Each block's, and then that of the whole.
    modes: Vec<Mode>,
}

impl Method for Landweber<'_> {
    fn step(&mut self, from: &State, weight: f64, _: bool) -> Result<(Option<Advance>, usize)> {
        let system = self.smoothing.system(self.problem, from, weight)?;
        let (groups, count) = (self.problem.model.groups(), from.parameters.len());
        let (descent, mut products) = (system.own_descent()?, 1);
        // Blocks differ in their units, so each is first scaled to a largest singular value of 1.
        let mut scales = vec![0.0; count];
        for (group, mode) in groups.iter().zip(&mut self.modes) {
            let only: Vec<f64> = (0..count).map(|at| f64::from(group.contains(&at))).collect();
            let square = mode.follow(&system.operator, &only, &descent, &mut products)?;
            scales[group.clone()].fill(if square > 0.0 { square.sqrt().recip() } else { 0.0 });
        }
        let whole = &mut self.modes[groups.len()];
        let square = match groups.len() {
            1 => 1.0,
            _ => whole.follow(&system.operator, &scales, &descent, &mut products)?.max(1.0),
        };
        let mut step = system.step_of(&product(&product(&descent, &scales), &scales))?;
        scale(&mut step, self.relaxation / square);
        let slope = -2.0 * dot(&system.descent, &step);
        Ok((search(self.problem, from, weight, &step, slope)?, products))
    }

    fn save(&self) -> Value {
        self.modes.iter().map(|mode| Array::from(mode.0.clone())).collect::<Vec<_>>().into()
    }

    fn restore(&mut self, saved: &Value) -> Result<()> {
        self.modes = saved.to::<Vec<Array>>()?.iter().map(|mode| Mode(mode.to_vec())).collect();
        Ok(())
    }
}

/// The leading singular vector, carried from step to step.
#[derive(Clone)]
struct Mode(Vec<f64>);

impl Mode {
    /// σ² of the operator with its columns scaled, by the power method.
    fn follow(
        &mut self,
        operator: &Operator,
        scales: &[f64],
        descent: &[f64],
        products: &mut usize,
    ) -> Result<f64> {
        let mut fresh = product(descent, scales);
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
