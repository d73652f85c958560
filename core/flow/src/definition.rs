//! A flow as it is written, with the checks that need neither plugins nor settings.

use crate::expose::Exposure;
use crate::link::ShortNames;
use crate::merge::items;
use crate::problem::{Checked, Place, Problems, nearest, shortened, suggest};
use crate::spec::{Interface, Keys, RESERVED, Spec, no_type, read_input};
use crate::yaml::{Entry, Kind, Yaml, find};
use crate::{PluginRequirement, files, variables};
use std::{collections::HashSet, sync::Arc};

const TOP_KEYS: [&str; 18] = [
    "flow",
    "help",
    "extends",
    "include",
    "rename",
    "override",
    "defaults",
    "set",
    "plugins",
    "common",
    "heading",
    "params",
    "params_of",
    "expose",
    "refuse",
    "inputs",
    "nodes",
    "outputs",
];

#[derive(Debug, Default)]
pub struct Definition {
    pub help: String,
    /// With those of its sub-flows.
    pub plugins: Vec<PluginRequirement>,
    pub interface: Interface,
    pub nodes: Vec<NodeDefinition>,
    pub short_names: ShortNames,
    pub outputs: Vec<Entry>,
    /// The parameters that `--params` lists first.
    pub common: Vec<String>,
    /// Each has conditions and a `reason`.
    pub refusals: Vec<Yaml>,
    /// The settings that the flow itself holds, under `set`.
    pub settings: Vec<Entry>,
    /// Its top keys, once its includes are merged.
    pub merged: Vec<Entry>,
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

/// The entries of one file, before it is merged. Only an inline flow may leave out its version.
pub fn top_entries(root: &Yaml, inline: bool, problems: &mut Problems) -> Checked<Vec<Entry>> {
    let Kind::Map(top) = &root.kind else {
        let message = "this is not a flow; a flow is YAML with the keys `flow: 1` and `nodes`";
        return Err(root.at.problem(message));
    };
    check_version(root, top, inline)?;
    for entry in top.iter() {
        problems.keep(entry.expect_among("a flow", &TOP_KEYS));
    }
    Ok(top.to_vec())
}

impl Definition {
    /// Reads a flow whose included files are [merged](crate::merge) into it.
    pub fn read(root: &Yaml, includer: &mut dyn Includer) -> Checked<Self> {
        let (top, problems) = (root.entries("a flow")?, includer.problems());
        let [params, inputs, nodes, outputs, exposed] =
            ["params", "inputs", "nodes", "outputs", "expose"]
                .map(|key| section(top, key, problems));
        if nodes.is_empty() && problems.is_empty() {
            problems.add(root.at.problem("the flow has no nodes; list them under `nodes`"));
        }
        check_clashes(params, inputs, nodes, problems);
        let help = problems.keep(Keys { entries: top, what: "the flow" }.text("help"));
        let (plugins, refusals) = (items(top, "plugins", problems), items(top, "refuse", problems));
        let mut flow = Self {
            help: help.flatten().unwrap_or_default(),
            plugins: plugins.iter().filter_map(|one| problems.keep(read_plugin(one))).collect(),
            interface: Interface {
                params: params.iter().filter_map(|one| problems.keep(Spec::read(one))).collect(),
                inputs: inputs.iter().filter_map(|one| problems.keep(read_input(one))).collect(),
                outputs: outputs.iter().map(|output| output.key.clone()).collect(),
            },
            outputs: outputs.to_vec(),
            refusals: refusals.iter().filter_map(|one| problems.keep(read_refusal(one))).collect(),
            settings: find(top, "set").map_or(Ok(&[][..]), |all| all.entries("`set`"))?.to_vec(),
            merged: top.to_vec(),
            at: root.at.clone(),
            ..Self::default()
        };
        for entry in nodes {
            let added = match ShortNames::is_one(&entry.value) {
                true => flow.short_names.add(entry),
                false => read_node(entry, includer).map(|node| flow.add(node)),
            };
            includer.problems().keep(added);
        }
        let problems = includer.problems();
        // A parameter may seem unused, or to lack a type, only because of another error.
        let mut is_whole = problems.is_empty();
        for node in exposed {
            for exposure in Exposure::read(node, problems) {
                is_whole &= problems.keep(flow.expose(&exposure)).is_some();
            }
        }
        for lender in items(top, "params_of", problems) {
            is_whole &= problems.keep(flow.adopt_params(&lender)).is_some();
        }
        let own = params.iter().map(|param| &*param.key);
        let taken = flow.interface.param_names().filter(|name| find(params, name).is_none());
        let declared: Vec<_> = own.chain(taken).collect();
        flow.check_uses(&declared, nodes, is_whole, problems);
        check_requirements(&flow.interface.params, &declared, problems);
        let common = items(top, "common", problems);
        let common = common.iter().filter_map(|name| problems.keep(read_common(name, &declared)));
        flow.common = common.collect();
        Ok(flow)
    }

    pub fn node(&self, name: &str) -> Option<&NodeDefinition> {
        self.nodes.iter().find(|node| node.name == name)
    }

    /// Every `$name` is declared, and every parameter has a type and is used.
    fn check_uses(
        &self,
        declared: &[&str],
        nodes: &[Entry],
        is_whole: bool,
        problems: &mut Problems,
    ) {
        let (mut used, mut complete) = (HashSet::new(), !nodes.is_empty());
        for Spec { name, default, .. } in &self.interface.params {
            let Some(default) = default else { continue };
            let index = declared.iter().position(|known| known == name).unwrap_or_default();
            let noted = variables::note_uses(default, &declared[..index], &mut used);
            complete &= problems.keep(noted).is_some();
        }
        let keys = self.nodes.iter().flat_map(|node| &node.keys).map(|key| &key.value);
        for value in keys.chain(&self.refusals) {
            complete &= problems.keep(variables::note_uses(value, declared, &mut used)).is_some();
        }
        let current = self.interface.params.iter().filter(|spec| spec.renamed_to.is_none());
        for Spec { name, at, lacks_type, .. } in current {
            let others = declared.iter().filter(|other| *other != name);
            let near = || nearest(name, others).filter(|_| !used.contains(name));
            problems.add(match lacks_type.then(near) {
                Some(_) if !is_whole && !used.contains(name) => continue,
                Some(Some(near)) => at.problem(format!(
                    "parameter `{name}` has no `type`, and no node lends one; did you mean `{near}`?"
                )),
                Some(None) => no_type(name, at),
                None if !(complete && is_whole) || used.contains(name) => continue,
                None => at.problem(format!(
                    "nothing uses the parameter `{name}`; give `${name}` to a node, or remove it"
                )),
            });
        }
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
pub fn section<'a>(top: &'a [Entry], key: &str, problems: &mut Problems) -> &'a [Entry] {
    let entries = find(top, key).and_then(|all| problems.keep(all.entries(&format!("`{key}`"))));
    let entries = entries.unwrap_or_default();
    for entry in entries {
        problems.keep(check_name(&entry.key, key, &entry.at));
    }
    entries
}

pub fn check_name(name: &str, section: &str, at: &Place) -> Checked<()> {
    let allowed = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '-');
    if !name.is_empty() && name != "or" && name.chars().all(allowed) {
        return Ok(());
    }
    let name = shortened(name);
    Err(at.problem(format!(
        "`{name}` cannot be a name in `{section}`; use letters, digits, `_` and `-`, and not `or`"
    )))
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

fn check_requirements(specs: &[Spec], declared: &[&str], problems: &mut Problems) {
    for Spec { name, requires, excludes, renamed_to, at, .. } in specs {
        let required = requires.iter().map(|other| ("requires", other));
        let named = required.chain(excludes.iter().map(|other| ("excludes", other)));
        let named = named.chain(renamed_to.iter().map(|other| ("is renamed to", other)));
        for (key, other) in named.filter(|(_, other)| !declared.contains(&other.as_str())) {
            let remedy = suggest(other, declared.iter().copied());
            let other = shortened(other);
            problems.add(
                at.problem(format!("`{name}` {key} `{other}`, which is no parameter; {remedy}")),
            );
        }
    }
}

fn read_common(value: &Yaml, declared: &[&str]) -> Checked<String> {
    let name = value.expect("each of `common`", "a parameter's name", Yaml::text)?;
    if declared.contains(&name) {
        return Ok(name.into());
    }
    let (name, remedy) = (shortened(name), suggest(name, declared.iter().copied()));
    Err(value.at.problem(format!("`common` names `{name}`, which is no parameter; {remedy}")))
}

fn read_refusal(value: &Yaml) -> Checked<Yaml> {
    let keys = value.fields("each of `refuse`", &["if", "unless", "reason"])?;
    match find(keys, "reason").and_then(Yaml::text) {
        Some(reason) if !reason.is_empty() && keys.len() > 1 => Ok(value.clone()),
        _ => Err(value.at.problem("write a refusal as `{if: $parameter, reason: TEXT}`")),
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
