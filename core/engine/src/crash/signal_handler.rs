//! The handlers of fatal signals and of `exit`. The heap may be broken when they run, so they
//! take no lock, allocate nothing, and make only system calls that are safe in a signal handler.

#![allow(unsafe_code)]

use super::{RunningCode, WATCHED, running_code};
use libc::{STDERR_FILENO, c_int};
use std::fs::File;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, Ordering::SeqCst};

const SIGNALS: [(c_int, &str); 6] = [
    (libc::SIGSEGV, "a bad memory access or a stack overflow (SIGSEGV)"),
    (libc::SIGBUS, "a bad memory access (SIGBUS)"),
    (libc::SIGABRT, "an abort (SIGABRT)"),
    (libc::SIGILL, "an illegal instruction (SIGILL)"),
    (libc::SIGTRAP, "a trap (SIGTRAP)"),
    (libc::SIGFPE, "an arithmetic fault (SIGFPE)"),
];

/// The descriptor of the list of running nodes, or −1.
static NODE_LIST: AtomicI32 = AtomicI32::new(-1);
/// A child that a plugin forks inherits the handlers, and must be left to end as it likes.
static PROCESS: AtomicU32 = AtomicU32::new(0);
static REPORTING: AtomicBool = AtomicBool::new(false);

pub(super) fn install() {
    PROCESS.store(std::process::id(), SeqCst);
    // SAFETY: zeros are a valid `sigaction`, and both handlers have the C types expected.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = on_signal as extern "C" fn(c_int) as usize;
        // Rust gives each thread a spare stack, on which an overflow can still be reported.
        action.sa_flags = libc::SA_ONSTACK;
        for (signal, _) in SIGNALS {
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
        libc::atexit(on_exit);
    }
}

pub(super) fn use_node_list(file: &File) {
    NODE_LIST.store(file.as_raw_fd(), SeqCst);
}

extern "C" fn on_signal(signal: c_int) {
    let known = SIGNALS.iter().find(|(known, _)| *known == signal);
    end_if_in_plugin(known.map_or("a signal", |(_, cause)| cause));
    // SAFETY: both calls are allowed in a handler. The signal now takes its usual course.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}

extern "C" fn on_exit() {
    end_if_in_plugin("a call of exit()");
}

fn end_if_in_plugin(cause: &str) {
    if WATCHED.load(SeqCst) == 0 || PROCESS.load(SeqCst) != std::process::id() {
        return;
    }
    // Tasks often crash together. The first reports, and ends the process for all.
    while REPORTING.swap(true, SeqCst) {
        // SAFETY: takes no pointer.
        unsafe { libc::sleep(1) };
    }
    let [list, errors] = [NODE_LIST.load(SeqCst), STDERR_FILENO].map(sole_descriptor);
    write_texts(errors, &["\nerror: the process was ended by ", cause]);
    if let Some(code) = running_code() {
        write_texts(errors, &[" in\n"]);
        write_name(errors, code);
        // SAFETY: neither takes a pointer, and both fail harmlessly on −1.
        unsafe {
            libc::ftruncate(list, 0);
            libc::lseek(list, 0, libc::SEEK_SET);
        }
        write_name(list, code);
    } else {
        write_texts(errors, &[" outside the nodes' own threads, while this ran:\n"]);
        copy(list, errors);
    }
    if list >= 0 {
        write_texts(errors, &["With the cache on, a rerun keeps the nodes that had finished.\n"]);
    }
    // SAFETY: ends the process without running any more of its code.
    unsafe { libc::_exit(1) }
}

/// A new descriptor of a file. The old one can no longer write, so that nodes on other threads
/// neither overwrite the report nor break into it.
fn sole_descriptor(shared: c_int) -> c_int {
    // SAFETY: all three calls are allowed in a handler, and fail harmlessly on −1. The old
    // descriptor stays open, so no other file can take its number.
    unsafe {
        let own = libc::dup(shared);
        libc::dup2(libc::open(c"/dev/null".as_ptr(), libc::O_RDONLY), shared);
        own
    }
}

fn write_name(descriptor: c_int, RunningCode { node, owner }: RunningCode) {
    if std::ptr::eq(node, owner) {
        write_texts(descriptor, &["  ", node, "\n"]);
    } else {
        write_texts(descriptor, &["  a handle of ", owner, "\n  called by ", node, "\n"]);
    }
}

fn write_texts(descriptor: c_int, texts: &[&str]) {
    for text in texts {
        // SAFETY: the pointer and the length are those of one text.
        unsafe { libc::write(descriptor, text.as_ptr().cast(), text.len()) };
    }
}

/// Copies a file from its start.
fn copy(descriptor: c_int, to: c_int) {
    let mut buffer = [0_u8; 256];
    // SAFETY: each read fits the buffer, and each write is of the bytes just read.
    unsafe {
        libc::lseek(descriptor, 0, libc::SEEK_SET);
        while let read @ 1.. = libc::read(descriptor, buffer.as_mut_ptr().cast(), buffer.len()) {
            libc::write(to, buffer.as_ptr().cast(), read.unsigned_abs());
        }
    }
}
