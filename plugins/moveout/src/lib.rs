//! Velocities from the moveout of a gather.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("moveout", env!("CARGO_PKG_VERSION"))
}
