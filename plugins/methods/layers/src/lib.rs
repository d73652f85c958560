//! Layers and their interfaces as unknowns.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("layers", env!("CARGO_PKG_VERSION"))
}
