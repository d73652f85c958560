//! `--set` flags: where each one goes, and whether it had any effect.

use crate::definition::Definition;
use crate::problem::{Place, Problems, nearest, shortened, suggest};
use crate::yaml::{Entry, Kind, Yaml};

/// `node.key=VALUE`, with the path that is left below the flow at hand.
#[derive(Clone)]
pub struct Override {
    pub node: String,
    pub rest: String,
    pub value: Yaml,
}

impl Override {
    pub fn new(path: &str, value: &Yaml) -> Option<Self> {
        let (node, rest) = path.split_once('.')?;
        Some(Self { node: node.into(), rest: rest.into(), value: value.clone() })
    }
}

pub struct Settings(Vec<Flag>);

struct Flag {
    at: Place,
    /// Whether its value has reached anything that runs.
    applied: bool,
    /// What turned off the first node that it failed to reach.
    obstacle: Option<String>,
}

impl Settings {
    /// Also gives the values for the flow's parameters, and those for nodes.
    pub fn read(
        settings: &[(String, String)],
        flow: &Definition,
        problems: &mut Problems,
    ) -> (Self, Vec<Entry>, Vec<Override>) {
        let (mut flags, mut given, mut overrides) = (Vec::new(), Vec::new(), Vec::new());
        for (index, (name, text)) in settings.iter().enumerate() {
            let at =
                Place::new(shortened(&format!("--set {name}={text}")), ".".into(), Some(index));
            let (name, value) = (name.trim(), Yaml::new(Kind::Setting((&**text).into()), &at));
            if settings[..index].iter().any(|(earlier, _)| earlier.trim() == name) {
                problems.add(at.problem(format!("`{name}` is set twice; keep one")));
            } else if let Some(one) = Override::new(name, &value) {
                overrides.push(one);
            } else if flow.interface.param_names().any(|known| known == name) {
                given.push(Entry { key: name.into(), at: at.clone(), value });
            } else {
                let is_node = flow.nodes.iter().any(|node| node.name == name);
                let remedy = if is_node && nearest(name, flow.interface.param_names()).is_none() {
                    format!("to set a key of that node, write {name}.KEY=VALUE")
                } else {
                    suggest(name, flow.interface.param_names())
                };
                problems.add(at.problem(format!("the flow has no parameter `{name}`; {remedy}")));
            }
            flags.push(Flag { at, applied: false, obstacle: None });
        }
        (Self(flags), given, overrides)
    }

    /// Notes that a value takes effect, and gives the flags that it came from.
    pub fn apply(&mut self, value: &Yaml) -> Vec<String> {
        let mut flags = Vec::new();
        value.walk(&mut |inner| {
            if let Some(index) = inner.at.origin.setting {
                self.0[index].applied = true;
                if !flags.contains(&inner.at.origin.name) {
                    flags.push(inner.at.origin.name.clone());
                }
            }
        });
        flags
    }

    /// Notes why a value takes no effect here, in case it takes none anywhere.
    pub fn block(&mut self, value: &Yaml, obstacle: &str) {
        value.walk(&mut |inner| {
            if let Some(index) = inner.at.origin.setting {
                self.0[index].obstacle.get_or_insert_with(|| obstacle.into());
            }
        });
    }

    pub fn report_ignored(&self, problems: &mut Problems) {
        for Flag { at, obstacle, .. } in self.0.iter().filter(|flag| !flag.applied) {
            let why = obstacle.as_deref().unwrap_or(
                "it reaches only nodes that do not run, or keys that another setting replaces",
            );
            problems.add(at.problem(format!("this would have no effect, as {why}; remove it")));
        }
    }
}

/// Each override must name a node of the flow.
pub fn check_targets(overrides: &[Override], flow: &Definition, problems: &mut Problems) {
    let names = flow.nodes.iter().map(|node| &*node.name);
    for Override { node, value, .. } in overrides {
        if !names.clone().any(|name| name == node) {
            let remedy = suggest(node, names.clone());
            problems.add(value.at.problem(format!("there is no node `{node}`; {remedy}")));
        }
    }
}
