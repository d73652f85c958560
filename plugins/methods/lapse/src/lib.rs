//! Time-lapse tomography: the change in velocity between a base survey and its repeats, from the
//! differences of their times.

mod across;
mod contrasts;
mod delays;
mod detect;
mod first_weight;
mod focus;
mod matching;
mod monitoring;
mod problem;
mod results;
mod start;
mod update;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("lapse", env!("CARGO_PKG_VERSION"))
        .node(monitoring::vintage_node())
        .node(start::node())
        .node(problem::node())
        .node(across::node())
        .node(first_weight::node())
        .node(update::node())
        .node(results::node())
}
