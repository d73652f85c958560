//! Finding plugins, what crosses their boundary, and the errors that name them.

use crate::support::{Finished, Sandbox, plugin_library};
use serde_json::json;
use std::env::consts::DLL_EXTENSION;
use std::{fs, process::Command};

const RUN: &[&str] = &["run", "flow.yaml"];
const PROBE: &str = "tomoflow_probe_plugin";

/// Builds tests/fixtures/bare.c as `FOLDER/bare.so`, and returns that name.
fn build(sandbox: &Sandbox, folder: &str, name: &str, node: &str, flags: &[&str]) -> String {
    let library = format!("{folder}/bare.{DLL_EXTENSION}");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", "-o"]).arg(sandbox.write(&library, ""));
    compiler.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/bare.c"));
    compiler.args([format!("-DNAME={name:?}"), format!("-DNODE={node:?}")]).args(flags);
    Finished::from(compiler.output().unwrap()).succeeds();
    library
}

fn build_acme(sandbox: &Sandbox, folder: &str, node: &str) -> String {
    build(sandbox, folder, "acme", node, &["-DVERSION=1"])
}

fn nodes_with(sandbox: &Sandbox, path: &str) -> Finished {
    sandbox.tomoflow(&["nodes", "--plugin-path", path])
}

#[test]
fn every_kind_of_value_and_handle_crosses_the_boundary() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "make: {use: probe.make}",
        "first: {use: probe.verify, data: make.data, handles: make.handles}",
        "second: {use: probe.verify, data: make.data, handles: first}",
    ]);
    sandbox.tomoflow(RUN).succeeds();
    assert_eq!(sandbox.computed("out/flow"), ["first", "make", "second"]);
}

#[test]
fn a_wrong_abi_version_names_the_library() {
    let sandbox = Sandbox::new();
    let library = build(&sandbox, "lib", "acme", "acme.answer", &["-DVERSION=99"]);
    nodes_with(&sandbox, "lib").exits(2).says(&library).says("ABI version 99");
}

#[test]
fn a_file_that_is_no_plugin_is_named() {
    let sandbox = Sandbox::new();
    let flags = ["-DVERSION=1", "-Dtomoflow_plugin_entry=other"];
    let library = build(&sandbox, "lib", "acme", "acme.answer", &flags);
    nodes_with(&sandbox, "lib").exits(2).says(&library).says("tomoflow_plugin_entry");
    sandbox.write("notes.txt", "not a library");
    nodes_with(&sandbox, "notes.txt").exits(2).says("notes.txt as a plugin");
    sandbox.write("half", &fs::read(plugin_library("probe")).unwrap()[..20_000]);
    nodes_with(&sandbox, "half").exits(2).says("half as a plugin");
    nodes_with(&sandbox, "absent").exits(2).says("plugin path absent");
    let library = build_acme(&sandbox, "odd", "no family");
    nodes_with(&sandbox, "odd").exits(2).says(&library).says("family.name");
}

#[test]
#[cfg(target_os = "linux")]
fn a_plugin_runs_again_when_a_library_that_it_needs_has_changed() {
    let sandbox = Sandbox::new();
    let helper = sandbox.write("lib/libhelper.so", "");
    let build_helper = |sum: u8| {
        let source = sandbox.write("helper.c", format!("double helper(void) {{ return {sum}; }}"));
        let mut compiler = Command::new("cc");
        compiler.args(["-shared", "-fPIC", "-o"]).args([&helper, &source]);
        Finished::from(compiler.output().unwrap()).succeeds();
    };
    build_helper(1);
    let flags = ["-DVERSION=1", "-DHELPED", helper.to_str().unwrap()];
    build(&sandbox, "lib", "acme", "acme.answer", &flags);
    sandbox.flow(&["a: {use: acme.answer}"]);
    let computed = || {
        sandbox.tomoflow(&["run", "flow.yaml", "--plugin-path", "lib"]).succeeds();
        sandbox.computed("out/flow").len()
    };
    assert_eq!([computed(), computed()], [1, 0]);
    build_helper(30);
    assert_eq!(computed(), 1);
}

#[test]
fn a_clash_of_names_names_both_libraries() {
    let sandbox = Sandbox::with_probe();
    let library = build_acme(&sandbox, "node", "probe.add");
    nodes_with(&sandbox, "node").exits(2).says(&library).says(PROBE).says("--replace");
    let library = build(&sandbox, "plugin", "probe", "acme.answer", &["-DVERSION=1"]);
    nodes_with(&sandbox, "plugin").exits(2).says(&library).says(PROBE).says("same name");
}

#[test]
fn a_panic_or_a_missing_output_names_the_library() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&["bad: {use: probe.add}"]);
    for (crash, message) in [
        ("panic", "panicked: a slip in a node"),
        ("task", "panicked: a slip in a task"),
        ("mute", "declares the output `sum`"),
    ] {
        let run = sandbox.tomoflow(&["run", "flow.yaml", "--set", &format!("bad.crash={crash}")]);
        run.exits(1).says("node `bad`").says(PROBE).says(message);
    }
}

#[test]
fn a_panic_in_a_handle_names_its_maker_and_not_only_its_caller() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "make: {use: probe.make, faulty: true}",
        "user: {use: probe.verify, data: make.data, handles: make.handles}",
    ]);
    let run = sandbox.tomoflow(RUN).exits(1).says("node `user`").says("a slip in an operator");
    let (_, maker) = run.stderr.rsplit_once("raised by a handle of probe.make").unwrap();
    assert!(maker.contains(PROBE) && run.stderr.matches("raised by").count() == 1);
}

#[test]
fn a_replacement_is_explicit_and_recorded() {
    let sandbox = Sandbox::with_probe();
    build_acme(&sandbox, "lib", "probe.add");
    sandbox
        .flow(&["one: {use: probe.add}", "save: {use: probe.write, terms: [one], name: sum.txt}"]);
    let replace = |request| {
        sandbox.tomoflow(&[RUN, &["--plugin-path", "lib", "--replace", request]].concat())
    };
    replace("probe.add=probe").succeeds();
    assert_eq!(sandbox.read("out/flow/sum.txt"), "0");
    replace("probe.add=other").exits(2).says("cannot replace");
    replace("probe.ad").exits(2).says("cannot replace");
    replace("probe.add=acme").succeeds();
    assert_eq!(sandbox.read("out/flow/sum.txt"), "42");

    let list = "plugins: [{name: acme, path: lib, replaces: [probe.add]}]\n";
    sandbox.write("flow.yaml", sandbox.read("flow.yaml") + list);
    sandbox.tomoflow(RUN).succeeds();
    let recorded = json!([{ "type": "probe.add", "plugin": "acme", "replaces": ["probe"] }]);
    assert_eq!(sandbox.json("out/flow/run.json")["replacements"], recorded);
}

#[test]
fn a_flow_names_its_plugins_and_their_versions() {
    let sandbox = Sandbox::new();
    build_acme(&sandbox, "project/lib", "acme.answer");
    let run = |entry: &str| {
        let flow = format!("flow: 1\nplugins: [{{{entry}}}]\nnodes:\n  a: {{use: acme.answer}}\n");
        sandbox.write("project/flow.yaml", flow);
        sandbox.tomoflow(&["run", "project/flow.yaml"])
    };
    run("name: acme, version: ^2.0, path: lib").succeeds();
    run("name: acme, version: ^3, path: lib").exits(2).says("flow.yaml:2").says("2.0.0");
    run("name: acme").exits(2).says("flow.yaml:2").says("--plugin-path");
}

#[test]
fn plugins_come_from_the_users_folder_and_never_from_the_working_directory() {
    let sandbox = Sandbox::new();
    let library = build_acme(&sandbox, ".", "acme.answer");
    let mut command = sandbox.command(&["nodes", "acme.answer"]);
    Finished::from(command.env("TOMOFLOW_PLUGIN_PATH", ":").output().unwrap()).exits(2);
    let installed = format!("data/tomoflow/plugins/acme.{DLL_EXTENSION}");
    sandbox.write(&installed, fs::read(sandbox.path(&library)).unwrap());
    sandbox.tomoflow(&["nodes", "acme.answer"]).succeeds();
    // Found twice, it is loaded once.
    nodes_with(&sandbox, ".").succeeds().prints("acme.answer");
}

#[test]
fn the_flag_and_the_variable_take_libraries_and_folders() {
    let sandbox = Sandbox::new();
    let first = build_acme(&sandbox, "first", "acme.answer");
    build(&sandbox, "second place", "other", "other.answer", &["-DVERSION=1"]);
    let flags = ["nodes", "--plugin-path", &first, "--plugin-path", "second place"];
    sandbox.tomoflow(&flags).succeeds().prints("acme.answer").prints("other.answer");
    let listing = |paths: &str| {
        let mut command = sandbox.command(&["nodes"]);
        Finished::from(command.env("TOMOFLOW_PLUGIN_PATH", paths).output().unwrap())
    };
    listing(&format!("{first}::second place"))
        .succeeds()
        .prints("acme.answer")
        .prints("other.answer");
    listing("first:absent").exits(2).says("plugin path absent").says("TOMOFLOW_PLUGIN_PATH");
}

#[cfg(feature = "standard-plugins")]
#[test]
fn a_standard_node_is_replaced_only_on_request() {
    let sandbox = Sandbox::new();
    let library = build_acme(&sandbox, "lib", "solve.lsqr");
    sandbox.flow(&["solver: {use: solve.lsqr}"]);
    let run = [RUN, &["--plugin-path", "lib"]].concat();
    sandbox.tomoflow(&run).exits(2).says("built in").says("--replace solve.lsqr=acme");
    sandbox.tomoflow(&[&run[..], &["--replace", "solve.lsqr"]].concat()).succeeds();
    let record = sandbox.json("out/flow/run.json");
    let recorded = json!([{ "type": "solve.lsqr", "plugin": "acme", "replaces": ["solve"] }]);
    assert_eq!(record["replacements"], recorded);
    assert_eq!(record["nodes"][0]["plugin"], "acme");
    let acme = record["plugins"].as_array().unwrap().last().unwrap();
    assert!(acme["library"].as_str().unwrap().ends_with(&library) && acme["blake3"].is_string());
    // The stand-in's result is not taken from the cache for the standard node.
    sandbox.tomoflow(RUN).succeeds();
    assert_eq!(sandbox.computed("out/flow"), ["solver"]);
    sandbox
        .tomoflow(&["plugin", "check", &library])
        .succeeds()
        .prints("solve.lsqr: it declares no example");
}
