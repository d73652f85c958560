//! `expose`, and the list of a flow's parameters.

use super::*;

const FLOW: &str = "common: [cell, path]
heading: The model
params:
  step: {type: node, family: model, default: refine, heading: The method}
  cell: {help: The size of all cells.}
expose:
  a: [size as cell, bodies, flat]
  b: [size as cell, seed]
  read: [path]
nodes:
  a: {use: model.make}
  b: {use: $step, start: a}
  read: {use: io.read, if: $path}";

#[test]
fn a_setting_reaches_each_node_that_exposes_it() {
    let set = plan(FLOW, &["cell=3", "bodies={x: 1}", "path=Cargo.toml"]);
    assert_eq!(params(&set, "a"), json!({"size": 3.0, "bodies": [{"x": 1.0, "z": 5.0}]}));
    assert_eq!(params(&set, "b"), json!({"size": 3.0}));
    assert_eq!(set.params["path"], json!(std::path::absolute("Cargo.toml").unwrap()));
    let unset = plan(FLOW, &[]);
    assert_eq!((ids(&unset), &unset.params["cell"]), (vec!["a", "b"], &json!(1)));
    assert_eq!(params(&plan(&format!("{FLOW}\ndefaults: {{cell: 4}}"), &[]), "b")["size"], 4.0);
}

#[test]
fn the_node_that_gets_a_setting_checks_it() {
    refuses(FLOW, &["cell=-1"], &["--set cell=-1: ", "above 0"]);
    refuses(FLOW, &["path=no"], &["--set path=no: ", "there is no file"]);
    refuses(FLOW, &["seed=1"], &["(model.refine) has no key `seed`"]);
    assert_eq!(params(&plan(FLOW, &["seed=1", "step=make"]), "b")["seed"], 1);
}

#[test]
fn parameters_are_listed_with_their_real_types_and_in_groups() {
    let flow = Folder::new().load(format!("flow: 1\n{FLOW}")).unwrap();
    let text = flow.describe_params(&fake()).unwrap();
    let start = "Most often set:\n  cell: number (m), above 0, default 1\n      The size of all cells.\n  \
                 path: path, optional\n\nThe method:\n  step: ";
    assert!(text.starts_with(start), "{text}");
    assert!(text.contains("The model:\n  bodies: list of group, optional\n"), "{text}");
    assert!(text.contains("  seed: integer, at least 0 and at most 1000, optional\n"), "{text}");
}

#[test]
fn an_outer_flow_takes_exposed_settings_from_a_sub_flow() {
    let folder = Folder::new();
    folder.write("inner.yaml", format!("flow: 1\n{FLOW}"));
    for (how, name) in [("params_of: a", "cell"), ("expose: {a: [cell as size]}", "size")] {
        let flow = format!("flow: 1\n{how}\nnodes: {{a: {{flow: inner.yaml}}}}");
        assert_eq!(
            params(&folder.plan(&flow, &[&format!("{name}=3")]).unwrap(), "a/b")["size"],
            3.0
        );
        let text = folder.load(&flow).unwrap().describe_params(&fake()).unwrap();
        assert!(text.contains(&format!("{name}: number (m), above 0")), "{text}");
    }
}

#[test]
fn slips_in_expose_get_their_line() {
    let slip = |old: &str, new: &str, parts: &[&str]| refuses(&FLOW.replace(old, new), &[], parts);
    slip("bodies,", "bodie,", &["test.yaml:8", "did you mean `bodies`?"]);
    slip("seed]", "start]", &["test.yaml:9", "already has `start`"]);
    slip("  read: [", "  raed: [", &["test.yaml:10", "did you mean `read`?"]);
    slip("size as cell, seed", "size cell", &["test.yaml:9", "`KEY as NAME`"]);
    slip("[path]", "[path, use]", &["`use` is no parameter"]);
    slip("  cell: {", "  cel: {", &["test.yaml:6", "did you mean `cell`?"]);
    slip("[cell, path]", "[cell, pth]", &["test.yaml:2", "did you mean `path`?"]);
}
