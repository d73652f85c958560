//! Traveltime forward operators: maps from the slowness at a grid's nodes to the time of each pick.

mod delays;
mod eikonal;
mod first_arrivals;
mod geometry;
mod integral;
mod jacobian;
mod paths;
mod predict;
mod reflection;
mod straight;
mod tables;
mod tau;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    let plugin = Plugin::new("forward", env!("CARGO_PKG_VERSION"))
        .node(first_arrivals::node())
        .node(straight::node())
        .node(delays::node())
        .node(delays::found_node())
        .node(reflection::eikonal_node())
        .node(reflection::fans_node())
        .node(tables::node())
        .node(predict::node());
    tau::nodes().into_iter().fold(plugin, Plugin::node)
}
