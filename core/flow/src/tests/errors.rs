//! Each way in which a flow can be wrong.

use super::*;

/// The node is on line 4, after the node `made`.
#[track_caller]
fn refuses_node(node: &str, cause: &str) {
    let flow = format!("nodes:\n  made: {{use: model.make}}\n  a: {{{node}}}");
    refuses(&flow, &[], &["test.yaml:4: ", cause]);
}

#[test]
fn misspellings_get_the_nearest_name() {
    refuses_node("use: model.mak", "did you mean `model.make`?");
    refuses_node("use: model.make, sise: 2", "did you mean `size`?");
    refuses_node("use: model.make, unles: true", "did you mean `unless`?");
    refuses_node("use: model.make, order: cubc", "did you mean `cubic`?");
    refuses_node("use: model.make, bodies: {x: 1, zz: 2}", "did you mean `z`?");
    refuses_node("use: model.make, each: {sed: [1]}", "did you mean `seed`?");
    refuses_node("use: model.refine, start: mad", "did you mean `made`?");
    refuses_node("use: model.refine, start: made.modle", "did you mean `model`?");
    refuses_node("use: model.refine, repeat: 2, carry: {strat: model}", "did you mean `start`?");
    refuses_node("use: model.refine, repeat: 2, carry: {start: modl}", "did you mean `model`?");
    refuses_node("flow: parts/exampel", "did you mean `parts/example`?");
    refuses_node("flow: parts/example, sizes: 2", "did you mean `size`?");
    refuses("node: {}", &[], &["test.yaml:2", "did you mean `nodes`?"]);
}

#[test]
fn nodes_that_are_off_are_checked_for_spelling() {
    refuses_node("if: false, use: model.refine, start: mad", "did you mean `made`?");
    refuses_node("if: false, use: model.make, sise: 1", "did you mean `size`?");
    refuses_node("if: false, flow: {nodes: {b: {use: model.mak}}}", "did you mean `model.make`?");
    let flow = "nodes:\n  a: {use: model.make, if: false}\n  b: {use: report.show, extra: a.grd}";
    refuses(flow, &[], &["did you mean `grid`?"]);
}

#[test]
fn values_must_fit_their_declarations() {
    refuses_node("use: model.make, size: 0", "must be above 0 m, but is `0`");
    refuses_node("use: model.make, seed: 1001", "at least 0 and at most 1000");
    refuses_node("use: model.make, seed: 1.5", "a whole number");
    for number in [".inf", "nan", "1e999", "2 m", "[1]"] {
        refuses_node(&format!("use: model.make, size: {number}"), "a finite number");
    }
    refuses_node("use: model.bounds, low: ", "is required, but has no value");
    refuses_node("use: model.make, size:2", "put a space after the colon");
    refuses_node("use: model.make, flat: maybe", "true or false");
    refuses_node("use: model.make, bodies: {z: 1}", "`x` of `bodies` of node `a`");
    refuses_node("use: model.bounds", "`low` of node `a` (model.bounds) is required");
    refuses_node("use: model.bounds, low: 11", "`low` must be below `high`");
    refuses_node("use: io.read, path: absent.csv", "there is no file");
    refuses_node("use: io.read, path: .", "is a folder");
}

#[test]
fn ports_must_fit() {
    refuses_node("use: model.refine, start: made.grid", "`made.grid` has the type `grid`");
    refuses_node("use: model.refine, start: [made]", "takes one value");
    refuses_node("use: model.refine", "input `start` of node `a` (model.refine) is not connected");
    refuses_node("use: model.refine, start: made or", "a reference must be");
    refuses_node("use: model.mean, models: 'made.model[]'", "remove the `[]`");
    let carry = "use: model.refine, start: made, repeat: 2, carry: {start: grid}";
    refuses_node(carry, "has the type `grid`");
    let part = "flow: {inputs: {g: {type: grid}}, nodes: {b: {use: report.show, extra: g}}}";
    refuses_node(&format!("{part}, g: made"), "input `g` of node `a` takes the type `grid`");
    let off = "nodes:\n  a: {use: model.make, if: false}\n  b: ";
    refuses(&format!("{off}{{use: model.refine, start: a}}"), &[], &["required, but `a` is off"]);
    refuses(&format!("{off}{{use: model.mean, models: [a]}}"), &[], &["required, but `a` is off"]);
    refuses(
        "nodes: {a: {use: report.show}, b: {use: report.show, extra: a}}",
        &[],
        &["no outputs"],
    );
}

#[test]
fn reserved_keys_must_make_sense() {
    refuses_node("size: 1", "add `use: TYPE`");
    refuses_node("use: model.make, flow: demo", "both `use` and `flow`");
    refuses_node("use: model.make, if: maid", "must be a `$parameter`");
    refuses_node("use: model.make, repeat: 2", "without `carry`");
    refuses_node("use: model.refine, carry: {start: model}", "`carry` needs rounds");
    refuses_node("use: model.refine, repeat: -1, carry: {start: model}", "0 or more");
    refuses_node("use: model.make, size: 1, each: {size: [1]}", "also set by `each`");
    refuses_node("use: model.make, size: 1, size: 2", "`size` is given twice");
}

#[test]
fn parameters_must_be_well_declared_and_used() {
    let with = |param: &str, cause: &str| {
        let flow = format!("params:\n  {param}\nnodes:\n  a: {{use: model.make, size: $size}}");
        refuses(&flow, &[], &[cause]);
    };
    with("sizes: {type: number}", ":5: there is no parameter `size`; did you mean `sizes`?");
    with("size: {type: numbr}", "did you mean `number`?");
    with("size: {type: number, defalt: 1}", "did you mean `default`?");
    with("size: {type: number, help: Big, or small}", "put quotes round text");
    with("size: 3", "needs a declaration");
    with("size: {type: text, min: 1}", "`min` means nothing");
    with("size: {type: choice}", "no `choices`");
    with("size: {type: number}", "add --set size=VALUE");
    with("size: {type: number, min: 2, default: 1}", ":3: `size` of the flow must be at least 2");
    with("size: {type: number}\n  idle: {type: number}", ":4: nothing uses the parameter `idle`");
    with("each: {type: number}", "reserved");
    with("a.b: {type: number}", "cannot be a name");
    refuses("inputs: {a: {}}\nnodes: {a: {use: model.make}}", &[], &["also the name of an input"]);
    refuses("inputs: {a: {}}\nnodes: {b: {use: model.make}}", &[], &["cannot run alone"]);
}

#[test]
fn cycles_are_named() {
    let flow = "nodes:
  a: {use: model.refine, start: b}
  b: {use: model.refine, start: c}
  c: {use: model.refine, start: a}";
    refuses(flow, &[], &["test.yaml:5", "c -> a -> b -> c"]);
    refuses_node("use: model.refine, start: a", "a -> a");
    let folder = Folder::new();
    folder.write("other.yaml", "flow: 1\nnodes: {a: {flow: test.yaml}}");
    let flow = folder.load("flow: 1\nnodes: {a: {flow: other.yaml}}");
    assert_says(flow, &["other.yaml:2: flows include each other", "test.yaml -> "]);
}

#[test]
fn errors_come_together_once_each_and_not_without_end() {
    let lines =
        |flow: String| Folder::new().plan(flow, &[]).unwrap_err().to_string().lines().count();
    let flow = "flow: 1\nnodes:
  a: {use: model.mak}
  b: {use: model.refine, start: a}
  c: {use: model.make, size: -1, each: {seed: [1, 2, 3]}}";
    assert_eq!(lines(flow.into()), 2);
    let nodes: String = (0..50).map(|index| format!("  n{index}: {{use: wrong}}\n")).collect();
    assert_eq!(lines(format!("flow: 1\nnodes:\n{nodes}")), crate::limits::PROBLEMS + 1);
}

#[test]
fn a_panic_in_a_check_is_not_blamed_on_the_user() {
    let error = Folder::new().plan("flow: 1\nnodes: {a: {use: model.bounds, low: 7}}", &[]);
    assert_eq!(FaultKind::of(&error.unwrap_err()), FaultKind::Panicked);
}
