//! Gathers a step's arguments: as values for this process, and as a recipe for other ranks.

use super::{Schedule, Slot};
use crate::cluster::Ingredient;
use crate::run::seats::Seat;
use crate::run::worker::Task;
use tomoflow_flow::Source;
use tomoflow_sdk::Value;
use tomoflow_sdk::cluster::{SURROUNDINGS, Surroundings};

impl Schedule<'_, '_> {
    pub(super) fn task(&self, index: usize, seat: Seat) -> Task {
        let (step, swept) = (&self.worker.plan.steps[index], self.slots[index].swept);
        let (job, warnings) = (self.worker.options.ranks.as_ref(), self.warnings(index));
        let ranks = job.filter(|_| !swept).map_or(1, |job| job.threads.len());
        let params = || step.params.iter().map(|(name, value)| (name.clone(), Value::from(value)));
        let recipe = job.map(|job| {
            let host = (SURROUNDINGS.into(), Surroundings { ranks, checkpoint: None }.into());
            let data = params().chain([host]).map(|(name, data)| (name, Ingredient::Data(data)));
            let ports = self.slots[index]
                .inputs()
                .iter()
                .map(|(port, from)| (port.clone(), self.ingredient(from)));
            job.recipe(step, data.chain(ports).collect(), warnings.clone())
        });
        let ports = self.slots[index]
            .inputs()
            .iter()
            .map(|(port, from)| (port.clone(), self.value_of(from, swept)));
        let rank = if let Seat::Rank(rank) = seat { rank } else { 0 };
        Task { index, arguments: params().chain(ports).collect(), warnings, rank, ranks, recipe }
    }

    fn value_of(&self, source: &Source, swept: bool) -> Value {
        match source {
            Source::Port { step, port } => {
                let Slot { outputs, handles, .. } = &self.slots[*step];
                let spread = handles.as_ref().map(|handles| handles.spread.field(port));
                let spread = spread.filter(|map| !swept && map.holds_handle());
                spread.unwrap_or(outputs.field(port)).clone()
            }
            Source::List(items) => {
                Value::List(items.iter().map(|item| self.value_of(item, swept)).collect())
            }
            Source::Rounds { .. } => unreachable!("inputs are resolved first"),
        }
    }

    fn ingredient(&self, source: &Source) -> Ingredient {
        match source {
            Source::Port { step, port } => {
                let Slot { outputs, handles, .. } = &self.slots[*step];
                match handles.as_ref().filter(|_| outputs.field(port).holds_handle()) {
                    Some(handles) => Ingredient::Made(handles.recipe.clone(), port.clone()),
                    None => Ingredient::Data(outputs.field(port).clone()),
                }
            }
            Source::List(items) => {
                Ingredient::List(items.iter().map(|item| self.ingredient(item)).collect())
            }
            Source::Rounds { .. } => unreachable!("inputs are resolved first"),
        }
    }
}
