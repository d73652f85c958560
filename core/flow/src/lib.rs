//! The flow language: from a YAML file to a checked [`Plan`].
//!
//! [`Flow::load`] reads a flow and those that it includes, and checks what needs no plugin.
//! [`Flow::plan`] applies the settings, checks the rest against a [`Catalogue`], and unrolls it.

pub mod graph;
pub mod reference;
pub mod schema;

mod conform;
mod definition;
mod expose;
mod files;
mod limits;
mod link;
mod load;
mod merge;
mod parse;
mod plan;
mod problem;
mod resolve;
mod spec;
#[cfg(test)]
mod tests;
mod text;
mod unroll;
mod variables;
mod yaml;

pub use load::{Flow, Shipped};
pub use plan::{Catalogue, Location, Plan, PluginRequirement, Source, Step};
pub use problem::nearest;
