//! Reflection tomography: a start from the picks, reflectors as unknowns beside velocity, the
//! bookkeeping of coarse-to-fine stages, and how well depth and velocity are told apart.

mod fixed;
mod joined;
mod layout;
mod moveout;
mod profile;
mod result;
mod stage;
mod start;
mod synthetic;
mod trade_off;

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
        .node(fixed::node())
        .node(trade_off::node())
        .node(synthetic::node())
}
