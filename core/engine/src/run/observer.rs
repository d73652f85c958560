//! How a run reports its progress.

use tomoflow_flow::Step;
use tomoflow_sdk::Level;

/// How a node ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Computed,
    Cached,
    /// It was cached, and ran again because another node needs its handles.
    Rebuilt,
    /// It is in a round after the one at which `until` ended the repeat.
    Skipped,
    Failed,
    Cancelled,
}

/// Receives the events of a run, from any thread.
pub trait Observer: Sync {
    /// A node starts to compute.
    fn started(&self, step: &Step);
    /// A node has done `done` parts of `total`.
    fn progress(&self, step: &Step, done: u64, total: u64, message: &str);
    /// A node, or the engine itself, has something to say.
    fn message(&self, step: Option<&Step>, level: Level, text: &str);
    /// A node has ended. One that comes from the cache never started.
    fn ended(&self, step: &Step, outcome: Outcome, seconds: f64);
}
