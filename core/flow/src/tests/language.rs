//! Each construct of the language.

use super::*;

#[test]
fn steps_follow_their_sources_and_otherwise_the_file() {
    let flow = "nodes:
  fine: {use: model.refine, start: made}
  made: {use: model.make}
  show: {use: report.show, models: fine, extra: made.grid}
  last: {use: model.make}";
    let plan = plan(flow, &[]);
    assert_eq!(ids(&plan), ["made", "fine", "show", "last"]);
    assert_eq!(inputs(&plan, "show"), "models=[fine.model] extra=made.grid");
    assert_eq!((&*plan.name, step(&plan, "made").location.line), ("test", 4));
    assert_eq!(step(&plan, "made").folder, PathBuf::new());
}

#[test]
fn declarations_give_values_their_types() {
    let flow = "nodes:
  a: {use: model.make, size: 1e-3, seed: 1e2, title: 007, flat: no, order: 2, depths: 3}
  b: {use: model.make, size: null, title: no, bodies: [{x: 1}, {x: 2, z: 3}]}";
    let plan = plan(flow, &[]);
    let a = json!({"size": 0.001, "seed": 100, "title": "007", "flat": false, "order": "2", "depths": [3.0]});
    assert_eq!(params(&plan, "a"), a);
    let bodies = json!([{"x": 1.0, "z": 5.0}, {"x": 2.0, "z": 3.0}]);
    assert_eq!(params(&plan, "b"), json!({"size": 1.0, "title": "no", "bodies": bodies}));
}

#[test]
fn parameters_fill_values_lists_and_groups() {
    let flow = "params:
  x: {type: integer, default: 4}
  twin: {type: number, default: $x}
  size: {type: number, optional: true}
  title: {type: any, default: 007}
nodes:
  a: {use: model.make, size: $size, title: $title, depths: [$x, $size, $twin], bodies: {x: $x, z: $size}}
  b: {use: model.make, title: $$x}";
    let plan = plan(flow, &[]);
    let a = json!({"size": 1.0, "title": "007", "depths": [4.0, 4.0], "bodies": [{"x": 4.0, "z": 5.0}]});
    assert_eq!(params(&plan, "a"), a);
    assert_eq!(params(&plan, "b")["title"], "$x");
    assert_eq!((&plan.params["twin"], &plan.params["size"]), (&json!(4.0), &Json::Null));
}

#[test]
fn a_condition_may_ask_for_one_word() {
    let flow = "params:
  size: {type: text, default: 2}
nodes:
  search: {use: model.make, if: {value: $size, is: auto}}
  fixed: {use: model.make, unless: {value: $size, is: auto}}";
    assert_eq!(ids(&plan(flow, &[])), ["fixed"]);
    assert_eq!(ids(&plan(flow, &["size=auto"])), ["search"]);
}

#[test]
fn conditions_turn_nodes_off_and_or_takes_the_first_that_is_on() {
    let flow = "params:
  own: {type: boolean, default: false}
  more: {type: number, list: true, default: []}
nodes:
  mine: {use: model.make, if: $own}
  both: {use: model.make, if: [$own, $more]}
  example: {use: model.make, unless: [$own, $more]}
  fine: {use: model.refine, start: mine or example.model}
  show: {use: report.show, models: [mine, both, fine], extra: mine.grid}";
    let default = plan(flow, &[]);
    assert_eq!(ids(&default), ["example", "fine", "show"]);
    assert_eq!(inputs(&default, "fine"), "start=example.model");
    assert_eq!(inputs(&default, "show"), "models=[fine.model]");
    let own = plan(flow, &["own=true"]);
    assert_eq!(inputs(&own, "show"), "models=[mine.model, fine.model] extra=mine.grid");
    assert_eq!(ids(&plan(flow, &["own=true", "more=1"])), ["mine", "both", "fine", "show"]);
}

#[test]
fn a_parameter_chooses_a_node_type() {
    let flow = "params:
  forward: {type: node, family: forward, default: smooth}
  weight: {type: number, optional: true}
nodes:
  times: {use: $forward, weight: $weight}
  solve: {use: solve.descent, forward: times}";
    assert_eq!(plan(flow, &[]).steps[0].node_type, "forward.smooth");
    assert_eq!(plan(flow, &["forward=acme.forward"]).steps[0].node_type, "acme.forward");
    refuses(flow, &["forward=acme.forward", "weight=1"], &["has no key `weight`"]);
    refuses(flow, &["forward=other"], &["--set forward=other", "`rough`, `smooth`"]);
    refuses(flow, &["forward=rough"], &["test.yaml:7", "`derivative`, which `times.map` lacks"]);
}

#[test]
fn sweeps_zip_lists_and_ranges() {
    let flow = "params: {runs: {type: integer, default: 2}, seed: {type: integer, default: 7}}
nodes:
  runs: {use: model.make, each: {size: [5, 6], seed: {count: $runs, from: $seed}}}
  one: {use: model.make}
  mean: {use: model.mean, models: [runs, one]}";
    let plan = plan(flow, &["seed=10"]);
    assert_eq!(params(&plan, "runs[2]"), json!({"size": 6.0, "seed": 11}));
    assert_eq!(step(&plan, "runs[2]").folder, PathBuf::from("runs/2"));
    assert_eq!(inputs(&plan, "mean"), "models=[runs[1].model, runs[2].model, one.model]");
    refuses(flow, &["runs=3"], &["`seed` has 3 values, but `size` makes 2 rounds"]);
}

#[test]
fn repeats_carry_an_output_to_the_next_round() {
    let flow = "params: {rounds: {type: integer, default: 2}}
nodes:
  first: {use: model.make}
  stages:
    repeat: $rounds
    carry: {start: model}
    start: first
    flow:
      inputs: {start: {type: model}}
      nodes: {invert: {use: model.refine, start: start}}
      outputs: {grid: invert.grid, model: invert}
  show:
    use: report.show
    models: stages.model[]
    extra: stages.model";
    let two = plan(flow, &[]);
    assert_eq!(inputs(&two, "stages[1]/invert"), "start=first.model");
    assert_eq!(inputs(&two, "stages[2]/invert"), "start=stages[1]/invert.model");
    assert_eq!(step(&two, "stages[2]/invert").folder, PathBuf::from("stages/2"));
    assert_eq!(
        inputs(&two, "show"),
        "models=[stages[1]/invert.model, stages[2]/invert.model] extra=stages[2]/invert.model"
    );
    assert_eq!(inputs(&plan(flow, &["rounds=0"]), "show"), "models=[] extra=first.model");
    refuses(flow, &["rounds=0", "stages.invert.size=2"], &["no effect"]);
}

#[test]
fn each_and_carry_make_stages() {
    let flow = "nodes:
  first: {use: model.make}
  stages: {use: model.refine, start: first, each: {size: [4, 2]}, carry: {start: model}}";
    let plan = plan(flow, &[]);
    assert_eq!(params(&plan, "stages[2]"), json!({"size": 2.0}));
    assert_eq!(inputs(&plan, "stages[2]"), "start=stages[1].model");
}

#[test]
fn sub_flows_bring_their_own_paths_and_plugins() {
    let folder = Folder::new();
    let (data, own) = (folder.write("parts/data.csv", ""), folder.write("data.csv", ""));
    let part = "flow: 1
plugins: [{name: acme, version: ^1.2, path: lib, replaces: [io.read]}]
params: {path: {type: any, default: data.csv}}
nodes: {read: {use: io.read, path: $path}}";
    folder.write("parts/read.yaml", part);
    let flow = "flow: 1
plugins: [other]
nodes:
  a: {flow: parts/read.yaml}
  b: {flow: parts/read.yaml, path: data.csv}
  c: {flow: parts/example, each: {size: [3]}}";
    let plan = folder.plan(flow, &[]).unwrap();
    assert_eq!(step(&plan, "a/read").files, [data]);
    assert_eq!(params(&plan, "b/read"), json!({"path": own}));
    assert_eq!(params(&plan, "c[1]/made"), json!({"size": 3.0}));
    assert_eq!(plan.flow_files.len(), 2);
    let [other, acme] = &folder.load(flow).unwrap().plugins()[..] else { panic!("two plugins") };
    assert_eq!((&*other.name, acme.version.as_deref()), ("other", Some("^1.2")));
    assert_eq!(acme.path, Some(folder.0.path().join("parts/lib")));
    assert_eq!(acme.replaces, ["io.read"]);
}

#[test]
fn shipped_flows_load_by_name() {
    let flow = Flow::load("demo", SHIPPED).unwrap();
    assert_eq!(flow.help(), "A demo.");
    assert_eq!(ids(&flow.plan(&[], &fake()).unwrap()), ["example/made"]);
    assert_says(Flow::load("dem", SHIPPED), &["did you mean `demo`?"]);
    assert_says(Flow::load("absent.yaml", SHIPPED), &["there is no file"]);
}

#[test]
fn files_come_in_natural_order_without_hidden_ones() {
    let folder = Folder::new();
    let paths =
        ["s2.sg2", "s10.sg2", "t.txt"].map(|name| folder.write(&format!("a[1]/d/{name}"), ""));
    folder.write("a[1]/d/._s2.sg2", "");
    let files = |records: &str| {
        let part = format!("flow: 1\nnodes: {{read: {{use: io.read, records: {records}}}}}");
        folder.write("a[1]/part.yaml", part);
        let plan = folder.plan("flow: 1\nnodes: {a: {flow: 'a[1]/part.yaml'}}", &[]);
        plan.map(|plan| plan.steps[0].files.clone())
    };
    assert_eq!(files("d").unwrap(), paths);
    assert_eq!(files("d/*.sg2").unwrap(), paths[..2]);
    assert_eq!(files("[d/t.txt, d/s1*]").unwrap(), paths[1..]);
    assert_says(files("d/*.sgy"), &["part.yaml:2", "no files are found"]);
    assert_says(files("d/s3.sg2"), &["there is no file", "did you mean `s2.sg2`?"]);
}

#[test]
fn a_tilde_is_the_home_folder() {
    let expected = std::env::home_dir().unwrap().join("picks.sgt");
    assert_eq!(crate::files::absolute("~/picks.sgt", "/data".as_ref()), expected);
}
