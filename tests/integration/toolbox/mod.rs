//! The inverse-theory toolbox: solvers, regularisers and appraisal, driven as a user would.

mod appraisal;
mod matrix;
mod reflectivity;
mod regularisers;
mod solvers;
mod steering;

use crate::support::Sandbox;
use serde_json::Value as Json;

/// The node types of a family whose first output has this type.
fn nodes(family: &str, gives: &str) -> Vec<String> {
    let listed = Sandbox::new().tomoflow(&["nodes", "--json"]).succeeds().stdout;
    let all: Vec<Json> = serde_json::from_str(&listed).unwrap();
    let giving = all.iter().filter(|node| node["outputs"][0]["type"] == gives);
    let types = giving.map(|node| node["type"].as_str().unwrap().to_owned());
    types.filter(|name| name.starts_with(family)).collect()
}
