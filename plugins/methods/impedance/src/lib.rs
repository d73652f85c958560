//! Well ties and impedance.

mod background;
mod blind;
mod contrasts;
mod doubts;
mod forward;
mod inverter;
mod kind;
mod logs;
mod problem;
mod ray_stack;
mod scales;
mod synthetic;
mod tie;
mod volume;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("impedance", env!("CARGO_PKG_VERSION"))
        .node(kind::node())
        .node(ray_stack::node())
        .node(volume::node())
        .node(logs::node())
        .node(tie::node())
        .node(scales::wavelet_node())
        .node(background::supplied::node())
        .node(background::velocity::node())
        .node(background::node())
        .node(problem::node())
        .node(contrasts::node())
        .node(problem::result_node())
        .node(inverter::node())
        .node(inverter::lines_node())
        .node(blind::node())
        .node(synthetic::node())
}
