//! The classical readings of refraction picks: intercept times, plus-minus and time-terms.
//!
//! All three rest on one equation. The head wave along the top of a layer of slowness s takes
//!
//! ```text
//! t = delay(source) + delay(receiver) + s · distance,    delay = Σ hᵢ √(sᵢ² − s²)
//! ```
//!
//! where hᵢ and sᵢ are the thickness and slowness of each layer above. `refractor.branches` says
//! which layer each pick belongs to, and the methods differ in how they find the delays.
//! In the code, layers count from 0, and interface k is the top of layer k.

mod answer;
mod branches;
mod compare;
mod intercept;
mod lattice;
mod picks;
mod plus_minus;
mod time_terms;
mod top_layer;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("refractor", env!("CARGO_PKG_VERSION"))
        .node(branches::node())
        .node(intercept::node())
        .node(plus_minus::node())
        .node(time_terms::node())
        .node(time_terms::results::node())
        .node(time_terms::statics::node())
        .node(compare::node())
}
