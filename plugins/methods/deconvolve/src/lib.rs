//! Wavelets, convolution and the unknowns of a reflectivity inversion.

mod band;
mod convolution;
mod cumulant;
mod generalised;
mod kurtosis;
mod matched;
mod reflectivity;
mod section;
mod spectrum;
mod synthetic;
mod wavelet;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("deconvolve", env!("CARGO_PKG_VERSION"))
        .node(wavelet::ricker_node())
        .node(wavelet::spectrum_node())
        .node(generalised::node())
        .node(kurtosis::node())
        .node(cumulant::node())
        .node(matched::node())
        .node(wavelet::supplied_node())
        .node(convolution::node())
        .node(section::node())
        .node(reflectivity::samples_node())
        .node(reflectivity::gaussian_node())
        .node(reflectivity::result_node())
        .node(synthetic::node())
}
