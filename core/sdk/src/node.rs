//! Nodes, the plugin that lists them, and what a running node is given.

use crate::declare::{Declaration, Example, Input, Manifest, Output, Param};
use crate::{FromValue, Record};
use anyhow::{Context, Result, anyhow};
use std::path::{Component, Path, PathBuf};

/// How much a message matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// A fact worth knowing.
    Note,
    /// A reason to doubt the result.
    Warning,
}

/// What a host does for one running node.
pub trait CallServices: Sync {
    /// A folder whose files become output files of the run.
    fn folder(&self) -> Result<PathBuf>;
    /// Tells the user.
    fn log(&self, level: Level, message: &str);
    /// Moves the node's progress bar.
    fn progress(&self, done: u64, total: u64, message: &str);
    /// Records a file on which the result depends.
    fn depends_on(&self, path: &Path);
}

/// One run of one node: its parameters and inputs, and the host's services.
pub struct Call<'a> {
    pub(crate) arguments: Record,
    warnings: Vec<String>,
    services: &'a dyn CallServices,
}

impl<'a> Call<'a> {
    pub(crate) fn new(
        arguments: Record,
        warnings: Vec<String>,
        services: &'a dyn CallServices,
    ) -> Self {
        Self { arguments, warnings, services }
    }

    /// A parameter or an input. Ask for an `Option` if it is optional, a `Vec` if it is a list.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        self.arguments.get(name)
    }

    /// The same call with some arguments replaced, for a node that does its work by another's function.
    pub fn changed(&self, changes: &Record) -> Self {
        let mut arguments = self.arguments.clone();
        changes.iter().for_each(|(name, value)| arguments.set(name, value.clone()));
        Self::new(arguments, self.warnings.clone(), self.services)
    }

    /// The warnings of every node upstream of this one.
    pub fn upstream_warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Tells the user a fact.
    pub fn note(&self, message: impl AsRef<str>) {
        self.services.log(Level::Note, message.as_ref());
    }

    /// Gives the user a reason to doubt the result. Reports downstream show it.
    pub fn warn(&self, message: impl AsRef<str>) {
        self.services.log(Level::Warning, message.as_ref());
    }

    /// Moves the node's progress bar.
    pub fn progress(&self, done: usize, total: usize, message: impl AsRef<str>) {
        self.services.progress(done as u64, total as u64, message.as_ref());
    }

    /// Call this before reading a file that no parameter names, so the cache sees it change.
    pub fn depends_on(&self, path: &Path) {
        self.services.depends_on(path);
    }

    /// Where to write the output file `name`, which may lie in a subfolder. The host moves it
    /// into the run's folder when it is whole.
    pub fn output_path(&self, name: &str) -> Result<PathBuf> {
        let inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        crate::ensure_input!(
            inside && !name.is_empty(),
            "`{name}` is no name for an output file: give a relative path without `..`"
        );
        let path = self.services.folder()?.join(name);
        if let Some(parent) = path.parent() {
            std::fs::create_dir_all(parent).with_context(|| format!("cannot write {name}"))?;
        }
        Ok(path)
    }

    /// Writes the output file `name`.
    pub fn write_file(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        std::fs::write(self.output_path(name)?, contents)
            .with_context(|| format!("cannot write {name}"))
    }
}

/// A node type: its declaration and its function.
pub struct Node {
    pub(crate) declaration: Declaration,
    pub(crate) run: fn(&Call) -> Result<Record>,
    pub(crate) check: fn(&Call) -> Result<()>,
}

impl Node {
    /// A node with no ports yet. `run` must give the same outputs for the same call.
    pub fn new(node_type: &str, help: &str, run: fn(&Call) -> Result<Record>) -> Self {
        let declaration =
            Declaration { node_type: node_type.into(), help: help.into(), ..Default::default() };
        Self { declaration, run, check: |_| Ok(()) }
    }

    /// Adds an input port.
    pub fn input(mut self, input: Input) -> Self {
        self.declaration.inputs.push(input);
        self
    }

    /// Adds a parameter.
    pub fn param(self, param: Param) -> Self {
        self.params([param])
    }

    /// Adds parameters that several nodes share.
    pub fn params(mut self, params: impl IntoIterator<Item = Param>) -> Self {
        self.declaration.params.extend(params);
        self
    }

    /// Adds an output port.
    pub fn output(mut self, output: Output) -> Self {
        self.declaration.outputs.push(output);
        self
    }

    /// Adds an example.
    pub fn example(mut self, example: Example) -> Self {
        self.declaration.examples.push(example);
        self
    }

    /// Checks the parameters against each other before anything runs. The call holds no inputs.
    pub fn check(self, check: fn(&Call) -> Result<()>) -> Self {
        Self { check, ..self }
    }
}

/// A named set of nodes.
pub struct Plugin {
    name: String,
    version: String,
    nodes: Vec<Node>,
}

impl Plugin {
    /// A plugin with no nodes yet.
    pub fn new(name: &str, version: &str) -> Self {
        Self { name: name.into(), version: version.into(), nodes: Vec::new() }
    }

    /// Adds a node.
    pub fn node(mut self, node: Node) -> Self {
        self.nodes.push(node);
        self
    }

    /// All that the plugin declares.
    pub fn manifest(&self) -> Manifest {
        let nodes = self.nodes.iter().map(|node| node.declaration.clone()).collect();
        Manifest { name: self.name.clone(), version: self.version.clone(), nodes }
    }

    pub(crate) fn find(&self, node_type: &str) -> Result<&Node> {
        let node = self.nodes.iter().find(|node| node.declaration.node_type == node_type);
        node.ok_or_else(|| anyhow!("plugin `{}` has no node `{node_type}`", self.name))
    }
}
