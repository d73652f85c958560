//! A flow as it is written, with the checks that need neither plugins nor settings.

use crate::problem::{Checked, Place, Problems, shortened, suggest};
use crate::spec::{Interface, Keys, RESERVED, Spec, read_input};
use crate::yaml::{Entry, Kind, Yaml, find};
use crate::{PluginRequirement, files, variables};
use std::{collections::HashSet, sync::Arc};

const TOP_KEYS: [&str; 8] =
    ["flow", "help", "plugins", "params", "params_of", "inputs", "nodes", "outputs"];

#[derive(Debug, Default)]
pub struct Definition {
    pub help: String,
    /// With those of its sub-flows.
    pub plugins: Vec<PluginRequirement>,
    pub interface: Interface,
    pub nodes: Vec<NodeDefinition>,
    pub outputs: Vec<Entry>,
    /// How many levels of sub-flows lie below it.
    pub depth: usize,
    pub at: Place,
}

#[derive(Debug)]
pub struct NodeDefinition {
    pub name: String,
    /// Every key but `flow`.
    pub keys: Vec<Entry>,
    pub sub_flow: Option<Arc<Definition>>,
    pub at: Place,
}

/// Finds the sub-flows of the flow being read.
pub trait Includer {
    fn include(&mut self, flow: &Yaml) -> Option<Arc<Definition>>;
    fn problems(&mut self) -> &mut Problems;
}

impl Definition {
    /// Only an inline flow may leave out its version.
    pub fn read(root: &Yaml, inline: bool, includer: &mut dyn Includer) -> Checked<Self> {
        let Kind::Map(top) = &root.kind else {
            let message = "this is not a flow; a flow is YAML with the keys `flow: 1` and `nodes`";
            return Err(root.at.problem(message));
        };
        check_version(root, top, inline)?;
        let problems = includer.problems();
        for entry in top.iter() {
            problems.keep(entry.expect_among("a flow", &TOP_KEYS));
        }
        let [params, inputs, nodes, outputs] =
            ["params", "inputs", "nodes", "outputs"].map(|key| section(top, key, problems));
        if nodes.is_empty() && problems.is_empty() {
            problems.add(root.at.problem("the flow has no nodes; list them under `nodes`"));
        }
        check_clashes(params, inputs, nodes, problems);
        let help = problems.keep(Keys { entries: top, what: "the flow" }.text("help"));
        let plugins = find(top, "plugins").filter(|list| !list.is_blank());
        let plugins = plugins.and_then(|list| problems.keep(list.items())).unwrap_or_default();
        let mut flow = Self {
            help: help.flatten().unwrap_or_default(),
            plugins: plugins.iter().filter_map(|one| problems.keep(read_plugin(one))).collect(),
            interface: Interface {
                params: params.iter().filter_map(|one| problems.keep(Spec::read(one))).collect(),
                inputs: inputs.iter().filter_map(|one| problems.keep(read_input(one))).collect(),
                outputs: outputs.iter().map(|output| output.key.clone()).collect(),
            },
            outputs: outputs.to_vec(),
            at: root.at.clone(),
            ..Self::default()
        };
        for entry in nodes {
            let node = read_node(entry, includer);
            if let Some(node) = includer.problems().keep(node) {
                flow.add(node);
            }
        }
        let (problems, mut adopted) = (includer.problems(), Vec::new());
        if let Some(lenders) = find(top, "params_of") {
            for name in problems.keep(lenders.items()).unwrap_or_default() {
                adopted.extend(problems.keep(flow.adopt_params(&name)).unwrap_or_default());
            }
        }
        check_uses(params, &adopted, nodes, problems);
        check_requirements(&flow.interface.params, params, problems);
        Ok(flow)
    }

    /// Takes on the parameters that a sub-flow's node leaves open, passes each down to it, and
    /// gives their names. A name that the flow has already keeps its declaration.
    fn adopt_params(&mut self, lender: &Yaml) -> Checked<Vec<String>> {
        let name = lender.expect("each of `params_of`", "a node's name", Yaml::text)?;
        let node = self.nodes.iter_mut().find(|node| node.name == name);
        let Some(NodeDefinition { keys, sub_flow: Some(inner), .. }) = node else {
            let name = shortened(name);
            let message = format!("`params_of` names `{name}`, which is no node with a `flow`");
            return Err(lender.at.problem(message));
        };
        let mut open = inner.interface.params.clone();
        open.retain(|spec| find(keys, &spec.name).is_none());
        let names: Vec<_> = open.iter().map(|spec| spec.name.clone()).collect();
        for mut spec in open {
            let value = Yaml::plain(format!("${}", spec.name), &lender.at);
            keys.push(Entry { key: spec.name.clone(), at: lender.at.clone(), value });
            if !self.interface.param_names().any(|known| known == spec.name) {
                // The sub-flow checks these itself, with the values that its node fixes.
                spec.requires.clear();
                spec.excludes.clear();
                self.interface.params.push(spec);
            }
        }
        Ok(names)
    }

    fn add(&mut self, node: NodeDefinition) {
        if let Some(inner) = &node.sub_flow {
            self.depth = self.depth.max(inner.depth + 1);
            for plugin in &inner.plugins {
                let same = |known: &PluginRequirement| {
                    known.location == plugin.location && known.name == plugin.name
                };
                if !self.plugins.iter().any(same) {
                    self.plugins.push(plugin.clone());
                }
            }
        }
        self.nodes.push(node);
    }
}

fn check_version(root: &Yaml, top: &[Entry], inline: bool) -> Checked<()> {
    match find(top, "flow") {
        None if inline => Ok(()),
        None => {
            Err(root.at.problem("the flow's version is missing; start the file with `flow: 1`"))
        }
        Some(version) if version.integer() == Some(1) => Ok(()),
        Some(version) => Err(version.at.problem(format!(
            "the flow's version is {}, but this tomoflow reads version 1; write `flow: 1`, or \
             install a newer tomoflow",
            version.shown()
        ))),
    }
}

/// The entries under a top key, whose names must be usable in references and settings.
fn section<'a>(top: &'a [Entry], key: &str, problems: &mut Problems) -> &'a [Entry] {
    let entries = find(top, key).and_then(|all| problems.keep(all.entries(&format!("`{key}`"))));
    let entries = entries.unwrap_or_default();
    for Entry { key: name, at, .. } in entries {
        let allowed = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '-');
        if name.is_empty() || name == "or" || !name.chars().all(allowed) {
            let name = shortened(name);
            problems.add(at.problem(format!(
                "`{name}` cannot be a name in `{key}`; use letters, digits, `_` and `-`, and not `or`"
            )));
        }
    }
    entries
}

fn check_clashes(params: &[Entry], inputs: &[Entry], nodes: &[Entry], problems: &mut Problems) {
    for Entry { key, at, .. } in params.iter().chain(inputs) {
        if RESERVED.contains(&&**key) {
            problems.add(at.problem(format!("`{key}` is a reserved key; choose another name")));
        }
    }
    let inputs: HashSet<_> = inputs.iter().map(|input| &input.key).collect();
    for Entry { key, at, .. } in params.iter().chain(nodes) {
        if inputs.contains(key) {
            problems.add(at.problem(format!("`{key}` is also the name of an input; rename one")));
        }
    }
}

/// Every `$name` is declared, and every parameter is used.
fn check_uses(params: &[Entry], adopted: &[String], nodes: &[Entry], problems: &mut Problems) {
    let own = params.iter().map(|param| &*param.key);
    let declared: Vec<_> = own.chain(adopted.iter().map(String::as_str)).collect();
    let mut used: HashSet<_> = adopted.iter().cloned().collect();
    let mut complete = !nodes.is_empty();
    for (index, param) in params.iter().enumerate() {
        if let Some(default) = find(param.value.entries("").unwrap_or_default(), "default") {
            let noted = variables::note_uses(default, &declared[..index], &mut used);
            complete &= problems.keep(noted).is_some();
        }
    }
    for node in nodes {
        let keys = node.value.entries("").unwrap_or_default();
        complete &= !keys.is_empty();
        for key in keys.iter().filter(|key| key.key != "flow" || key.value.text().is_some()) {
            let noted = variables::note_uses(&key.value, &declared, &mut used);
            complete &= problems.keep(noted).is_some();
        }
    }
    // After a misspelt `$name`, its parameter only seems unused.
    for Entry { key, at, .. } in params.iter().filter(|one| complete && !used.contains(&one.key)) {
        problems.add(at.problem(format!(
            "nothing uses the parameter `{key}`; give `${key}` to a node, or remove it"
        )));
    }
}

fn check_requirements(specs: &[Spec], params: &[Entry], problems: &mut Problems) {
    for Spec { name, requires, excludes, at, .. } in specs {
        let required = requires.iter().map(|other| ("requires", other));
        let named = required.chain(excludes.iter().map(|other| ("excludes", other)));
        for (key, other) in named.filter(|(_, other)| find(params, other).is_none()) {
            let remedy = suggest(other, params.iter().map(|param| &*param.key));
            let other = shortened(other);
            problems.add(
                at.problem(format!("`{name}` {key} `{other}`, which is no parameter; {remedy}")),
            );
        }
    }
}

fn read_plugin(value: &Yaml) -> Checked<PluginRequirement> {
    let entries = match value.text() {
        Some(_) => &[],
        None => value.fields("a plugin", &["name", "version", "path", "replaces"])?,
    };
    let keys = Keys { entries, what: "a plugin" };
    let name = keys.text("name")?.or(value.text().map(String::from));
    Ok(PluginRequirement {
        name: (name.filter(|name| !name.is_empty()))
            .ok_or_else(|| value.at.problem("a plugin has no name; add `name`"))?,
        version: keys.text("version")?,
        path: keys.text("path")?.map(|path| files::absolute(&path, &value.at.origin.folder)),
        replaces: keys.texts("replaces")?,
        location: value.at.location(),
    })
}

fn read_node(entry: &Entry, includer: &mut dyn Includer) -> Checked<NodeDefinition> {
    let what = format!("node `{}`", entry.key);
    let keys = entry.value.entries(&what)?;
    let sub_flow = match (find(keys, "use"), find(keys, "flow")) {
        (Some(_), None) => None,
        (None, Some(flow)) => includer.include(flow),
        (Some(_), Some(_)) => {
            return Err(entry.at.problem(format!("{what} has both `use` and `flow`; keep one")));
        }
        (None, None) => {
            let message =
                format!("{what} does not say what it is; add `use: TYPE` or `flow: FILE`");
            return Err(entry.at.problem(message));
        }
    };
    let keys = keys.iter().filter(|key| key.key != "flow").cloned().collect();
    Ok(NodeDefinition { name: entry.key.clone(), keys, sub_flow, at: entry.at.clone() })
}
