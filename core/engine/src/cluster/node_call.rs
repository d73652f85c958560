//! How another rank gets a step's inputs. Data is sent. A handle cannot be, so the rank runs the
//! node that made it, as a run does for a node that came from the cache.

use super::messages::Messenger;
use crate::lock;
use anyhow::Result;
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use tomoflow_flow::Step;
use tomoflow_sdk::{Record, Value, outputs, record};

pub(crate) enum Input {
    Data(Value),
    /// An output that holds a handle, by its port.
    Made(Arc<NodeCall>, String),
    List(Vec<Input>),
}

record! {
    /// A node call, as it is sent.
    pub(super) struct PackedCall {
        pub id: usize,
        pub step: String,
        pub node_type: String,
        pub warnings: Vec<String>,
        /// Each is `{data}`, `{node_call, port}` or a list of them.
        pub arguments: Record,
    }
}

/// One call of a node. The ranks that have been sent it keep it, until this is dropped.
pub(crate) struct NodeCall {
    pub(super) id: usize,
    step: String,
    node_type: String,
    warnings: Vec<String>,
    arguments: Vec<(String, Input)>,
    messenger: Arc<Messenger>,
    sent_to: Mutex<BTreeSet<usize>>,
}

impl NodeCall {
    pub(super) fn new(
        messenger: &Arc<Messenger>,
        step: &Step,
        arguments: Vec<(String, Input)>,
        warnings: Vec<String>,
    ) -> Self {
        Self {
            id: messenger.fresh_id(),
            step: step.id.clone(),
            node_type: step.node_type.clone(),
            warnings,
            arguments,
            messenger: messenger.clone(),
            sent_to: Mutex::default(),
        }
    }

    /// Makes sure that a rank has this call, and those that it needs.
    pub(super) fn send(&self, rank: usize) -> Result<()> {
        let mut sent_to = lock(&self.sent_to);
        if sent_to.contains(&rank) {
            return Ok(());
        }
        let pack = |(name, input): &(String, Input)| Ok((name.clone(), input.pack(rank)?));
        let packed_call = PackedCall {
            id: self.id,
            step: self.step.clone(),
            node_type: self.node_type.clone(),
            warnings: self.warnings.clone(),
            arguments: self.arguments.iter().map(pack).collect::<Result<_>>()?,
        };
        self.messenger.tell(rank, "define", packed_call)?;
        sent_to.insert(rank);
        Ok(())
    }
}

impl Drop for NodeCall {
    fn drop(&mut self) {
        for &rank in lock(&self.sent_to).iter() {
            // This fails only once the job is ending.
            let _ = self.messenger.tell(rank, "forget", self.id);
        }
    }
}

impl Input {
    fn pack(&self, rank: usize) -> Result<Value> {
        Ok(match self {
            Self::Data(data) => outputs! { "data" => data.clone() }.into(),
            Self::Made(node_call, port) => {
                node_call.send(rank)?;
                outputs! { "node_call" => node_call.id, "port" => port.as_str() }.into()
            }
            Self::List(items) => {
                Value::List(items.iter().map(|item| item.pack(rank)).collect::<Result<_>>()?)
            }
        })
    }
}

/// Undoes the packing of an input. `made` gives the outputs of a node call.
pub(super) fn unpack(packed: &Value, made: &impl Fn(usize) -> Result<Record>) -> Result<Value> {
    if let Value::List(items) = packed {
        return items.iter().map(|item| unpack(item, made)).collect::<Result<_>>().map(Value::List);
    }
    let packed: Record = packed.to()?;
    match packed.get("node_call")? {
        Some(node_call) => made(node_call)?.get(&packed.get::<String>("port")?),
        None => packed.get("data"),
    }
}
