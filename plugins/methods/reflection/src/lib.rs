//! Reflection tomography: a start from the picks, reflectors as unknowns beside velocity,
//! coarse-to-fine stages with their penalty and weight, and amplitudes as further data.

mod amplitude;
mod fixed;
mod joined;
mod layout;
mod moveout;
mod profile;
mod result;
mod stage;
mod start;
mod synthetic;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("reflection", env!("CARGO_PKG_VERSION"))
        .node(start::node())
        .node(joined::node())
        .node(stage::open_node())
        .node(stage::close_node())
        .node(stage::in_cells_node())
        .node(result::node())
        .node(amplitude::node())
        .node(amplitude::result::node())
        .node(fixed::node())
        .node(synthetic::node())
}
