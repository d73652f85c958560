//! run.json: what ran, on what, and what it wrote.

use super::outputs::{FLOW, OutputFolder};
use super::{observer::Outcome, options::RunOptions, schedule::StepReport};
use crate::{LoadedPlugin, Registry};
use anyhow::Error;
use serde_json::{Map, Value as Json, json};
use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Instant, SystemTime};
use tomoflow_flow::{Plan, Source, Step};
use tomoflow_sdk::FaultKind;

/// Changes when a field is removed or changes its meaning.
const FORMAT: u32 = 1;

pub(super) struct RunRecord<'a> {
    plan: &'a Plan,
    registry: &'a Registry,
    options: &'a RunOptions,
    started: SystemTime,
    clock: Instant,
    inputs: BTreeMap<String, Option<String>>,
}

impl<'a> RunRecord<'a> {
    pub fn begin(plan: &'a Plan, registry: &'a Registry, options: &'a RunOptions) -> Self {
        let (started, clock) = (SystemTime::now(), Instant::now());
        Self { plan, registry, options, started, clock, inputs: BTreeMap::new() }
    }

    pub fn add_input(&mut self, path: &Path, hash: &Option<String>) {
        self.inputs.insert(path.to_string_lossy().into(), hash.clone());
    }

    /// The record that stays if the process is killed.
    pub fn running(&self) -> Json {
        let seeds = self.plan.steps.iter().filter_map(|step| {
            let seed = step.params.get("seed").filter(|seed| !seed.is_null())?;
            Some((step.id.clone(), seed.clone()))
        });
        let inputs = self.inputs.iter().map(|(path, hash)| json!({ "path": path, "blake3": hash }));
        let since_epoch = self.started.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        json!({
            "format": FORMAT,
            "tomoflow": env!("CARGO_PKG_VERSION"),
            "status": "running",
            "started": since_epoch.as_secs(),
            "threads": self.options.threads,
            "ranks": self.options.ranks.as_ref().map_or(1, |ranks| ranks.threads.len()),
            "cache": self.options.cache.as_ref().map(|cache| cache.folder().to_string_lossy()),
            "flow": { "name": self.plan.name, "params": self.plan.params },
            "inputs": inputs.collect::<Json>(),
            "plugins": self.registry.plugins().iter().map(describe_plugin).collect::<Json>(),
            "replacements": self.registry.replacements(),
            "seeds": seeds.collect::<Map<_, _>>(),
        })
    }

    pub fn ended(
        mut self,
        reports: &[StepReport],
        folder: &OutputFolder,
        error: Option<&Error>,
    ) -> Json {
        for (path, hash) in reports.iter().flat_map(|report| &report.summary.depends_on) {
            self.add_input(path, hash);
        }
        let mut record = self.running();
        record["status"] = json!(match error.map(FaultKind::of) {
            None => "done",
            Some(FaultKind::Cancelled) => "cancelled",
            Some(_) => "failed",
        });
        record["seconds"] = json!(self.clock.elapsed().as_secs_f64());
        if let Some(ranks) = self.options.ranks.as_ref().filter(|_| !crate::threads::cancelled()) {
            record["shares"] = ranks.report().unwrap_or_default();
        }
        let steps = self.plan.steps.iter().zip(reports);
        record["nodes"] = steps.map(|(step, report)| self.describe_step(step, report)).collect();
        if let Some(file) = folder.published().get(FLOW) {
            record["flow"]["resolved"] = json!({ "path": FLOW, "blake3": file.hash });
        }
        let outputs = folder.published().iter().filter(|(path, _)| *path != FLOW).map(|(path, file)| {
            json!({ "path": path, "node": file.node, "bytes": file.bytes, "blake3": file.hash })
        });
        record["outputs"] = outputs.collect();
        if let Some(error) = error {
            record["error"] = json!(format!("{error:#}"));
            let previous =
                folder.previous().map(|(path, hash)| json!({ "path": path, "blake3": hash }));
            record["previous_outputs"] = previous.collect();
        }
        record
    }

    fn describe_step(&self, step: &Step, report: &StepReport) -> Json {
        let inputs = report.inputs.as_ref().unwrap_or(&step.inputs).iter();
        let inputs = inputs.map(|(port, source)| (port.clone(), self.name_of(source)));
        json!({
            "id": step.id,
            "type": step.node_type,
            "plugin": self.registry.find(&step.node_type).ok().map(|(plugin, _)| plugin.name()),
            "params": step.params,
            "inputs": inputs.collect::<Map<_, _>>(),
            "status": match report.outcome {
                Some(Outcome::Computed | Outcome::Cached | Outcome::Rebuilt) => "done",
                Some(Outcome::Skipped) => "skipped",
                Some(Outcome::Failed) => "failed",
                Some(Outcome::Cancelled) => "cancelled",
                None => "not run",
            },
            "cached": report.is_cached(),
            "rebuilt": report.outcome == Some(Outcome::Rebuilt),
            "resumed": report.origin.resumed,
            "rank": report.origin.rank,
            "seconds": report.seconds,
            "messages": report.summary.messages,
        })
    }

    fn name_of(&self, source: &Source) -> Json {
        let name =
            |(step, port): (usize, &str)| json!(format!("{}.{port}", self.plan.steps[step].id));
        match source.resolve(&|_| true) {
            Some(Source::Port { step, port }) => name((step, &port)),
            list => list.iter().flat_map(Source::ports).map(name).collect(),
        }
    }
}

fn describe_plugin(plugin: &LoadedPlugin) -> Json {
    json!({
        "name": plugin.name(),
        "version": plugin.version(),
        "library": plugin.library().map(Path::to_string_lossy),
        "blake3": plugin.library().map(|_| plugin.fingerprint()),
    })
}
