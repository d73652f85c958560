//! From a pick table to a survey and the data to fit; and layouts and noise for synthetic tests.

mod exact;
mod geometry;
mod ground;
mod invalid;
mod layout;
mod line;
mod merge;
mod noise;
mod observations;
mod seabed;
mod shift;
mod terrain;
mod within;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("survey", env!("CARGO_PKG_VERSION"))
        .node(geometry::node())
        .node(merge::node())
        .node(observations::node())
        .node(layout::spread_node())
        .node(layout::boreholes_node())
        .node(shift::node())
        .node(noise::node())
        .node(exact::node())
}
