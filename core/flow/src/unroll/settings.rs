//! `--set` flags and a flow's `set`: where each one goes, and whether it had any effect.

use crate::definition::Definition;
use crate::problem::{Place, Problem, Problems, nearest, shortened, suggest};
use crate::yaml::{Entry, Kind, Yaml, find};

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

/// The flow's own `set`, except what a flag replaces, and then the flags. Each is its own origin.
pub fn gather(flow: &Definition, flags: &[(String, String)]) -> Vec<Entry> {
    let is_replaced = |own: &Entry| flags.iter().any(|(name, _)| name.trim() == own.key);
    let mut all = Vec::new();
    for own in flow.settings.iter().filter(|own| !own.value.is_unset() && !is_replaced(own)) {
        let at = Place::new(own.at.to_string(), own.at.origin.folder.clone(), Some(all.len()));
        let value = match own.value.text() {
            Some(text) => Yaml::new(Kind::Setting(text.into()), &at),
            None => own.value.placed_at(&at),
        };
        all.push(Entry::new(&own.key, value));
    }
    for (name, text) in flags {
        let shown = shortened(&format!("--set {name}={text}"));
        let at = Place::new(shown, ".".into(), Some(all.len()));
        all.push(Entry::new(name.trim(), Yaml::new(Kind::Setting((&**text).into()), &at)));
    }
    all
}

/// Whether a setting names a parameter or a node of the flow.
pub fn is_known(name: &str, flow: &Definition) -> bool {
    match name.split_once('.') {
        Some((node, _)) => flow.node(flow.short_names.node(node)).is_some(),
        None => flow.interface.param_names().any(|known| known == name),
    }
}

pub fn no_effect(at: &Place, why: &str) -> Problem {
    at.problem(format!("this would have no effect, as {why}; remove it"))
}

pub struct Settings(Vec<Flag>);

struct Flag {
    at: Place,
    /// Whether its value has reached anything that runs.
    applied: bool,
    /// What turned off the node that it failed to reach, with that node's depth in sub-flows.
    obstacle: Option<(usize, String)>,
}

impl Settings {
    /// Also gives the values for the flow's parameters, and those for nodes.
    pub fn read(
        settings: &[Entry],
        flow: &Definition,
        problems: &mut Problems,
    ) -> (Self, Vec<Entry>, Vec<Override>) {
        let (mut flags, mut given, mut overrides) = (Vec::new(), Vec::new(), Vec::new());
        for (index, Entry { key: name, at, value }) in settings.iter().enumerate() {
            let (name, at, value) = (name.as_str(), at.clone(), value.clone());
            if settings[..index].iter().any(|earlier| earlier.key == name) {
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

    /// Notes why a value takes no effect here, in case it takes none anywhere. The deepest reason holds.
    pub fn block(&mut self, value: &Yaml, depth: usize, obstacle: &str) {
        value.walk(&mut |inner| {
            if let Some(index) = inner.at.origin.setting {
                let known = &mut self.0[index].obstacle;
                if known.as_ref().is_none_or(|(known, _)| *known < depth) {
                    *known = Some((depth, obstacle.into()));
                }
            }
        });
    }

    /// Whether each setting has taken effect.
    pub fn applied(&self) -> Vec<bool> {
        self.0.iter().map(|flag| flag.applied).collect()
    }

    pub fn report_ignored(&self, problems: &mut Problems) {
        for Flag { at, obstacle, .. } in self.0.iter().filter(|flag| !flag.applied) {
            let why = obstacle.as_ref().map_or(
                "it reaches only nodes that do not run, or keys that another setting replaces",
                |(_, why)| why,
            );
            problems.add(no_effect(at, why));
        }
    }
}

/// Each override must name a node of the flow.
pub fn check_targets(overrides: &[Override], flow: &Definition, problems: &mut Problems) {
    let names = flow.nodes.iter().map(|node| &*node.name);
    for Override { node, value, .. } in overrides {
        if flow.node(flow.short_names.node(node)).is_some() {
            continue;
        }
        if let Some(meant) = find(&flow.short_names.written, node) {
            let message =
                format!("`{node}` only stands for {}; set a key of that node", meant.shown());
            problems.add(value.at.problem(message));
        } else {
            let remedy = suggest(node, names.clone());
            problems.add(value.at.problem(format!("there is no node `{node}`; {remedy}")));
        }
    }
}
