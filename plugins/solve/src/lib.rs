//! Linear solvers, and the optimisers that use them.

mod cgls;
mod gauss_newton;
mod history;
mod iterative;
mod line_search;
mod lsqr;
mod problem;
mod system;
mod vector;
mod weighting;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("solve", env!("CARGO_PKG_VERSION"))
        .node(lsqr::node())
        .node(cgls::node())
        .node(gauss_newton::node())
}
