//! Geological regularisation: dip fields, and filters on the helix that smooth along them.

mod annihilator;
mod continuity;
mod dips;
mod helix;
mod kolmogorov;
mod laplacian;
mod mask;
mod penalty;
mod section;
mod steering;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("steering", env!("CARGO_PKG_VERSION"))
        .node(dips::reflectors::node())
        .node(dips::image::node())
        .node(dips::plane_wave::node())
        .node(continuity::node())
        .node(dips::topography::node())
        .node(steering::node())
        .node(laplacian::node())
}
