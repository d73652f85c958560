//! The work on one node, done on the pool: taking it from the cache, or running it.

use super::{observer::Observer, options::RunOptions, outputs::OutputFolder};
use crate::cache::{Message, Summary, WrittenFile};
use crate::checkpoint::Checkpoint;
use crate::cluster::NodeCall;
use crate::files::{self, Snapshot};
use crate::{Cache, Registry, crash, lock, threads};
use anyhow::{Context, Result};
use blake3::Hash;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use tomoflow_flow::{Plan, Step};
use tomoflow_sdk::cluster::{SURROUNDINGS, Surroundings};
use tomoflow_sdk::{CallServices, FaultKind, Level, Record};

/// A node's result. From the cache, it lacks the outputs that hold handles.
#[derive(Default)]
pub(super) struct NodeResult {
    pub outputs: Record,
    pub summary: Summary,
    pub origin: Origin,
    /// For outputs that hold handles, in a job of several ranks.
    pub handles: Option<SharedHandles>,
}

/// Where a result was computed, and whether from a checkpoint.
#[derive(Clone, Copy, Default)]
pub(super) struct Origin {
    pub rank: usize,
    pub resumed: bool,
}

pub(super) struct SharedHandles {
    /// How another rank makes them.
    pub node_call: Arc<NodeCall>,
    /// The maps and objectives among them, distributed over the ranks.
    pub distributed: Record,
}

/// One call of a node.
pub(super) struct Task {
    pub index: usize,
    pub arguments: Record,
    pub warnings: Vec<String>,
    /// The rank that is to run it, and the number that its maps will be distributed over.
    pub rank: usize,
    pub ranks: usize,
    /// The same call for another rank, if there are any.
    pub node_call: Option<Arc<NodeCall>>,
}

pub(super) struct Worker<'a> {
    pub plan: &'a Plan,
    pub registry: &'a Registry,
    pub observer: &'a dyn Observer,
    pub inputs: BTreeMap<PathBuf, Snapshot>,
    pub folder: Mutex<OutputFolder<'a>>,
    pub options: &'a RunOptions,
    staging: PathBuf,
    /// Once an input has changed, keys no longer describe what the nodes read.
    input_changed: AtomicBool,
    store_failed: AtomicBool,
}

impl<'a> Worker<'a> {
    pub fn new(
        plan: &'a Plan,
        registry: &'a Registry,
        options: &'a RunOptions,
        observer: &'a dyn Observer,
        inputs: BTreeMap<PathBuf, Snapshot>,
        folder: OutputFolder<'a>,
    ) -> Self {
        let (staging, folder) = (folder.staging(), Mutex::new(folder));
        let (input_changed, store_failed) = Default::default();
        Self {
            plan,
            registry,
            observer,
            inputs,
            folder,
            options,
            staging,
            input_changed,
            store_failed,
        }
    }

    /// The cache, while it can be used.
    pub fn cache(&self) -> Option<&Cache> {
        self.options.cache.as_ref().filter(|_| !self.input_changed.load(SeqCst))
    }

    /// Takes a node from the cache, with its messages and files.
    pub fn restore(&self, index: usize, key: &Hash) -> Result<Option<NodeResult>> {
        let Some(entry) = self.cache().and_then(|cache| cache.load(key)) else { return Ok(None) };
        let (step, summary) = (&self.plan.steps[index], entry.summary);
        if summary.depends_on.iter().any(|(path, hash)| files::hash_file(path).ok() != *hash) {
            return Ok(None);
        }
        summary.depends_on.keys().for_each(|path| lock(&self.folder).protect(path));
        let staged = self.staging.join(format!("{index}-cached"));
        for (file, contents) in summary.files.iter().zip(entry.contents) {
            let path = staged.join(&file.name);
            files::make_parent(&path)
                .and_then(|()| fs::write(&path, contents))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        for message in &summary.messages {
            self.observer.message(Some(step), message.level, &message.text);
        }
        lock(&self.folder).publish(step, &staged, &summary.files)?;
        Ok(Some(NodeResult { outputs: entry.outputs, summary, ..NodeResult::default() }))
    }

    /// Runs a node, stores it under `key`, and publishes its files.
    pub fn compute(&self, task: Task, key: Option<Hash>) -> Result<NodeResult> {
        let call = RunningNode::new(self, task.index, false);
        let result = call.run(task, key.filter(|_| self.cache().is_some()))?;
        let summary = call.summary().context("cannot read the files that it wrote")?;
        if let Some((cache, key)) = self.cache().zip(key)
            && let Err(error) = cache.store(&key, &summary, &result.outputs, &call.staged)
            && !self.store_failed.swap(true, SeqCst)
        {
            self.warn(format!(
                "cannot write to the cache {}: {error}; the run goes on, but the next will repeat \
                 its work. Choose another with --cache-dir",
                cache.folder().display()
            ));
        }
        lock(&self.folder).publish(call.step, &call.staged, &summary.files)?;
        Ok(NodeResult { summary, ..result })
    }

    /// Runs a cached node for its handles. Its messages and files are out already.
    pub fn rebuild(&self, task: Task, cached: &Summary) -> Result<NodeResult> {
        let call = RunningNode::new(self, task.index, true);
        let result = call.run(task, None)?;
        for (path, read) in lock(&call.depends_on).iter() {
            if cached.depends_on.get(path) != Some(&read.hash) {
                self.stop_caching(path);
            }
        }
        Ok(NodeResult { summary: cached.clone(), ..result })
    }

    fn stop_caching(&self, changed: &Path) {
        if !self.input_changed.swap(true, SeqCst) {
            self.warn(format!(
                "{} changed during the run, so the results may not match it and are not cached; \
                 run again",
                changed.display()
            ));
        }
    }

    fn warn(&self, text: String) {
        self.observer.message(None, Level::Warning, &text);
    }
}

/// The host's side of one running node.
struct RunningNode<'a, 'w> {
    worker: &'a Worker<'w>,
    step: &'a Step,
    staged: PathBuf,
    silent: bool,
    messages: Mutex<Vec<Message>>,
    depends_on: Mutex<BTreeMap<PathBuf, Snapshot>>,
}

impl<'a, 'w> RunningNode<'a, 'w> {
    fn new(worker: &'a Worker<'w>, index: usize, silent: bool) -> Self {
        let (step, staged) = (&worker.plan.steps[index], worker.staging.join(index.to_string()));
        let (messages, depends_on) = Default::default();
        Self { worker, step, staged, silent, messages, depends_on }
    }

    fn run_here(&self, task: Task, key: Option<Hash>) -> Result<NodeResult> {
        let Self { worker, step, .. } = self;
        let Task { arguments, warnings, ranks, node_call, .. } = task;
        let checkpoint = Checkpoint::open(&worker.options.resources(), key);
        let resumed = checkpoint.as_ref().is_some_and(Checkpoint::resumes);
        if resumed {
            worker.observer.message(Some(step), Level::Note, "resuming from a checkpoint");
        }
        let handle = checkpoint.as_ref().map(Checkpoint::handle);
        let arguments = arguments.with(SURROUNDINGS, Surroundings { ranks, checkpoint: handle });
        let (plugin, declaration) = worker.registry.find(&step.node_type)?;
        let node = format!("node `{}` ({}), from {plugin}", step.id, step.node_type);
        let outputs = crash::watch_node(&node, || {
            worker.registry.run_node(&step.node_type, arguments, warnings, self)
        })?;
        checkpoint.iter().filter(|_| !threads::cancelled()).for_each(Checkpoint::remove);
        let handles = match worker.options.ranks.as_ref().zip(node_call) {
            Some((ranks, node_call)) if outputs.iter().any(|(_, value)| value.holds_handle()) => {
                Some(SharedHandles {
                    distributed: ranks.distribute(&node_call, &declaration.outputs, &outputs)?,
                    node_call,
                })
            }
            _ => None,
        };
        Ok(NodeResult {
            outputs,
            handles,
            origin: Origin { rank: 0, resumed },
            ..NodeResult::default()
        })
    }

    fn run_on_its_rank(&self, task: Task, key: Option<Hash>) -> Result<NodeResult> {
        if let Some((ranks, node_call)) =
            self.worker.options.ranks.as_ref().zip(task.node_call.as_ref())
            && task.rank > 0
            && let Some(remote) = ranks.run_on(task.rank, node_call, key, self)?
        {
            let origin = Origin { rank: task.rank, resumed: remote.resumed };
            return Ok(NodeResult { outputs: remote.outputs, origin, ..NodeResult::default() });
        }
        self.run_here(task, key)
    }

    /// The node's result, with no summary yet. A `key` allows it checkpoints.
    fn run(&self, task: Task, key: Option<Hash>) -> Result<NodeResult> {
        let Self { worker, step, .. } = self;
        worker.observer.started(step);
        let result = self.run_on_its_rank(task, key);
        // A node that was told to stop may reply with half its work, or with an error of its own.
        if threads::cancelled() {
            return Err(FaultKind::Cancelled.error("cancelled"));
        }
        let (result, depends_on) = (result?, lock(&self.depends_on));
        let named = step.files.iter().map(|path| &worker.inputs[path]);
        if let Some(changed) = named.chain(depends_on.values()).find(|read| !read.still_holds()) {
            worker.stop_caching(&changed.path);
        }
        Ok(result)
    }

    fn summary(&self) -> Result<Summary> {
        let names = if self.staged.exists() { files::names_under(&self.staged)? } else { vec![] };
        let describe = |name: String| {
            let path = self.staged.join(&name);
            Ok(WrittenFile { name, bytes: path.metadata()?.len(), hash: files::hash_file(&path)? })
        };
        let depends_on = std::mem::take(&mut *lock(&self.depends_on));
        Ok(Summary {
            messages: lock(&self.messages).clone(),
            depends_on: depends_on.into_iter().map(|(path, read)| (path, read.hash)).collect(),
            files: names.into_iter().map(describe).collect::<Result<_>>()?,
        })
    }
}

impl CallServices for RunningNode<'_, '_> {
    fn folder(&self) -> Result<PathBuf> {
        fs::create_dir_all(&self.staged)?;
        Ok(self.staged.clone())
    }

    fn log(&self, level: Level, message: &str) {
        if !self.silent {
            lock(&self.messages).push(Message { level, text: message.into() });
            self.worker.observer.message(Some(self.step), level, message);
        }
    }

    fn progress(&self, done: u64, total: u64, message: &str) {
        self.worker.observer.progress(self.step, done, total, message);
    }

    fn depends_on(&self, path: &Path) {
        // A relative path stays so: in a later run it means what the node would then read.
        lock(&self.worker.folder).protect(path);
        lock(&self.depends_on).entry(path.to_owned()).or_insert_with(|| Snapshot::take(path));
    }
}
