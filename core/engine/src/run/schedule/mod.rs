//! Decides what runs next. This thread only keeps the books; the work is done on the pool.
//!
//! A step is looked up in the cache once those that it reads from are settled, as its key covers
//! theirs. If it must run, it first asks for any handles that a cached step could not bring back.

mod task;
mod until;

use super::observer::Outcome;
use super::thread_slots::{self, Need, ThreadSlot, ThreadSlots};
use super::worker::{NodeResult, Origin, SharedHandles, Worker};
use crate::cache::Summary;
use crate::threads;
use anyhow::{Error, Result};
use blake3::Hash;
use rayon::ThreadPool;
use serde_json::{Value as Json, json};
use std::collections::{BTreeSet, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::thread;
use std::time::Instant;
use tomoflow_flow::Source;
use tomoflow_sdk::{FaultKind, Level, Record};

/// What became of a step.
#[derive(Default)]
pub(super) struct StepReport {
    /// `None` if the run never reached it.
    pub outcome: Option<Outcome>,
    pub seconds: f64,
    pub summary: Summary,
    pub origin: Origin,
    /// Its inputs, once it is known which rounds ran.
    pub inputs: Option<Vec<(String, Source)>>,
}

impl StepReport {
    pub fn is_cached(&self) -> bool {
        matches!(self.outcome, Some(Outcome::Cached | Outcome::Rebuilt))
    }

    fn warnings(&self) -> impl Iterator<Item = &String> {
        let messages = self.summary.messages.iter();
        messages.filter(|message| message.level == Level::Warning).map(|message| &message.text)
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Phase {
    /// For the steps that it reads from to settle.
    #[default]
    Waiting,
    /// It must run, as soon as its inputs' values are there.
    Wanted,
    Busy,
    Idle,
}

#[derive(Default)]
struct Slot {
    phase: Phase,
    report: StepReport,
    outputs: Record,
    handles: Option<SharedHandles>,
    /// It is in a sweep, and there are ranks to send it to. Its maps are then not distributed.
    swept: bool,
    key: Option<Hash>,
    /// The key, and the files that the step turned out to read. It is settled once it has this.
    identity: Option<Hash>,
    producers: BTreeSet<usize>,
    consumers: Vec<usize>,
    /// The steps upstream that gave warnings.
    warned: BTreeSet<usize>,
    /// How many consumers may yet run.
    readers: usize,
    /// It will never run again, and so has let go of its inputs.
    retired: bool,
}

impl Slot {
    fn is_settled(&self) -> bool {
        self.identity.is_some() || self.report.outcome == Some(Outcome::Skipped)
    }

    fn inputs(&self) -> &[(String, Source)] {
        self.report.inputs.as_deref().unwrap_or_default()
    }
}

type Job<'a> = Box<dyn FnOnce() -> Result<Option<NodeResult>> + Send + 'a>;

struct Schedule<'a, 'w> {
    worker: &'a Worker<'w>,
    slots: Vec<Slot>,
    /// Steps that may be able to move on. The earliest in the plan goes first.
    woken: BTreeSet<usize>,
    /// Steps that found no free thread.
    queued: BTreeSet<usize>,
    thread_slots: ThreadSlots,
    /// The node types that have made handles, which no other rank can send here.
    handle_makers: HashSet<&'a str>,
    failure: Option<Error>,
}

/// Runs every step. After a failure no more start, and those that are running finish.
pub(super) fn execute(worker: &Worker, pool: &ThreadPool) -> (Vec<StepReport>, Result<()>) {
    let mut schedule = Schedule::new(worker);
    let (sender, receiver) = mpsc::channel();
    thread::scope(|beside| {
        pool.in_place_scope(|scope| {
            let mut busy = 0;
            loop {
                while let Some((index, thread_slot, outcome, job)) = schedule.next_job() {
                    busy += 1;
                    let ended =
                        move |result, seconds| (index, thread_slot, outcome, result, seconds);
                    let sender = &sender;
                    let report = move |ended| sender.send(ended).expect("the receiver is alive");
                    let work = move || {
                        let start = Instant::now();
                        let result = catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|_| {
                            Err(FaultKind::Panicked.error("the engine panicked"))
                        });
                        report(ended(result, start.elapsed().as_secs_f64()));
                    };
                    let builder = || thread::Builder::new().stack_size(threads::STACK_BYTES);
                    if thread_slot == ThreadSlot::Rank(0) {
                        threads::spawn_node(scope, work);
                    } else if let Err(error) = builder().spawn_scoped(beside, work) {
                        report(ended(Err(Error::new(error).context("cannot start a thread")), 0.0));
                    }
                }
                if busy == 0 {
                    break;
                }
                let (index, thread_slot, outcome, result, seconds) =
                    receiver.recv().expect("a sender is alive");
                busy -= 1;
                schedule.thread_slots.give_back(thread_slot);
                schedule.woken.append(&mut schedule.queued);
                schedule.job_ended(index, outcome, result, seconds);
            }
        });
    });
    let complete = schedule.slots.iter().all(Slot::is_settled);
    let result = match schedule.failure {
        Some(error) => Err(error),
        None if complete => Ok(()),
        None => Err(FaultKind::Cancelled.error("cancelled")),
    };
    (schedule.slots.into_iter().map(|slot| slot.report).collect(), result)
}

impl<'a, 'w> Schedule<'a, 'w> {
    fn new(worker: &'a Worker<'w>) -> Self {
        let mut slots: Vec<Slot> = Vec::new();
        for (index, step) in worker.plan.steps.iter().enumerate() {
            let sources = step.inputs.iter().map(|(_, source)| source).chain(&step.until);
            let producers: BTreeSet<_> = sources.flat_map(Source::steps).collect();
            for &producer in &producers {
                slots[producer].consumers.push(index);
                slots[producer].readers += 1;
            }
            slots.push(Slot { producers, ..Slot::default() });
        }
        let mut thread_slots = ThreadSlots::new(&[worker.options.threads]);
        if let Some(ranks) = &worker.options.ranks {
            let edges = slots.iter().enumerate();
            let edges =
                edges.flat_map(|(to, slot)| slot.producers.iter().map(move |&from| (from, to)));
            let swept = thread_slots::in_sweeps(&worker.plan.steps, edges);
            slots.iter_mut().zip(swept).for_each(|(slot, swept)| slot.swept = swept);
            thread_slots = ThreadSlots::new(&ranks.threads);
        }
        let (woken, (queued, handle_makers)) = ((0..slots.len()).collect(), Default::default());
        Self { worker, woken, queued, thread_slots, handle_makers, slots, failure: None }
    }

    /// A job that can start now, with its step, its thread and the outcome if it succeeds.
    fn next_job(&mut self) -> Option<(usize, ThreadSlot, Outcome, Job<'a>)> {
        while self.failure.is_none() && !threads::cancelled() && self.thread_slots.any_free() {
            let index = self.woken.pop_first()?;
            let Some(need) = self.need_of(index) else { continue };
            let Some(thread_slot) = self.thread_slots.take(need) else {
                self.queued.insert(index);
                continue;
            };
            let job = match self.slots[index].phase {
                Phase::Waiting => self.look_up(index),
                _ => self.start(index, thread_slot),
            };
            if let Some((outcome, job)) = job {
                self.slots[index].phase = Phase::Busy;
                return Some((index, thread_slot, outcome, job));
            }
            self.thread_slots.give_back(thread_slot);
        }
        None
    }

    /// The kind of thread for a step's next job, if it has one.
    fn need_of(&self, index: usize) -> Option<Need> {
        let (slot, node_type) = (&self.slots[index], &*self.worker.plan.steps[index].node_type);
        let makes_handles = || slot.identity.is_some() || self.handle_makers.contains(node_type);
        match slot.phase {
            Phase::Busy | Phase::Idle => None,
            _ if !slot.swept => Some(Need::Here),
            Phase::Wanted if !makes_handles() => Some(Need::Anywhere),
            _ => Some(Need::Quick),
        }
    }

    fn want(&mut self, index: usize) {
        self.slots[index].phase = Phase::Wanted;
        self.woken.insert(index);
    }

    fn look_up(&mut self, index: usize) -> Option<(Outcome, Job<'a>)> {
        let producers = &self.slots[index].producers;
        if producers.iter().rev().any(|&producer| !self.slots[producer].is_settled())
            || !self.resolve(index)
        {
            return None;
        }
        let mut warned = BTreeSet::new();
        for (producer, _) in self.slots[index].inputs().iter().flat_map(|(_, from)| from.ports()) {
            warned.extend(&self.slots[producer].warned);
            warned.extend(self.slots[producer].report.warnings().next().map(|_| producer));
        }
        self.slots[index].warned = warned;
        let worker = self.worker;
        if worker.cache().is_none() {
            self.want(index);
            return None;
        }
        let key = self.key_of(index);
        self.slots[index].key = Some(key);
        Some((Outcome::Cached, Box::new(move || worker.restore(index, &key))))
    }

    fn key_of(&self, index: usize) -> Hash {
        let (worker, step) = (self.worker, &self.worker.plan.steps[index]);
        let plugin = worker.registry.find(&step.node_type).ok();
        let plugin = plugin.map(|(plugin, _)| (plugin.name(), plugin.cache_key()));
        let files: Vec<_> = step.files.iter().map(|path| &worker.inputs[path].hash).collect();
        let mut inputs: Vec<_> = self.slots[index]
            .inputs()
            .iter()
            .map(|(port, source)| (port, self.identify(source)))
            .collect();
        inputs.sort_by_key(|(port, _)| *port);
        let mut all =
            json!([step.node_type, plugin, step.params, files, inputs, self.warnings(index)]);
        all.sort_all_objects();
        blake3::hash(all.to_string().as_bytes())
    }

    fn identify(&self, source: &Source) -> Json {
        match source {
            Source::Port { step, port } => {
                json!({ "of": self.slots[*step].identity.map(|hash| hash.to_string()), "port": port })
            }
            Source::List(items) => items.iter().map(|item| self.identify(item)).collect(),
            Source::Rounds { .. } => unreachable!("inputs are resolved first"),
        }
    }

    /// The warnings upstream, in the order of the plan and each once.
    fn warnings(&self, index: usize) -> Vec<String> {
        let mut seen = HashSet::new();
        let all =
            self.slots[index].warned.iter().flat_map(|&step| self.slots[step].report.warnings());
        all.filter(|text| seen.insert(*text)).cloned().collect()
    }

    fn start(&mut self, index: usize, thread_slot: ThreadSlot) -> Option<(Outcome, Job<'a>)> {
        let (worker, mut ready) = (self.worker, true);
        let inputs = self.slots[index].inputs().to_vec();
        for (producer, port) in inputs.iter().flat_map(|(_, source)| source.ports()) {
            if !self.slots[producer].outputs.iter().any(|(name, _)| name == port) {
                ready = false;
                if self.slots[producer].phase == Phase::Idle {
                    self.want(producer);
                }
            }
        }
        if !ready {
            return None;
        }
        let task = self.task(index, thread_slot);
        let Slot { key, identity, ref report, .. } = self.slots[index];
        Some(if identity.is_some() {
            let cached = report.summary.clone();
            (Outcome::Rebuilt, Box::new(move || worker.rebuild(task, &cached).map(Some)))
        } else {
            (Outcome::Computed, Box::new(move || worker.compute(task, key).map(Some)))
        })
    }

    fn job_ended(
        &mut self,
        index: usize,
        outcome: Outcome,
        result: Result<Option<NodeResult>>,
        seconds: f64,
    ) {
        let step = &self.worker.plan.steps[index];
        self.slots[index].report.seconds += seconds;
        let outcome = match result {
            Ok(None) => return self.want(index),
            Ok(Some(result)) => {
                self.settle(index, result);
                outcome
            }
            Err(_) if threads::cancelled() => Outcome::Cancelled,
            Err(error) => {
                let place = format!("{}: node `{}` ({})", step.location, step.id, step.node_type);
                self.failure.get_or_insert(error.context(place));
                Outcome::Failed
            }
        };
        self.slots[index].report.outcome = Some(outcome);
        self.worker.observer.ended(step, outcome, seconds);
        self.release(index);
    }

    fn settle(&mut self, index: usize, result: NodeResult) {
        let (NodeResult { outputs, summary, origin, handles }, slot) =
            (result, &mut self.slots[index]);
        if handles.is_some() {
            self.handle_makers.insert(&self.worker.plan.steps[index].node_type);
        }
        (slot.handles, slot.report.origin) = (handles, origin);
        let identity = format!("{:?} {:?}", slot.key, summary.depends_on);
        slot.identity = Some(blake3::hash(identity.as_bytes()));
        (slot.phase, slot.outputs, slot.report.summary) = (Phase::Idle, outputs, summary);
        self.woken.extend(&slot.consumers);
    }

    /// Drops the values that no step can need any more, from this one upstream.
    fn release(&mut self, index: usize) {
        let mut pending = vec![index];
        while let Some(index) = pending.pop() {
            let node = self.worker.registry.find(&self.worker.plan.steps[index].node_type);
            let slot = &mut self.slots[index];
            if slot.phase != Phase::Idle {
                continue;
            }
            let whole = node.is_ok_and(|(_, node)| node.outputs.len() == slot.outputs.iter().len());
            if slot.readers == 0 {
                (slot.outputs, slot.handles) = (Record::new(), None);
            }
            if (whole || slot.readers == 0) && !std::mem::replace(&mut slot.retired, true) {
                for producer in slot.producers.clone() {
                    self.slots[producer].readers -= 1;
                    pending.push(producer);
                }
            }
        }
    }
}
