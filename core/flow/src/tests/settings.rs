//! `--set`.

use super::*;

const FLOW: &str = "params:
  picks: {type: path, optional: true}
  noise: {type: number, optional: true}
  size: {type: number, optional: true}
  depths: {type: any, optional: true}
nodes:
  read: {use: io.read, path: $picks, if: $picks}
  example: {flow: parts/example, size: $noise, unless: $picks}
  a: {use: model.make, size: $size, depths: $depths}
  fine: {use: model.refine, start: read or example}
  bounds: {use: model.bounds, low: 1}";

#[test]
fn paths_are_relative_to_the_working_directory() {
    let plan = plan(FLOW, &["picks=Cargo.toml", "read.records=src/lib.rs,src/plan.rs"]);
    let here = std::env::current_dir().unwrap();
    let files = ["Cargo.toml", "src/lib.rs", "src/plan.rs"].map(|name| here.join(name));
    assert_eq!(step(&plan, "read").files, files);
    assert_eq!(plan.params["picks"], json!(files[0]));
}

#[test]
fn what_receives_a_setting_gives_it_its_type() {
    let value = |setting: &str, key: &str| params(&plan(FLOW, &[setting]), "a")[key].clone();
    assert_eq!(value("depths=1,2", "depths"), json!([1.0, 2.0]));
    assert_eq!(value("depths=[1, 2]", "depths"), json!([1.0, 2.0]));
    assert_eq!(value("depths=[]", "depths"), json!([]));
    assert_eq!(value("a.bodies={x: 1}", "bodies"), json!([{"x": 1.0, "z": 5.0}]));
    for title in ["007", "$size", "[a, b", "a: b # c", ""] {
        assert_eq!(value(&format!("a.title={title}"), "title"), title);
    }
}

#[test]
fn a_setting_overrides_one_key_of_one_node() {
    assert_eq!(params(&plan(FLOW, &["example.size=3"]), "example/made")["size"], 3.0);
    assert_eq!(params(&plan(FLOW, &["example.made.seed=3"]), "example/made")["seed"], 3);
    assert_eq!(inputs(&plan(FLOW, &["fine.start=a"]), "fine"), "start=a.model");
    assert_eq!(step(&plan(FLOW, &["a.use=io.read"]), "a").node_type, "io.read");
    assert!(!ids(&plan(FLOW, &["a.if=false"])).contains(&"a"));
    assert!(ids(&plan(FLOW, &["a.each={seed: [1, 2]}"])).contains(&"a[2]"));
}

#[test]
fn no_setting_is_ignored() {
    refuses(FLOW, &["sise=1"], &["--set sise=1: ", "did you mean `size`?"]);
    refuses(FLOW, &["fine=1"], &["fine.KEY=VALUE"]);
    refuses(FLOW, &["size=1", "size=2"], &["set twice"]);
    refuses(FLOW, &["fin.size=1"], &["did you mean `fine`?"]);
    refuses(FLOW, &["fine.sise=1"], &["--set fine.sise=1: ", "did you mean `size`?"]);
    refuses(FLOW, &["example.mad.size=1"], &["did you mean `made`?"]);
    refuses(FLOW, &["a.bodies.x=1"], &["as a whole"]);
    refuses(FLOW, &["example.use=model.make"], &["cannot add or replace a sub-flow"]);
    refuses(FLOW, &["picks=Cargo.toml", "noise=2"], &["--set noise=2: this would have no effect"]);
    refuses(FLOW, &["read.path=Cargo.toml"], &["`if: $picks` turns off node `read`"]);
    refuses(FLOW, &["size=2", "a.size=3"], &["--set size=2: this would have no effect"]);
}

#[test]
fn an_error_further_in_names_the_flag() {
    refuses(FLOW, &["noise=-1"], &["--set noise=-1: `size` of node `made`", "above 0"]);
    refuses(FLOW, &["size=0,5"], &["--set size=0,5: ", "such as 0.5"]);
    refuses(FLOW, &["bounds.low=20"], &["test.yaml:12", "with --set bounds.low=20", "below"]);
}

#[test]
fn a_former_name_sets_the_renamed_parameter() {
    let flow = FLOW.replace("params:", "params:\n  width: {renamed_to: size}");
    assert_eq!(params(&plan(&flow, &["width=3"]), "a")["size"], 3.0);
    assert_eq!(params(&plan(&flow, &["size=4"]), "a")["size"], 4.0);
    refuses(&flow, &["width=3", "size=4"], &["size=4", "no effect"]);
    refuses(&flow.replace("to: size", "to: sise"), &[], &["did you mean `size`"]);
}

#[test]
fn the_effective_settings_are_those_that_a_plan_would_take() {
    let flow = Folder::new().load(format!("flow: 1\n{FLOW}")).unwrap();
    let effective = |settings: &[(&str, &str)]| {
        let settings: Vec<_> =
            settings.iter().map(|&(name, value)| (name.into(), value.into())).collect();
        flow.effective(&settings, &fake())
            .map(|kept| Vec::from_iter(kept.into_iter().map(|one| one.0)))
    };
    let mixed =
        [("other", "1"), ("noise", "2"), ("read.path", "x"), ("no.key", "1"), ("a.size", "3")];
    assert_eq!(effective(&mixed).unwrap(), ["noise", "a.size"]);
    assert_says(effective(&[("size", "large")]), &["--set size=large"]);
}
