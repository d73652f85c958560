//! Wavelets, convolution and the unknowns of a reflectivity inversion.

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("deconvolve", env!("CARGO_PKG_VERSION"))
}
