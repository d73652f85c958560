//! Tikhonov's penalties: ∫ m² dV and ∫ |∇m|² dV.

use crate::penalty::{self, Lattice};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Penalises the model's gradient (order 1) or its size (order 0).";
    let run = |call: &Call| {
        penalty::build(call, if call.get::<i64>("order")? == 0 { size } else { gradient })
    };
    penalty::with_ports(Node::new("regularise.tikhonov", help, run))
        .param(Param::integer("order", "The order of the derivative.").default(1).min(0).max(1))
        .params(penalty::smoothing_params())
        .check(penalty::check_order)
        .example(Example::new().set("order", 0))
}

pub fn damping_node() -> Node {
    let help = "Keeps the model near its start, or a reference: Tikhonov's order 0.";
    penalty::with_ports(Node::new("regularise.damping", help, |call| penalty::build(call, size)))
}

fn size(lattice: &Lattice, rows: &mut SparseRows) {
    for parameter in lattice.block.range() {
        rows.push([(parameter, lattice.size_factor(parameter))]);
    }
}

fn gradient(lattice: &Lattice, rows: &mut SparseRows) {
    for (parameter, next, root) in lattice.differences() {
        rows.push([(parameter, -root), (next, root)]);
    }
}
