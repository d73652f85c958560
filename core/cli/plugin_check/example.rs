//! Runs one example of a node, and collects its results.

use super::digest::Digest;
use super::parts::{self, Part};
use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value as Json, json};
use std::fs;
use std::path::{Component, Path, PathBuf};
use tempfile::TempDir;
use tomoflow_engine::Registry;
use tomoflow_flow::{Catalogue, Flow};
use tomoflow_sdk::declare::{Declaration, Example};
use tomoflow_sdk::{CallServices, Level, Record, Value};

/// A temporary folder, and a host that lends it to a node.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Result<Self> {
        tempfile::tempdir().map(Self).context("cannot make a temporary folder")
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl CallServices for Scratch {
    fn folder(&self) -> Result<PathBuf> {
        Ok(self.path().into())
    }

    fn log(&self, _level: Level, _message: &str) {}

    fn progress(&self, _done: u64, _total: u64, _message: &str) {}

    fn depends_on(&self, _path: &Path) {}
}

/// A node without its input ports, so that a flow of it alone checks the example's parameters.
struct Unconnected<'a>(Declaration, &'a Registry);

impl Catalogue for Unconnected<'_> {
    fn declarations(&self) -> Vec<&Declaration> {
        vec![&self.0]
    }

    fn check(&self, node_type: &str, params: &Record) -> Result<()> {
        self.1.check(node_type, params)
    }
}

/// An example that is ready to run.
pub struct PreparedExample<'a> {
    registry: &'a Registry,
    node: &'a Declaration,
    arguments: Record,
    _files: Scratch,
}

impl<'a> PreparedExample<'a> {
    pub fn prepare(
        registry: &'a Registry,
        node: &'a Declaration,
        example: &Example,
        inputs: &Record,
    ) -> Result<Self> {
        let files = Scratch::new()?;
        for (name, contents) in &example.files {
            let plain = |part| matches!(part, Component::Normal(_));
            ensure!(Path::new(name).components().all(plain), "its file `{name}` leaves its folder");
            let path = files.path().join(name);
            fs::create_dir_all(path.parent().unwrap_or(files.path()))
                .and_then(|()| fs::write(&path, contents))
                .with_context(|| format!("cannot write its file `{name}`"))?;
        }
        let mut keys = literal(&example.params.clone().into());
        keys["use"] = json!(node.node_type);
        let flow = files.path().join(".example.yaml").to_string_lossy().into_owned();
        fs::write(&flow, json!({ "flow": 1, "nodes": { "example": keys } }).to_string())?;
        let alone = Unconnected(Declaration { inputs: Vec::new(), ..node.clone() }, registry);
        let plan = Flow::load(&flow, &[]).and_then(|flow| flow.plan(&[], &alone));
        let plan = plan
            .map_err(|error| anyhow!(format!("{error:#}").replace(&format!("{flow}:1: "), "")))?;
        let params = plan.steps.iter().flat_map(|step| &step.params);
        let params = params.map(|(name, value)| (name.clone(), Value::from(value)));
        let ports = inputs.iter().map(|(name, value)| (name.to_owned(), value.clone()));
        Ok(Self { registry, node, arguments: params.chain(ports).collect(), _files: files })
    }

    pub fn run(&self, slowness: &[f64]) -> Result<ExampleResult> {
        let (folder, arguments) = (Scratch::new()?, self.arguments.clone());
        let outputs = self.registry.run_node(&self.node.node_type, arguments, vec![], &folder)?;
        let (mut parts, mut data) = (Vec::new(), Digest::default());
        for port in &self.node.outputs {
            let value = outputs.field(&port.name);
            let found = parts::find(port, value, slowness);
            parts.extend(found.with_context(|| format!("its output `{}`", port.name))?);
            data.add_value(format!("the output `{}`", port.name), value);
        }
        data.add_files(folder.path(), folder.path())?;
        Ok(ExampleResult { parts, data })
    }
}

/// The JSON with each leading `$` doubled, as a flow would take it for a parameter.
fn literal(json: &Json) -> Json {
    match json {
        Json::String(text) if text.starts_with('$') => json!(format!("${text}")),
        Json::Array(items) => items.iter().map(literal).collect(),
        Json::Object(fields) => fields.iter().map(|(name, field)| (name, literal(field))).collect(),
        other => other.clone(),
    }
}

/// What one run gave.
pub struct ExampleResult {
    /// Its handles, each with its place among the outputs.
    pub parts: Vec<(String, Part)>,
    data: Digest,
}

impl ExampleResult {
    /// Its data and files, and its handles' answers to fixed questions.
    pub fn digest(&self) -> Digest {
        let mut digest = self.data.clone();
        for (path, part) in &self.parts {
            // A handle that fails has failed its own test.
            digest
                .add_value(format!("the answer of `{path}`"), &part.answers().unwrap_or_default());
        }
        digest
    }
}
