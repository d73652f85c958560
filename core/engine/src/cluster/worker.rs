//! A rank other than 0. It answers rank 0's requests until it is told to stop.

use super::handshake::{Handshake, fingerprint};
use super::messages::Request;
use super::node_call::{self, PackedCall};
use super::remote_call::{RecordingServices, RemoteResult};
use super::shares::LocalRank;
use crate::checkpoint::Checkpoint;
use crate::{Registry, Resources, crash, lock, threads};
use anyhow::{Context, Error, Result, bail};
use blake3::Hash;
use std::collections::HashMap;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex};
use tomoflow_flow::Plan;
use tomoflow_sdk::cluster::{SURROUNDINGS, Surroundings};
use tomoflow_sdk::{FaultKind, Record, Value};

/// A node call, and its outputs once they are needed.
struct ReceivedCall {
    packed_call: PackedCall,
    outputs: Mutex<Option<Record>>,
}

pub(super) struct WorkerRank<'a> {
    local: &'a LocalRank,
    plan: &'a Plan,
    registry: &'a Registry,
    resources: &'a Resources,
    calls: Mutex<HashMap<usize, Arc<ReceivedCall>>>,
}

/// Answers every request with the reason why this rank cannot work. Rank 0 tells the user.
pub(super) fn refuse(local: &LocalRank, requests: &Receiver<Request>, error: &Error) {
    for Request { from, id, action, .. } in requests {
        if action == "stop" {
            return local.messenger.reply(from, id, Ok(Value::Null));
        }
        local.messenger.reply(from, id, Err(FaultKind::of(error).error(format!("{error:#}"))));
    }
}

impl<'a> WorkerRank<'a> {
    pub fn new(
        local: &'a LocalRank,
        plan: &'a Plan,
        registry: &'a Registry,
        resources: &'a Resources,
    ) -> Self {
        Self { local, plan, registry, resources, calls: Mutex::default() }
    }

    /// Steps run on the pool. All else is done here, in the order in which it was asked.
    pub fn serve(&self, requests: &Receiver<Request>) -> Result<()> {
        let messenger = &self.local.messenger;
        threads::pool(self.resources.threads)?.in_place_scope(|scope| {
            for Request { from, id, action, body } in requests {
                match action.as_str() {
                    "stop" => return messenger.reply(from, id, Ok(Value::Null)),
                    "run" => threads::spawn_node(scope, move || {
                        messenger.reply(from, id, self.run_step(&body).map(Value::from));
                    }),
                    _ => match self.answer(&action, &body) {
                        Ok(_) if id == 0 => {}
                        Err(error) if id == 0 => messenger.abort(&format!("{error:#}")),
                        answer => messenger.reply(from, id, answer),
                    },
                }
            }
        });
        Ok(())
    }

    fn answer(&self, action: &str, body: &Value) -> Result<Value> {
        match action {
            "operation" => return Ok(self.local.execute(&body.to()?)?.into()),
            "report" => return Ok(self.local.report().into()),
            "handshake" => {
                let fingerprint = fingerprint(self.plan, self.registry);
                return Ok(Handshake { fingerprint, threads: self.resources.threads }.into());
            }
            "define" => {
                let received = ReceivedCall { packed_call: body.to()?, outputs: Mutex::default() };
                lock(&self.calls).insert(received.packed_call.id, received.into());
            }
            "keep" => {
                let body: Record = body.to()?;
                let map =
                    node_call::unpack(&body.clone().into(), &|node_call| self.made(node_call))?;
                self.local.keep(body.get("id")?, map);
            }
            "forget" => {
                lock(&self.calls).remove(&body.to()?);
                self.local.forget(body.to()?);
            }
            unknown => bail!("no rank can `{unknown}`"),
        }
        Ok(Value::Null)
    }

    fn received(&self, node_call: usize) -> Result<Arc<ReceivedCall>> {
        lock(&self.calls).get(&node_call).cloned().context("a rank has lost a step's inputs")
    }

    fn arguments(&self, packed_call: &PackedCall) -> Result<Record> {
        let unpack = |(name, packed): (&str, &Value)| {
            Ok((name.to_owned(), node_call::unpack(packed, &|node_call| self.made(node_call))?))
        };
        packed_call.arguments.iter().map(unpack).collect()
    }

    fn call(
        &self,
        packed_call: &PackedCall,
        arguments: Record,
        services: &RecordingServices,
    ) -> Result<Record> {
        let PackedCall { step, node_type, warnings, .. } = packed_call;
        let ((plugin, _), rank) = (self.registry.find(node_type)?, self.local.share().index);
        crash::watch_node(
            &format!("node `{step}` ({node_type}), from {plugin}, on rank {rank}"),
            || self.registry.run_node(node_type, arguments, warnings.clone(), services),
        )
    }

    /// The outputs of a node that rank 0 has run too, and whose messages and files it has.
    fn made(&self, node_call: usize) -> Result<Record> {
        let received = self.received(node_call)?;
        let (packed_call, mut outputs) = (&received.packed_call, lock(&received.outputs));
        if let Some(outputs) = &*outputs {
            return Ok(outputs.clone());
        }
        let made =
            self.call(packed_call, self.arguments(packed_call)?, &RecordingServices::default());
        Ok(outputs.insert(made.with_context(|| format!("node `{}`", packed_call.step))?).clone())
    }

    /// Gives nothing if the outputs hold a handle, which rank 0 must make for itself.
    fn run_step(&self, body: &Value) -> Result<Option<RemoteResult>> {
        let body: Record = body.to()?;
        let received = self.received(body.get("node_call")?)?;
        let key = body.get::<Option<String>>("key")?.map(Hash::from_hex).transpose()?;
        let checkpoint = Checkpoint::open(self.resources, key);
        let handle = checkpoint.as_ref().map(Checkpoint::handle);
        let arguments = self.arguments(&received.packed_call)?;
        let arguments = arguments.with(SURROUNDINGS, Surroundings { ranks: 1, checkpoint: handle });
        let services = RecordingServices::default();
        let outputs = self.call(&received.packed_call, arguments, &services)?;
        checkpoint.iter().for_each(Checkpoint::remove);
        if outputs.iter().any(|(_, value)| value.holds_handle()) {
            *lock(&received.outputs) = Some(outputs);
            return Ok(None);
        }
        services
            .finish(outputs, checkpoint.is_some_and(|checkpoint| checkpoint.resumes()))
            .map(Some)
    }
}
