//! A flow that has passed every check, with its sub-flows, sweeps and repeats unrolled.

use serde_json::{Map, Value as Json};
use std::{fmt, path::PathBuf, sync::Arc};
use tomoflow_sdk::{Record, Result, declare::Declaration};

/// The node types that a flow may use.
pub trait Catalogue {
    /// Every node type.
    fn declarations(&self) -> Vec<&Declaration>;
    /// Lets a node check its parameters against each other.
    fn check(&self, node_type: &str, params: &Record) -> Result<()>;
}

/// A line of a flow, or a `--set` flag, whose line is 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Location {
    pub file: String,
    pub line: usize,
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            0 => formatter.write_str(&self.file),
            line => write!(formatter, "{}:{line}", self.file),
        }
    }
}

/// An entry of a flow's `plugins` list.
#[derive(Clone, Debug)]
pub struct PluginRequirement {
    pub name: String,
    /// A requirement in Cargo's syntax, such as `^1.2`.
    pub version: Option<String>,
    /// The library, or a folder that holds it; absolute.
    pub path: Option<PathBuf>,
    /// The node types of other plugins that this one's stand in for.
    pub replaces: Vec<String>,
    pub location: Location,
}

/// What to run.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// The flow's name: its file's stem.
    pub name: String,
    /// The flow's parameters, with every default filled in.
    pub params: Map<String, Json>,
    /// The flow files that were read from disk.
    pub flow_files: Vec<PathBuf>,
    /// The flow and its settings as one file. `None` if that would pass the limits of a flow.
    pub resolved: Option<String>,
    /// Each comes after those that it reads from.
    pub steps: Vec<Step>,
}

/// One run of one node.
#[derive(Clone, Debug, Default)]
pub struct Step {
    /// Unique in the plan, such as `invert` or `stages[2]/invert`.
    pub id: String,
    pub node_type: String,
    /// With defaults filled in and paths made absolute. Numbers are floats and integers are not.
    pub params: Map<String, Json>,
    /// The files that the parameters name.
    pub files: Vec<PathBuf>,
    /// The connected input ports.
    pub inputs: Vec<(String, Source)>,
    /// The `until` output of the round before, for each repeat that the step is in, and any
    /// `skip_if`. The step is skipped if one of them is true, or was itself skipped.
    pub until: Vec<Source>,
    /// Where the node's files go, under the run's folder. Empty outside sweeps and repeats.
    pub folder: PathBuf,
    pub location: Location,
}

/// Where an input's value comes from.
#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    /// An output of an earlier step.
    Port {
        step: usize,
        port: String,
    },
    List(Vec<Source>),
    /// An output of a repeat with `until`: that of every round that ran, or only of the last.
    Rounds {
        only_last: bool,
        /// Each round's first step, which shows whether it ran, and its output.
        rounds: Arc<[(usize, Source)]>,
    },
}

impl Source {
    /// Every step and port that it may read.
    pub fn ports(&self) -> Vec<(usize, &str)> {
        match self {
            Self::Port { step, port } => vec![(*step, port)],
            Self::List(items) => items.iter().flat_map(Self::ports).collect(),
            Self::Rounds { rounds, .. } => rounds.iter().flat_map(|(_, one)| one.ports()).collect(),
        }
    }

    /// The steps that must have ended before it can be [resolved](Self::resolve).
    pub fn steps(&self) -> Vec<usize> {
        match self {
            Self::Port { step, .. } => vec![*step],
            Self::List(items) => items.iter().flat_map(Self::steps).collect(),
            Self::Rounds { rounds, .. } => rounds
                .iter()
                .flat_map(|(first, one)| [vec![*first], one.steps()].concat())
                .collect(),
        }
    }

    /// One port or a flat list of them, given which steps ran. `None` if it was skipped.
    pub fn resolve(&self, ran: &dyn Fn(usize) -> bool) -> Option<Self> {
        let items: Vec<_> = match self {
            Self::Port { step, .. } => return ran(*step).then(|| self.clone()),
            Self::List(items) => items.iter().collect(),
            Self::Rounds { only_last, rounds } => {
                let outputs = rounds.iter().filter(|(first, _)| ran(*first)).map(|(_, one)| one);
                if *only_last {
                    return { outputs }.next_back()?.resolve(ran);
                }
                outputs.collect()
            }
        };
        let flat =
            items.into_iter().filter_map(|item| item.resolve(ran)).flat_map(|item| match item {
                Self::List(ports) => ports,
                port => vec![port],
            });
        Some(Self::List(flat.collect()))
    }
}
