//! Objectives, and misfits on gathers.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("objective", env!("CARGO_PKG_VERSION"))
}
