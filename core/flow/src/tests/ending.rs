//! `until`.

use super::*;

const FLOW: &str = "nodes:
  a: {use: model.make}
  b: {use: model.improve, start: a, repeat: 3, carry: {start: model}, until: done}
  show: {use: report.show, models: 'b.model[]', extra: b}";

/// What a step's inputs come from, if the steps with these indices are skipped.
fn inputs_without(plan: &Plan, id: &str, skipped: &[usize]) -> String {
    let mut plan = plan.clone();
    for (_, source) in &mut plan.steps.iter_mut().find(|step| step.id == id).unwrap().inputs {
        *source = source.resolve(&|step| !skipped.contains(&step)).unwrap();
    }
    inputs(&plan, id)
}

#[test]
fn each_round_waits_on_the_one_before_and_outputs_are_of_those_that_ran() {
    let plan = plan(FLOW, &[]);
    let until: Vec<Vec<_>> =
        plan.steps.iter().map(|step| step.until.iter().flat_map(Source::ports).collect()).collect();
    assert_eq!(until, [vec![], vec![], vec![(1, "done")], vec![(2, "done")], vec![]]);
    assert_eq!(
        inputs_without(&plan, "show", &[3]),
        "models=[b[1].model, b[2].model] extra=b[2].model"
    );
    assert_eq!(inputs_without(&plan, "show", &[2, 3]), "models=[b[1].model] extra=b[1].model");
    assert_eq!(inputs(&super::plan(FLOW, &["b.repeat=0"]), "show"), "models=[] extra=a.model");
}

#[test]
fn an_output_that_a_round_only_passes_on_is_that_of_the_last_round_that_ran() {
    let flow = FLOW.replace("extra: b", "extra: b.before").replace(
        "use: model.improve",
        "flow: {inputs: {start: {}}, nodes: {c: {use: model.improve, start: start}}, \
         outputs: {model: c, done: c.done, before: start}}",
    );
    assert!(inputs_without(&plan(&flow, &[]), "show", &[3]).ends_with("extra=b[1]/c.model"));
    refuses(
        &flow
            .replace("start: a, ", "")
            .replace("start: {}", "start: {optional: true}")
            .replace("start: start", "start: start or d")
            .replace("nodes: {c", "nodes: {d: {use: io.read}, c"),
        &[],
        &["some rounds do not give it"],
    );
}

#[test]
fn until_needs_rounds_and_a_boolean_output() {
    refuses(FLOW, &["b.until=don"], &["did you mean `done`?"]);
    refuses(FLOW, &["b.until=model"], &["of type `boolean`", "`b.model` has the type `model`"]);
    refuses(FLOW, &["a.until=model"], &["`until` needs rounds"]);
}

#[test]
fn a_node_with_skip_if_waits_on_that_flag() {
    let flow = "nodes:
  a: {use: model.make}
  b: {use: model.improve, start: a}
  c: {use: model.improve, start: a, skip_if: b.done}
  d: {use: model.improve, start: a}";
    let until = |step: &crate::Step| step.until.iter().flat_map(Source::steps).collect();
    let until: Vec<Vec<_>> = plan(flow, &[]).steps.iter().map(until).collect();
    assert_eq!(until, [vec![], vec![], vec![1], vec![]]);
}
