//! A layer of water over the ground.
//!
//! The seabed is the survey's ground, and the grid hangs from it, so the unknowns and their
//! penalties hold rock alone. Water is added on the way to the forward operator and to the files.

mod datum;
mod flood;
mod layer;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("water", env!("CARGO_PKG_VERSION"))
        .node(layer::node())
        .node(datum::node())
        .node(flood::model_node())
        .node(flood::forward_node())
}
