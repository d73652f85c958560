//! Linear solvers, and the optimisers that use them.

mod anneal;
mod bounded_step;
mod covariance;
mod descent;
mod gauss_newton;
mod generalised_inverse;
mod landweber;
mod lbfgs;
mod line_search;
mod linear;
mod linearised;
mod precondition;
mod smoothing;
mod subspace_search;
mod system;
mod weighted_rows;

#[cfg(test)]
mod driver_tests;
#[cfg(test)]
mod step_tests;
#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    linear::add_to(Plugin::new("solve", env!("CARGO_PKG_VERSION")))
        .node(anneal::node())
        .node(anneal::best_node())
        .node(gauss_newton::node())
        .node(generalised_inverse::node())
        .node(generalised_inverse::errors_node())
        .node(covariance::node())
        .node(descent::node())
        .node(landweber::node())
        .node(lbfgs::node())
        .node(subspace_search::node())
}
