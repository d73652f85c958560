//! One run of a plan, from taking the output folder to writing run.json.

mod observer;
mod options;
mod outputs;
mod record;
mod schedule;
mod thread_slots;
mod worker;

pub use observer::{Observer, Outcome};
pub use options::RunOptions;

use crate::{Registry, files::Snapshot, lock, threads};
use anyhow::Result;
use outputs::OutputFolder;
use record::RunRecord;
use std::collections::BTreeMap;
use std::path::PathBuf;
use tomoflow_flow::Plan;
use tomoflow_sdk::bad_input;
use worker::Worker;

/// What a successful run did.
pub struct RunSummary {
    /// How many nodes came from the cache.
    pub cached: usize,
    /// How many were in rounds that did not run.
    pub skipped: usize,
    /// The files written, relative to the output folder.
    pub files: Vec<String>,
}

/// Runs a plan. Whether it ends well or not, the output folder's run.json says how.
pub fn run(
    plan: &Plan,
    registry: &Registry,
    options: &RunOptions,
    observer: &dyn Observer,
) -> Result<RunSummary> {
    let pool = threads::pool(options.threads)?;
    let mut record = RunRecord::begin(plan, registry, options);
    let mut folder = OutputFolder::take(&options.out, observer)?;
    let inputs = snapshot_inputs(plan)?;
    inputs.values().for_each(|input| record.add_input(&input.path, &input.hash));
    folder.begin(&plan.name, inputs.keys(), &record.running())?;
    folder.write_flow(plan.resolved.as_deref())?;

    let worker = Worker::new(plan, registry, options, observer, inputs, folder);
    let (reports, result) = schedule::execute(&worker, pool);

    let mut folder = lock(&worker.folder);
    let tidied = folder.clear_earlier_run(result.is_ok());
    let result = result.and(tidied);
    let written = folder.end(&record.ended(&reports, &folder, result.as_ref().err()));
    result.and(written)?;
    Ok(RunSummary {
        cached: reports.iter().filter(|report| report.is_cached()).count(),
        skipped: reports.iter().filter(|report| report.outcome == Some(Outcome::Skipped)).count(),
        files: folder.published().keys().cloned().collect(),
    })
}

fn snapshot_inputs(plan: &Plan) -> Result<BTreeMap<PathBuf, Snapshot>> {
    let mut inputs = BTreeMap::new();
    for path in &plan.flow_files {
        inputs.insert(path.clone(), Snapshot::take(path));
    }
    for step in &plan.steps {
        for path in &step.files {
            let input = inputs.entry(path.clone()).or_insert_with(|| Snapshot::take(path));
            if input.hash.is_none() {
                let cause = crate::files::hash_file(path).err().map(|error| format!(": {error}"));
                let (place, cause) = (&step.location, cause.unwrap_or_default());
                return Err(bad_input!("{place}: cannot read {}{cause}", path.display()));
            }
        }
    }
    Ok(inputs)
}
