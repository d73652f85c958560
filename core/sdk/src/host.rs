//! The host's threads and its cancellation. With no host, as in a unit test, tasks run in turn.
//!
//! A plugin starts no threads of its own: each library would have a pool, and `--threads` would
//! mean nothing. Split work by the problem, never by the number of threads, and a result is the
//! same on every machine.

use crate::FaultKind;
use crate::boundary::services;
use anyhow::Result;
use std::sync::{Mutex, PoisonError};

/// Fails once the user has asked the run to stop. Call it between steps of long work.
pub fn check_cancelled() -> Result<()> {
    if services::cancelled() { Err(FaultKind::Cancelled.error("cancelled")) } else { Ok(()) }
}

/// Runs `task` on each item in parallel, and returns the results in order. Calls may nest.
/// A panic in a task resumes in the caller.
pub fn parallel_each<I: Send, T: Send>(items: Vec<I>, task: impl Fn(I) -> T + Sync) -> Vec<T> {
    run_each(items, &task)
}

/// Takes the task by reference, so that this is compiled for each type of result and not for each
/// closure, and a closure's body only once.
#[inline(never)]
fn run_each<I: Send, T: Send>(items: Vec<I>, task: &(dyn Fn(I) -> T + Sync)) -> Vec<T> {
    let mut results = Vec::with_capacity(items.len());
    // One lock a slot, taken by one task: it is never contended, nor held while the task runs.
    let mut slots = Vec::with_capacity(items.len());
    for item in items {
        slots.push(Mutex::new((Some(item), None)));
    }
    run_indices(slots.len(), &|index| {
        let slot = || slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        let item = slot().0.take();
        let result = item.map(task);
        slot().1 = result;
    });
    for slot in slots {
        let (_, result) = slot.into_inner().unwrap_or_else(PoisonError::into_inner);
        results.push(result.expect("the host runs every task"));
    }
    results
}

fn run_indices(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count < 2 { (0..count).for_each(task) } else { services::parallel_for(count, task) }
}

/// Runs `task` for each index below `count` in parallel, and returns the results in order.
pub fn parallel_map<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    parallel_each((0..count).collect(), task)
}

/// Runs `task(offset, chunk)` on each chunk of `len` elements in parallel.
pub fn parallel_chunks<T: Send>(data: &mut [T], len: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    let chunks = data.chunks_mut(len).enumerate().collect();
    parallel_each(chunks, |(index, chunk)| task(index * len, chunk));
}

/// Runs two tasks in parallel.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    let tasks: Vec<Box<dyn FnOnce() + Send>> =
        vec![Box::new(|| a = Some(first())), Box::new(|| b = Some(second()))];
    parallel_each(tasks, |task| task());
    a.zip(b).expect("the host runs every task")
}
