//! The objective `misfit((forward(x) − data) / errors)`.

use super::{Evaluation, Objective};
use crate::fields::Fields;
use crate::inverse::{Measure, Norm, Observations};
use crate::vector::product;
use crate::{Array, LengthQuery, MapHandle, Operator, Value, ensure_input, record};
use anyhow::Result;

record! {
    /// A norm of residuals over their errors. A datum that cannot be predicted has the residual 0.
    pub struct LeastSquares checked by LeastSquares::check {
        pub data: Observations,
        pub forward: MapHandle,
        pub misfit: Norm,
    }
}

impl LeastSquares {
    /// Without a norm, it is the sum of squares.
    pub fn new(data: Observations, forward: MapHandle, misfit: Option<Norm>) -> Result<Self> {
        let misfit = misfit.unwrap_or_else(Norm::least_squares).for_data(&data)?;
        let fit = Self { data, forward, misfit };
        fit.check().map(|()| fit)
    }

    fn check(&self) -> Result<()> {
        let (predicts, count) = (self.forward.outputs(), self.data.values.len());
        ensure_input!(
            predicts == count,
            "the forward operator predicts {predicts} data, but there are {count}; build both on one survey"
        );
        ensure_input!(self.data.used_rows().next().is_some(), "none of the data is to be fitted");
        Ok(())
    }

    /// (predicted − observed) / error for each datum to fit, in the data's order.
    pub(crate) fn residuals(&self, predicted: &[f64]) -> Array {
        let Observations { values, errors, .. } = &self.data;
        let residual = |row: usize| (predicted[row] - values[row]) / errors[row];
        let known = |row: usize| if predicted[row].is_finite() { residual(row) } else { 0.0 };
        self.data.used_rows().map(known).collect()
    }

    /// For each datum, `numerator` at its place among those to fit, over its error; or else 0.
    fn per_error(&self, predicted: &[f64], numerator: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let mut all = vec![0.0; predicted.len()];
        for (at, row) in self.data.used_rows().enumerate() {
            if predicted[row].is_finite() {
                all[row] = numerator(at) / self.data.errors[row];
            }
        }
        all
    }

    /// The derivative of the value with respect to each prediction.
    pub(crate) fn adjoint_source(
        &self,
        predicted: &[f64],
        residuals: &[f64],
        measure: &Measure,
    ) -> Vec<f64> {
        self.per_error(predicted, &|at| 2.0 * measure.slope(residuals, at))
    }

    pub(crate) fn weighted_jacobian(&self, x: &[f64]) -> Result<WeightedJacobian> {
        let (predicted, operator) = self.forward.linearise(x)?;
        let weights = self.misfit.measure(&self.residuals(&predicted))?.weights;
        let factors = self.per_error(&predicted, &|at| (2.0 * weights[at]).sqrt()).into();
        Ok(WeightedJacobian { operator, factors })
    }

    fn evaluation(&self, predicted: &[f64], value: f64) -> Evaluation {
        let count = self.data.used_rows().count();
        let squares = self.data.rms_and_chi2(predicted).0.powi(2) * count as f64;
        Evaluation { count: Some(count), squares: Some(squares), ..Evaluation::new(value) }
    }
}

impl Objective for LeastSquares {
    fn inputs(&self) -> usize {
        self.forward.inputs()
    }

    fn value(&self, x: &[f64]) -> Result<Evaluation> {
        let predicted = self.forward.evaluate(x)?;
        Ok(self.evaluation(&predicted, self.misfit.measure(&self.residuals(&predicted))?.value))
    }

    fn gradient(&self, x: &[f64]) -> Result<Evaluation> {
        let (predicted, jacobian) = self.forward.linearise(x)?;
        let residuals = self.residuals(&predicted);
        let measure = self.misfit.measure(&residuals)?;
        let gradient = jacobian.adjoint(&self.adjoint_source(&predicted, &residuals, &measure))?;
        let found = self.evaluation(&predicted, measure.value);
        Ok(Evaluation { gradient: Some(gradient.into()), ..found })
    }

    fn gauss_newton(&self, x: &[f64]) -> Result<Option<Operator>> {
        Ok(Some(self.weighted_jacobian(x)?.hessian()))
    }

    fn diagonal(&self, x: &[f64]) -> Result<Option<Vec<f64>>> {
        self.weighted_jacobian(x)?.diagonal()
    }

    fn call(&self, method: &str, _arguments: &Value) -> Result<Option<Value>> {
        Ok(match method {
            "least-squares" => Some(self.clone().into()),
            "fields" => Some(Fields { outputs: Vec::new(), ..self.forward.fields()? }.into()),
            _ => None,
        })
    }
}

/// B = diag(factors) · operator, where BᵀB is a term's Gauss-Newton Hessian.
#[derive(Clone)]
pub(crate) struct WeightedJacobian {
    pub operator: Operator,
    pub factors: Array,
}

impl WeightedJacobian {
    /// Bᵀ y.
    pub fn adjoint(&self, y: &[f64]) -> Result<Vec<f64>> {
        self.operator.adjoint(&product(y, &self.factors))
    }

    pub fn hessian(&self) -> Operator {
        let own = self.clone();
        Operator::symmetric(self.operator.columns(), move |change| {
            own.adjoint(&product(&own.operator.forward(change)?, &own.factors))
        })
    }

    pub fn diagonal(&self) -> Result<Option<Vec<f64>>> {
        self.operator.squared_lengths(LengthQuery { factors: self.factors.clone(), right: None })
    }
}
