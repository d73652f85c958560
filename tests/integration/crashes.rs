//! After a plugin ends the process, the user can tell which node it was, and loses no finished work.

#![cfg(unix)]

use crate::support::Sandbox;

const RUN: &[&str] = &["run", "flow.yaml"];
const PROBE: &str = "tomoflow_probe_plugin";

#[test]
fn each_way_of_ending_names_the_node_and_keeps_finished_work() {
    for (ending, cause) in [
        ("segfault", "SIGSEGV"),
        ("abort", "SIGABRT"),
        ("overflow", "stack overflow"),
        ("exit", "exit()"),
        ("task", "SIGSEGV"),
        ("thread", "outside the nodes' own threads"),
    ] {
        let sandbox = Sandbox::with_probe();
        sandbox.flow(&["first: {use: probe.add}", "last: {use: probe.end, after: first}"]);
        let setting = format!("last.ending={ending}");
        let run = sandbox.tomoflow(&[RUN, &["--set", &setting, "--threads", "2"]].concat());
        let run = run.exits(1).says(cause).says("node `last` (probe.end)").says(PROBE);
        assert!(!run.stderr.contains("node `first`"), "{}", run.stderr);
        sandbox.tomoflow(RUN).succeeds().says("crashed or was killed in\n  node `last`");
        assert_eq!(sandbox.computed("out/flow"), ["last"]);
        assert!(!sandbox.tomoflow(RUN).succeeds().stderr.contains("crashed"));
    }
}

#[cfg(feature = "standard-plugins")]
#[test]
fn a_crash_in_a_handle_names_its_maker_and_its_caller() {
    let sandbox = Sandbox::with_probe();
    let run = ["run", "parts/test-bench", "--out", "out", "--set", "smooth.use=probe.penalty"];
    let maker = "a handle of node `smooth` (probe.penalty), from plugin `probe`";
    for ending in ["segfault", "overflow", "exit", "task"] {
        let setting = format!("smooth.ending={ending}");
        let crashed = sandbox.tomoflow(&[&run[..], &["--set", &setting]].concat()).exits(1);
        let (_, message) = crashed.stderr.split_once("error: ").unwrap();
        for text in [maker, PROBE, "called by node `invert` (solve.gauss-newton)"] {
            assert!(message.contains(text), "{message}");
        }
    }
    sandbox.tomoflow(&run).succeeds().says(maker);
    let computed = sandbox.computed("out");
    assert!(computed.contains(&"invert".into()) && !computed.contains(&"start".into()));
}

#[test]
fn a_kill_is_told_at_the_next_run() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "first: {use: probe.add}",
        "slow: {use: probe.gate, terms: [first], arrive: arrived, until: go}",
    ]);
    let running = sandbox.spawn(RUN);
    sandbox.wait_for("arrived");
    running.signal("KILL");
    assert_eq!(running.finish().status, None);
    sandbox.write("go", "");
    sandbox.tomoflow(RUN).succeeds().says("killed in\n  node `slow` (probe.gate)").says(PROBE);
    assert_eq!(sandbox.computed("out/flow"), ["slow"]);
}
