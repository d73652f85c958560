//! Intercept times, plus-minus and time-terms.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("refractor", env!("CARGO_PKG_VERSION"))
}
