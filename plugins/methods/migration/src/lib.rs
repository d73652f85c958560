//! Migration velocity analysis under a line: from records to the picks that tomography needs.
//!
//! `plan` fixes the image's axes once. In each model, `migrate` makes common-reflection-point
//! gathers, `reflectors` finds events in them, `semblance` and `pick` measure their moveout, and
//! `residuals` turns it into times. `increment` stands on each side of the tomography, and `keep`
//! chooses among the rounds. `modelling` is the adjoint of `migrate`; both use `kirchhoff`.

mod direct;
mod filter;
mod imaging;
mod increment;
mod keep;
mod kirchhoff;
mod migrate;
mod modelling;
mod offset_classes;
mod pick;
mod plan;
mod positions;
mod reflectors;
mod residuals;
mod semblance;
mod series;
mod slant_stack;
mod spectrum;
mod synthetic;
mod track;
mod traveltimes;

#[cfg(test)]
mod tests;

use tomoflow_sdk::Plugin;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("migration", env!("CARGO_PKG_VERSION"))
        .node(positions::geometry_node())
        .node(positions::to_map_node())
        .node(plan::node())
        .node(direct::node())
        .node(migrate::node())
        .node(modelling::node())
        .node(reflectors::node())
        .node(semblance::node())
        .node(pick::node())
        .node(residuals::node())
        .node(increment::retime_node())
        .node(increment::apply_node())
        .node(keep::node())
        .node(synthetic::blank_node())
        .node(synthetic::reflectivity_node())
}
