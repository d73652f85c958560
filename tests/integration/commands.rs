//! The commands, the scheduler and the output folder, through the binary.

use crate::support::Sandbox;
use serde_json::json;

const RUN: &[&str] = &["run", "flow.yaml"];

fn two_and_three() -> Sandbox {
    let sandbox = Sandbox::with_probe();
    sandbox.write("two.txt", "2");
    sandbox.flow(&[
        "two: {use: probe.read, path: two.txt}",
        "five: {use: probe.add, terms: [two], value: 3, seed: 7}",
        "save: {use: probe.write, terms: [five], name: sum.txt}",
    ]);
    sandbox
}

fn run_with(sandbox: &Sandbox, setting: &str) -> crate::support::Finished {
    sandbox.tomoflow(&["run", "flow.yaml", "--set", setting])
}

#[test]
fn a_run_writes_its_files_and_its_record() {
    let sandbox = two_and_three();
    let run = sandbox.tomoflow(RUN).succeeds().says("iteration 1, misfit 0.5").says("out/flow");
    assert!(run.stdout.is_empty() && !run.stderr.contains(['\x1b', '\r']));
    assert_eq!(sandbox.list("out/flow"), ["resolved.yaml", "run.json", "sum.txt"]);
    assert_eq!(sandbox.read("out/flow/sum.txt"), "5");

    let record = sandbox.json("out/flow/run.json");
    assert_eq!((&record["format"], &record["status"]), (&json!(1), &json!("done")));
    assert_eq!(record["seeds"], json!({ "five": 7 }));
    assert_eq!(record["nodes"][1]["inputs"], json!({ "terms": ["two.sum"] }));
    assert_eq!(record["outputs"][0]["path"], "sum.txt");
    let input = &record["inputs"][1];
    assert!(input["path"].as_str().unwrap().ends_with("two.txt"));
    assert_eq!(input["blake3"].as_str().unwrap().len(), 64);
    let probe = record["plugins"].as_array().unwrap().last().unwrap();
    assert!(probe["version"] == "1.2.3" && probe["library"].is_string());
}

#[test]
fn independent_nodes_run_at_once_and_so_do_tasks() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "left: {use: probe.gate, arrive: left, until: right}",
        "right: {use: probe.gate, arrive: right, until: left}",
        "tasks: {use: probe.meet, terms: [left, right]}",
    ]);
    sandbox.tomoflow(&["run", "flow.yaml", "--threads", "2"]).succeeds();
}

#[test]
fn a_sweep_has_a_folder_a_round_and_a_repeat_carries_its_value() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "sweep: {use: probe.add, each: {value: [1, 2, 4]}}",
        "total: {use: probe.add, terms: sweep}",
        "again: {use: probe.add, terms: [total], value: 10, repeat: 3, carry: {terms: sum}}",
        "save: {use: probe.write, terms: [again], name: sum.txt}",
        "rounds: {use: probe.write, terms: [total], name: sum.txt, repeat: 2, carry: {terms: sum}}",
    ]);
    sandbox.tomoflow(RUN).succeeds();
    assert_eq!(sandbox.read("out/flow/sum.txt"), "37");
    assert_eq!(sandbox.json("out/flow/run.json")["outputs"].as_array().unwrap().len(), 3);
    run_with(&sandbox, "again.repeat=4").succeeds();
    assert_eq!(sandbox.read("out/flow/sum.txt"), "47");
    assert_eq!(sandbox.computed("out/flow").len(), 2, "one more round, and `save`");
}

#[test]
fn warnings_reach_the_nodes_downstream_in_a_fixed_order() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[
        "first: {use: probe.add, warn: steep}",
        "second: {use: probe.add, warn: noisy}",
        "aside: {use: probe.add, warn: unrelated}",
        "both: {use: probe.add, terms: [first, second], warn: steep}",
        "save: {use: probe.write, terms: [both, first], name: sum.txt}",
    ]);
    for _cold_then_warm in 0..2 {
        let run = sandbox.tomoflow(&["run", "flow.yaml", "--quiet"]).says("warning: second: noisy");
        assert!(run.succeeds().stderr.lines().all(|line| line.starts_with("warning: ")));
        assert_eq!(sandbox.read("out/flow/sum.txt"), "0\nsteep\nnoisy");
    }
}

#[test]
fn control_codes_do_not_reach_the_terminal() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&[r#"odd: {use: probe.add, warn: "a\e[2J\rb"}"#]);
    sandbox.tomoflow(RUN).succeeds().says(r"a\u{1b}[2J\u{d}b");
}

#[test]
fn the_exit_status_tells_the_users_fault_from_any_other() {
    let sandbox = two_and_three();
    run_with(&sandbox, "five.crash=input").exits(2).says("flow.yaml:4").says("upside down");
    run_with(&sandbox, "five.crash=error").exits(1).says("node `five`").says("on fire");
    run_with(&sandbox, "five").exits(2).says("NAME=VALUE");
    sandbox.tomoflow(&["run", "flow.yaml", "--threads", "0"]).exits(2);
    sandbox.tomoflow(&["run", "flow.yaml", "--out", "two.txt"]).exits(2).says("--out");
    sandbox.tomoflow(&["run", "absent.yaml"]).exits(2).says("absent.yaml");
}

#[test]
fn a_failed_run_does_not_pass_off_the_earlier_results_nor_lose_them() {
    let sandbox = two_and_three();
    sandbox.tomoflow(RUN).succeeds();
    for _twice in 0..2 {
        run_with(&sandbox, "five.crash=error").exits(1).says("previous-run");
        assert_eq!(sandbox.list("out/flow"), ["previous-run", "resolved.yaml", "run.json"]);
        assert_eq!(sandbox.json("out/flow/run.json")["status"], "failed");
        assert_eq!(sandbox.read("out/flow/previous-run/sum.txt"), "5");
        assert_eq!(sandbox.json("out/flow/previous-run/run.json")["status"], "done");
    }
    sandbox.tomoflow(RUN).succeeds();
    assert_eq!(sandbox.list("out/flow"), ["resolved.yaml", "run.json", "sum.txt"]);
}

#[test]
fn stale_files_go_and_the_users_stay() {
    let sandbox = two_and_three();
    sandbox.write("out/flow/run.json", "my own");
    sandbox.write("out/flow/notes.txt", "my notes");
    run_with(&sandbox, "save.name=deep/old.txt").succeeds().says("run.kept-1.json");
    sandbox.tomoflow(RUN).succeeds();
    sandbox.write("out/flow/sum.txt", "edited");
    sandbox.tomoflow(RUN).succeeds().says("sum.kept-1.txt");
    let names =
        ["notes.txt", "resolved.yaml", "run.json", "run.kept-1.json", "sum.kept-1.txt", "sum.txt"];
    assert_eq!(sandbox.list("out/flow"), names);
    assert_eq!(sandbox.read("out/flow/sum.kept-1.txt"), "edited");
    sandbox.write("out/flow/sum.txt", "edited again");
    run_with(&sandbox, "save.name=new.txt").succeeds();
    assert_eq!(sandbox.read("out/flow/sum.txt"), "edited again");
    let annotated = sandbox.read("out/flow/run.json").replacen('{', r#"{"note": "best","#, 1);
    sandbox.write("out/flow/run.json", &annotated);
    sandbox.tomoflow(RUN).succeeds();
    assert_eq!(sandbox.read("out/flow/run.kept-2.json"), annotated);
}

#[test]
fn an_input_is_never_overwritten() {
    let sandbox = two_and_three();
    sandbox.tomoflow(RUN).succeeds();
    run_with(&sandbox, "two.path=out/flow/sum.txt").exits(2).says("is an input");
    assert_eq!(sandbox.json("out/flow/run.json")["status"], "done", "refused before any work");
    sandbox.write("two.txt", "out/flow/sum.txt");
    sandbox.tomoflow(RUN).exits(2).says("is an input");
    assert_eq!(sandbox.read("out/flow/sum.txt"), "5");
    sandbox.write("two.txt", "2");
    let here = ["run", "flow.yaml", "--out", ".", "--set", "save.name=two.txt"];
    sandbox.tomoflow(&here).exits(2).says("is an input");
    assert_eq!(sandbox.read("two.txt"), "2");
}

#[test]
fn two_nodes_cannot_write_one_name() {
    let sandbox = Sandbox::with_probe();
    sandbox.flow(&["a: {use: probe.write, name: x.txt}", "b: {use: probe.write, name: x.txt}"]);
    sandbox.tomoflow(RUN).exits(2).says("`a`").says("`b`").says("x.txt");
    run_with(&sandbox, "b.name=run.json").exits(2).says("keeps for itself");
}

#[test]
fn check_and_graph_run_nothing() {
    let sandbox = two_and_three();
    sandbox.tomoflow(&["check", "flow.yaml"]).succeeds().prints("3 nodes");
    sandbox.tomoflow(&["check", "flow.yaml", "--set", "five.valeu=1"]).exits(2).says("`value`");
    sandbox.tomoflow(&["graph", "flow.yaml"]).succeeds().prints("digraph").prints("five");
    sandbox.tomoflow(&["graph", "flow.yaml", "--format", "mermaid"]).succeeds().prints("flowchart");
    assert_eq!(sandbox.list(""), ["flow.yaml", "two.txt"]);
}

#[test]
fn nodes_and_schema_describe_the_plugins() {
    let sandbox = Sandbox::with_probe();
    sandbox.tomoflow(&["nodes"]).succeeds().prints("plugin `probe` 1.2.3").prints("probe.add");
    sandbox.tomoflow(&["nodes", "probe.add"]).succeeds().prints("value").prints("`probe`");
    sandbox.tomoflow(&["nodes", "probe", "--markdown"]).succeeds().prints("probe.gate");
    sandbox.tomoflow(&["nodes", "probe.ad"]).exits(2).says("`probe.add`");
    let parse = |arguments: &[&str]| -> serde_json::Value {
        serde_json::from_str(&sandbox.tomoflow(arguments).succeeds().stdout).unwrap()
    };
    let node = parse(&["nodes", "probe.add", "--json"]);
    assert_eq!(node["plugin"], "probe");
    assert!(parse(&["nodes", "--json"]).as_array().unwrap().contains(&node));
    assert!(parse(&["schema"]).to_string().contains("probe.add"));
}

#[test]
fn each_listed_flow_can_be_printed_and_its_copy_checks() {
    let sandbox = Sandbox::new();
    let listing = sandbox.tomoflow(&["flows"]).succeeds().prints("refraction").stdout;
    for name in listing.lines().filter_map(|line| line.split_whitespace().next()) {
        sandbox.write("copy.yaml", sandbox.tomoflow(&["flows", name]).succeeds().stdout);
        sandbox.tomoflow(&["check", "copy.yaml"]).succeeds();
    }
    sandbox.tomoflow(&["flows", "absent"]).exits(2).says("no shipped flow");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = two_and_three();
    for arguments in [&["nodes"], RUN] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = sandbox.command(arguments);
        command.stdout(writer.try_clone().unwrap()).stderr(writer);
        assert_eq!(command.status().unwrap().code(), Some(0));
    }
}

#[test]
fn data_in_the_wrong_place_gets_the_right_command() {
    let sandbox = Sandbox::new();
    sandbox.write("line.csv", "sx,sz,rx,rz,t\n0,0,2,0,0.004\n");
    sandbox.tomoflow(&["run", "line.csv"]).exits(2).says("--set picks=FILE");
    sandbox.tomoflow(&["run", "refraction", "line.csv"]).exits(2).says("`--set NAME=line.csv`");
    sandbox.tomoflow(&["check", "refraction", "error=1"]).exits(2).says("`--set error=1`");
    assert_eq!(sandbox.list(""), ["line.csv"]);
}

#[test]
fn the_node_reference_is_up_to_date() {
    let printed = Sandbox::new().tomoflow(&["nodes", "--markdown"]).succeeds().stdout;
    assert!(
        printed.lines().eq(include_str!("../../docs/reference/nodes.md").lines()),
        "the node reference is stale; run `cargo run -- nodes --markdown > docs/reference/nodes.md`"
    );
}
