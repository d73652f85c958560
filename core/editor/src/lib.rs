//! `tomoflow edit`: a pick editor in the browser.
//!
//! The editor holds no seismology. It starts `tomoflow run` on ordinary flows and reads their files,
//! so plugins and settings work in it, a stale run can be ended, and a crash loses no pick.

mod browser;
mod flows;
mod folder;
mod guard;
mod http;
mod page;
mod picks;
mod routes;
mod runner;
mod section;
mod session;
mod settings;
mod sheet;
mod shell;
mod start;
mod traces;

pub use browser::open_browser;

use anyhow::Result;
use guard::Guard;
use session::Session;
use std::net::{Ipv4Addr, TcpListener};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use tomoflow_flow::{Catalogue, Shipped};
use tomoflow_sdk::bad_input;

/// The name and the value of a `--set` flag.
pub type Setting = (String, String);

/// What the command line says.
pub struct Options {
    /// Settings of `records-to-model`.
    pub settings: Vec<Setting>,
    /// The folder for the picks, if the user names one.
    pub out: Option<PathBuf>,
    /// 0 for any that is free.
    pub port: u16,
    /// The tomoflow binary, and the name by which the user called it.
    pub program: (PathBuf, String),
    /// Flags for every run, such as `--plugin-path`.
    pub flags: Vec<String>,
    /// Flags for the run that writes the results. The editor's own runs use no cache.
    pub cache_flags: Vec<String>,
    pub shipped: Shipped,
    pub catalogue: Box<dyn Catalogue + Send + Sync>,
    /// Set this to stop the editor. A signal handler may do so.
    pub stop: Arc<AtomicBool>,
    /// Shows a line to the user.
    pub tell: fn(&str),
}

/// An editor that is answering requests.
pub struct Editor {
    session: Arc<Session>,
    address: String,
}

impl Editor {
    /// Reads the records, picks them or resumes, and starts to listen.
    pub fn start(options: Options) -> Result<Self> {
        let port = options.port;
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
            bad_input!("cannot listen on port {port}: {error}; choose another --port, or none")
        })?;
        let guard = Guard::new(listener.local_addr()?.port())?;
        let editor = Self { session: Arc::new(start::open(options)?), address: guard.address() };
        let session = editor.session.clone();
        thread::spawn(move || {
            http::serve(
                &listener,
                Arc::new(move |request| routes::answer(&guard, &session, request)),
            );
        });
        Ok(editor)
    }

    /// The page's address, with its token.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Keeps the section up to date until the editor is stopped, and then says how to go on.
    pub fn run(self) {
        self.session.refresh_until_stopped();
        self.session.close();
    }
}

/// State is changed only after the work that can fail, so poison is passed over.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
