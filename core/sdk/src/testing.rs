//! Tests that every operator, map and node should pass.

use crate::declare::Param;
use crate::misfit::{Gather, Misfit};
use crate::objective::ObjectiveHandle;
use crate::vector::{add_scaled, difference, dot, norm};
use crate::{Call, CallServices, Level, MapHandle, Operator, Plugin, Record, Value};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// `len` repeatable numbers spread evenly over (−1, 1), by SplitMix64.
pub fn noise(len: usize, seed: u64) -> Vec<f64> {
    let mix = |index: u64| {
        let mut bits = (seed << 32).wrapping_add(index + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    };
    (0..len as u64).map(mix).collect()
}

fn distance(left: &[f64], right: &[f64]) -> f64 {
    norm(&difference(left, right))
}

/// Checks that ⟨A x, y⟩ = ⟨x, Aᵀ y⟩ to a relative tolerance, that both products add to their
/// output, and that the operator's matrix, if it offers one, is the same operator.
pub fn dot_test(operator: &Operator, tolerance: f64) -> Result<()> {
    let (x, y) = (noise(operator.columns(), 1), noise(operator.rows(), 2));
    let (forward, adjoint) = (operator.forward(&x)?, operator.adjoint(&y)?);
    let (left, right) = (dot(&forward, &y), dot(&x, &adjoint));
    let (forward_size, adjoint_size) =
        (dot(&forward, &forward).sqrt(), dot(&adjoint, &adjoint).sqrt());
    ensure!(
        (left - right).abs() <= tolerance * (forward_size + adjoint_size),
        "the adjoint is wrong: <A x, y> = {left:e}, but <x, A' y> = {right:e}"
    );
    let negated = |values: &[f64]| values.iter().map(|value| -value).collect::<Vec<_>>();
    let (mut forward_rest, mut adjoint_rest) = (negated(&forward), negated(&adjoint));
    operator.add_forward(&x, &mut forward_rest)?;
    operator.add_adjoint(&y, &mut adjoint_rest)?;
    ensure!(
        dot(&forward_rest, &forward_rest).sqrt() <= tolerance * forward_size
            && dot(&adjoint_rest, &adjoint_rest).sqrt() <= tolerance * adjoint_size,
        "the operator does not add to its output when it is asked to accumulate"
    );
    if let Some(matrix) = operator.matrix()? {
        let by_matrix = Operator::from(matrix).forward(&x)?;
        ensure!(
            distance(&by_matrix, &forward) <= tolerance * forward_size,
            "the operator and the matrix that it offers differ"
        );
    }
    Ok(())
}

/// The relative difference between a map's derivative at `point` and a central difference over
/// `± change`. Outputs that are NaN at the point are left out.
pub fn derivative_error(map: &MapHandle, point: &[f64], change: &[f64]) -> Result<f64> {
    let moved = |sign: f64| -> Vec<f64> {
        point.iter().zip(change).map(|(x, change)| x + sign * change).collect()
    };
    let (ahead, behind) = (map.evaluate(&moved(1.0))?, map.evaluate(&moved(-1.0))?);
    let (value, derivative) = map.linearise(point)?;
    let linear = derivative.forward(change)?;
    let rows = (0..value.len()).filter(|&row| !value[row].is_nan());
    let (linear, finite): (Vec<_>, Vec<_>) =
        rows.map(|row| (linear[row], (ahead[row] - behind[row]) / 2.0)).unzip();
    let size = dot(&finite, &finite).max(dot(&linear, &linear)).sqrt();
    Ok(distance(&linear, &finite) / size.max(f64::MIN_POSITIVE))
}

/// The relative difference between an objective's gradient at `point`, along `change`, and a
/// central difference of its values.
pub fn gradient_error(objective: &ObjectiveHandle, point: &[f64], change: &[f64]) -> Result<f64> {
    let gradient = objective.gradient(point)?.1;
    slope_error(&|x| Ok(objective.value(&x)?.value), point, change, &gradient)
}

/// The same for a misfit's adjoint source, with `change` added to the predicted traces.
pub fn adjoint_source_error(misfit: &Misfit, gather: &Gather, change: &[f64]) -> Result<f64> {
    let value = |predicted: Vec<f64>| {
        let predicted = crate::Array::from(predicted).reshaped(gather.observed.shape())?;
        Ok(misfit.compare(Gather { predicted, ..gather.clone() })?.value)
    };
    slope_error(&value, &gather.predicted, change, &misfit.compare(gather.clone())?.adjoint_source)
}

fn slope_error(
    value: &dyn Fn(Vec<f64>) -> Result<f64>,
    point: &[f64],
    change: &[f64],
    gradient: &[f64],
) -> Result<f64> {
    let moved = |sign: f64| {
        let mut moved = point.to_vec();
        add_scaled(&mut moved, sign, change);
        value(moved)
    };
    let (finite, linear) = ((moved(1.0)? - moved(-1.0)?) / 2.0, dot(gradient, change));
    Ok((finite - linear).abs() / finite.abs().max(linear.abs()).max(f64::MIN_POSITIVE))
}

/// Runs nodes in a unit test, and keeps what they say.
#[derive(Default)]
pub struct TestHost {
    folder: Option<PathBuf>,
    messages: Mutex<Vec<(Level, String)>>,
}

impl TestHost {
    /// A host for nodes that write no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// A host whose nodes write their files to `folder`.
    pub fn writing_to(folder: &Path) -> Self {
        Self { folder: Some(folder.to_owned()), ..Self::default() }
    }

    /// Checks and runs a node, with the defaults of the parameters that `arguments` leaves out.
    pub fn run(&self, plugin: &Plugin, node_type: &str, arguments: Record) -> Result<Record> {
        let node = plugin.find(node_type)?;
        let arguments = with_defaults(arguments, &node.declaration.params);
        let call = Call::new(arguments, self.messages(Level::Warning), self);
        (node.check)(&call)?;
        node.execute(&call)
    }

    /// The messages of one level so far.
    pub fn messages(&self, level: Level) -> Vec<String> {
        let messages = self.messages.lock().unwrap_or_else(PoisonError::into_inner);
        messages.iter().filter(|(of, _)| *of == level).map(|(_, text)| text.clone()).collect()
    }
}

fn with_defaults(mut record: Record, params: &[Param]) -> Record {
    fn complete(value: &Value, param: &Param) -> Value {
        match value {
            Value::Null => param.default.as_ref().map_or(Value::Null, Value::from),
            Value::List(items) => {
                Value::List(items.iter().map(|item| complete(item, param)).collect())
            }
            Value::Record(group) => with_defaults(group.clone(), &param.fields).into(),
            given => given.clone(),
        }
    }
    for param in params {
        record.set(&param.name, complete(record.field(&param.name), param));
    }
    record
}

impl CallServices for TestHost {
    fn folder(&self) -> Result<PathBuf> {
        self.folder.clone().context("the node writes files: use `TestHost::writing_to`")
    }

    fn log(&self, level: Level, message: &str) {
        self.messages.lock().unwrap_or_else(PoisonError::into_inner).push((level, message.into()));
    }

    fn progress(&self, _done: u64, _total: u64, _message: &str) {}

    fn depends_on(&self, _path: &Path) {}
}
