//! What lets one flow be built from others: `params_of`, and conditions on inputs.

use super::{ids, params, plan, refuses};

const TWO_PARTS: &str = "
params_of: [first, second]
nodes:
  first:
    flow:
      params: {low: {type: number, default: 1}, high: {type: number, default: 9}}
      nodes: {bounds: {use: model.bounds, low: $low, high: $high}}
  second:
    high: 20
    flow:
      params: {low: {type: number, default: 2}, high: {type: number}}
      nodes: {bounds: {use: model.bounds, low: $low, high: $high}}
";

#[test]
fn a_flow_takes_the_parameters_that_its_sub_flows_leave_open() {
    let limits = |settings: &[&str], id: &str| {
        let params = params(&plan(TWO_PARTS, settings), id);
        ["low", "high"].map(|name| params[name].as_f64().unwrap())
    };
    assert_eq!(limits(&[], "second/bounds"), [1.0, 20.0]);
    assert_eq!(limits(&["low=3", "high=5"], "first/bounds"), [3.0, 5.0]);
    assert_eq!(limits(&["low=3", "high=5"], "second/bounds"), [3.0, 20.0]);
    refuses(&TWO_PARTS.replace("second]", "third]"), &[], &["`third`", "no node with a `flow`"]);
}

#[test]
fn a_condition_may_name_an_input() {
    let flow = "
params: {outer: {type: boolean, default: false}}
nodes:
  outer: {use: model.make, if: $outer}
  part:
    given: outer
    flow:
      inputs: {given: {optional: true}}
      nodes: {own: {use: model.bounds, unless: given, low: 1, high: 2}}
";
    assert_eq!(ids(&plan(flow, &[])), ["part/own"]);
    assert_eq!(ids(&plan(flow, &["outer=true"])), ["outer"]);
}
