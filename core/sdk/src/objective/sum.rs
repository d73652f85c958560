//! Weighted sums of objectives.

use super::{Evaluation, Objective, ObjectiveHandle};
use crate::fields::ensure_match;
use crate::vector::add_scaled;
use crate::{Operator, Value, bad_input, ensure_input, record};
use anyhow::Result;

record! {
    /// One term of a sum.
    pub struct Term {
        pub weight: f64,
        pub objective: ObjectiveHandle,
    }
}

impl ObjectiveHandle {
    /// Σ weight · objective, for at least one term.
    pub fn sum(terms: Vec<Term>) -> Result<Self> {
        let inputs =
            terms.first().ok_or_else(|| bad_input!("a sum needs a term"))?.objective.inputs;
        let (mut flat, mut fields) = (Vec::new(), Vec::new());
        for (number, Term { weight, objective }) in (1..).zip(terms) {
            ensure_input!(
                objective.inputs == inputs,
                "term {number} takes {} model values, but the first takes {inputs}; build all on \
                 one model, with `objective.select` for a term that takes only some of its fields",
                objective.inputs
            );
            let own = objective.fields()?;
            ensure_match(&own, &fields)?;
            fields = if own.is_empty() { fields } else { own };
            let scaled = |term: Term| Term { weight: weight * term.weight, ..term };
            flat.extend(objective.terms()?.into_iter().map(scaled));
        }
        flat.retain(|term| term.weight > 0.0);
        ensure_input!(!flat.is_empty(), "a sum needs a term with a weight above 0");
        Ok(Self::new(Sum(flat)).taking(fields))
    }

    /// Its terms if it is a sum, or else itself alone.
    pub fn terms(&self) -> Result<Vec<Term>> {
        let terms = self.ask("terms", Value::Null)?;
        Ok(terms.unwrap_or_else(|| vec![Term { weight: 1.0, objective: self.clone() }]))
    }
}

struct Sum(Vec<Term>);

impl Sum {
    fn of(&self, each: &dyn Fn(&ObjectiveHandle) -> Result<Evaluation>) -> Result<Evaluation> {
        let mut sum = Evaluation::new(0.0);
        for Term { weight, objective } in &self.0 {
            sum.add(*weight, &each(objective)?);
        }
        Ok(sum)
    }
}

impl Objective for Sum {
    fn inputs(&self) -> usize {
        self.0.first().map_or(0, |term| term.objective.inputs)
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        self.of(&|term| term.value(x))
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        self.of(&|term| Ok(term.gradient(x)?.0))
    }

    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        let mut hessians = Vec::new();
        for Term { weight, objective } in &self.0 {
            let Some(hessian) = objective.gauss_newton(x)? else { return Ok(None) };
            hessians.push((*weight, hessian));
        }
        Ok(Some(Operator::symmetric(x.len(), move |change| {
            let mut sum = vec![0.0; change.len()];
            for (weight, hessian) in &hessians {
                add_scaled(&mut sum, *weight, &hessian.forward(change)?);
            }
            Ok(sum)
        })))
    }

    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        let mut sum = vec![0.0; x.len()];
        for Term { weight, objective } in &self.0 {
            let Some(diagonal) = objective.diagonal(x)? else { return Ok(None) };
            add_scaled(&mut sum, *weight, &diagonal);
        }
        Ok(Some(sum))
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok((method == "terms").then(|| self.0.clone().into()))
    }
}
