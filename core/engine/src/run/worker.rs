//! The work on one node, done on the pool: taking it from the cache, or running it.

use super::{Observer, outputs::OutputFolder};
use crate::cache::{Message, Summary, WrittenFile};
use crate::files::{self, Snapshot};
use crate::{Cache, Registry, crash, lock, threads};
use anyhow::{Context, Result};
use blake3::Hash;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use tomoflow_flow::{Plan, Step};
use tomoflow_sdk::{CallServices, FaultKind, Level, Record};

/// A node's result. From the cache, it lacks the outputs that hold handles.
pub(super) struct Product {
    pub outputs: Record,
    pub summary: Summary,
}

pub(super) struct Worker<'a> {
    pub plan: &'a Plan,
    pub registry: &'a Registry,
    pub observer: &'a dyn Observer,
    pub inputs: BTreeMap<PathBuf, Snapshot>,
    pub folder: Mutex<OutputFolder<'a>>,
    cache: Option<&'a Cache>,
    staging: PathBuf,
    /// Once an input has changed, keys no longer describe what the nodes read.
    input_changed: AtomicBool,
    store_failed: AtomicBool,
}

impl<'a> Worker<'a> {
    pub fn new(
        plan: &'a Plan,
        registry: &'a Registry,
        cache: Option<&'a Cache>,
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
            cache,
            staging,
            input_changed,
            store_failed,
        }
    }

    /// The cache, while it can be used.
    pub fn cache(&self) -> Option<&Cache> {
        self.cache.filter(|_| !self.input_changed.load(SeqCst))
    }

    /// Takes a node from the cache, with its messages and files.
    pub fn restore(&self, index: usize, key: &Hash) -> Result<Option<Product>> {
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
        Ok(Some(Product { outputs: entry.outputs, summary }))
    }

    /// Runs a node, stores it under `key`, and publishes its files.
    pub fn compute(
        &self,
        index: usize,
        key: Option<Hash>,
        arguments: Record,
        warnings: Vec<String>,
    ) -> Result<Product> {
        let call = NodeCall::new(self, index, false);
        let outputs = call.run(arguments, warnings)?;
        let summary = call.summary().context("cannot read the files that it wrote")?;
        if let Some((cache, key)) = self.cache().zip(key)
            && let Err(error) = cache.store(&key, &summary, &outputs, &call.staged)
            && !self.store_failed.swap(true, SeqCst)
        {
            self.warn(format!(
                "cannot write to the cache {}: {error}; the run goes on, but the next will repeat \
                 its work. Choose another with --cache-dir",
                cache.folder().display()
            ));
        }
        lock(&self.folder).publish(call.step, &call.staged, &summary.files)?;
        Ok(Product { outputs, summary })
    }

    /// Runs a cached node for its handles. Its messages and files are out already.
    pub fn rebuild(
        &self,
        index: usize,
        arguments: Record,
        warnings: Vec<String>,
        cached: &Summary,
    ) -> Result<Product> {
        let call = NodeCall::new(self, index, true);
        let outputs = call.run(arguments, warnings)?;
        for (path, read) in lock(&call.depends_on).iter() {
            if cached.depends_on.get(path) != Some(&read.hash) {
                self.distrust_keys(path);
            }
        }
        Ok(Product { outputs, summary: cached.clone() })
    }

    fn distrust_keys(&self, changed: &Path) {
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
struct NodeCall<'a, 'w> {
    worker: &'a Worker<'w>,
    step: &'a Step,
    staged: PathBuf,
    silent: bool,
    messages: Mutex<Vec<Message>>,
    depends_on: Mutex<BTreeMap<PathBuf, Snapshot>>,
}

impl<'a, 'w> NodeCall<'a, 'w> {
    fn new(worker: &'a Worker<'w>, index: usize, silent: bool) -> Self {
        let (step, staged) = (&worker.plan.steps[index], worker.staging.join(index.to_string()));
        let (messages, depends_on) = Default::default();
        Self { worker, step, staged, silent, messages, depends_on }
    }

    fn run(&self, arguments: Record, warnings: Vec<String>) -> Result<Record> {
        let Self { worker, step, .. } = self;
        worker.observer.started(step);
        let (plugin, _) = worker.registry.find(&step.node_type)?;
        let node = format!("node `{}` ({}), from {plugin}", step.id, step.node_type);
        let outputs = crash::watch_node(&node, || {
            worker.registry.run_node(&step.node_type, arguments, warnings, self)
        });
        // A node that was told to stop may reply with half its work, or with an error of its own.
        if threads::cancelled() {
            return Err(FaultKind::Cancelled.error("cancelled"));
        }
        let (outputs, depends_on) = (outputs?, lock(&self.depends_on));
        let named = step.files.iter().map(|path| &worker.inputs[path]);
        if let Some(changed) = named.chain(depends_on.values()).find(|read| !read.still_holds()) {
            worker.distrust_keys(&changed.path);
        }
        Ok(outputs)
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

impl CallServices for NodeCall<'_, '_> {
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
