//! The options of a run.

use crate::{Cache, Ranks, Resources};
use std::path::PathBuf;
use std::time::Duration;

/// How to run.
pub struct RunOptions {
    /// The folder for the results.
    pub out: PathBuf,
    pub threads: usize,
    pub cache: Option<Cache>,
    /// The least time between two checkpoints of a node.
    pub checkpoint_interval: Duration,
    /// The ranks, if this process leads a job of several.
    pub ranks: Option<Ranks>,
}

impl RunOptions {
    /// The options that every rank needs.
    pub fn resources(&self) -> Resources {
        let Self { threads, checkpoint_interval, .. } = *self;
        Resources { threads, cache: self.cache.clone(), checkpoint_interval }
    }
}
