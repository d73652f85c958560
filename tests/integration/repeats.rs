//! Repeats that end early.

use crate::support::Sandbox;

const RUN: &[&str] = &["run", "flow.yaml"];

#[test]
fn rounds_after_the_end_do_no_work_and_those_before_are_cached() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "count: {use: probe.reach, goal: 3, repeat: 9, carry: {terms: sum}, until: reached}",
        "last: {use: probe.write, terms: count, name: last.txt}",
        "all: {use: probe.write, terms: 'count.sum[]', name: all.txt}",
    ]);
    let sums = || ["last", "all"].map(|name| sandbox.read(&format!("out/flow/{name}.txt")));
    sandbox.tomoflow(RUN).succeeds().says("Ran 5 nodes");
    assert_eq!(sums(), ["3", "6"]);
    assert_eq!(sandbox.computed("out/flow"), ["all", "count[1]", "count[2]", "count[3]", "last"]);
    let nodes = &sandbox.json("out/flow/run.json")["nodes"];
    assert_eq!(nodes[3]["status"], "skipped");
    assert_eq!(nodes[9]["inputs"]["terms"], serde_json::json!(["count[3].sum"]));

    sandbox.tomoflow(&[RUN, &["--set", "count.repeat=20"]].concat()).succeeds();
    assert!(sandbox.computed("out/flow").is_empty());
    sandbox.tomoflow(&[RUN, &["--set", "count.repeat=2", "--no-cache"]].concat()).succeeds();
    assert_eq!(sums(), ["2", "3"]);
}

#[test]
fn repeats_inside_repeats_end_on_their_own_terms() {
    let sandbox = Sandbox::with_probe();
    // The inner rounds count to 2, or add 1 if they start beyond it. The outer ones then add 1.
    let round = "{inputs: {start: {optional: true}}, outputs: {sum: outer, done: outer.reached}, nodes: {
      inner: {use: probe.reach, goal: 2, terms: start, repeat: 4, carry: {terms: sum}, until: reached},
      outer: {use: probe.reach, goal: 5, terms: inner},
      note: {use: probe.write, terms: outer, name: sum.txt}}}";
    sandbox.flow(&[
        &format!("rounds: {{repeat: 5, carry: {{start: sum}}, until: done, flow: {round}}}"),
        "all: {use: probe.write, terms: 'rounds.sum[]', name: all.txt}",
    ]);
    for _ in ["computed", "cached"] {
        sandbox.tomoflow(RUN).succeeds().says("Ran 8 nodes");
        assert_eq!(sandbox.read("out/flow/all.txt"), "8");
        assert_eq!(sandbox.list("out/flow/rounds"), ["1", "2"]);
    }
}
