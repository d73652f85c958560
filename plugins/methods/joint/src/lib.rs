//! Joint inversion of two surveys, or of one with a fixed image, and the elastic properties that P
//! and S velocities give. The coupling itself is `objective.cross-gradient`.

mod elastic;
mod guide;
mod hold;
mod image;
mod pair;
mod results;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("joint", env!("CARGO_PKG_VERSION"))
        .node(guide::node())
        .node(hold::node())
        .node(image::node())
        .node(pair::node())
        .node(results::node())
}
