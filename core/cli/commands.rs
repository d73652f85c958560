//! What each command does.

use crate::arguments::*;
use crate::progress::Progress;
use crate::terminal::{count, print, print_json, tell};
use crate::{edit, launch, plugin_check, plugin_new, plugins};
use anyhow::{Context, Result};
use clap::CommandFactory;
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::env;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tomoflow_engine::{Cache, CacheUsage, Registry, RunOptions, cancel_flag, folders};
use tomoflow_flow::{Catalogue, Flow, Plan, Shipped, graph, nearest, reference, schema};
use tomoflow_sdk::{bad_input, declare::Declaration};

/// Each flow under pipelines/, by its path there without `.yaml`.
pub const SHIPPED: Shipped = include!(concat!(env!("OUT_DIR"), "/shipped.rs"));

pub fn execute(Arguments { command, plugins: flags }: Arguments) -> Result<()> {
    tomoflow_engine::report_crashes();
    match command {
        Command::Run(run_flags) => run(&run_flags, &flags),
        Command::Edit(edit_flags) => edit::run(edit_flags, &flags),
        Command::Check(flow) => {
            let (plan, _) = plan(&flow, &flags)?;
            print(&format!(
                "{}: no errors in {}",
                flow.flow,
                count(plan.steps.len(), "node", "nodes")
            ))
        }
        Command::Graph { flow, format } => {
            let (plan, _) = plan(&flow, &flags)?;
            print(&match format {
                GraphFormat::Dot => graph::dot(&plan),
                GraphFormat::Mermaid => graph::mermaid(&plan),
            })
        }
        Command::Nodes { node_type, json, markdown } => {
            nodes(&plugins::load(&flags, Vec::new())?, node_type.as_deref(), json, markdown)
        }
        Command::Flows { name: None, .. } => list_flows(),
        Command::Flows { name: Some(name), params, resolved } if params || resolved => {
            let flow = load(&name)?;
            let registry = plugins::load(&flags, flow.plugins())?;
            print(&if params { flow.describe_params(&registry) } else { flow.resolved(&registry) }?)
        }
        Command::Flows { name: Some(name), .. } => print_flow(&name),
        Command::Schema => print_json(&schema::flow_schema(&plugins::load(&flags, Vec::new())?)),
        Command::Cache { action, cache } => tend_cache(&action, &cache),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tomoflow", &mut script);
            print(&String::from_utf8_lossy(&script))
        }
        Command::Plugin { action } => match action {
            PluginAction::New { name, lang } => plugin_new::run(&name, lang),
            PluginAction::Check { library } => plugin_check::run(&library, &flags),
        },
    }
}

fn plan(flow: &FlowFlags, flags: &PluginFlags) -> Result<(Plan, Registry)> {
    let loaded = load(&flow.flow)?;
    if let Some(word) = flow.stray.first() {
        let name = if word.contains('=') { "" } else { "NAME=" };
        return Err(bad_input!(
            "unexpected `{word}` after the flow; give a file or a value as `--set {name}{word}`"
        ));
    }
    let registry = plugins::load(flags, loaded.plugins())?;
    Ok((loaded.plan(&flow.settings, &registry)?, registry))
}

/// Reads a flow, and says so if the user seems to have named their data instead.
fn load(flow: &str) -> Result<Flow> {
    let path = Path::new(flow);
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    Flow::load(flow, SHIPPED).map_err(|error| {
        if !path.is_file() || ["", "yaml", "yml"].iter().any(|usual| extension == *usual) {
            return error;
        }
        bad_input!(
            "{error:#}\nIf this file holds data, name a flow first, as in \
             `tomoflow run refraction --set picks=FILE`"
        )
    })
}

fn run(flags: &RunFlags, plugin_flags: &PluginFlags) -> Result<()> {
    let (clock, job) = (Instant::now(), launch::join(flags)?);
    let cluster = job.as_ref().map(|job| &job.cluster);
    let prepared = plan(&flags.flow, plugin_flags).map(|(plan, registry)| {
        let options = RunOptions {
            out: flags.out.clone().unwrap_or_else(|| Path::new("out").join(&plan.name)),
            threads: flags
                .threads
                .map_or_else(|| launch::default_threads(job.is_some()), usize::from),
            cache: find_cache(&flags.cache).filter(|_| !flags.no_cache),
            checkpoint_interval: Duration::from_secs(flags.checkpoint_interval.into()),
            ranks: None,
        };
        (plan, registry, options)
    });
    if let Some(cluster) = cluster.filter(|cluster| !cluster.leads()) {
        cluster
            .serve(prepared.map(|(plan, registry, options)| (plan, registry, options.resources())));
        return Ok(());
    }
    let (plan, registry, mut options) = prepared?;
    options.ranks = cluster.map(|job| job.lead(&plan, &registry, options.threads)).transpose()?;
    options.ranks.iter_mut().for_each(|ranks| ranks.gather_below = flags.gather_below);
    if options.cache.is_none() && !flags.no_cache {
        tell(&format!("warning: nothing is cached, as {NO_CACHE_FOLDER}"));
    }
    stop_on_signals()?;
    let progress = Progress::new(plan.steps.len(), flags.quiet);
    let summary = tomoflow_engine::run(&plan, &registry, &options, &progress)?;
    drop(progress);
    if !flags.quiet {
        let report = summary.files.iter().find(|name| *name == "report.html");
        let report = report.map(|name| format!("; open {}", options.out.join(name).display()));
        tell(&format!(
            "Ran {} ({} cached) in {:.2} s. Results are in {}{}",
            count(plan.steps.len() - summary.skipped, "node", "nodes"),
            summary.cached,
            clock.elapsed().as_secs_f64(),
            options.out.display(),
            report.unwrap_or_default()
        ));
    }
    Ok(())
}

/// The first signal asks the work to stop, and a second ends the process.
pub fn stop_on_signals() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, 1, cancel_flag())
            .and_then(|_| signal_hook::flag::register(signal, cancel_flag()))
            .context("cannot listen for Ctrl-C")?;
    }
    Ok(())
}

fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, known).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default()
}

fn nodes(registry: &Registry, wanted: Option<&str>, json: bool, markdown: bool) -> Result<()> {
    let all = registry.declarations();
    let exact = wanted.and_then(|wanted| registry.find(wanted).ok());
    let mut chosen = all.clone();
    if let Some((_, node)) = exact {
        chosen = vec![node];
    } else if let Some(wanted) = wanted {
        chosen.retain(|node| node.node_type.starts_with(&format!("{wanted}.")));
        if chosen.is_empty() {
            let near = suggestion(wanted, all.iter().map(|node| node.node_type.as_str()));
            return Err(bad_input!(
                "no node is called `{wanted}`; {near}`tomoflow nodes` lists them"
            ));
        }
    }
    if json {
        let describe = |node: &&Declaration| -> Result<_> {
            let (plugin, _) = registry.find(&node.node_type)?;
            let mut described = json!(node);
            described["plugin"] = json!(plugin.name());
            described["plugin_version"] = json!(plugin.version());
            described["library"] = json!(plugin.library().map(Path::to_string_lossy));
            Ok(described)
        };
        return print_json(&match exact {
            Some((_, node)) => describe(&node)?,
            None => chosen.iter().map(describe).collect::<Result<_>>()?,
        });
    }
    if markdown {
        return print(&reference::markdown(&chosen));
    }
    if let Some((plugin, node)) = exact {
        return print(&format!("{}\n\nFrom {plugin}.", reference::text(node).trim_end()));
    }
    let mut listing = String::new();
    for plugin in registry.plugins() {
        let own = plugin.declarations().as_ptr_range();
        let served = chosen.iter().filter(|node| own.contains(&std::ptr::from_ref(**node)));
        let lines: String =
            served.map(|node| format!("  {}\n", reference::summary_line(node))).collect();
        if !lines.is_empty() {
            listing += &format!("{plugin}\n{lines}\n");
        }
    }
    print(&listing)
}

fn list_flows() -> Result<()> {
    let mut names: Vec<_> = SHIPPED.iter().map(|(name, _)| *name).collect();
    names.retain(|name| !name.starts_with("parts/"));
    names.sort_by_key(|name| name.contains('/'));
    let width = names.iter().map(|name| name.len()).max().unwrap_or_default();
    let line = |name| -> Result<String> {
        let flow = Flow::load(name, SHIPPED)?;
        let help = flow.help();
        Ok(format!("{name:width$}  {}\n", help.lines().next().unwrap_or_default()))
    };
    print(&names.into_iter().map(line).collect::<Result<String>>()?)
}

fn print_flow(name: &str) -> Result<()> {
    let stem = name.strip_suffix(".yaml").unwrap_or(name);
    let Some((_, text)) = SHIPPED.iter().find(|(shipped, _)| *shipped == stem) else {
        let near = suggestion(name, SHIPPED.iter().map(|(name, _)| *name));
        return Err(bad_input!(
            "no shipped flow is called `{name}`; {near}`tomoflow flows` lists them"
        ));
    };
    print(text)
}

const NO_CACHE_FOLDER: &str = "there is no home folder: pass --cache-dir or set TOMOFLOW_CACHE_DIR";

fn find_cache(flags: &CacheFlags) -> Option<Cache> {
    let variable = || env::var_os("TOMOFLOW_CACHE_DIR").filter(|folder| !folder.is_empty());
    let named = flags.cache_dir.clone().or_else(|| variable().map(PathBuf::from));
    named.or_else(folders::cache).map(Cache::at)
}

fn tend_cache(action: &CacheAction, flags: &CacheFlags) -> Result<()> {
    let cache = find_cache(flags).ok_or_else(|| bad_input!("{NO_CACHE_FOLDER}"))?;
    let (verb, CacheUsage { entries, bytes }) = match action {
        CacheAction::Info => ("", cache.usage()?),
        CacheAction::Clear => ("removed ", cache.clear()?),
    };
    let (entries, megabytes) = (count(entries, "entry", "entries"), bytes as f64 / 1e6);
    print(&format!("{}: {verb}{entries}, {megabytes:.1} MB", cache.folder().display()))
}
