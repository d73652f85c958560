//! The main flow on a host with no plugin of its own.

use crate::support::{Finished, STANDARD_PLUGINS, Sandbox, plugin_library};

#[test]
fn plugins_from_separate_libraries_give_the_numbers_of_those_linked_in() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["run", "refraction", "--no-cache", "--out", "linked"]).succeeds();

    let bare = ["run", "refraction", "--no-cache", "--out", "loaded", "--no-standard-plugins"];
    sandbox.tomoflow(&bare).exits(2);
    let mut command = sandbox.command(&bare);
    for name in STANDARD_PLUGINS {
        command.arg("--plugin-path").arg(plugin_library(name));
    }
    Finished::from(command.output().unwrap()).succeeds();

    let record = sandbox.json("loaded/run.json");
    let plugins = record["plugins"].as_array().unwrap();
    assert_eq!(plugins.len(), STANDARD_PLUGINS.len());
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
