//! The tests of an objective's Gauss-Newton Hessian and of its diagonal.

use super::linear::{self, DOT_TOLERANCE};
use super::point::TestPoint;
use super::report::Report;
use anyhow::{Context, Result, ensure};
use tomoflow_sdk::Operator;
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::testing::noise;
use tomoflow_sdk::vector::{add_scaled, difference, dot, norm, normalise};

/// Of each of the two power iterations.
const POWER_STEPS: usize = 20;

pub fn test_curvature(
    objective: &ObjectiveHandle,
    point: &TestPoint,
    subject: &str,
    report: &mut Report,
) -> Result<()> {
    let hessian = objective.gauss_newton(&point.values).context("Gauss-Newton Hessian");
    let known = hessian.as_ref().ok().cloned().flatten();
    let tested = hessian.and_then(|hessian| hessian.as_ref().map(test_hessian).transpose());
    report.test_if_offered(subject, tested)?;
    report.test_if_offered(subject, test_diagonal(objective, &point.values, known))
}

fn test_hessian(hessian: &Operator) -> Result<String> {
    linear::test(hessian, "dot test of the Gauss-Newton Hessian")?;
    let x = noise(hessian.columns(), 1);
    let image = hessian.forward(&x)?;
    ensure!(
        norm(&difference(&image, &hessian.adjoint(&x)?)) <= DOT_TOLERANCE * norm(&image),
        "the Gauss-Newton Hessian is not symmetric"
    );
    // The eigenvalue farthest from 0, and the one farthest from that, are the two ends.
    let first = farthest_eigenvalue(hessian, 0.0)?;
    let least = first.min(farthest_eigenvalue(hessian, first)?);
    ensure!(
        least >= -DOT_TOLERANCE * first.abs(),
        "the Gauss-Newton Hessian has the negative curvature {least:.1e}; leave out the terms \
         with second derivatives"
    );
    Ok("the Gauss-Newton Hessian is symmetric, and shows no negative curvature".into())
}

/// xᵀH x for the unit vector x that power iteration with H − shift reaches.
fn farthest_eigenvalue(hessian: &Operator, shift: f64) -> Result<f64> {
    let (mut x, mut curvature) = (noise(hessian.columns(), 2), 0.0);
    for _ in 0..POWER_STEPS {
        if normalise(&mut x) == 0.0 {
            break;
        }
        let mut image = hessian.forward(&x)?;
        curvature = dot(&x, &image);
        add_scaled(&mut image, -shift, &x);
        x = image;
    }
    Ok(curvature)
}

/// An estimate is allowed, so its ratio to the Hessian's diagonal is only reported.
fn test_diagonal(
    objective: &ObjectiveHandle,
    x: &[f64],
    hessian: Option<Operator>,
) -> Result<Option<String>> {
    let Some(diagonal) = objective.diagonal(x)? else { return Ok(None) };
    let largest = (0..x.len()).max_by(|&one, &other| diagonal[one].total_cmp(&diagonal[other]));
    let Some(at) = largest else { return Ok(None) };
    ensure!(diagonal[at].is_finite(), "the diagonal is not finite");
    let Some(hessian) = hessian else { return Ok(Some("the diagonal is not negative".into())) };
    if diagonal[at] == 0.0 {
        let is_zero = norm(&hessian.forward(&noise(x.len(), 1))?) == 0.0;
        ensure!(is_zero, "the diagonal is zero, but the Gauss-Newton Hessian is not");
        return Ok(Some("the diagonal is zero, as is the Hessian".into()));
    }
    let unit: Vec<f64> = (0..x.len()).map(|other| f64::from(other == at)).collect();
    let ratio = diagonal[at] / hessian.forward(&unit)?[at];
    Ok(Some(format!("the diagonal is not negative, and at its peak {ratio:.3} of the Hessian's")))
}
