//! The tests of a linear operator.

use anyhow::{Context, Result, ensure};
use tomoflow_sdk::testing::{dot_test, noise};
use tomoflow_sdk::{Handle, Operator, Value};

/// Loose enough for an operator that works in single precision.
pub const DOT_TOLERANCE: f64 = 1e-5;

/// The adjoint, and both modes of writing the output. `name` is the test's, for the report.
pub fn test(operator: &Operator, name: &'static str) -> Result<String> {
    dot_test(operator, DOT_TOLERANCE).context(name)?;
    overwrite_test(operator).context(name)?;
    let matrix = if operator.matrix()?.is_some() { ", and its matrix agrees" } else { "" };
    Ok(format!("{name}, {} by {}{matrix}", operator.rows(), operator.columns()))
}

/// Without `TF_ACCUMULATE`, the product must replace whatever the output held, even NaN.
fn overwrite_test(operator: &Operator) -> Result<()> {
    let handle: Handle = Value::from(operator.clone()).to()?;
    let Some(object) = handle.foreign() else { return Ok(()) };
    let (x, y) = (noise(operator.columns(), 1), noise(operator.rows(), 2));
    let products = [(false, &x, operator.forward(&x)?), (true, &y, operator.adjoint(&y)?)];
    for (adjoint, input, expected) in products {
        let mut output = vec![f64::NAN; expected.len()];
        object.apply_overwriting(adjoint, input, &mut output)?;
        let limit = DOT_TOLERANCE * expected.iter().fold(0.0, |most: f64, y| most.max(y.abs()));
        ensure!(
            output.iter().zip(&expected).all(|(found, y)| (found - y).abs() <= limit),
            "without TF_ACCUMULATE the {} must overwrite all of its output with the product",
            if adjoint { "adjoint" } else { "operator" }
        );
    }
    Ok(())
}
