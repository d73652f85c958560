//! Models and dips that the tests share.

mod continuity;
mod convergence;
mod dips;
mod filters;

use tomoflow_geo::even_steps;
use tomoflow_sdk::inverse::{Block, Parameterisation, Regulariser};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{Axis, prelude::*};

const STEERING: &str = "regularise.steering";
const LAPLACIAN: &str = "regularise.inverse-laplacian";

struct Linear(Operator);

impl Map for Linear {
    fn shape(&self) -> (usize, usize) {
        (self.0.rows(), self.0.columns())
    }

    fn evaluate(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.0.forward(x).map(|values| y.copy_from_slice(&values))
    }

    fn linearise(&self, x: &[f64], y: &mut [f64]) -> Result<Operator> {
        self.evaluate(x, y).map(|()| self.0.clone())
    }
}

fn block(name: &str, offset: usize, axes: &[&[f64]]) -> Block {
    let axes = axes.iter().map(|axis| axis.to_vec().into()).collect();
    let (name, unit) = (name.into(), String::new());
    Block { name, unit, offset, axes, zones: None, anisotropy: None, stiffness: None }
}

fn unknowns(blocks: Vec<Block>, start: Vec<f64>) -> Parameterisation {
    let count = start.len();
    Parameterisation {
        map: MapHandle::new(Linear(SparseMatrix::diagonal(vec![1.0; count]).into())),
        start: start.into(),
        lower: vec![f64::NEG_INFINITY; count].into(),
        upper: vec![f64::INFINITY; count].into(),
        blocks,
    }
}

fn tabulate(x: &[f64], vertical: &[f64], value: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    x.iter()
        .flat_map(|&x| vertical.iter().map(move |&v| (x, v)))
        .map(|(x, v)| value(x, v))
        .collect()
}

fn section(x: &[f64], vertical: &[f64], start: impl Fn(f64, f64) -> f64) -> Parameterisation {
    unknowns(vec![block("slowness", 0, &[x, vertical])], tabulate(x, vertical, start))
}

/// 101 samples each way, from 0 to `ends`.
fn array(ends: [f64; 2], unit: &str, value: impl Fn(f64, f64) -> f64) -> Sampled {
    let [x, vertical] = ends.map(|end| even_steps(0.0, end / 100.0, 101));
    Sampled {
        values: Array::from(tabulate(&x, &vertical, value)).reshaped(&[101, 101]).unwrap(),
        axes: vec![Axis::new("", "m", 0.0, x[1]), Axis::new("", unit, 0.0, vertical[1])],
        label: String::new(),
        unit: String::new(),
    }
}

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

fn regulariser(node: &str, arguments: Record) -> Regulariser {
    run(node, arguments).unwrap().get("regulariser").unwrap()
}

#[track_caller]
fn assert_refused(node: &str, arguments: Record, words: &str) {
    let message = format!("{:#}", run(node, arguments).unwrap_err());
    assert!(message.contains(words), "{message}");
}

fn minus(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

fn energy(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}

fn largest(values: &[f64]) -> f64 {
    assert!(values.iter().all(|value| value.is_finite()));
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

fn penalty(regulariser: &Regulariser, parameters: &[f64]) -> f64 {
    let change = minus(parameters, regulariser.reference.as_ref().unwrap());
    energy(&regulariser.operator.forward(&change).unwrap())
}

#[test]
fn each_of_several_fields_is_smoothed_as_it_would_be_alone() {
    let (axis, values) = (even_steps(0.0, 1.0, 6), tomoflow_sdk::testing::noise(72, 1));
    let both = unknowns(
        vec![block("a", 0, &[&axis, &axis]), block("b", 36, &[&axis, &axis])],
        vec![0.0; 72],
    );
    for (node, form) in [(STEERING, "penalty"), (LAPLACIAN, "preconditioner")] {
        let on = |model: Parameterisation| {
            regulariser(node, outputs! { "model" => model, "form" => form })
        };
        let apart: f64 =
            values.chunks(36).map(|own| penalty(&on(section(&axis, &axis, |_, _| 0.0)), own)).sum();
        assert!((penalty(&on(both.clone()), &values) / apart - 1.0).abs() < 1e-12);
    }
}
