//! Grids, start models, and the parameterisations that an optimiser moves.

mod basis;
mod cells;
mod fields;
mod grid;
mod layers;
mod log;
mod placement;
mod profile;
mod region;
mod roughness;
mod start;
mod supplied;
mod surface_line;
mod time_curve;
mod unknowns;
mod velocity;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("model", env!("CARGO_PKG_VERSION"))
        .node(grid::node())
        .node(roughness::node())
        .node(start::node())
        .node(supplied::node())
        .node(log::node())
        .node(layers::node())
        .node(cells::node())
        .node(basis::squares_node())
        .node(basis::triangles_node())
        .node(basis::splines_node())
        .node(fields::join_node())
        .node(fields::select_node())
        .node(fields::widen_node())
        .node(velocity::node())
        .node(velocity::resample_node())
}
