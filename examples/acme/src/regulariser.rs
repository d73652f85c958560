//! A regulariser whose operator keeps no matrix.

use tomoflow_sdk::inverse::{Parameterisation, Regulariser};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("acme.flat", "Penalises differences between neighbouring unknowns.", run)
        .input(Input::of::<Parameterisation>("model", "The unknowns."))
        .output(Output::of::<Regulariser>("regulariser", "The penalty."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let model: Parameterisation = call.get("model")?;
    let mut pairs = Vec::new();
    for block in &model.blocks {
        for axis in 0..block.axes.len() {
            pairs.extend(block.range().filter_map(|here| Some((here, block.next(here, axis)?.0))));
        }
    }
    let operator = Operator::new(Differences { pairs, unknowns: model.start.len() });
    Ok(outputs! { "regulariser" => Regulariser::new(operator, Some(model.start)) })
}

struct Differences {
    pairs: Vec<(usize, usize)>,
    unknowns: usize,
}

impl LinearOperator for Differences {
    fn shape(&self) -> (usize, usize) {
        (self.pairs.len(), self.unknowns)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        for (y, &(here, next)) in y.iter_mut().zip(&self.pairs) {
            *y += x[next] - x[here];
        }
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        for (y, &(here, next)) in y.iter().zip(&self.pairs) {
            x[next] += y;
            x[here] -= y;
        }
        Ok(())
    }
}
