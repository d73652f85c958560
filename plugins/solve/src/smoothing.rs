//! The smoothing of the steps of Landweber's iteration and of the subspace searches.

use crate::precondition;
use crate::system::{System, Unknowns};
use tomoflow_numerics::correlation::{Length, Root};
use tomoflow_numerics::problem::{Problem, State};
use tomoflow_sdk::prelude::*;

/// How steps are smoothed: over `length`, if it is set. Otherwise by a regulariser's covariance, if
/// one offers it, as such a penalty is too stiff for any other steps; or else over a default length.
pub struct Smoothing(Option<Operator>);

impl Smoothing {
    pub fn param(help: &str, share: f64) -> Param {
        let param = Length::param(help, share);
        Param {
            help: format!(
                "{} If it is unset and a regulariser has an inverse, that smooths instead.",
                param.help
            ),
            ..param
        }
    }

    pub fn read(call: &Call, problem: &Problem, share: f64) -> Result<Self> {
        let length = Length::read(call, share)?;
        let own = matches!(length, Length::Metres(_)) || precondition::offered(problem).is_none();
        Ok(Self(own.then(|| Operator::new(Root::new(&problem.model, length)))))
    }

    pub fn system(&self, problem: &Problem, state: &State, weight: f64) -> Result<System> {
        match &self.0 {
            Some(root) => System::within(problem, state, weight, Unknowns::Smoothed(root)),
            None => System::preconditioned(problem, state, weight),
        }
    }
}
