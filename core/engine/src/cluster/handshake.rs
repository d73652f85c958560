//! The check that all ranks have the same flow, settings and plugins.

use crate::Registry;
use serde_json::{Value as Json, json};
use tomoflow_flow::{Plan, Step};
use tomoflow_sdk::record;

record! {
    pub(super) struct Handshake {
        pub fingerprint: String,
        pub threads: usize,
    }
}

/// What all ranks must agree on. Built-in plugins count by version, as copies of the binary differ
/// in their file times.
pub(super) fn fingerprint(plan: &Plan, registry: &Registry) -> String {
    let describe = |step: &Step| {
        let plugin = registry.find(&step.node_type).ok().map(|(plugin, _)| {
            (plugin.name(), plugin.version(), plugin.library().map(|_| plugin.fingerprint()))
        });
        json!([step.id, step.node_type, step.params, plugin])
    };
    let steps: Json = plan.steps.iter().map(describe).collect();
    blake3::hash(steps.to_string().as_bytes()).to_string()
}
