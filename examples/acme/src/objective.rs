//! An objective: a number to minimise, as a function of the slowness at each node of a grid.

use tomoflow_geo::Grid;
use tomoflow_sdk::cluster::Share;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::objective::{Evaluation, Objective, ObjectiveHandle};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("acme.surface", "Draws the top of the model towards a known velocity.", run)
        .input(Input::of::<Grid>("grid", "Where slowness is given."))
        .param(Param::number("velocity", "The velocity at the surface.").unit("m/s").positive())
        .param(Param::number("error", "Its relative error.").positive().default(0.05))
        .output(ObjectiveHandle::output("The sum of (ln(slowness · velocity) / error)²."))
        .example(Example::new().set("velocity", 500))
}

fn run(call: &Call) -> Result<Record> {
    let (grid, velocity): (Grid, f64) = (call.get("grid")?, call.get("velocity")?);
    let nodes = (0..grid.nodes()).step_by(grid.depth.len()).collect();
    let surface = Surface { inputs: grid.nodes(), nodes, velocity, error: call.get("error")? };
    let slowness = Field::slowness(grid.nodes()).typical(vec![1.0 / velocity]);
    Ok(outputs! { "objective" => ObjectiveHandle::new(surface).taking(vec![slowness]) })
}

/// Σ r² over some nodes, with r = ln(slowness · velocity) / error.
#[derive(Clone)]
struct Surface {
    inputs: usize,
    nodes: Vec<usize>,
    velocity: f64,
    error: f64,
}

impl Surface {
    fn residual(&self, slowness: f64) -> f64 {
        (slowness * self.velocity).ln() / self.error
    }

    /// A function of the slowness at each of the nodes, and 0 elsewhere.
    fn at_nodes(&self, slowness: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut all = vec![0.0; self.inputs];
        self.nodes.iter().for_each(|&node| all[node] = function(slowness[node]));
        all
    }
}

impl Objective for Surface {
    fn inputs(&self) -> usize {
        self.inputs
    }

    /// It gives no `count` of data, so optimisers take it for a prior.
    fn value(&self, slowness: &[f64]) -> Result<Evaluation> {
        Ok(Evaluation::new(self.at_nodes(slowness, |s| self.residual(s).powi(2)).iter().sum()))
    }

    fn gradient(&self, slowness: &[f64]) -> Result<Evaluation> {
        let gradient = self.at_nodes(slowness, |s| 2.0 * self.residual(s) / (self.error * s));
        Ok(Evaluation { gradient: Some(gradient.into()), ..self.value(slowness)? })
    }

    fn gauss_newton(&self, slowness: &[f64]) -> Result<Option<Operator>> {
        Ok(self.diagonal(slowness)?.map(|diagonal| SparseMatrix::diagonal(diagonal).into()))
    }

    fn diagonal(&self, slowness: &[f64]) -> Result<Option<Vec<f64>>> {
        Ok(Some(self.at_nodes(slowness, |s| 2.0 / (self.error * s).powi(2))))
    }

    /// On a cluster, each rank asks for its share of the sum.
    fn call(&self, method: &str, argument: &Value) -> Result<Option<Value>> {
        if method != "share" {
            return Ok(None);
        }
        let nodes = self.nodes[argument.to::<Share>()?.of(self.nodes.len())].to_vec();
        Ok(Some(ObjectiveHandle::new(Self { nodes, ..self.clone() }).into()))
    }
}
