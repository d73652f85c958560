//! The penalty ∫ (∇²m)² dV, by finite volumes. Nothing flows through an edge or between zones.

use crate::penalty::{self, Lattice};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help =
        "Penalises the model's curvature. It gives smoother sections than `regularise.tikhonov`.";
    penalty::with_ports(Node::new("regularise.laplacian", help, |call| {
        penalty::build(call, curvature)
    }))
    .params(penalty::smoothing_params())
}

fn curvature(lattice: &Lattice, rows: &mut SparseRows) {
    let range = lattice.block.range();
    let mut neighbours = vec![Vec::new(); range.len()];
    for (parameter, next, conductance) in lattice.faces() {
        neighbours[parameter - range.start].push((next, conductance));
        neighbours[next - range.start].push((parameter, conductance));
    }
    for (parameter, neighbours) in range.zip(neighbours) {
        let scale = (lattice.stiffness(parameter) / lattice.volume(parameter)).sqrt();
        rows.push(neighbours.into_iter().flat_map(|(other, conductance)| {
            [(other, scale * conductance), (parameter, -scale * conductance)]
        }));
    }
}
