//! A flow and its settings as one file.

use super::*;

const FLOW: &str = "flow: 1
include: parts/read.yaml
params: {later: {type: boolean, default: false}}
expose: {made: [title, depths], given: [path, records]}
nodes:
  made: {use: model.make}
  given: {use: io.read}
  off: {use: io.read, if: $later, path: top.csv}";

fn folder() -> Folder {
    let folder = Folder::new();
    for name in ["top.csv", "parts/a.csv", "parts/b.csv"] {
        folder.write(name, "");
    }
    let read =
        "nodes: {read: {use: io.read, records: '*.csv'}, sub: {flow: sub.yaml, name: a.csv}}";
    folder.write("parts/read.yaml", format!("flow: 1\n{read}"));
    let sub = "params: {name: {type: any}}\nnodes: {read: {use: io.read, path: $name}}";
    folder.write("parts/sub.yaml", format!("flow: 1\n{sub}"));
    folder
}

#[test]
fn a_resolved_flow_plans_alike_in_another_folder_and_resolves_to_itself() {
    let folder = folder();
    let cases: [&[&str]; 6] = [
        &[],
        &["title=1.10", "depths=1,2", "path=Cargo.toml", "records=Cargo.toml,src/lib.rs"],
        &["title=null", "depths=[]", "records=[Cargo.toml, src/tests]"],
        &["title=$a: {b}", "records=src/*.rs", "sub.read.records=Cargo.toml"],
        &["title=", "made.bodies=[{x: 1}]"],
        &["title=two\nlines ", "made.flat=no"],
    ];
    for settings in cases {
        let plan = folder.plan(FLOW, settings).unwrap();
        let again = Folder::new().plan(plan.resolved.as_ref().unwrap(), &[]).unwrap();
        assert_eq!(work(&again), work(&plan));
        assert_eq!((again.resolved, again.params), (plan.resolved, plan.params));
    }
}

#[test]
fn a_printed_flow_takes_the_settings_of_the_original() {
    let folder = folder();
    let text = folder.load(FLOW).unwrap().resolved(&fake()).unwrap();
    assert!(!text.contains("include") && !text.contains(".yaml"), "{text}");
    let plans = [folder.plan(FLOW, &["later=true"]), Folder::new().plan(text, &["later=true"])];
    let [original, copy] = plans.map(|plan| work(&plan.unwrap()));
    assert_eq!(copy, original);
}

#[test]
fn a_plugin_keeps_its_place() {
    let folder = Folder::new();
    let flow = folder.load("flow: 1\nplugins: [{name: a, path: lib}, b]\ninclude: demo").unwrap();
    let copy = Folder::new().load(flow.resolved(&fake()).unwrap()).unwrap();
    let paths: Vec<_> = copy.plugins().into_iter().map(|plugin| plugin.path).collect();
    assert_eq!(paths, [Some(folder.0.path().join("lib")), None]);
}
