//! A small catalogue, and a folder of flows to plan against it.

mod choice;
mod ending;
mod errors;
mod exposing;
mod help;
mod including;
mod language;
mod merging;
mod reading;
mod resolving;
mod settings;

use crate::{Catalogue, Flow, Plan, Shipped, Source, Step};
use serde_json::Value as Json;
use std::path::PathBuf;
use tomoflow_sdk::declare::{DERIVATIVE, Declaration};
use tomoflow_sdk::{FaultKind, Input, Output, Param, Record, Result, ensure_input, json};

const SHIPPED: Shipped = &[
    ("demo", "flow: 1\nhelp: A demo.\nnodes:\n  example: {flow: parts/example}\n"),
    (
        "parts/example",
        "flow: 1\nparams: {size: {type: number, default: 2}}\n\
         nodes: {made: {use: model.make, size: $size}}\noutputs: {model: made}\n",
    ),
];

struct Fake(Vec<Declaration>);

fn fake() -> Fake {
    let input = |name: &str, kind: &str| Input {
        name: name.into(),
        port_type: kind.into(),
        ..Input::default()
    };
    let output = |name: &str, kind: &str| Output {
        name: name.into(),
        port_type: kind.into(),
        ..Output::default()
    };
    let node = |name: &str, inputs: &[Input], params: &[Param], outputs: &[Output]| Declaration {
        node_type: name.into(),
        help: "Does a thing. Then <more>.".into(),
        inputs: inputs.into(),
        params: params.into(),
        outputs: outputs.into(),
        examples: Vec::new(),
    };
    let size = Param::number("size", "Cell size | edge.").unit("m").positive().default(1);
    let body = [Param::number("x", ""), Param::number("z", "").default(5)];
    let make = [
        size.clone(),
        Param::integer("seed", "").min(0).max(1000).optional(),
        Param::text("title", "").optional(),
        Param::boolean("flat", "").optional(),
        Param::choice("order", &["1", "2", "cubic"], "").optional(),
        Param::number("depths", "").list().optional(),
        Param::group("bodies", "", body).list().optional(),
    ];
    let read = [Param::path("path", "").optional(), Param::files("records", "").optional()];
    let (model, grid, map) =
        (output("model", "model"), output("grid", "grid"), output("map", "map"));
    let show = [input("models", "model").list().optional(), input("extra", "any").optional()];
    let bounds = [Param::number("low", ""), Param::number("high", "").default(10)];
    let terms = ["priors", "regularisers"].map(|name| input(name, "any").list().optional());
    let either = [input("data", "any").unless("objective"), input("objective", "any").optional()];
    Fake(vec![
        node("model.make", &[], &make, &[model.clone(), grid.clone()]),
        node("model.refine", &[input("start", "model")], &[size], &[model.clone(), grid]),
        node(
            "model.improve",
            &[input("start", "model")],
            &[],
            &[model.clone(), output("done", "boolean")],
        ),
        node("model.mean", &[input("models", "model").list()], &[], std::slice::from_ref(&model)),
        node("model.bounds", &[], &bounds, &[]),
        node("io.read", &[], &read, &[model]),
        node("report.show", &show, &[], &[]),
        node("forward.rough", &[], &[], &[map.clone().lacks(DERIVATIVE)]),
        node("acme.chain", &[input("maps", "map").list()], &[], &[map.clone().lacks_as("maps")]),
        node("forward.smooth", &[], &[Param::number("weight", "").optional()], &[map]),
        node("acme.forward", &[], &[], &[output("map", "any")]),
        node("solve.full", &terms, &[], &[output("solution", "solution")]),
        node("solve.either", &either, &[], &[]),
        node("solve.counted", &[], &[Param::integer("priors", "").default(3)], &[]),
        node("solve.bare", &[], &[], &[output("solution", "solution")]),
        node("solve.descent", &[input("forward", "map").needs(DERIVATIVE)], &[], &[]),
    ])
}

impl Catalogue for Fake {
    fn declarations(&self) -> Vec<&Declaration> {
        self.0.iter().collect()
    }

    fn check(&self, node_type: &str, params: &Record) -> Result<()> {
        if node_type == "model.bounds" {
            let (low, high): (f64, f64) = (params.get("low")?, params.get("high")?);
            if low == 7.0 {
                return Err(FaultKind::Panicked.error("unlucky"));
            }
            ensure_input!(low < high, "`low` must be below `high`");
        }
        Ok(())
    }
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    fn load(&self, flow: impl AsRef<[u8]>) -> Result<Flow> {
        Flow::load(self.write("test.yaml", flow).to_str().unwrap(), SHIPPED)
    }

    fn plan(&self, flow: impl AsRef<[u8]>, settings: &[&str]) -> Result<Plan> {
        let pairs = settings.iter().map(|setting| setting.split_once('=').unwrap());
        let settings: Vec<_> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
        self.load(flow)?.plan(&settings, &fake())
    }
}

/// `body` starts on line 2.
fn plan(body: &str, settings: &[&str]) -> Plan {
    Folder::new().plan(format!("flow: 1\n{body}"), settings).unwrap()
}

#[track_caller]
fn refuses(body: &str, settings: &[&str], parts: &[&str]) {
    assert_says(Folder::new().plan(format!("flow: 1\n{body}"), settings), parts);
}

#[track_caller]
fn assert_says<T: std::fmt::Debug>(result: Result<T>, parts: &[&str]) {
    let error = result.unwrap_err();
    assert_eq!(FaultKind::of(&error), FaultKind::BadInput);
    for part in parts {
        assert!(error.to_string().contains(part), "no {part:?} in: {error}");
    }
}

/// All that decides what a plan computes.
fn work(plan: &Plan) -> Vec<String> {
    let shown = |Step { id, node_type, params, inputs, until, .. }: &Step| {
        format!("{id} {node_type} {params:?} {inputs:?} {until:?}")
    };
    plan.steps.iter().map(shown).collect()
}

fn ids(plan: &Plan) -> Vec<&str> {
    plan.steps.iter().map(|step| &*step.id).collect()
}

fn step<'a>(plan: &'a Plan, id: &str) -> &'a Step {
    plan.steps.iter().find(|step| step.id == id).unwrap()
}

fn params(plan: &Plan, id: &str) -> Json {
    json!(step(plan, id).params)
}

/// A step's inputs, as `port=step.port port=[step.port, ...]`.
fn inputs(plan: &Plan, id: &str) -> String {
    fn shown(plan: &Plan, source: &Source) -> String {
        match source {
            Source::Port { step, port } => format!("{}.{port}", plan.steps[*step].id),
            Source::List(items) => {
                let items: Vec<_> = items.iter().map(|item| shown(plan, item)).collect();
                format!("[{}]", items.join(", "))
            }
            Source::Rounds { .. } => shown(plan, &source.resolve(&|_| true).unwrap()),
        }
    }
    let inputs = step(plan, id).inputs.iter();
    let inputs: Vec<_> =
        inputs.map(|(name, from)| format!("{name}={}", shown(plan, from))).collect();
    inputs.join(" ")
}
