//! What the inversions of a stacked section share.

use std::ops::Range;
use tomoflow_sdk::{inverse::Block, prelude::*, vector::add_scaled};

/// Whether a sample is a measurement, if it lies at an end of its trace.
pub fn is_live(value: f64) -> bool {
    value != 0.0 && value.is_finite()
}

/// A trace without the zeros at its ends.
pub fn unmuted(trace: &[f64]) -> Range<usize> {
    let first = trace.iter().position(|&value| is_live(value)).unwrap_or(0);
    first..trace.iter().rposition(|&value| is_live(value)).map_or(0, |last| last + 1)
}

/// For each sample of a trace, whether it is a measurement: neither missing nor in a mute.
pub fn used(trace: &[f64]) -> impl Iterator<Item = bool> {
    let live = unmuted(trace);
    trace.iter().enumerate().map(move |(at, value)| live.contains(&at) && value.is_finite())
}

/// The samples, with 0 for those that are missing.
pub fn filled(samples: &[f64]) -> Vec<f64> {
    samples.iter().map(|&value| if value.is_finite() { value } else { 0.0 }).collect()
}

/// A block with an unknown for each sample, a unit apart across the traces and `step` apart down
/// them. Penalties integrate over a volume of 1; its stiffness makes each sample count as `step`.
pub fn block(name: &str, shape: &[usize], step: f64) -> Block {
    let knots = |(axis, &size): (usize, &usize)| {
        let step = if axis + 1 == shape.len() { step } else { 1.0 };
        (0..size).map(|at| at as f64 * step).collect()
    };
    let mut stiffness = vec![step];
    for &size in shape {
        let per_share = |at: usize| match size - 1 {
            0 => 1.0,
            last if at == 0 || at == last => 2.0 * last as f64,
            last => last as f64,
        };
        let spread = |outer: f64| (0..size).map(move |at| outer * per_share(at));
        stiffness = stiffness.into_iter().flat_map(spread).collect();
    }
    Block {
        name: name.into(),
        unit: String::new(),
        offset: 0,
        axes: shape.iter().enumerate().map(knots).collect(),
        zones: None,
        anisotropy: None,
        stiffness: Some(stiffness.into()),
    }
}

/// The map that multiplies so many unknowns by their unit.
pub fn scaling(factor: f64, count: usize) -> MapHandle {
    let matrix = SparseMatrix::diagonal(vec![factor; count]);
    MapHandle::linear(Operator::new(Scaling { factor, matrix }))
}

/// Its products are several times as quick as its matrix's.
struct Scaling {
    factor: f64,
    matrix: SparseMatrix,
}

impl LinearOperator for Scaling {
    fn shape(&self) -> (usize, usize) {
        self.matrix.shape()
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        add_scaled(y, self.factor, x);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.add_forward(y, x)
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        self.matrix.call(method, arguments)
    }
}
