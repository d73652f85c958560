//! Reports which plugin's code crashed the process.
//!
//! A plugin shares the host's process, so a bad pointer or an `exit` in it cannot be caught. Each
//! thread therefore notes whose code it is in, and a handler prints that note on the way out. A
//! kill allows no handler, so the running nodes are also listed in a file, for the next run.

mod handles;
#[cfg(unix)]
mod signal_handler;

use crate::lock;
use anyhow::Result;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use tomoflow_sdk::Record;

/// Whose code a thread is in. The texts are never freed, so a signal handler may read them.
#[derive(Clone, Copy)]
pub(crate) struct RunningCode {
    /// The node that is running.
    node: &'static str,
    /// The maker of the innermost handle that is being called, or else the node again.
    owner: &'static str,
}

thread_local! {
    static RUNNING_CODE: Cell<Option<RunningCode>> = const { Cell::new(None) };
}

/// How many calls of [`watch`] are under way, on any thread.
static WATCHED: AtomicUsize = AtomicUsize::new(0);
static NODE_LIST: Mutex<NodeList> = Mutex::new(NodeList { file: None, running: Vec::new() });

/// The running nodes, and the file that lists them.
struct NodeList {
    file: Option<File>,
    running: Vec<&'static str>,
}

impl NodeList {
    fn save(&mut self) {
        let lines: String = self.running.iter().map(|node| format!("  {node}\n")).collect();
        if let Some(file) = &mut self.file {
            // The list only explains a crash: a run need not fail for want of it.
            let _ = file
                .rewind()
                .and_then(|()| file.write_all(lines.as_bytes()))
                .and_then(|()| file.set_len(lines.len() as u64));
        }
    }
}

/// From now on a crash in a plugin is named on standard error, and the exit status is 1.
pub fn report_crashes() {
    #[cfg(unix)]
    signal_handler::install();
}

/// Lists the running nodes in this file from now on.
pub(crate) fn list_running_nodes_in(path: &Path) -> io::Result<()> {
    let file = File::options().read(true).write(true).create(true).truncate(true).open(path)?;
    #[cfg(unix)]
    signal_handler::use_node_list(&file);
    lock(&NODE_LIST).file = Some(file);
    Ok(())
}

pub(crate) fn running_code() -> Option<RunningCode> {
    RUNNING_CODE.get()
}

/// Does work on this thread with crashes attributed to `code`.
pub(crate) fn attributed_to<T>(code: Option<RunningCode>, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<RunningCode>);
    impl Drop for Restore {
        fn drop(&mut self) {
            RUNNING_CODE.set(self.0);
        }
    }
    let _restore = Restore(RUNNING_CODE.replace(code));
    work()
}

/// Does work that enters a plugin. A crash in it is said to be in `what`.
pub fn watch<T>(what: &str, work: impl FnOnce() -> T) -> T {
    struct Leave(&'static str);
    impl Drop for Leave {
        fn drop(&mut self) {
            let mut list = lock(&NODE_LIST);
            list.running.retain(|node| !std::ptr::eq(*node, self.0));
            list.save();
            WATCHED.fetch_sub(1, SeqCst);
        }
    }
    let node: &'static str = what.replace(char::is_control, " ").leak();
    WATCHED.fetch_add(1, SeqCst);
    let _leave = Leave(node);
    let mut list = lock(&NODE_LIST);
    list.running.push(node);
    list.save();
    drop(list);
    attributed_to(Some(RunningCode { node, owner: node }), work)
}

/// As [`watch`], for a node's run. Its handles stay its own wherever they are called.
pub(crate) fn watch_node(node: &str, run: impl FnOnce() -> Result<Record>) -> Result<Record> {
    watch(node, || handles::with_owner(&run()?.into()).to())
}
