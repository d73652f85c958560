//! What the driver tells the user of a fit.

use super::{Fit, Problem};

/// Outside this range of χ², the errors or the model deserve a second look.
const FAIR_CHI2: std::ops::Range<f64> = 0.1..4.0;

pub(super) fn describe(problem: &Problem, fit: &Fit, weight: f64) -> String {
    let Fit { rms, chi2, .. } = *fit;
    if fit.count == 0.0 {
        return format!("objective {:.4e}", fit.objective(weight));
    }
    let rms = match (problem.data().map_or("", |data| &data.unit), rms) {
        ("s", 1e-6..1.0) => format!("RMS {:.3} ms, ", rms * 1e3),
        ("s", 1e-12..1e-6) => format!("RMS {:.3} ns, ", rms * 1e9),
        (_, rms) if rms.is_nan() => String::new(),
        ("", _) => format!("RMS {rms:.3e}, "),
        (unit, _) => format!("RMS {rms:.3} {unit}, "),
    };
    if chi2 < 0.01 { format!("{rms}chi² {chi2:.1e}") } else { format!("{rms}chi² {chi2:.3}") }
}

/// Doubts of a χ² that is far from 1, and of a model that its bounds have shaped.
pub(super) fn warnings(problem: &Problem, fit: &Fit, parameters: &[f64]) -> Vec<String> {
    let (chi2, mut warnings) = (fit.chi2, Vec::new());
    let errors = problem.data().map_or(String::new(), |data| format!(" ({})", data.error_model));
    let are_stated = problem.data().is_some_and(|data| data.errors_are_assumed != Some(true));
    if chi2 >= FAIR_CHI2.end {
        warnings.push(format!(
            "under-fitting: chi² is {chi2:.1}, so residuals are {:.1} times the errors{errors}. The errors are \
             too small, some data are wrong, or the model cannot explain them",
            chi2.sqrt()
        ));
    } else if chi2 < FAIR_CHI2.start && are_stated {
        warnings.push(format!(
            "over-fitting, or errors that are too large: chi² is {chi2:.1e}, so residuals are {:.1e} times the errors{errors}",
            chi2.sqrt()
        ));
    }
    let (lower, upper) = (&problem.model.lower, &problem.model.upper);
    let free = || (0..lower.len()).filter(|&at| lower[at] < upper[at]);
    let pinned = free().filter(|&at| [lower[at], upper[at]].contains(&parameters[at])).count();
    if 4 * pinned > free().count() {
        warnings.push(format!(
            "{pinned} of {} unknowns lie on a bound, so the bounds shape this model; check them and their unit",
            free().count()
        ));
    }
    warnings
}
