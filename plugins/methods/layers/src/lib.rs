//! Layers with sharp interfaces under a line, from first arrivals, head waves and reflections.

mod attempts;
mod boreholes;
mod branches;
mod choose;
mod column;
mod errors;
mod hidden;
mod layers;
mod network;
mod on_grid;
mod path;
mod phases;
mod reflectors;
mod section;
mod start;
mod tables;
mod times;
mod trial;
mod unknowns;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("layers", env!("CARGO_PKG_VERSION"))
        .node(start::node())
        .node(unknowns::node())
        .node(boreholes::node())
        .node(times::node())
        .node(on_grid::node())
        .node(trial::node())
        .node(choose::first_arrivals_node())
        .node(choose::node())
        .node(tables::node())
        .node(on_grid::velocity_node())
        .node(reflectors::start_node())
        .node(reflectors::node())
}
