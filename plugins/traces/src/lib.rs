//! Filters, geometry and sorting for seismic records.

mod synthetic;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("traces", env!("CARGO_PKG_VERSION")).node(synthetic::node())
}
