//! Regularisers, the norms that measure them and the misfit, and the rules that choose their weight.

mod blocky;
mod entropy;
mod evidence;
mod gaussian;
mod l_curve;
mod laplacian;
mod lp;
mod neighbours;
mod norm;
mod penalty;
mod scales;
mod spatial_weights;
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
        .node(blocky::total_variation_node())
        .node(blocky::lp_node())
        .node(blocky::cauchy_node())
        .node(entropy::node())
        .node(gaussian::node())
        .node(scales::node())
        .node(norm::least_squares_node())
        .node(norm::huber_node())
        .node(norm::cauchy_node())
        .node(lp::lp_node())
        .node(lp::l1_node())
        .node(weight::cross_validation_node())
        .node(weight::discrepancy_node())
        .node(l_curve::node())
        .node(evidence::node())
        .node(weight::stated_errors_node())
        .node(weight::fixed_node())
}
