//! The flow language: from a YAML file to a checked [`Plan`].

mod plan;

pub use plan::{Catalogue, Location, Plan, PluginRequirement, Source, Step};
