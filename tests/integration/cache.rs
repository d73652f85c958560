//! What runs again and what does not, also after an interruption.

use crate::support::{Sandbox, plugin_library};
use std::fs;

const RUN: &[&str] = &["run", "flow.yaml"];
const ALL: [&str; 4] = ["file", "other", "save", "total"];

fn chain() -> Sandbox {
    let sandbox = Sandbox::with_probe();
    sandbox.write("number.txt", "2");
    sandbox.flow(&[
        "file: {use: probe.read, path: number.txt}",
        "other: {use: probe.add, value: 10}",
        "total: {use: probe.add, terms: [file, other]}",
        "save: {use: probe.write, terms: [total], name: sum.txt}",
    ]);
    sandbox
}

/// Runs the flow, and checks its sum and which nodes were computed.
#[track_caller]
fn expect(sandbox: &Sandbox, flags: &[&str], sum: &str, computed: &[&str]) {
    sandbox.tomoflow(&[RUN, flags].concat()).succeeds();
    assert_eq!(sandbox.read("out/flow/sum.txt"), sum);
    assert_eq!(sandbox.computed("out/flow"), computed);
}

#[test]
fn only_what_depends_on_a_change_runs_again() {
    let sandbox = chain();
    expect(&sandbox, &[], "12", &ALL);
    fs::remove_dir_all(sandbox.path("out")).unwrap();
    expect(&sandbox, &[], "12", &[]);
    expect(&sandbox, &["--set", "other.value=20"], "22", &["other", "save", "total"]);
    expect(&sandbox, &[], "12", &[]);
}

#[test]
fn an_input_changed_under_the_same_name_size_and_date_is_seen() {
    let sandbox = chain();
    expect(&sandbox, &[], "12", &ALL);
    let date = fs::metadata(sandbox.path("number.txt")).unwrap().modified().unwrap();
    let path = sandbox.write("number.txt", "3");
    fs::File::options().write(true).open(path).unwrap().set_modified(date).unwrap();
    expect(&sandbox, &[], "13", &["file", "save", "total"]);
}

#[test]
fn a_file_that_no_parameter_names_is_watched_too() {
    let sandbox = chain();
    sandbox.write("number.txt", "binary.txt");
    sandbox.write("binary.txt", "4");
    expect(&sandbox, &[], "14", &ALL);
    expect(&sandbox, &[], "14", &[]);
    assert!(sandbox.json("out/flow/run.json")["inputs"].to_string().contains("binary.txt"));
    sandbox.write("binary.txt", "5");
    expect(&sandbox, &[], "15", &["file", "save", "total"]);
}

#[test]
fn a_rebuilt_plugin_computes_again() {
    let sandbox = Sandbox::new();
    sandbox.flow(&["save: {use: probe.write, name: sum.txt}"]);
    let mut library = fs::read(plugin_library("probe")).unwrap();
    let flags = ["--plugin-path", "probe.plugin"];
    for _before_and_after in 0..2 {
        sandbox.write("probe.plugin", &library);
        expect(&sandbox, &flags, "0", &["save"]);
        expect(&sandbox, &flags, "0", &[]);
        library.push(0);
    }
}

#[test]
fn a_damaged_entry_is_computed_again_and_mended() {
    let sandbox = chain();
    expect(&sandbox, &[], "12", &ALL);
    let damages: [fn(&mut Vec<u8>); 3] = [
        |bytes| *bytes.iter_mut().nth_back(33).unwrap() ^= 1,
        |bytes| bytes.truncate(40),
        Vec::clear,
    ];
    for damage in damages {
        for name in sandbox.list("cache/nodes") {
            let path = sandbox.path("cache/nodes").join(name);
            let mut bytes = fs::read(&path).unwrap();
            damage(&mut bytes);
            fs::write(path, bytes).unwrap();
        }
        expect(&sandbox, &[], "12", &ALL);
        expect(&sandbox, &[], "12", &[]);
    }
}

#[test]
fn threads_and_the_cache_change_no_number() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "a: {use: probe.nest}",
        "b: {use: probe.nest}",
        "save: {use: probe.write, terms: [a, b], name: sum.txt}",
    ]);
    sandbox.tomoflow(&["run", "flow.yaml", "--threads", "1", "--no-cache"]).succeeds();
    assert!(!sandbox.exists("cache"));
    let sum = sandbox.read("out/flow/sum.txt");
    let harmonic = 40_000_f64.ln() + 0.577_215_664_9 + 0.5 / 40_000.0;
    assert!((sum.parse::<f64>().unwrap() - 2.0 * harmonic).abs() < 1e-8);
    expect(&sandbox, &["--threads", "8", "--no-cache"], &sum, &["a", "b", "save"]);
    sandbox.tomoflow(&["run", "flow.yaml", "--threads", "8"]).succeeds();
    expect(&sandbox, &["--threads", "1"], &sum, &[]);
}

#[test]
fn handles_are_rebuilt_only_for_a_node_that_must_run() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "make: {use: probe.make}",
        "pass: {use: probe.verify, data: make.data, handles: make.handles}",
        "last: {use: probe.verify, data: make.data, handles: pass}",
        "plain: {use: probe.verify, data: make.data}",
    ]);
    let rebuilt = |setting: &str| {
        sandbox.tomoflow(&["run", "flow.yaml", "--set", setting]).succeeds();
        let record = sandbox.json("out/flow/run.json");
        let nodes = record["nodes"].as_array().unwrap().iter();
        nodes
            .filter(|node| node["rebuilt"] == true)
            .map(|node| node["id"].clone())
            .collect::<Vec<_>>()
    };
    assert!(rebuilt("last.round=0").is_empty());
    assert!(rebuilt("plain.round=1").is_empty());
    assert_eq!(sandbox.computed("out/flow"), ["plain"]);
    assert_eq!(rebuilt("last.round=1"), ["make", "pass"]);
    assert_eq!(sandbox.computed("out/flow"), ["last"]);
}

/// A flow that writes first.txt, and then stops half way through here.txt until `go` exists.
fn gated() -> Sandbox {
    let sandbox = Sandbox::with_probe();
    sandbox.write("number.txt", "2");
    sandbox.flow(&[
        "first: {use: probe.write, name: first.txt}",
        "gate: {use: probe.gate, terms: [first], arrive: here, until: go, path: number.txt}",
        "save: {use: probe.write, terms: [gate], name: sum.txt}",
    ]);
    sandbox
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_kill_lose_no_finished_node_and_leave_no_half_file() {
    for (signal, exit, status) in [("INT", Some(1), "cancelled"), ("KILL", None, "running")] {
        let sandbox = gated();
        let run = sandbox.spawn(RUN);
        sandbox.wait_for("here");
        run.signal(signal);
        assert_eq!(run.finish().status, exit);
        assert!(sandbox.exists("out/flow/first.txt") && !sandbox.exists("out/flow/here.txt"));
        assert_eq!(sandbox.json("out/flow/run.json")["status"], status);
        sandbox.write("go", "");
        expect(&sandbox, &[], "2", &["gate", "save"]);
        assert_eq!(
            sandbox.list("out/flow"),
            ["first.txt", "here.txt", "resolved.yaml", "run.json", "sum.txt"]
        );
        assert_eq!(sandbox.read("out/flow/here.txt"), "whole");
    }
}

#[cfg(unix)]
#[test]
fn a_second_ctrl_c_ends_a_node_that_does_not_listen() {
    let sandbox = gated();
    let run = sandbox.spawn(&["run", "flow.yaml", "--set", "gate.deaf=true"]);
    sandbox.wait_for("here");
    run.signal("INT");
    sandbox.wait_for("heard");
    run.signal("INT");
    run.finish().exits(1);
    assert_eq!(sandbox.json("out/flow/run.json")["status"], "running");
    // The files of a run that never wrote its last record are still known as ours.
    sandbox.flow(&["save: {use: probe.write, name: sum.txt}"]);
    sandbox.tomoflow(RUN).succeeds();
    assert_eq!(sandbox.list("out/flow"), ["resolved.yaml", "run.json", "sum.txt"]);
}

#[test]
fn a_failure_loses_no_finished_node() {
    let sandbox = chain();
    sandbox.tomoflow(&["run", "flow.yaml", "--set", "total.crash=panic"]).exits(1);
    expect(&sandbox, &[], "12", &["save", "total"]);
}

#[test]
fn an_input_that_changes_during_a_run_is_not_cached() {
    let sandbox = gated();
    let run = sandbox.spawn(RUN);
    sandbox.wait_for("here");
    sandbox.write("number.txt", "3");
    sandbox.write("go", "");
    run.finish().succeeds().says("changed during the run");
    sandbox.write("number.txt", "2");
    expect(&sandbox, &[], "2", &["gate", "save"]);
}

#[test]
fn runs_share_a_cache_and_take_turns_at_one_folder() {
    let sandbox = gated();
    let outs = ["a", "b", "c", "c"];
    let runs = outs.map(|out| sandbox.spawn(&["run", "flow.yaml", "--out", out]));
    outs.iter().for_each(|out| sandbox.wait_for(&format!("{out}/first.txt")));
    sandbox.write("go", "");
    for run in runs {
        assert!(!run.finish().succeeds().stderr.contains("warning"));
    }
    outs.iter().for_each(|out| assert_eq!(sandbox.read(&format!("{out}/sum.txt")), "2"));
    assert_eq!(sandbox.list("cache/nodes").len(), 3);
    expect(&sandbox, &[], "2", &[]);
}

#[test]
fn an_unwritable_cache_warns_once_and_the_run_goes_on() {
    let sandbox = chain();
    let run = sandbox.tomoflow(&["run", "flow.yaml", "--cache-dir", "number.txt/cache"]).succeeds();
    assert_eq!(run.stderr.matches("cannot write to the cache").count(), 1);
    assert_eq!(sandbox.read("out/flow/sum.txt"), "12");
}

#[test]
fn clearing_removes_only_entries() {
    let sandbox = chain();
    sandbox.write("nodes/mine.tomoflow", "mine");
    expect(&sandbox, &["--cache-dir", "."], "12", &ALL);
    sandbox.tomoflow(&["cache", "info"]).succeeds().prints("0 entries");
    sandbox.tomoflow(&["cache", "info", "--cache-dir", "."]).succeeds().prints("4 entries");
    sandbox.tomoflow(&["cache", "clear", "--cache-dir", "."]).succeeds().prints("removed 4");
    assert_eq!(sandbox.list("nodes"), ["mine.tomoflow"]);
    expect(&sandbox, &["--cache-dir", "."], "12", &ALL);
}
