//! Modelling of waves, and its derivatives.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("wave", env!("CARGO_PKG_VERSION"))
}
