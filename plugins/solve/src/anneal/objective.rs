//! The objective, from evaluations alone.

use tomoflow_sdk::inverse::{Norm, Observations, Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

#[derive(Clone, Copy)]
pub struct Fit {
    /// The misfit plus the penalties; infinite if a datum to fit has no prediction.
    pub objective: f64,
    pub rms: f64,
    pub chi2: f64,
}

pub struct Objective {
    pub data: Observations,
    pub model: Parameterisation,
    predict: MapHandle,
    misfit: Norm,
    regularisers: Vec<Regulariser>,
}

impl Objective {
    pub fn read(call: &Call) -> Result<Self> {
        let (data, model): (Observations, Parameterisation) =
            (call.get("data")?, call.get("model")?);
        let (forward, regularisers): (MapHandle, Vec<Regulariser>) =
            (call.get("forward")?, call.get("regularisers")?);
        ensure_input!(
            forward.outputs() == data.values.len() && data.used_rows().count() > 0,
            "the forward operator must predict the data, and some must be used; build both on one survey"
        );
        let unknowns = model.start.len();
        let suits = |Regulariser { operator, reference, .. }: &Regulariser| {
            operator.columns() == unknowns && reference.iter().all(|all| all.len() == unknowns)
        };
        ensure_input!(regularisers.iter().all(suits), "a regulariser was built for another model");
        let misfit = call.get::<Option<Norm>>("misfit")?.unwrap_or_else(Norm::least_squares);
        Ok(Self { predict: forward.after(&model.map)?, data, model, misfit, regularisers })
    }

    pub fn at(&self, parameters: &[f64]) -> Result<Fit> {
        let (data, predicted) = (&self.data, self.predict.evaluate(parameters)?);
        let (rms, chi2) = data.rms_and_chi2(&predicted);
        let residual = |row: usize| (predicted[row] - data.values[row]) / data.errors[row];
        let residuals: Array = data.used_rows().map(residual).collect();
        if !residuals.iter().all(|residual| residual.is_finite()) {
            return Ok(Fit { objective: f64::INFINITY, rms, chi2 });
        }
        let mut objective = self.misfit.measure(&residuals)?.value;
        for Regulariser { operator, reference, norm, strength, .. } in &self.regularisers {
            let less = |at: usize| parameters[at] - reference.as_ref().map_or(0.0, |all| all[at]);
            let change: Vec<f64> = (0..parameters.len()).map(less).collect();
            let norm = norm.clone().unwrap_or_else(Norm::least_squares);
            objective +=
                strength.unwrap_or(1.0) * norm.measure(&operator.forward(&change)?.into())?.value;
        }
        Ok(Fit { objective: if objective.is_nan() { f64::INFINITY } else { objective }, rms, chi2 })
    }
}
