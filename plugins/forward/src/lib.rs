//! Traveltime forward operators: maps from the slowness at a grid's nodes to the time of each pick.

mod anisotropy;
mod bent;
mod delays;
mod first_arrivals;
mod predict;
mod reflections;
mod straight;
mod tables;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("forward", env!("CARGO_PKG_VERSION"))
        .node(first_arrivals::node())
        .node(anisotropy::unknowns::node())
        .node(anisotropy::found::node())
        .node(bent::node())
        .node(straight::node())
        .node(delays::node())
        .node(delays::found_node())
        .node(reflections::eikonal_node())
        .node(reflections::fans_node())
        .node(tables::node())
        .node(predict::node())
}
