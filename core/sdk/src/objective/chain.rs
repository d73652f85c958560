//! An objective of a map's outputs, as a function of the map's inputs.

use super::{Evaluation, LeastSquares, Objective, ObjectiveHandle, Term};
use crate::fields::ensure_match;
use crate::{LengthQuery, MapHandle, Operator, ensure_input};
use anyhow::Result;

impl ObjectiveHandle {
    /// The objective x ↦ self(first(x)), by the chain rule. A sum stays a sum, and a norm of
    /// residuals stays one.
    pub fn after(&self, first: &MapHandle) -> Result<Self> {
        let (takes, gives, fields) = (self.inputs, first.outputs(), first.fields()?);
        ensure_match(&self.fields()?, &fields.outputs)?;
        ensure_input!(
            takes == gives,
            "the objective takes {takes} model values, but the parameterisation gives {gives}; \
             build both on the same grid"
        );
        let mut terms = Vec::new();
        for Term { weight, objective } in self.terms()? {
            let objective = match objective.least_squares()? {
                Some(fit) => Self::new(LeastSquares { forward: fit.forward.after(first)?, ..fit }),
                None => Self::new(Chain { first: first.clone(), second: objective }),
            };
            terms.push(Term { weight, objective: objective.taking(fields.inputs.clone()) });
        }
        match &terms[..] {
            [Term { weight: 1.0, objective }] => Ok(objective.clone()),
            _ => Self::sum(terms),
        }
    }
}

struct Chain {
    first: MapHandle,
    second: ObjectiveHandle,
}

impl Objective for Chain {
    fn inputs(&self) -> usize {
        self.first.inputs()
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.second.value(&self.first.evaluate(x)?)
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let (values, derivative) = self.first.linearise(x)?;
        let (found, gradient) = self.second.gradient(&values)?;
        Ok(Evaluation { gradient: Some(derivative.adjoint(&gradient)?.into()), ..found })
    }

    /// Dᵀ H D, for the map's derivative D.
    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        let (values, derivative) = self.first.linearise(x)?;
        Ok(self.second.gauss_newton(&values)?.map(|hessian| {
            Operator::symmetric(x.len(), move |change| {
                derivative.adjoint(&hessian.forward(&derivative.forward(change)?)?)
            })
        }))
    }

    /// That of Dᵀ diag(H) D.
    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let (values, derivative) = self.first.linearise(x)?;
        let Some(diagonal) = self.second.diagonal(&values)? else { return Ok(None) };
        let factors = diagonal.into_iter().map(f64::sqrt).collect();
        derivative.squared_lengths(LengthQuery { factors, right: None })
    }
}
