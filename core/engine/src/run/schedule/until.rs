//! `skip_if`, and repeats that end early. The plan holds every round, and those after the end are skipped.

use super::{Outcome, Phase, Schedule};
use anyhow::Result;
use tomoflow_flow::Source;
use tomoflow_sdk::{Value, bad_input};

impl Schedule<'_, '_> {
    /// Says whether a step is to run, once the steps before it are settled. If so, it fixes which
    /// rounds its inputs come from.
    pub(super) fn resolve(&mut self, index: usize) -> bool {
        let step = &self.worker.plan.steps[index];
        match self.has_ended(&step.until) {
            Ok(false) => {
                let inputs = step.inputs.iter();
                let inputs =
                    inputs.filter_map(|(port, from)| Some((port.clone(), self.source(from)?)));
                self.slots[index].report.inputs = Some(inputs.collect());
                return true;
            }
            Ok(true) => self.skip(index),
            Err(error) => self.failure = Some(error),
        }
        false
    }

    fn source(&self, planned: &Source) -> Option<Source> {
        planned.resolve(&|step| self.slots[step].report.outcome != Some(Outcome::Skipped))
    }

    fn has_ended(&self, until: &[Source]) -> Result<bool> {
        for flag in until {
            let Some(Source::Port { step, port }) = self.source(flag) else { return Ok(true) };
            match self.slots[step].outputs.field(&port) {
                Value::Bool(false) => {}
                Value::Bool(true) => return Ok(true),
                other => {
                    let (step, found) = (&self.worker.plan.steps[step], other.kind());
                    return Err(bad_input!(
                        "{}: `until` or `skip_if` needs true or false, but `{}.{port}` is {found}; name another \
                         output",
                        step.location,
                        step.id
                    ));
                }
            }
        }
        Ok(false)
    }

    fn skip(&mut self, index: usize) {
        let slot = &mut self.slots[index];
        (slot.phase, slot.report.outcome) = (Phase::Idle, Some(Outcome::Skipped));
        self.woken.extend(&slot.consumers);
        self.worker.observer.ended(&self.worker.plan.steps[index], Outcome::Skipped, 0.0);
        self.release(index);
    }
}
