//! Waveform tomography: the bands, windows and stages in which records are fitted.

mod anchor;
mod arrivals;
mod band;
mod corners;
mod filter;
mod grids;
mod plan;
mod results;
mod spectrum;
mod stages;
mod traces;
mod unknowns;
mod windows;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("waveform", env!("CARGO_PKG_VERSION"))
        .node(traces::node())
        .node(grids::extend_node())
        .node(plan::node())
        .node(anchor::node())
        .node(arrivals::node())
        .node(band::node())
        .node(unknowns::coarsen_node())
        .node(unknowns::node())
        .node(unknowns::update_node())
        .node(stages::node())
        .node(results::node())
}
