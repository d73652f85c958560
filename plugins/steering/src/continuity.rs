//! Plane-wave annihilators alone, for unknowns on a section's samples: each unknown less the value
//! where its bed meets the next trace. With a robust norm, beds may break at a fault.

use crate::dips::plane_wave::dip_per_shift;
use tomoflow_numerics::plane_wave::cubic_taps;
use tomoflow_sdk::inverse::{Norm, Parameterisation, Regulariser};
use tomoflow_sdk::{LengthQuery, prelude::*};

pub fn node() -> Node {
    let help = "Penalises the change of a section's unknowns from trace to trace along the dips, \
                and nothing across them.";
    let norm = "How to measure the changes; least squares if absent. `norm.cauchy` keeps faults.";
    let strength = "Its share beside other regularisers, for a unit of the unknowns' last axis.";
    Node::new("dips.continuity", help, run)
        .input(Input::of::<Parameterisation>("samples", "An unknown for each sample of a section."))
        .input(Input::of::<Sampled>("slopes", "The dip at each of those samples."))
        .input(Input::of::<Norm>("norm", norm).optional())
        .param(Param::number("strength", strength).default(1.0).positive())
        .output(Output::of::<Regulariser>("regulariser", "The penalty."))
        .repeatable()
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (model, dips): (Parameterisation, Sampled) = (call.get("samples")?, call.get("slopes")?);
    let shape = dips.values.shape();
    let axes = model.blocks.first().map_or(&[][..], |block| &block.axes);
    let sizes: Vec<usize> = axes.iter().map(|axis| axis.len()).collect();
    ensure_input!(
        sizes == shape && model.start.len() == dips.values.len() && shape.last() >= Some(&4),
        "the dips have the shape {shape:?} and the unknowns {sizes:?}; make both from one section"
    );
    let (down, per_sample) = (&axes[axes.len() - 1], dip_per_shift(&dips));
    let (length, traces) = (down.len(), shape.iter().rev().nth(1).map_or(1, |&count| count));
    let mut rows = Vec::with_capacity(dips.values.len());
    for (trace, dips) in dips.values.chunks(length).enumerate().filter(|of| (of.0 + 1) % traces > 0)
    {
        for (at, dip) in dips.iter().enumerate() {
            let met = at as f64 + dip / per_sample;
            if (-0.5..length as f64 - 0.5).contains(&met) {
                let (first, weights) = cubic_taps(met, length);
                let [own, first] =
                    [at, length + first].map(|at| u32::try_from(trace * length + at));
                rows.push(Row {
                    own: own?,
                    first: first?,
                    weights: weights.map(|weight| weight as f32),
                });
            }
        }
    }
    let operator = Operator::new(Annihilators { rows, unknowns: model.start.len() });
    let strength = Some(call.get::<f64>("strength")? * (down[1] - down[0]).abs());
    let plain = Regulariser::new(operator, None);
    Ok(outputs! { "regulariser" => Regulariser { norm: call.get("norm")?, strength, ..plain } })
}

/// An unknown, and four of the next trace with their weights. It takes a third of the memory of a
/// sparse matrix's row, and the products are limited by memory.
struct Row {
    own: u32,
    first: u32,
    weights: [f32; 4],
}

struct Annihilators {
    rows: Vec<Row>,
    unknowns: usize,
}

impl LinearOperator for Annihilators {
    fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.unknowns)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        for (row, y) in self.rows.iter().zip(y) {
            let next = &x[row.first as usize..][..4];
            let term = |tap: usize| f64::from(row.weights[tap]) * next[tap];
            *y += (term(0) + term(1)) + (term(2) + term(3)) - x[row.own as usize];
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        // Rows that follow each other write to the same unknowns, and would wait for each other.
        let part = self.rows.len().div_ceil(4);
        for step in 0..part {
            for at in (step..self.rows.len()).step_by(part) {
                let (row, y) = (&self.rows[at], y[at]);
                x[row.own as usize] -= y;
                for (x, weight) in x[row.first as usize..][..4].iter_mut().zip(row.weights) {
                    *x += f64::from(weight) * y;
                }
            }
        }
        Ok(())
    }

    fn call(&self, method: &str, arguments: &Value) -> Result<Option<Value>> {
        if method != "squared_lengths" {
            return Ok(None);
        }
        let LengthQuery { factors, right: None } = arguments.to()? else { return Ok(None) };
        let mut squares = vec![0.0; self.unknowns];
        for (row, factor) in self.rows.iter().zip(factors.iter()) {
            squares[row.own as usize] += factor * factor;
            for (square, weight) in squares[row.first as usize..].iter_mut().zip(row.weights) {
                *square += (factor * f64::from(weight)).powi(2);
            }
        }
        Ok(Some(Array::from(squares).into()))
    }
}
