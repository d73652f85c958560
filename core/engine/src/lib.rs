//! Runs a checked plan. The engine knows nothing of seismology.
//!
//! A [`Registry`] holds the plugins. [`run`] schedules a plan's nodes on one pool of threads,
//! takes from the [`Cache`] what it can, and publishes the nodes' files and run.json.

mod cache;
mod checkpoint;
mod cluster;
mod crash;
mod files;
pub mod folders;
mod plugins;
mod resources;
mod run;
mod threads;

pub use cache::{Cache, CacheUsage};
pub use cluster::{Cluster, Ranks, Transport};
pub use crash::{report_crashes, watch};
pub use plugins::{LoadedPlugin, PluginSearch, Registry, Replacement};
pub use resources::Resources;
pub use run::{Observer, Outcome, RunOptions, RunSummary, run};
pub use threads::{cancel_flag, on_test_threads};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No panic leaves the data under the engine's locks half changed, so poison is passed over.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
