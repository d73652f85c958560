//! Interval velocities from a downhole test: a source on the ground beside a hole, and a receiver
//! at several depths in it.

mod forward;
mod layers;
mod observations;
mod picks;
mod ray;
mod results;
mod synthetic;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("downhole", env!("CARGO_PKG_VERSION"))
        .node(synthetic::node())
        .node(observations::node())
        .node(layers::node())
        .node(forward::node())
        .node(results::node())
}
