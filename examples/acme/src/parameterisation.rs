//! A parameterisation: from unknowns to the slowness at each node of a grid.

use tomoflow_geo::Velocity;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Parameterisation};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("acme.levels", "Scales the start model by one unknown factor at each depth.", run)
        .input(Input::of::<Velocity>("start", "The start model, and its grid."))
        .output(Output::of::<Parameterisation>("model", "From the unknowns to slowness."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let start: Velocity = call.get("start")?;
    let levels = start.grid.depth.len();
    let map = MapHandle::new(Levels { start: start.slowness(), levels });
    let model = Parameterisation {
        map: map.giving(vec![Field::slowness(start.grid.nodes())])?,
        start: vec![0.0; levels].into(),
        lower: vec![-2.0; levels].into(),
        upper: vec![2.0; levels].into(),
        blocks: vec![Block {
            name: "log-factor".into(),
            unit: "1".into(),
            offset: 0,
            axes: vec![start.grid.depth],
            zones: None,
            anisotropy: None,
            stiffness: None,
        }],
    };
    Ok(outputs! { "model" => model })
}

/// slowness = start · exp(p), with one p for each level. Depth is the grid's fastest axis.
struct Levels {
    start: Vec<f64>,
    levels: usize,
}

impl Map for Levels {
    fn shape(&self) -> (usize, usize) {
        (self.start.len(), self.levels)
    }

    fn evaluate(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<()> {
        for (node, slowness) in slowness.iter_mut().enumerate() {
            *slowness = self.start[node] * unknowns[node % self.levels].exp();
        }
        Ok(())
    }

    fn linearise(&self, unknowns: &[f64], slowness: &mut [f64]) -> Result<Operator> {
        self.evaluate(unknowns, slowness)?;
        let mut rows = SparseRows::new(self.levels);
        for (node, &slowness) in slowness.iter().enumerate() {
            rows.push([(node % self.levels, slowness)]);
        }
        Ok(rows.finish().into())
    }
}
