//! `include`, `extends`, `override`, `rename`, `defaults`, `set` and short names.

use super::*;
use crate::limits;

const START: &str = "flow: 1
help: A start.
heading: The start
params: {flat: {type: boolean, optional: true}, size: {type: number, default: 2, excludes: flat}}
nodes:
  start: {use: model.make, size: $size, flat: $flat, seed: 1}
outputs: {model: start}";

const REFINE: &str = "flow: 1
inputs: {model: {type: model}, more: {optional: true}}
nodes:
  fine: {use: model.refine, start: model}
  show: {use: report.show, models: fine, extra: more}";

const BOTH: &str = "include: [start.yaml, parts/refine.yaml]\nnodes: {model: start}\n";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("start.yaml", START);
    folder.write("parts/refine.yaml", REFINE);
    folder.write("both.yaml", format!("flow: 1\nhelp: Both.\n{BOTH}outputs: {{model: fine}}"));
    folder
}

fn merged(body: &str, settings: &[&str]) -> Result<Plan> {
    folder().plan(format!("flow: 1\n{body}"), settings)
}

#[test]
fn parts_share_one_namespace_and_a_node_supplies_an_input() {
    let plan = merged(BOTH, &["size=3", "fine.size=4", "model.seed=5"]).unwrap();
    assert_eq!(ids(&plan), ["start", "fine", "show"]);
    assert_eq!(params(&plan, "start"), json!({"size": 3.0, "seed": 5}));
    assert_eq!(params(&plan, "fine")["size"], 4.0);
    assert_eq!(inputs(&plan, "fine"), "start=start.model");
    assert_eq!(inputs(&plan, "show"), "models=[fine.model]");
    assert!(step(&plan, "fine").location.to_string().ends_with("parts/refine.yaml:4"));
    assert_eq!(plan.flow_files.len(), 3);
    assert_says(merged("include: parts/refine.yaml", &[]), &["needs the input `model`"]);
}

#[test]
fn only_extends_passes_on_the_help_and_the_outputs() {
    let help = |body: &str| folder().load(format!("flow: 1\n{body}")).unwrap().help().to_owned();
    assert_eq!([help("extends: both.yaml"), help("include: both.yaml")], ["Both.", ""]);
    let user = |how: &str| {
        let nodes = format!("a: {{flow: {{{how}: both.yaml}}}}, b: {{use: model.mean, models: a}}");
        merged(&format!("nodes: {{{nodes}}}"), &[])
    };
    assert_eq!(inputs(&user("extends").unwrap(), "b"), "models=[a/fine.model]");
    assert_says(user("include"), &["node `a` has no outputs"]);
}

#[test]
fn a_file_that_is_included_twice_is_merged_once() {
    assert_eq!(merged("include: [start.yaml, both.yaml]", &[]).unwrap().steps.len(), 3);
}

#[test]
fn a_part_finds_its_files_beside_itself() {
    let folder = folder();
    let picks = folder.write("parts/picks.csv", "");
    let nodes =
        "nodes: {read: {use: io.read, path: picks.csv}, sub: {flow: refine.yaml, model: read}}";
    folder.write("parts/read.yaml", format!("flow: 1\n{nodes}"));
    assert_eq!(
        folder.plan("flow: 1\ninclude: parts/read.yaml", &[]).unwrap().steps[0].files,
        [picks]
    );
}

#[test]
fn defaults_replace_or_remove_a_default() {
    let size = |body: &str, settings: &[&str]| {
        params(&merged(&format!("extends: both.yaml\n{body}"), settings).unwrap(), "start")["size"]
            .clone()
    };
    assert_eq!(size("defaults: {size: 7}", &[]), 7.0);
    assert_eq!(size("defaults: {size: 7}", &["size=8"]), 8.0);
    assert_eq!(size("defaults: {size: null}", &[]), 1.0);
    let typo = merged("extends: both.yaml\ndefaults: {sise: 7}", &[]);
    assert_says(typo, &["test.yaml:3", "did you mean `size`?"]);
    assert_says(merged("extends: both.yaml\ndefaults: {size: a}", &[]), &["test.yaml:3", "number"]);

    let outer = "params_of: a\nnodes: {a: {flow: start.yaml}}\ndefaults: {size: 7}";
    assert_eq!(params(&merged(outer, &[]).unwrap(), "a/start")["size"], 7.0);
    assert_says(merged(&outer.replace("size", "sise"), &[]), &["did you mean `size`?"]);
}

#[test]
fn override_changes_adds_and_removes() {
    let changed = |changes: &str, settings: &[&str]| {
        merged(&format!("extends: both.yaml\noverride: {{{changes}}}"), settings)
    };
    let plan = changed("start: {seed: null, title: a, size: 9}, show: null", &[]).unwrap();
    assert_eq!(ids(&plan), ["start", "fine"]);
    assert_eq!(params(&plan, "start"), json!({"size": 9.0, "title": "a"}));
    assert_says(changed("start: {size: 9}", &["size=1"]), &["no parameter `size`"]);
    assert_eq!(params(&changed("start: {flat: true}", &[]).unwrap(), "start")["flat"], true);
    assert_says(changed("$size: {max: 5}", &["size=6"]), &["at most 5"]);
    assert_says(changed("strat: {size: 9}", &[]), &["test.yaml:3", "did you mean `start`?"]);
    assert_says(changed("start: {sise: 9}", &[]), &["test.yaml:3", "did you mean `size`?"]);
    assert_says(changed("more: null", &[]), &["there is no node `more`"]);
    let plan = changed("model: {use: io.read}, fine: start", &[]).unwrap();
    assert_eq!(inputs(&plan, "show"), "models=[start.model]");
}

#[test]
fn a_renamed_node_answers_to_both_names() {
    let flow = "extends: both.yaml\nrename: {fine: finer}";
    for setting in ["fine.size=3", "finer.size=3"] {
        let plan = merged(flow, &[setting]).unwrap();
        assert_eq!(params(&plan, "finer")["size"], 3.0);
        assert_eq!(inputs(&plan, "show"), "models=[finer.model]");
    }
    assert_says(
        merged(&flow.replace("finer", "show"), &[]),
        &["`show` is also at", "refine.yaml:5"],
    );
}

#[test]
fn a_clash_names_both_places() {
    let node = merged("include: start.yaml\nnodes: {start: {use: io.read}}", &[]);
    assert_says(node, &["test.yaml:3", "start.yaml:6", "`override: {start: {KEY: VALUE}}`"]);
    let param = merged("include: start.yaml\nparams: {size: {type: text}}", &[]);
    assert_says(param, &["test.yaml:3", "start.yaml:4", "`override: {$size:"]);
}

#[test]
fn loops_and_long_chains_of_files_are_refused() {
    let folder = folder();
    folder.write("a.yaml", "flow: 1\n\nextends: test.yaml");
    assert_says(folder.load("flow: 1\ninclude: a.yaml"), &["a.yaml:3", "include each other"]);
    let inline = "{flow: {include: b.yaml}}";
    folder.write("b.yaml", format!("flow: 1\nnodes: {{a: {inline}, b: {inline}}}"));
    assert_says(folder.load("flow: 1\ninclude: b.yaml"), &["b.yaml:2", "include each other"]);
    assert_says(folder.load("flow: 1\ninclude: strat.yaml"), &["test.yaml:2", "`start.yaml`?"]);

    let names: Vec<_> = (0..=limits::PARTS).map(|index| format!("{index}.yaml")).collect();
    names.iter().for_each(|name| drop(folder.write(name, "flow: 1")));
    assert_says(
        folder.load(format!("flow: 1\ninclude: [{}]", names.join(", "))),
        &["over 256 files"],
    );
    for pair in names.windows(2).take(20) {
        folder.write(&pair[0], format!("flow: 1\ninclude: {}", pair[1]));
    }
    assert_says(folder.load("flow: 1\ninclude: 0.yaml"), &["nest over 16 deep"]);
}

#[test]
fn set_holds_settings_that_a_flag_may_replace() {
    let flow = "extends: both.yaml\nset:\n  size: 3\n  start.depths: [1, 2]\n  start.title: $a";
    let start = |settings: &[&str]| params(&merged(flow, settings).unwrap(), "start");
    assert_eq!(start(&[]), json!({"size": 3.0, "seed": 1, "title": "$a", "depths": [1.0, 2.0]}));
    assert_eq!(start(&["size=4"])["size"], 4.0);
    assert_says(merged(flow, &["start.size=4"]), &["test.yaml:4: this would have no effect"]);
    let inner = "nodes: {a: {flow: {extends: both.yaml, set: {size: 3}}}}";
    assert_says(merged(inner, &[]), &["a sub-flow cannot have `set`"]);
}

const SHORT: &str = "params: {read: {type: boolean, default: false}}
nodes:
  file: {use: io.read, if: $read}
  made: {use: model.make, unless: file}
  start: file or made
  all: [start, made]
  show: {use: report.show, if: start, models: all}";

#[test]
fn a_short_name_stands_for_a_reference() {
    assert_eq!(inputs(&plan(SHORT, &[]), "show"), "models=[made.model, made.model]");
    assert_eq!(inputs(&plan(SHORT, &["read=true"]), "show"), "models=[file.model]");
    assert_eq!(
        inputs(&plan(SHORT, &["show.extra=start.model"]), "show"),
        "models=[made.model, made.model] extra=made.model"
    );
    assert!(plan(SHORT, &["made.if=false"]).steps.is_empty());
    refuses(SHORT, &["start.size=1"], &["only stands for `file or made`"]);
    refuses(&format!("{SHORT}\n  a: mad"), &[], &["test.yaml:9", "did you mean `made`?"]);
    refuses(&format!("{SHORT}\n  a: model.make"), &[], &["write `{use: model.make}`"]);
    refuses(&format!("{SHORT}\n  a: b\n  b: a"), &[], &["stand for each other"]);
    refuses(
        &SHORT.replace("if: $read", "if: [$read, made]"),
        &[],
        &["conditions name nodes in a loop"],
    );
    let doubled: String = (1..15).map(|n| format!("\n  a{n}: [a{0}, a{0}]", n - 1)).collect();
    refuses(&format!("{SHORT}\n  a0: made{doubled}"), &[], &["over 1000 outputs"]);
}

#[test]
fn a_flow_may_refuse_settings_with_a_reason() {
    let flow = format!("refuse: [{{if: $read, reason: there is nothing to read}}]\n{SHORT}");
    refuses(&flow, &["read=true"], &["--set read=true: there is nothing to read"]);
    assert_eq!(ids(&plan(&flow, &["read=false"])), ["made", "show"]);
    refuses(&flow.replace("if: $read, reason", "reason"), &[], &["write a refusal as"]);
    let flow = flow.replace("if: $read, reason", "if: {value: $read, is: [maybe, true]}, reason");
    refuses(&flow, &["read=true"], &["nothing to read"]);
    assert_eq!(plan(&flow, &[]).steps.len(), 2);
}
