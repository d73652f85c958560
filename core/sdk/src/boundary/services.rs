//! The host's process-wide table, as this library sees it.

use std::any::Any;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, OnceLock, PoisonError};
use tomoflow_abi::TfHost;

pub(super) static HOST: OnceLock<TfHost> = OnceLock::new();

pub(crate) fn cancelled() -> bool {
    // SAFETY: the host's table lives as long as the process.
    HOST.get().is_some_and(|host| unsafe { (host.cancelled)() })
}

struct Batch<'a> {
    task: &'a (dyn Fn(usize) + Sync),
    panics: Mutex<Vec<Box<dyn Any + Send>>>,
}

unsafe extern "C" fn run_task(batch: *mut c_void, index: usize) {
    // SAFETY: the state is the batch of `parallel_for`, which waits for every task.
    let batch = unsafe { &*batch.cast::<Batch>() };
    if let Err(panic) = catch_unwind(AssertUnwindSafe(|| (batch.task)(index))) {
        batch.panics.lock().unwrap_or_else(PoisonError::into_inner).push(panic);
    }
}

/// A task's panic is carried round the host's frames, and resumes in this library.
pub(crate) fn parallel_for(count: usize, task: &(dyn Fn(usize) + Sync)) {
    let Some(host) = HOST.get() else { return (0..count).for_each(task) };
    let batch = Batch { task, panics: Mutex::default() };
    // SAFETY: the batch is shared between threads and outlives the call.
    unsafe { (host.parallel_for)(count, run_task, (&raw const batch).cast_mut().cast()) };
    if let Some(panic) = batch.panics.into_inner().unwrap_or_else(PoisonError::into_inner).pop() {
        resume_unwind(panic);
    }
}
