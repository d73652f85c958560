//! The simplest misfit and step rule, for the ports of examples.

use tomoflow_sdk::driver::{Proposal, StepRule};
use tomoflow_sdk::misfit::{Comparison, Misfit};
use tomoflow_sdk::vector::{difference, dot};

/// Σ (weight · (predicted − observed))².
pub fn misfit() -> Misfit {
    Misfit::new(|gather| {
        let residuals = gather.weighted(&difference(&gather.predicted, &gather.observed));
        let adjoint_source = gather.weighted(&residuals).iter().map(|half| 2.0 * half).collect();
        Ok(Comparison { value: dot(&residuals, &residuals), adjoint_source })
    })
}

/// Preconditioned steepest descent.
pub fn step_rule() -> StepRule {
    StepRule::new(|position| {
        let ascent = position.preconditioner.forward(&position.gradient)?;
        Ok(Proposal::new(ascent.iter().map(|change| -change).collect()))
    })
}
