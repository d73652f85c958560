//! Nodes whose type is chosen, and parameters that need each other.

use super::*;

const FLOW: &str = "params:
  step: {type: node, family: model, gives: model, default: refine}
  size: {type: number, default: 2}
  seed: {type: integer, optional: true}
nodes:
  first: {use: model.make, seed: $seed}
  second: {use: model.refine, start: first}
  last: {use: $step, start: second, size: $size}
  show: {use: report.show, models: last, extra: last.grid}";

#[test]
fn a_chosen_type_takes_the_keys_that_it_has() {
    assert_eq!(ids(&plan(FLOW, &[])), ["first", "second", "last", "show"]);
    let swapped = plan(FLOW, &["step=io.read"]);
    assert_eq!(ids(&swapped), ["last", "show"]);
    assert_eq!(inputs(&swapped, "show"), "models=[last.model]");
    assert_eq!(params(&plan(FLOW, &["step=make"]), "last")["size"], 2.0);
}

#[test]
fn an_alias_stands_for_a_type_and_a_full_name_passes_it_by() {
    let flow = FLOW.replace("default: refine", "default: refine, aliases: {make: refine}");
    assert_eq!(ids(&plan(&flow, &["step=make"])), ["first", "second", "last", "show"]);
    assert_eq!(ids(&plan(&flow, &["step=model.make"])), ["last", "show"]);
    refuses(&flow.replace("{make: refine}", "{make: [1]}"), &[], &["the name of a node type"]);
}

#[test]
fn what_the_user_gave_is_never_left_over() {
    refuses(FLOW, &["step=io.read", "size=2"], &["has no key `size`"]);
    refuses(FLOW, &["step=io.read", "last.start=first"], &["has no key `start`"]);
    refuses(FLOW, &["step=io.read", "seed=1"], &["--set seed=1: ", "has no input `start`"]);
    refuses(&FLOW.replace("size: $size", "sise: $size"), &[], &["did you mean `size`?"]);

    let folder = Folder::new();
    folder.write("inner.yaml", format!("flow: 1\n{FLOW}"));
    let outer = "flow: 1\nnodes: {inner: {flow: inner.yaml, step: io.read, size: 3}}";
    assert_says(folder.plan(outer, &[]), &["has no key `size`"]);
}

#[test]
fn a_sub_flow_that_reads_nothing_does_not_excuse_a_setting() {
    let flow = FLOW.replace("start: second", "start: first").replace(
        "second: {use: model.refine, start: first}",
        "aside: {model: first, flow: {inputs: {model: {}}, \
         nodes: {show: {use: report.show, if: false, models: model}}}}",
    );
    let settings = ["step=io.read", "seed=1"];
    refuses(&flow, &settings, &["--set seed=1: ", "has no input `start`"]);
    assert_eq!(params(&plan(&flow.replace("if: false, ", ""), &settings), "first")["seed"], 1);
}

#[test]
fn a_node_of_another_kind_is_refused_by_kind() {
    let parts = ["--set step=forward.smooth: ", "gives a `model`", "gives a `map`", "`refine`"];
    refuses(FLOW, &["step=forward.smooth"], &parts);
}

#[test]
fn a_parameter_may_require_or_exclude_another() {
    let flow = FLOW
        .replace(
            "optional: true}",
            "optional: true, requires: title}\n  title: {type: text, optional: true}",
        )
        .replace("seed: $seed", "seed: $seed, title: $title");
    refuses(&flow, &["seed=1"], &["--set seed=1: `seed` needs `title` too"]);
    assert_eq!(params(&plan(&flow, &["seed=1", "title=a"]), "first")["seed"], 1);
    refuses(&flow.replace("requires: title", "requires: titel"), &[], &["did you mean `title`?"]);

    let flow = flow.replace("requires", "excludes");
    refuses(&flow, &["seed=1", "title=a"], &["`seed` and `title` cannot both be set"]);
    assert_eq!(params(&plan(&flow, &["seed=1"]), "first")["seed"], 1);
    refuses(&flow.replace("excludes: title", "excludes: titel"), &[], &["did you mean `title`?"]);
}

const INVERSION: &str = "params:
  optimiser: {type: node, family: solve, default: full}
  prior: {type: boolean, default: false}
  size: {type: number, optional: true}
nodes:
  known: {use: model.make, if: $prior}
  smooth: {use: model.make, size: $size}
  invert: {use: $optimiser, priors: [known.grid], regularisers: smooth}
  show: {use: report.show, models: [known, smooth], extra: known.grid}";

#[test]
fn an_optimiser_may_not_drop_a_prior_or_a_term_that_the_user_set() {
    assert_eq!(ids(&plan(INVERSION, &["optimiser=bare"])), ["smooth", "invert", "show"]);
    let parts = ["has no input `priors`", "`known.grid` would be left out", "`solve.full`"];
    refuses(INVERSION, &["optimiser=bare", "prior=true"], &parts);
    refuses(
        &INVERSION.replace("default: false", "default: true"),
        &["invert.use=solve.bare"],
        &parts,
    );
    refuses(
        INVERSION,
        &["optimiser=bare", "size=2"],
        &["--set size=2: ", "no input `regularisers`"],
    );
}

#[test]
fn a_node_that_is_off_is_not_taken_for_the_value_of_a_parameter() {
    let plan = plan(&INVERSION.replace("[known.grid]", "known"), &["optimiser=counted"]);
    assert_eq!(params(&plan, "invert"), json!({"priors": 3}));
}

#[test]
fn an_output_may_lack_what_an_input_lacks() {
    let flow = "nodes:
  a: {use: forward.smooth}
  b: {use: forward.rough}
  inner: {use: acme.chain, maps: [a, b]}
  outer: {use: acme.chain, maps: inner}
  invert: {use: solve.descent, forward: outer}";
    refuses(
        flow,
        &[],
        &["needs the ability `derivative`, which `outer.map` lacks as `b.map` does"],
    );
    assert_eq!(plan(flow, &["inner.maps=a"]).steps.len(), 5);
}

#[test]
fn a_connected_port_may_stand_in_for_a_required_one() {
    let flow = "nodes:
  a: {use: model.make}
  b: {use: model.make, if: false}
  invert: {use: solve.either, data: b, objective: a}";
    assert_eq!(inputs(&plan(flow, &[]), "invert"), "objective=a.model");
    refuses(flow, &["invert.objective=b"], &["`data`", "is required, but `b` is off"]);
    refuses("nodes: {a: {use: solve.either}}", &[], &["not connected", "or connect `objective`"]);
    let shown = crate::reference::markdown(&fake().declarations());
    assert!(shown.contains("| any, required without `objective` |") && !shown.contains('@'));
}
