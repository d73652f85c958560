//! Gathers a step's arguments: as values for this process, and as a node call for other ranks.

use super::{Schedule, Slot};
use crate::cluster::Input;
use crate::run::thread_slots::ThreadSlot;
use crate::run::worker::Task;
use tomoflow_flow::Source;
use tomoflow_sdk::Value;
use tomoflow_sdk::cluster::{SURROUNDINGS, Surroundings};

impl Schedule<'_, '_> {
    pub(super) fn task(&self, index: usize, thread_slot: ThreadSlot) -> Task {
        let (step, swept) = (&self.worker.plan.steps[index], self.slots[index].swept);
        let (job, warnings) = (self.worker.options.ranks.as_ref(), self.warnings(index));
        let ranks = job.filter(|_| !swept).map_or(1, |job| job.threads.len());
        let params = || step.params.iter().map(|(name, value)| (name.clone(), Value::from(value)));
        let node_call = job.map(|job| {
            let host = (SURROUNDINGS.into(), Surroundings { ranks, checkpoint: None }.into());
            let data = params().chain([host]).map(|(name, data)| (name, Input::Data(data)));
            let ports = self.slots[index]
                .inputs()
                .iter()
                .map(|(port, from)| (port.clone(), self.input(from)));
            job.node_call(step, data.chain(ports).collect(), warnings.clone())
        });
        let ports = self.slots[index]
            .inputs()
            .iter()
            .map(|(port, from)| (port.clone(), self.value_of(from, swept)));
        let rank = if let ThreadSlot::Rank(rank) = thread_slot { rank } else { 0 };
        Task { index, arguments: params().chain(ports).collect(), warnings, rank, ranks, node_call }
    }

    fn value_of(&self, source: &Source, swept: bool) -> Value {
        match source {
            Source::Port { step, port } => {
                let Slot { outputs, handles, .. } = &self.slots[*step];
                let distributed = handles.as_ref().map(|handles| handles.distributed.field(port));
                let distributed = distributed.filter(|map| !swept && map.holds_handle());
                distributed.unwrap_or(outputs.field(port)).clone()
            }
            Source::List(items) => {
                Value::List(items.iter().map(|item| self.value_of(item, swept)).collect())
            }
            Source::Rounds { .. } => unreachable!("inputs are resolved first"),
        }
    }

    fn input(&self, source: &Source) -> Input {
        match source {
            Source::Port { step, port } => {
                let Slot { outputs, handles, .. } = &self.slots[*step];
                match handles.as_ref().filter(|_| outputs.field(port).holds_handle()) {
                    Some(handles) => Input::Made(handles.node_call.clone(), port.clone()),
                    None => Input::Data(outputs.field(port).clone()),
                }
            }
            Source::List(items) => Input::List(items.iter().map(|item| self.input(item)).collect()),
            Source::Rounds { .. } => unreachable!("inputs are resolved first"),
        }
    }
}
