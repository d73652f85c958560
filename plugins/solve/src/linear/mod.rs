//! Solvers of the linear problem: find the x that minimises |A x − b|.

mod biconjugate_gradients;
mod bidiagonalisation;
pub mod cgls;
mod conjugate_gradients;
mod direct;
mod entries;
mod equations;
mod factorised;
pub mod iterative;
mod lsqr;
mod steepest_descent;
pub mod subspace;
mod svd;

#[cfg(test)]
mod tests;

use tomoflow_sdk::prelude::*;

/// Adds the solvers' nodes to a plugin.
pub fn add_to(plugin: Plugin) -> Plugin {
    plugin
        .node(lsqr::node())
        .node(cgls::node())
        .node(steepest_descent::node())
        .node(conjugate_gradients::node())
        .node(biconjugate_gradients::node())
        .node(subspace::node())
        .node(factorised::cholesky_node())
        .node(factorised::lu_node())
        .node(factorised::qr_node())
        .node(svd::node())
        .node(svd::truncated_node())
        .node(svd::damped_node())
        .node(equations::node())
}
