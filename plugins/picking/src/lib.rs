//! First-break pickers and the quality control of picks.

mod air_wave;
mod align;
mod assign;
mod before_shot;
mod blows;
mod components;
mod curve;
mod gathers;
mod guide;
mod manual;
mod pickers;
mod polarity;
mod prepared;
mod quality;
mod reciprocity;
mod single_trace;
mod trace;
mod track;
mod window;
mod words;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("picking", env!("CARGO_PKG_VERSION"))
        .node(pickers::consistent())
        .node(pickers::sta_lta())
        .node(pickers::aic())
        .node(pickers::energy_ratio())
        .node(assign::node())
        .node(quality::node())
        .node(quality::errors::node())
        .node(components::node())
        .node(blows::node())
}
