//! `tomoflow edit`.

use crate::arguments::{EditFlags, PluginFlags};
use crate::commands::{SHIPPED, stop_on_signals};
use crate::plugins;
use crate::terminal::{print, tell};
use anyhow::{Context, Result};
use std::env;
use std::path::Path;
use tomoflow_editor::{Editor, Options, open_browser};
use tomoflow_engine::cancel_flag;
use tomoflow_sdk::bad_input;

pub fn run(flags: EditFlags, plugin_flags: &PluginFlags) -> Result<()> {
    if let Some(word) = flags.stray.first() {
        let name = if word.contains('=') { "" } else { "records=" };
        return Err(bad_input!("unexpected `{word}`; give it as `--set {name}{word}`"));
    }
    let path_flag = |name: &str, path: &Path| format!("--{name}={}", path.display());
    let mut run_flags: Vec<_> =
        plugin_flags.plugin_path.iter().map(|path| path_flag("plugin-path", path)).collect();
    run_flags.extend(plugin_flags.replace.iter().map(|request| format!("--replace={request}")));
    run_flags.extend(plugin_flags.no_standard_plugins.then(|| "--no-standard-plugins".into()));
    run_flags.extend(flags.threads.map(|threads| format!("--threads={threads}")));
    let cache_flags = flags.cache.cache_dir.map(|folder| path_flag("cache-dir", &folder));
    let called =
        env::args_os().next().map_or("tomoflow".into(), |name| name.to_string_lossy().into());

    stop_on_signals()?;
    let editor = Editor::start(Options {
        settings: flags
            .settings
            .into_iter()
            .map(|(name, value)| (name.trim().into(), value))
            .collect(),
        out: flags.out,
        port: flags.port,
        program: (env::current_exe().context("cannot find the tomoflow binary")?, called),
        flags: run_flags,
        cache_flags: cache_flags
            .into_iter()
            .chain(flags.no_cache.then(|| "--no-cache".into()))
            .collect(),
        shipped: SHIPPED,
        catalogue: Box::new(plugins::load(plugin_flags, Vec::new())?),
        stop: cancel_flag(),
        tell,
    })?;
    print(editor.address())?;
    if !flags.no_browser
        && let Err(error) = open_browser(editor.address())
    {
        tell(&format!("warning: cannot start a browser: {error}"));
    }
    tell("The editor is at the address above. Ctrl-C stops it.");
    editor.run();
    Ok(())
}
