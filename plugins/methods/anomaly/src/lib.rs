//! Buried bodies on a linear background, after D. Velis, *Traveltime inversion for 2-D anomaly
//! structures* (Geophysics, 2001), and the statistics of independent inversions for them.

mod bodies;
mod bounds;
mod canonical;
mod count;
mod ensemble;
mod map;
mod narrow_bounds;
mod p_norm;
mod parameters;
mod prior;
mod profile;
mod runs;
mod synthetic;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("anomaly", env!("CARGO_PKG_VERSION"))
        .node(bodies::node())
        .node(synthetic::node())
        .node(ensemble::node())
        .node(count::node())
}
