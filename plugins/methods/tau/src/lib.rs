//! Reflection tomography in depth or in vertical time, with map-migrated reflectors (Clapp and Biondi).
//!
//! `zero_offset` reads each reflector's zero-offset times from the picks, and `migrate` places the
//! reflector in any model, so slowness is the only unknown. `operator` maps it to times. `domain` and
//! `stretch` carry a model between depth and vertical time, and `sigma` holds the tau operator's terms.

mod domain;
mod grid;
mod migrate;
mod operator;
mod rounds;
mod rows;
mod sigma;
mod stretch;
mod synthetic;
mod weigh;
mod zero_offset;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("tau", env!("CARGO_PKG_VERSION"))
        .node(zero_offset::node())
        .node(grid::node())
        .node(domain::node())
        .node(domain::from_depth_node())
        .node(domain::to_depth_node())
        .node(domain::model_in_depth_node())
        .node(migrate::node())
        .node(operator::node())
        .node(weigh::node())
        .node(rounds::node())
        .node(synthetic::node())
}
