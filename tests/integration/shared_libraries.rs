//! The standard plugins as shared libraries, on a host with none of its own.

use crate::support::{Finished, Sandbox, plugin_library};
use serde_json::Value as Json;
use std::collections::BTreeSet;
use std::process::Command;

/// Builds every plugin's library, and gives the plugins' names. `--tests` keeps the
/// features of the dependencies as they are, so that only the wrappers are compiled.
pub fn build_libraries() -> BTreeSet<String> {
    let mut build = Command::new(env!("CARGO"));
    build
        .args(["build", "--workspace", "--lib", "--tests"])
        .current_dir(env!("CARGO_MANIFEST_DIR"));
    Finished::from(build.output().unwrap()).succeeds();
    let nodes = Sandbox::new().tomoflow(&["nodes", "--json"]).succeeds().stdout;
    let nodes: Vec<Json> = serde_json::from_str(&nodes).unwrap();
    nodes.iter().map(|node| node["plugin"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "builds every plugin as a shared library"]
fn plugins_from_separate_libraries_are_the_same_as_those_linked_in() {
    let sandbox = Sandbox::new();
    let flag = |name: &String| format!("--plugin-path={}", plugin_library(name).display());
    let flags: Vec<_> = build_libraries().iter().map(flag).collect();
    let loaded = |arguments: &[&str]| -> Finished {
        sandbox.command(arguments).args(&flags).output().unwrap().into()
    };
    let none = sandbox.tomoflow(&["nodes", "--json", "--no-standard-plugins"]).succeeds();
    assert_eq!(none.stdout.trim(), "[]");
    loaded(&["schema"]).exits(2).says("--no-standard-plugins");
    assert_eq!(
        loaded(&["schema", "--no-standard-plugins"]).succeeds().stdout,
        sandbox.tomoflow(&["schema"]).succeeds().stdout
    );

    sandbox.tomoflow(&["run", "refraction", "--no-cache", "--out", "linked"]).succeeds();
    let bare = ["run", "refraction", "--no-cache", "--out", "loaded", "--no-standard-plugins"];
    sandbox.tomoflow(&bare).exits(2);
    loaded(&bare).succeeds();
    let record = sandbox.json("loaded/run.json");
    let plugins = record["plugins"].as_array().unwrap();
    assert_eq!(plugins.len(), flags.len());
    for plugin in plugins {
        let own = format!("tomoflow_{}_plugin", plugin["name"].as_str().unwrap());
        assert!(plugin["library"].as_str().is_some_and(|path| path.contains(&own)), "{plugin}");
    }
    for file in ["velocity.csv", "predicted.csv", "summary.json"] {
        let [linked, loaded] =
            ["linked", "loaded"].map(|out| sandbox.read(&format!("{out}/{file}")));
        assert!(linked == loaded, "{file} differs");
    }
}
