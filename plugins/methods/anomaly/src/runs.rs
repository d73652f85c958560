//! The runs of an ensemble: how well each fits, which agree with the best, and their parameters in one form.

use crate::canonical::Symmetry;
use crate::parameters::{BodyModel, Layout};
use tomoflow_sdk::inverse::{Norm, Observations, Parameterisation, Solution};
use tomoflow_sdk::{host, prelude::*};

/// A rise in the sum of squares, in variances, that makes a model e⁵ times less likely.
const MARGIN: f64 = 10.0;
/// Optimisers stop about this share short of their minimum.
const RELATIVE_MARGIN: f64 = 0.05;

pub struct Run {
    pub solution: Solution,
    pub body_model: BodyModel,
    pub rms: f64,
    pub chi2: f64,
    /// The norm of the residuals over their errors, per pick.
    pub misfit: f64,
    /// Whether it counts in the means.
    pub kept: bool,
}

pub struct Runs {
    pub all: Vec<Run>,
    pub best: usize,
    pub symmetry: Symmetry,
    /// The number of unknowns that are not frozen.
    pub free: usize,
}

impl Runs {
    pub fn read(call: &Call, model: &Parameterisation, layout: &Layout) -> Result<Self> {
        let (data, solutions): (Observations, Vec<Solution>) =
            (call.get("observations")?, call.get("solutions")?);
        let predict = call.get::<MapHandle>("forward")?.after(&model.map)?;
        let norm = call.get::<Option<Norm>>("misfit")?.unwrap_or_else(Norm::least_squares);
        ensure_input!(
            !solutions.is_empty()
                && solutions.iter().all(|solution| solution.parameters.len() == layout.len())
                && predict.outputs() == data.values.len(),
            "an ensemble needs at least one solution, and all must be of this model and these picks"
        );
        let picks = data.used_rows().count() as f64;
        let measure = |solution: Solution| -> Result<Run> {
            let predicted = predict.evaluate(&solution.parameters)?;
            let (rms, chi2) = data.rms_and_chi2(&predicted);
            let residual = |row: usize| (predicted[row] - data.values[row]) / data.errors[row];
            let misfit = norm.measure(&data.used_rows().map(residual).collect())?.value / picks;
            Ok(Run {
                body_model: layout.unpack(&solution.parameters),
                solution,
                rms,
                chi2,
                misfit,
                kept: true,
            })
        };
        let mut all: Vec<Run> =
            host::parallel_each(solutions, measure).into_iter().collect::<Result<_>>()?;
        let best = (0..all.len())
            .fold(0, |best, at| if all[at].misfit < all[best].misfit { at } else { best });
        let free =
            model.lower.iter().zip(model.upper.iter()).filter(|(low, high)| low < high).count();
        if call.get::<String>("keep")? == "fitting" {
            let limit = greatest_misfit(all[best].misfit, picks, free as f64, &data);
            all.iter_mut().for_each(|run| run.kept = run.misfit <= limit);
            all[best].kept = true;
        }
        let symmetry =
            Symmetry { lower: layout.unpack(&model.lower), upper: layout.unpack(&model.upper) };
        let reference = symmetry.standard(&all[best].body_model);
        all.iter_mut()
            .for_each(|run| run.body_model = symmetry.aligned(&run.body_model, &reference));
        Ok(Self { all, best, symmetry, free })
    }

    pub fn kept(&self) -> impl Iterator<Item = &Run> + Clone {
        self.all.iter().filter(|run| run.kept)
    }
}

/// The greatest misfit of a run that is kept: one that is worse than the best by both margins has
/// stopped in a local minimum. With stated errors the variance is at least 0.5, so that noise-free
/// picks do not reject every other run.
fn greatest_misfit(least: f64, picks: f64, unknowns: f64, data: &Observations) -> f64 {
    let measured = least * picks / (picks - unknowns).max(1.0);
    let variance = if data.errors_are_assumed == Some(true) { measured } else { measured.max(0.5) };
    least + (MARGIN * variance / picks).max(RELATIVE_MARGIN * least)
}

/// The mean, and the standard deviation of the sample, which is NaN for one value.
pub fn mean_and_deviation(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let (count, first) = (values.clone().count() as f64, values.clone().next().unwrap_or(f64::NAN));
    // About the first, so that equal values have their own mean and no spread.
    let mean = first + values.clone().map(|value| value - first).sum::<f64>() / count;
    (mean, (values.map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0)).sqrt())
}
