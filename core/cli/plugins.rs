//! The plugins of this process: those built in, and those that the user points to.

use crate::arguments::PluginFlags;
use anyhow::Result;
use std::env;
use tomoflow_engine::{PluginSearch, Registry, folders};
use tomoflow_flow::PluginRequirement;
use tomoflow_sdk::abi::TfEntry;

#[cfg(feature = "standard-plugins")]
pub const STANDARD: &[TfEntry] = &[
    tomoflow_sdk::plugin_entry!(tomoflow_io::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_survey::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_model::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_forward::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_regularise::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_solve::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_report::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_deconvolve::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_moveout::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_downhole::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_impedance::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_refractor::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_layers::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_joint::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_lapse::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_waveform::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_wave::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_anomaly::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_reflection::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_picking::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_traces::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_steering::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_migration::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_tau::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_objective::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_appraise::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_check::plugin),
    tomoflow_sdk::plugin_entry!(tomoflow_water::plugin),
];
#[cfg(not(feature = "standard-plugins"))]
pub const STANDARD: &[TfEntry] = &[];

/// Loads the plugins that the flags, the environment and a flow's list name.
pub fn load(flags: &PluginFlags, required: Vec<PluginRequirement>) -> Result<Registry> {
    let mut paths = flags.plugin_path.clone();
    let listed = env::var_os("TOMOFLOW_PLUGIN_PATH").unwrap_or_default();
    // An empty entry, as `$UNSET:/opt/plugins` leaves, does not mean the working directory.
    paths.extend(env::split_paths(&listed).filter(|path| !path.as_os_str().is_empty()));
    paths.extend(folders::plugins().filter(|folder| folder.is_dir()));
    let replace = flags.replace.iter().map(|request| match request.split_once('=') {
        Some((node_type, plugin)) => (node_type.into(), Some(plugin.into())),
        None => (request.clone(), None),
    });
    let linked = if flags.no_standard_plugins { Vec::new() } else { STANDARD.to_vec() };
    Registry::load(&PluginSearch { linked, paths, required, replace: replace.collect() })
}
