//! The plugin's side of the entry point.

use super::reply::{answer, contain};
use super::table::{copy_table, read_table};
use super::*;
use crate::{Call, CallServices, Level, Node, Plugin, Value};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use tomoflow_abi::*;

/// The entry point of a `fn() -> Plugin`, as a `TfEntry` with no exported symbol. A host links a
/// plugin in with this, and calls it through the same tables as a shared library.
#[macro_export]
macro_rules! plugin_entry {
    ($plugin:path) => {{
        #[allow(unsafe_code)]
        const ENTRY: $crate::abi::TfEntry = {
            use $crate::abi::{TfCall, TfHost, TfPlugin, TfReply, TfStatus};
            static EXPORTED: $crate::boundary::ExportedPlugin =
                $crate::boundary::ExportedPlugin::new($plugin, tomoflow_run, tomoflow_check);
            unsafe extern "C" fn tomoflow_run(
                call: *const TfCall,
                reply: *const TfReply,
            ) -> TfStatus {
                // SAFETY: the host passes a valid call and reply.
                unsafe { EXPORTED.run(call, reply) }
            }
            unsafe extern "C" fn tomoflow_check(
                call: *const TfCall,
                reply: *const TfReply,
            ) -> TfStatus {
                // SAFETY: the host passes a valid call and reply.
                unsafe { EXPORTED.check(call, reply) }
            }
            unsafe extern "C" fn tomoflow_entry(host: *const TfHost) -> *const TfPlugin {
                // SAFETY: the host's table lives as long as the process.
                unsafe { EXPORTED.enter(host) }
            }
            tomoflow_entry
        };
        ENTRY
    }};
}

/// Exports a `fn() -> Plugin` from a shared library. Use it once, in a `cdylib` crate.
#[macro_export]
macro_rules! export_plugin {
    ($plugin:path) => {
        /// The one symbol that tomoflow looks for.
        ///
        /// # Safety
        /// `host` is a host's table that lives as long as the process.
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn tomoflow_plugin_entry(
            host: *const $crate::abi::TfHost,
        ) -> *const $crate::abi::TfPlugin {
            let entry = $crate::plugin_entry!($plugin);
            // SAFETY: the caller's promise.
            unsafe { entry(host) }
        }
    };
}

type NodeFn = unsafe extern "C" fn(*const TfCall, *const TfReply) -> TfStatus;

/// The static behind [`plugin_entry!`](crate::plugin_entry).
pub struct ExportedPlugin {
    make: fn() -> Plugin,
    run: NodeFn,
    check: NodeFn,
    made: OnceLock<Made>,
}

struct Made {
    plugin: Plugin,
    table: TfPlugin,
}

// SAFETY: the table's one pointer is to a leaked text that never changes.
unsafe impl Send for Made {}
// SAFETY: as above.
unsafe impl Sync for Made {}

impl ExportedPlugin {
    /// `run` and `check` call this static's methods of those names.
    pub const fn new(make: fn() -> Plugin, run: NodeFn, check: NodeFn) -> Self {
        Self { make, run, check, made: OnceLock::new() }
    }

    fn made(&self) -> &Made {
        self.made.get_or_init(|| {
            let plugin = (self.make)();
            let manifest =
                serde_json::to_string(&plugin.manifest()).expect("a manifest is plain data");
            let table = TfPlugin {
                version: TF_ABI_VERSION,
                size: table_size::<TfPlugin>(),
                manifest: lend_text(manifest.leak()),
                run: Some(self.run),
                check: Some(self.check),
            };
            Made { plugin, table }
        })
    }

    /// The plugin's table, or null if making the plugin panics.
    ///
    /// # Safety
    /// `host` is null or a table that lives as long as the process.
    pub unsafe fn enter(&'static self, host: *const TfHost) -> *const TfPlugin {
        // SAFETY: the caller's promise.
        if let Some(host) = unsafe { read_table(host) } {
            services::HOST.get_or_init(|| host);
        }
        contain(|| Ok(&raw const self.made().table)).unwrap_or(std::ptr::null())
    }

    /// Runs a node.
    ///
    /// # Safety
    /// `call` and `reply` follow the ABI.
    pub unsafe fn run(&self, call: *const TfCall, reply: *const TfReply) -> TfStatus {
        // SAFETY: the caller's promise.
        unsafe { self.serve(call, reply, |node, call| node.execute(call).map(Value::Record)) }
    }

    /// Checks a node's parameters.
    ///
    /// # Safety
    /// `call` and `reply` follow the ABI.
    pub unsafe fn check(&self, call: *const TfCall, reply: *const TfReply) -> TfStatus {
        // SAFETY: the caller's promise.
        unsafe { self.serve(call, reply, |node, call| (node.check)(call).map(|()| Value::Null)) }
    }

    unsafe fn serve(
        &self,
        call: *const TfCall,
        reply: *const TfReply,
        work: fn(&Node, &Call) -> Result<Value>,
    ) -> TfStatus {
        // SAFETY: the host lends the call, with its texts and values, until this returns.
        unsafe {
            answer(reply, || {
                let lent = LentCall(copy_table(call));
                let node = self.made().plugin.find(&read_text(lent.0.node_type))?;
                let arguments = import::adopt(lent.0.arguments)?.to()?;
                let warnings = import::adopt(lent.0.warnings)?.to()?;
                work(node, &Call::new(arguments, warnings, &lent)).map(Some)
            })
        }
    }
}

struct LentCall(TfCall);

// SAFETY: the ABI lets any thread use a call while its node runs.
unsafe impl Sync for LentCall {}

impl CallServices for LentCall {
    fn folder(&self) -> Result<PathBuf> {
        // SAFETY: the call is live, and so is the text that it returns.
        let folder = unsafe { read_text((self.0.folder)(self.0.state)) };
        ensure!(!folder.is_empty(), "the host could not make a folder for output files");
        Ok(PathBuf::from(&*folder))
    }

    fn log(&self, level: Level, message: &str) {
        let level = if level == Level::Warning { TF_WARNING } else { TF_NOTE };
        // SAFETY: the call is live.
        unsafe { (self.0.log)(self.0.state, level, lend_text(message)) };
    }

    fn progress(&self, done: u64, total: u64, message: &str) {
        // SAFETY: the call is live.
        unsafe { (self.0.progress)(self.0.state, done, total, lend_text(message)) };
    }

    fn depends_on(&self, path: &Path) {
        // SAFETY: the call is live.
        unsafe { (self.0.depends_on)(self.0.state, lend_text(&path.to_string_lossy())) };
    }
}
