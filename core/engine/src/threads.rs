//! The process's one pool of threads, and the table that lends it to plugins.
//!
//! Nodes and the tasks of `parallel_for` share the pool. A thread that waits in one of rayon's own
//! joins steals any job, and so could start a whole other node in the middle of one LSQR step.
//! Here the caller works through its own batch, idle threads join in, and while the caller waits
//! for them it takes only tasks that are nested in that batch.

#![allow(unsafe_code)]

use crate::crash::{self, RunningCode};
use crate::lock;
use anyhow::{Context, Result, ensure};
use rayon::{Scope, ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};
use tomoflow_sdk::abi::{TF_ABI_VERSION, TfHost, TfText};
use tomoflow_sdk::boundary::table_size;

/// As much as a main thread has, and some: C and Fortran keep arrays on the stack.
pub const STACK_BYTES: usize = 16 << 20;
/// How long a thread with nothing to do stays awake. Waking it costs more than many a task.
const SPIN: Duration = Duration::from_micros(100);
/// How often a sleeping caller looks for nested tasks.
const POLL: Duration = Duration::from_micros(500);

pub static HOST: TfHost = TfHost {
    version: TF_ABI_VERSION,
    size: table_size::<TfHost>(),
    parallel_for,
    cancelled: host_cancelled,
    extension,
};

static POOL: OnceLock<ThreadPool> = OnceLock::new();
static CANCELLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// The batches whose callers are still handing out tasks, oldest first.
static OPEN: Mutex<Vec<Arc<Batch>>> = Mutex::new(Vec::new());
/// Counts the batches ever opened, so that idle threads watch it and leave the lock alone.
static OPENED: AtomicUsize = AtomicUsize::new(0);
/// Helpers that are queued or are looking for a batch.
static SPARE_HELPERS: AtomicUsize = AtomicUsize::new(0);
/// Nodes that wait for a thread. Helpers make way for them.
static QUEUED_NODES: AtomicUsize = AtomicUsize::new(0);
/// Makes the caller of `parallel_for` run every task, as in a pool of one thread.
static SERIAL: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// The batch whose task this thread is running.
    static CURRENT: RefCell<Option<Arc<Batch>>> = const { RefCell::new(None) };
}

/// Set this to stop the run. A signal handler may do so.
pub fn cancel_flag() -> Arc<AtomicBool> {
    CANCELLED.clone()
}

pub fn cancelled() -> bool {
    CANCELLED.load(SeqCst)
}

/// The pool, which the first call starts.
pub fn pool(threads: usize) -> Result<&'static ThreadPool> {
    if POOL.get().is_none() {
        let builder = ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES);
        let pool = builder.build().with_context(|| format!("cannot start {threads} threads"))?;
        POOL.get_or_init(|| pool);
    }
    let pool = POOL.wait();
    ensure!(pool.current_num_threads() == threads, "the number of threads is set once a process");
    Ok(pool)
}

/// Does work on a pool of two threads, which share its tasks only if `parallel`. The choice holds
/// for the whole process meanwhile: it is for testing a plugin, not for running a plan.
pub fn on_test_threads<T: Send>(parallel: bool, work: impl FnOnce() -> T + Send) -> Result<T> {
    let (pool, code) = (pool(2)?, crash::running_code());
    let before = SERIAL.swap(!parallel, SeqCst);
    let result = pool.install(|| crash::attributed_to(code, work));
    SERIAL.store(before, SeqCst);
    Ok(result)
}

/// Runs a node's work on the pool. Its thread then joins any batch that is open.
pub fn spawn_node<'s>(scope: &Scope<'s>, work: impl FnOnce() + Send + 's) {
    QUEUED_NODES.fetch_add(1, SeqCst);
    scope.spawn(|_| {
        QUEUED_NODES.fetch_sub(1, SeqCst);
        work();
        if !lock(&OPEN).is_empty() {
            SPARE_HELPERS.fetch_add(1, SeqCst);
            help();
        }
    });
}

type Task = unsafe extern "C" fn(*mut c_void, usize);

struct Batch {
    task: Task,
    state: *mut c_void,
    count: usize,
    next: AtomicUsize,
    done: AtomicUsize,
    caller: Thread,
    parent: Option<Arc<Batch>>,
    code: Option<RunningCode>,
}

// SAFETY: the ABI lets any thread run a task with its state.
unsafe impl Send for Batch {}
// SAFETY: as above.
unsafe impl Sync for Batch {}

impl Batch {
    /// Runs tasks until none is left to start.
    fn work(self: &Arc<Self>) {
        let outer = CURRENT.replace(Some(self.clone()));
        loop {
            let index = self.next.fetch_add(1, SeqCst);
            if index >= self.count {
                break;
            }
            // SAFETY: the caller keeps the state alive until this task is counted as done.
            crash::attributed_to(self.code, || unsafe { (self.task)(self.state, index) });
            if self.done.fetch_add(1, SeqCst) + 1 == self.count {
                self.caller.unpark();
            }
        }
        CURRENT.set(outer);
    }

    fn is_inside(&self, outer: &Arc<Self>) -> bool {
        std::iter::successors(self.parent.as_ref(), |batch| batch.parent.as_ref())
            .any(|batch| Arc::ptr_eq(batch, outer))
    }

    /// Waits for the tasks that other threads took, and helps with those nested in them.
    fn finish(self: &Arc<Self>) {
        let (mut idle_since, mut seen) = (Instant::now(), 0);
        while self.done.load(SeqCst) < self.count {
            if let Some(nested) = find_batch(&mut seen, |batch| batch.is_inside(self)) {
                nested.work();
                idle_since = Instant::now();
            } else if idle_since.elapsed() < SPIN {
                thread::yield_now();
            } else {
                thread::park_timeout(POLL);
            }
        }
    }
}

/// The oldest wanted batch with a task to start. `seen` is [`OPENED`] at the last search that found none.
fn find_batch(seen: &mut usize, wanted: impl Fn(&Batch) -> bool) -> Option<Arc<Batch>> {
    let opened = OPENED.load(SeqCst);
    if opened == *seen {
        return None;
    }
    let open = lock(&OPEN);
    let found = open.iter().find(|batch| batch.next.load(SeqCst) < batch.count && wanted(batch));
    if found.is_none() {
        *seen = opened;
    }
    found.cloned()
}

/// Serves batches until none has come for a while.
fn help() {
    let (mut idle_since, mut seen) = (Instant::now(), 0);
    while QUEUED_NODES.load(SeqCst) == 0 {
        let leaving = idle_since.elapsed() > SPIN;
        // A helper stops counting as spare before its last search, so no batch goes unnoticed.
        if leaving {
            SPARE_HELPERS.fetch_sub(1, SeqCst);
        }
        match find_batch(&mut seen, |_| true) {
            Some(batch) => {
                if !leaving {
                    SPARE_HELPERS.fetch_sub(1, SeqCst);
                }
                batch.work();
                SPARE_HELPERS.fetch_add(1, SeqCst);
                idle_since = Instant::now();
            }
            None if leaving => return,
            None => thread::yield_now(),
        }
    }
    SPARE_HELPERS.fetch_sub(1, SeqCst);
}

unsafe extern "C" fn parallel_for(count: usize, task: Task, state: *mut c_void) {
    let shared = count > 1 && !SERIAL.load(SeqCst);
    let Some(pool) = POOL.get().filter(|pool| shared && pool.current_num_threads() > 1) else {
        // SAFETY: the plugin's own task, with its own state.
        return (0..count).for_each(|index| unsafe { task(state, index) });
    };
    let batch = Arc::new(Batch {
        task,
        state,
        count,
        next: AtomicUsize::new(0),
        done: AtomicUsize::new(0),
        caller: thread::current(),
        parent: CURRENT.with_borrow(Clone::clone),
        code: crash::running_code(),
    });
    let untaken: usize = {
        let mut open = lock(&OPEN);
        open.push(batch.clone());
        open.iter().map(|batch| batch.count.saturating_sub(batch.next.load(SeqCst))).sum()
    };
    OPENED.fetch_add(1, SeqCst);
    let wanted = untaken.min(pool.current_num_threads()).saturating_sub(1);
    for _ in SPARE_HELPERS.load(SeqCst)..wanted {
        SPARE_HELPERS.fetch_add(1, SeqCst);
        pool.spawn(help);
    }
    batch.work();
    lock(&OPEN).retain(|open| !Arc::ptr_eq(open, &batch));
    batch.finish();
}

unsafe extern "C" fn host_cancelled() -> bool {
    cancelled()
}

unsafe extern "C" fn extension(_id: TfText) -> *const c_void {
    std::ptr::null()
}
