//! One node for each kind of part, from the public SDK alone. Any of these files also builds in a
//! folder made by `tomoflow plugin new`.

mod data;
mod forward;
mod misfit;
mod objective;
mod optimiser;
mod parameterisation;
mod reader;
mod regulariser;
mod solver;

use tomoflow_sdk::prelude::*;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("acme", env!("CARGO_PKG_VERSION"))
        .node(reader::node())
        .node(data::node())
        .node(parameterisation::node())
        .node(forward::node())
        .node(regulariser::node())
        .node(objective::node())
        .node(misfit::node())
        .node(solver::node())
        .node(optimiser::node())
}
