//! Least squares with covariances (Tarantola and Valette, 1982). Beside the regularisers it minimises
//!
//! ```text
//! rᵀ C_d⁻¹ r + σ² (p − p₀)ᵀ C_m⁻¹ (p − p₀) + ζ² δpᵀ C_m⁻¹ δp
//! ```
//!
//! for residuals r, the start p₀ and the step δp. σ changes the answer, and ζ only the way to it.

use crate::gauss_newton::{self, GaussNewton};
use crate::linearised::{Linearised, large_weight};
use std::ops::Range;
use tomoflow_numerics::correlation::{Length, Root};
use tomoflow_numerics::problem::{NEEDS, Problem};
use tomoflow_numerics::vector::{dot, norm};
use tomoflow_sdk::driver::{self, Limits};
use tomoflow_sdk::inverse::{Measure, Norm, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

/// As a share of a block's size.
const DEFAULT_LENGTH: f64 = 0.1;
/// By default, a block's bounds lie this many standard deviations apart.
const DEVIATIONS_IN_BOUNDS: f64 = 6.0;

record! {
    struct Deviation {
        block: String,
        deviation: f64,
    }
}

pub fn node() -> Node {
    let help = "Least squares with covariances of the data and the model, damped towards the start and in each step, inside the model's bounds.";
    let deviation = [
        Param::text("block", "The name of a block of unknowns."),
        Param::number("deviation", "Its standard deviation, in the block's unit.").positive(),
    ];
    let damping = |name, help| Param::number(name, help).default(1.0).min(0).max(1e9);
    gauss_newton::with_ports(Node::new("solve.covariance", help, run), NEEDS)
        .param(Param::group("deviations", "How far the unknowns are expected to lie from the start. By default, a sixth of the range of their bounds; with no bounds, the start's RMS, or 1.", deviation).list().optional())
        .param(Length::param("The distance over which the model's correlation falls to 1/e.", DEFAULT_LENGTH))
        .param(Param::number("data_correlation", "The correlation of each datum's error with that of the next row. The errors themselves come from `data`.").default(0.0).min(0).max(0.999))
        .param(damping("prior_damping", "How firmly the model is held to the start; 1 takes its covariance as stated. No weight rule changes it."))
        .param(damping("step_damping", "The same for each step. It shortens the steps, and leaves their goal unchanged."))
        .example(Example::new().set("data_correlation", 0.5).set("iterations", 3))
}

fn run(call: &Call) -> Result<Record> {
    let (mut problem, start) = Problem::read(call)?;
    problem.data_correlation = call.get("data_correlation")?;
    let start = problem.restated(start)?;
    let rule = driver::weight_rule(call, &problem.whole)?;
    let first_weight = rule.map(|_| large_weight(&problem, &start)).transpose()?;
    let mut root = Root::new(&problem.model, Length::read(call, DEFAULT_LENGTH)?);
    root.deviations = deviations(call, &problem.model)?;
    let (prior, step): (f64, f64) = (call.get("prior_damping")?, call.get("step_damping")?);
    problem.add_prior(Regulariser {
        norm: Some(damped(prior * prior, step * step)),
        inverse: Some(Operator::new(root.clone())),
        ..Regulariser::new(root.whitening(), Some(problem.model.start.clone()))
    });
    let mut method = GaussNewton::read(call, &problem)?;
    let mut search = Linearised::new(call, &problem, problem.restated(start)?, &mut method)?;
    search.first_weight = first_weight;
    search.run(call, Limits::linearised(call)?)
}

/// σ² |u|², whose local quadratic is steeper by ζ² |δu|².
fn damped(prior: f64, step: f64) -> Norm {
    Norm::new(move |residuals| Measure {
        value: prior * dot(residuals, residuals),
        weights: vec![prior + step; residuals.len()].into(),
        slopes: Some(residuals.iter().map(|residual| prior * residual).collect()),
    })
}

fn deviations(call: &Call, model: &Parameterisation) -> Result<Vec<f64>> {
    let mut deviations = vec![0.0; model.start.len()];
    for group in model.groups() {
        deviations[group.clone()].fill(default_deviation(model, group));
    }
    for Deviation { block: name, deviation } in call.get::<Vec<Deviation>>("deviations")? {
        let Some(block) = model.blocks.iter().find(|block| block.name == name) else {
            let names: Vec<&str> = model.blocks.iter().map(|block| block.name.as_str()).collect();
            return Err(bad_input!(
                "`deviations` names the block `{name}`, but the model has: {}",
                names.join(", ")
            ));
        };
        deviations[block.range()].fill(deviation);
    }
    let quiet: bool = call.get("quiet")?;
    for block in model.blocks.iter().filter(|_| !quiet) {
        let deviation = deviations[block.range()].first().copied().unwrap_or_default();
        call.note(format!("`{}` has a deviation of {deviation:.3e} [{}]", block.name, block.unit));
    }
    Ok(deviations)
}

fn default_deviation(model: &Parameterisation, group: Range<usize>) -> f64 {
    let widest = group.clone().map(|at| model.upper[at] - model.lower[at]).fold(0.0, f64::max);
    let rms = norm(&model.start[group.clone()]) / (group.len() as f64).sqrt();
    [widest / DEVIATIONS_IN_BOUNDS, rms].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}
