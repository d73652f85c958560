//! Waveform tomography.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("waveform", env!("CARGO_PKG_VERSION"))
}
