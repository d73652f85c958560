//! The host's side of the entry point.

use super::reply::{contain, demand};
use super::table::read_table;
use super::*;
use crate::declare::Manifest;
use crate::{CallServices, Level, Record, Value};
use anyhow::{Context, Result, ensure};
use std::ffi::c_void;
use std::path::Path;
use std::sync::OnceLock;
use tomoflow_abi::*;

type NodeFn = unsafe extern "C" fn(*const TfCall, *const TfReply) -> TfStatus;

/// A host's connection to one plugin, linked in or loaded.
pub struct PluginLink {
    manifest: Manifest,
    run: NodeFn,
    check: Option<NodeFn>,
}

impl PluginLink {
    /// Enters a plugin and reads what it declares.
    ///
    /// # Safety
    /// `entry` follows the ABI, and its library is never unloaded.
    pub unsafe fn open(entry: TfEntry, host: &'static TfHost) -> Result<Self> {
        // SAFETY: the caller's promise. Of a table of another version, only that field is read.
        let (table, manifest) = unsafe {
            let table = entry(host);
            ensure!(!table.is_null(), "its entry point failed");
            let version = table.cast::<u32>().read();
            ensure!(
                version == TF_ABI_VERSION,
                "it was built for plugin ABI version {version}, and this tomoflow has version \
                 {TF_ABI_VERSION}; rebuild it against this tomoflow's SDK or header"
            );
            let table = read_table(table)
                .context("its table is too short; set `size` to sizeof(TfPlugin)")?;
            let manifest = read_text(table.manifest);
            (table, manifest)
        };
        Ok(Self {
            manifest: serde_json::from_str(&manifest).context("its manifest is not valid")?,
            run: table.run.context("its table lacks `run`")?,
            check: table.check,
        })
    }

    /// What the plugin declares.
    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Runs a node. `warnings` are those of the nodes upstream.
    pub fn run(
        &self,
        node_type: &str,
        arguments: Record,
        warnings: Vec<String>,
        services: &dyn CallServices,
    ) -> Result<Record> {
        let outputs = invoke(self.run, node_type, arguments, warnings, services)?;
        Ok(outputs.to::<Option<Record>>().context("in the node's outputs")?.unwrap_or_default())
    }

    /// Lets a node check its parameters against each other.
    pub fn check(
        &self,
        node_type: &str,
        params: Record,
        services: &dyn CallServices,
    ) -> Result<()> {
        let Some(check) = self.check else { return Ok(()) };
        invoke(check, node_type, params, Vec::new(), services).map(drop)
    }
}

struct CallState<'a> {
    services: &'a dyn CallServices,
    folder: OnceLock<String>,
}

fn invoke(
    function: NodeFn,
    node_type: &str,
    arguments: Record,
    warnings: Vec<String>,
    services: &dyn CallServices,
) -> Result<Value> {
    let state = CallState { services, folder: OnceLock::new() };
    export::lend(&arguments.into(), |arguments| {
        export::lend(&warnings.into(), |warnings| {
            let call = TfCall {
                version: TF_ABI_VERSION,
                size: table_size::<TfCall>(),
                state: (&raw const state).cast_mut().cast(),
                node_type: lend_text(node_type),
                arguments,
                warnings,
                folder,
                log,
                progress,
                depends_on,
            };
            // SAFETY: all that the call points to outlives it.
            demand(|reply| unsafe { function(&call, reply) })
        })
    })
}

/// # Safety
/// `state` is that of a call that is still running.
unsafe fn serve(state: *mut c_void, service: impl FnOnce(&dyn CallServices)) {
    // SAFETY: the caller's promise.
    let services = unsafe { &*state.cast::<CallState>() }.services;
    // These services return nothing, so a panic in one has only the panic hook to tell.
    let _ = contain(|| {
        service(services);
        Ok(())
    });
}

unsafe extern "C" fn folder(state: *mut c_void) -> TfText {
    // SAFETY: the call is running.
    let state = unsafe { &*state.cast::<CallState>() };
    let make =
        || contain(|| state.services.folder()).map(|path| path.to_string_lossy().into_owned());
    lend_text(state.folder.get_or_init(|| make().unwrap_or_default()))
}

unsafe extern "C" fn log(state: *mut c_void, level: u32, message: TfText) {
    let level = if level == TF_NOTE { Level::Note } else { Level::Warning };
    // SAFETY: the call is running, and the plugin lends the text.
    unsafe { serve(state, |services| services.log(level, &read_text(message))) };
}

unsafe extern "C" fn progress(state: *mut c_void, done: u64, total: u64, message: TfText) {
    // SAFETY: the call is running, and the plugin lends the text.
    unsafe { serve(state, |services| services.progress(done, total, &read_text(message))) };
}

unsafe extern "C" fn depends_on(state: *mut c_void, path: TfText) {
    // SAFETY: the call is running, and the plugin lends the text.
    unsafe { serve(state, |services| services.depends_on(Path::new(&*read_text(path)))) };
}
