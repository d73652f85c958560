//! Filters, geometry and sorting for seismic records.

mod band_pass;
mod crosstalk;
mod gain;
mod geometry;
mod headers;
mod mute;
mod select;
mod sort;
mod subset;
mod synthetic;
#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("traces", env!("CARGO_PKG_VERSION"))
        .node(band_pass::node())
        .node(crosstalk::node())
        .node(gain::node())
        .node(geometry::node())
        .node(mute::node())
        .node(select::node())
        .node(sort::node())
        .node(synthetic::node())
}
