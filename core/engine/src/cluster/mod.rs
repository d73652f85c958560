//! One run on several processes, called ranks.
//!
//! Rank 0 runs the flow and writes its results, and the others serve it in two ways. A map or an
//! objective that answers `"share"` is distributed over all the ranks, with its derivatives. The
//! steps of a sweep go whole to whichever rank has a free thread.

mod distributed_map;
mod distributed_objective;
mod handshake;
mod messages;
mod node_call;
mod remote_call;
mod shares;
#[cfg(test)]
mod tests;
mod worker;

pub use messages::Transport;
pub(crate) use node_call::{Input, NodeCall};

use crate::{Registry, Resources, threads};
use anyhow::Result;
use blake3::Hash;
use distributed_map::DistributedMap;
use distributed_objective::DistributedObjective;
use handshake::{Handshake, fingerprint};
use messages::{Messenger, Pending, Request};
use remote_call::RemoteResult;
use serde_json::{Map, Value as Json, json};
use shares::{Install, LocalRank};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;
use tomoflow_flow::{Plan, Step};
use tomoflow_sdk::objective::ObjectiveHandle;
use tomoflow_sdk::{CallServices, FromValue, MapHandle, Output, PortType, Record, Value};
use tomoflow_sdk::{ensure_input, outputs};
use worker::WorkerRank;

/// Asks all ranks but 0 at once.
fn ask_all<T: FromValue>(messenger: &Messenger, action: &str, body: &Value) -> Result<Vec<T>> {
    let asked =
        (1..messenger.transport.size()).map(|rank| messenger.ask(rank, action, body.clone()));
    let replies: Vec<_> =
        asked.collect::<Result<Vec<_>>>()?.into_iter().map(Pending::wait).collect();
    replies.into_iter().collect()
}

/// This process's place in a job. When rank 0 drops it, the others stop serving.
pub struct Cluster {
    local: Arc<LocalRank>,
    requests: Receiver<Request>,
}

impl Cluster {
    /// Joins a job, which is aborted once a rank has been silent for `timeout`.
    pub fn join(transport: impl Transport, timeout: Duration) -> Self {
        let (messenger, requests) = Messenger::open(Box::new(transport), timeout);
        Self { local: LocalRank::new(messenger).into(), requests }
    }

    /// Whether this is rank 0, which must [`lead`](Self::lead). The others [`serve`](Self::serve).
    pub fn leads(&self) -> bool {
        self.local.share().index == 0
    }

    /// Checks that every rank is ready for this plan.
    pub fn lead(&self, plan: &Plan, registry: &Registry, threads: usize) -> Result<Ranks> {
        let (own, mut threads) = (fingerprint(plan, registry), vec![threads]);
        for handshake in ask_all::<Handshake>(&self.local.messenger, "handshake", &Value::Null)? {
            ensure_input!(
                handshake.fingerprint == own,
                "rank {} has another flow, setting or plugin than rank 0. Give every rank the same \
                 command and folder, or pass --no-mpi to make them separate runs",
                threads.len()
            );
            threads.push(handshake.threads);
        }
        Ok(Ranks { local: self.local.clone(), threads, gather_below: 0 })
    }

    /// Works for rank 0 until it has finished. An error goes to rank 0, which tells the user.
    pub fn serve(&self, prepared: Result<(Plan, Registry, Resources)>) {
        let served = prepared.and_then(|(plan, registry, resources)| {
            WorkerRank::new(&self.local, &plan, &registry, &resources).serve(&self.requests)
        });
        if let Err(error) = served {
            worker::refuse(&self.local, &self.requests, &error);
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let messenger = &self.local.messenger;
        if std::thread::panicking() {
            messenger.abort("the engine panicked");
        } else if threads::cancelled() {
            // A launcher signals the ranks that are left when one dies, so none is waited for.
            messenger.abort(
                "the job was told to stop, or one of its ranks has died. Run the same command \
                 again to resume",
            );
        } else if self.leads()
            && let Err(error) = ask_all::<Value>(messenger, "stop", &Value::Null)
        {
            messenger.abort(&format!("cannot stop the ranks: {error:#}"));
        }
        messenger.close();
    }
}

/// The ranks of a job, as rank 0 sees them.
pub struct Ranks {
    local: Arc<LocalRank>,
    /// Of each rank.
    pub(crate) threads: Vec<usize>,
    /// Rank 0 collects a derivative of fewer entries than this, and does its products itself.
    pub gather_below: usize,
}

impl Ranks {
    pub(crate) fn node_call(
        &self,
        step: &Step,
        arguments: Vec<(String, Input)>,
        warnings: Vec<String>,
    ) -> Arc<NodeCall> {
        NodeCall::new(&self.local.messenger, step, arguments, warnings).into()
    }

    /// Those of a call's outputs that can be shared, each distributed over the ranks.
    pub(crate) fn distribute(
        &self,
        node_call: &Arc<NodeCall>,
        ports: &[Output],
        outputs: &Record,
    ) -> Result<Record> {
        let (mut distributed, share) = (Record::new(), self.local.share());
        for Output { name, port_type, .. } in ports {
            let (output, local) = (outputs.field(name), self.local.clone());
            if port_type == ObjectiveHandle::NAME && output.holds_handle() {
                let whole: ObjectiveHandle = output.to()?;
                if whole.share(share.clone())?.is_some() {
                    let sum =
                        DistributedObjective::new(whole, local, self.install(node_call, name));
                    distributed.set(name, ObjectiveHandle::new(sum));
                }
            } else if let Ok(whole) = output.to::<MapHandle>()
                && whole.call("share", &share.clone().into())?.is_some()
            {
                let install = self.install(node_call, name);
                let map = DistributedMap::new(whole, local, install, self.gather_below);
                distributed.set(name, MapHandle::new(map));
            }
        }
        Ok(distributed)
    }

    fn install(&self, node_call: &Arc<NodeCall>, port: &str) -> Install {
        let (messenger, node_call) = (self.local.messenger.clone(), node_call.clone());
        let made = outputs! { "node_call" => node_call.id, "port" => port };
        Box::new(move |id: usize| {
            (1..messenger.transport.size()).try_for_each(|rank| node_call.send(rank))?;
            ask_all::<Value>(&messenger, "keep", &made.clone().with("id", id).into()).map(drop)
        })
    }

    /// Runs a step on another rank. It gives nothing if its outputs turn out to hold a handle.
    pub(crate) fn run_on(
        &self,
        rank: usize,
        node_call: &NodeCall,
        key: Option<Hash>,
        services: &dyn CallServices,
    ) -> Result<Option<RemoteResult>> {
        node_call.send(rank)?;
        let body =
            outputs! { "node_call" => node_call.id, "key" => key.map(|key| key.to_string()) };
        let result: Option<RemoteResult> = self.local.messenger.ask(rank, "run", body)?.wait()?;
        result.iter().try_for_each(|result| result.replay(services))?;
        Ok(result)
    }

    /// What each rank has done, for run.json.
    pub(crate) fn report(&self) -> Result<Json> {
        let others = ask_all::<Record>(&self.local.messenger, "report", &Value::Null)?;
        let describe = |(report, threads): (Record, &usize)| {
            let report = report.with("threads", *threads);
            let counts =
                report.iter().map(|(name, count)| (name.into(), json!(count.to::<i64>().ok())));
            Json::from(counts.collect::<Map<_, _>>())
        };
        let all = std::iter::once(self.local.report()).chain(others);
        Ok(all.zip(&self.threads).map(describe).collect())
    }
}
