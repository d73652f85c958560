//! Runs one example of a node, and takes an imprint of all that it yields.

use super::parts::{self, Part};
use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::{Value as Json, json};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path, PathBuf};
use tempfile::TempDir;
use tomoflow_engine::Registry;
use tomoflow_flow::{Catalogue, Flow};
use tomoflow_sdk::declare::{Declaration, Example};
use tomoflow_sdk::{AnyArray, CallServices, Level, Record, Value};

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
pub struct Trial<'a> {
    registry: &'a Registry,
    node: &'a Declaration,
    arguments: Record,
    _files: Scratch,
}

impl<'a> Trial<'a> {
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

    pub fn run(&self, slowness: &[f64]) -> Result<Yield> {
        let (folder, arguments) = (Scratch::new()?, self.arguments.clone());
        let outputs = self.registry.run_node(&self.node.node_type, arguments, vec![], &folder)?;
        let (mut parts, mut data) = (Vec::new(), Imprint::default());
        for port in &self.node.outputs {
            let value = outputs.field(&port.name);
            let found = parts::find(port, value, slowness);
            parts.extend(found.with_context(|| format!("its output `{}`", port.name))?);
            data.add_value(format!("the output `{}`", port.name), value);
        }
        data.add_files(folder.path(), folder.path())?;
        Ok(Yield { parts, data })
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
pub struct Yield {
    /// Its handles, each with its place among the outputs.
    pub parts: Vec<(String, Part)>,
    data: Imprint,
}

impl Yield {
    /// Its data and files, and its handles' answers to fixed questions.
    pub fn imprint(&self) -> Imprint {
        let mut imprint = self.data.clone();
        for (path, part) in &self.parts {
            // A handle that fails has failed its own test.
            imprint
                .add_value(format!("the answer of `{path}`"), &part.answers().unwrap_or_default());
        }
        imprint
    }
}

/// Named results, exact to the last bit.
#[derive(Clone, Default)]
pub struct Imprint(BTreeMap<String, Vec<u8>>);

impl Imprint {
    fn add_value(&mut self, name: String, value: &Value) {
        self.0.insert(name, spell(value).into_bytes());
    }

    fn add_files(&mut self, root: &Path, folder: &Path) -> Result<()> {
        for entry in fs::read_dir(folder)? {
            let path = entry?.path();
            if path.is_dir() {
                self.add_files(root, &path)?;
            } else {
                let name = format!("the file {}", path.strip_prefix(root)?.display());
                self.0.insert(name, fs::read(path)?);
            }
        }
        Ok(())
    }

    pub fn must_match(&self, other: &Self, when: &str) -> Result<()> {
        let mut names = self.0.keys().chain(other.0.keys());
        match names.find(|name| self.0.get(*name) != other.0.get(*name)) {
            Some(name) => bail!("not repeatable: {name} differs {when}"),
            None => Ok(()),
        }
    }
}

/// The whole of a value as text, in which NaN equals NaN and all handles are alike.
fn spell(value: &Value) -> String {
    match value {
        Value::Array(array) => {
            let elements = match array {
                AnyArray::F64(array) => format!("{:?}", &array[..]),
                AnyArray::F32(array) => format!("{:?}", &array[..]),
                AnyArray::I64(array) => format!("{:?}", &array[..]),
                AnyArray::U32(array) => format!("{:?}", &array[..]),
                AnyArray::U8(array) => format!("{:?}", &array[..]),
            };
            format!("{:?}{elements}", array.shape())
        }
        Value::List(items) => format!("[{}]", items.iter().map(spell).collect::<String>()),
        Value::Record(fields) => {
            fields.iter().map(|(name, field)| format!("{name}({})", spell(field))).collect()
        }
        other => format!("{other:?}"),
    }
}
