//! Linear solvers, and the optimisers that use them.

mod anneal;
mod appraise;
mod curvature;
mod gauss_newton;
mod generalised_inverse;
mod history;
mod lbfgs;
mod line_search;
mod linear;
mod precondition;
mod problem;
mod system;
mod vector;
mod weighting;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    linear::add_to(appraise::register(Plugin::new("solve", env!("CARGO_PKG_VERSION"))))
        .node(anneal::node())
        .node(anneal::best_node())
        .node(gauss_newton::node())
        .node(generalised_inverse::node())
        .node(generalised_inverse::errors_node())
        .node(lbfgs::node())
}
