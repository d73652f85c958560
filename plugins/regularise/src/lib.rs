//! Regularisers, the norms that measure them and the misfit, and the rules that choose their weight.

mod edges;
mod emphasis;
mod entropy;
mod gaussian;
mod l_curve;
mod laplacian;
mod norm;
mod penalty;
mod power;
mod scales;
mod tikhonov;
mod weight;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("regularise", env!("CARGO_PKG_VERSION"))
        .node(tikhonov::node())
        .node(tikhonov::damping_node())
        .node(laplacian::node())
        .node(edges::total_variation_node())
        .node(edges::lp_node())
        .node(edges::cauchy_node())
        .node(entropy::node())
        .node(gaussian::node())
        .node(scales::node())
        .node(norm::least_squares_node())
        .node(norm::huber_node())
        .node(norm::cauchy_node())
        .node(power::lp_node())
        .node(power::l1_node())
        .node(weight::cross_validation_node())
        .node(weight::discrepancy_node())
        .node(l_curve::node())
        .node(weight::stated_errors_node())
        .node(weight::fixed_node())
}
