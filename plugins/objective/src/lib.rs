//! Objectives, and misfits on gathers.

mod cross_gradient;
mod envelope;
mod gathers;
mod lag;
mod least_squares;
mod misfit;
mod select;
mod sum;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("objective", env!("CARGO_PKG_VERSION"))
        .node(least_squares::node())
        .node(gathers::node())
        .node(cross_gradient::node())
        .node(sum::node())
        .node(select::node())
        .node(misfit::least_squares_node())
        .node(misfit::normalised_node())
        .node(envelope::node())
        .node(lag::node())
}
