//! Well ties and impedance.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("impedance", env!("CARGO_PKG_VERSION"))
}
