//! What one process may use to run nodes.

use crate::Cache;
use std::time::Duration;

/// The threads and the cache of one rank.
pub struct Resources {
    pub threads: usize,
    pub cache: Option<Cache>,
    /// The least time between two checkpoints of a node.
    pub checkpoint_interval: Duration,
}
