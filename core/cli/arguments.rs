//! The commands and their flags.

use clap::{Args, Parser, Subcommand, ValueEnum};
use std::path::PathBuf;

/// More than any one machine has cores.
const MOST_THREADS: i64 = 4096;

/// Seismic velocity estimation and traveltime tomography, as flows of plugin nodes.
#[derive(Parser)]
#[command(
    name = "tomoflow",
    version,
    after_help = "Try `tomoflow flows`, then `tomoflow run refraction`."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub plugins: PluginFlags,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a flow
    Run(RunFlags),
    /// Check and correct first breaks in a browser, and watch the section follow
    Edit(EditFlags),
    /// Find every error that can be found without running a flow
    Check(FlowFlags),
    /// Print a flow's graph
    Graph {
        #[command(flatten)]
        flow: FlowFlags,
        /// The language of the graph
        #[arg(long, value_enum, default_value = "dot")]
        format: GraphFormat,
    },
    /// List the node types, or describe one
    Nodes {
        /// A node type such as solve.lsqr, or a family such as solve
        #[arg(value_name = "TYPE")]
        node_type: Option<String>,
        /// Print the declarations as JSON
        #[arg(long)]
        json: bool,
        /// Print the node reference as Markdown
        #[arg(long, conflicts_with = "json")]
        markdown: bool,
    },
    /// List the shipped flows, or print one to copy and edit
    Flows {
        /// A shipped flow; with --params or --resolved, also a flow's file
        name: Option<String>,
        /// Describe the flow's parameters instead
        #[arg(long, requires = "name")]
        params: bool,
        /// Print it as one file, with its includes merged and its sub-flows in place
        #[arg(long, requires = "name", conflicts_with = "params")]
        resolved: bool,
    },
    /// Print the JSON Schema of a flow, for editors
    Schema,
    /// Show or empty the cache
    Cache {
        #[command(subcommand)]
        action: CacheAction,
        #[command(flatten)]
        cache: CacheFlags,
    },
    /// Print a script that completes commands and flags in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Start a plugin of your own, or test one
    Plugin {
        #[command(subcommand)]
        action: PluginAction,
    },
}

#[derive(Subcommand)]
pub enum PluginAction {
    /// Write a small working plugin, with a test and a flow that uses it
    New {
        /// A new or empty folder, whose name becomes the plugin's
        name: PathBuf,
        /// The plugin's language
        #[arg(long, value_enum, default_value = "rust")]
        lang: Language,
    },
    /// Check a plugin's declarations, and test the examples that its nodes declare
    Check {
        /// The plugin's shared library
        library: PathBuf,
    },
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Language {
    Rust,
    C,
}

#[derive(Subcommand)]
pub enum CacheAction {
    /// Show where the cache is and how much it holds
    Info,
    /// Remove every entry, and no other file
    Clear,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum GraphFormat {
    Dot,
    Mermaid,
}

#[derive(Args)]
pub struct FlowFlags {
    /// A flow's file, or the name of a shipped flow
    pub flow: String,
    /// Set a parameter of the flow, or with NODE.KEY=VALUE one of a node
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    pub settings: Vec<(String, String)>,
    /// Words after the flow, taken only to say how they should have been given
    #[arg(hide = true)]
    pub stray: Vec<String>,
}

#[derive(Args)]
pub struct RunFlags {
    #[command(flatten)]
    pub flow: FlowFlags,
    /// The folder for the results [default: out/FLOW]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// How many threads to use [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub cache: CacheFlags,
    /// Neither read nor write the cache
    #[arg(long)]
    pub no_cache: bool,
    /// The least time between two checkpoints of an inversion
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    pub checkpoint_interval: u32,
    /// With several ranks, collect a Jacobian of fewer entries on rank 0; 0 leaves all spread
    #[arg(long, value_name = "ENTRIES", default_value_t = 1_000_000)]
    pub gather_below: usize,
    /// Under mpirun or srun, run alone and not as a rank of one job
    #[arg(long)]
    pub no_mpi: bool,
    /// End a job of several ranks when one has been silent this long
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u32).range(1..))]
    pub rank_timeout: u32,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args)]
pub struct EditFlags {
    /// A setting of the flow records-to-model, such as records=shots; with none, an example opens
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = setting)]
    pub settings: Vec<(String, String)>,
    /// The folder for the picks and the results [default: out/edit]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The port to listen on, at 127.0.0.1; 0 is any that is free
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub port: u16,
    /// Only print the address
    #[arg(long)]
    pub no_browser: bool,
    /// How many threads each run uses [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub cache: CacheFlags,
    /// Write the results without the cache
    #[arg(long)]
    pub no_cache: bool,
    /// Other words, taken only to say how they should have been given
    #[arg(hide = true)]
    pub stray: Vec<String>,
}

#[derive(Args)]
pub struct CacheFlags {
    /// The cache's folder [default: $TOMOFLOW_CACHE_DIR, or the user's cache folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub cache_dir: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Plugins")]
pub struct PluginFlags {
    /// Load a plugin library, or all those in a folder; adds to $TOMOFLOW_PLUGIN_PATH
    #[arg(long, global = true, value_name = "DIR|FILE")]
    pub plugin_path: Vec<PathBuf>,
    /// Let a plugin's node stand in for another of the same type
    #[arg(long, global = true, value_name = "TYPE[=PLUGIN]")]
    pub replace: Vec<String>,
    /// Leave out the plugins that are built in
    #[arg(long, global = true)]
    pub no_standard_plugins: bool,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as picks=line.sgt")?;
    Ok((name.into(), value.into()))
}
