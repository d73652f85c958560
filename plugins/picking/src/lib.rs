//! First-break pickers and the quality control of picks.

mod quality;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("picking", env!("CARGO_PKG_VERSION"))
        .node(quality::node())
}
