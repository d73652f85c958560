//! Settings that take their declaration from a node (`expose`) or from a sub-flow (`params_of`).

use crate::definition::{Definition, NodeDefinition, check_name};
use crate::problem::{Checked, Place, Problems, shortened, suggest};
use crate::spec::{RESERVED, Spec};
use crate::variables;
use crate::yaml::{Entry, Yaml, find};
use tomoflow_sdk::declare::Declaration;

/// `node: [key]` or `node: [key as setting]`, under `expose`.
pub struct Exposure {
    pub node: String,
    pub key: String,
    pub setting: String,
    pub at: Place,
}

impl Exposure {
    pub fn read(node: &Entry, problems: &mut Problems) -> Vec<Self> {
        let read = |item: &Yaml| {
            let (key, setting) =
                item.expect("what is exposed", "`KEY` or `KEY as NAME`", |item| {
                    match item.text()?.split_whitespace().collect::<Vec<_>>()[..] {
                        [key] => Some((key, key)),
                        [key, "as", setting] => Some((key, setting)),
                        _ => None,
                    }
                })?;
            check_name(setting, "expose", &item.at)?;
            if RESERVED.contains(&key) {
                let message = format!("`{key}` is no parameter; write `{key}: $NAME` on the node");
                return Err(item.at.problem(message));
            }
            let (node, at) = (node.key.clone(), item.at.clone());
            Ok(Self { node, key: key.into(), setting: setting.into(), at })
        };
        let items = problems.keep(node.value.items()).unwrap_or_default();
        items.iter().filter_map(|item| problems.keep(read(item))).collect()
    }

    /// The value of `expose`.
    pub fn write(all: &[Self], at: &Place) -> Yaml {
        let mut nodes: Vec<(&str, Vec<Yaml>)> = Vec::new();
        for Self { node, key, setting, at } in all {
            let text = if key == setting { key.clone() } else { format!("{key} as {setting}") };
            match nodes.iter_mut().find(|(name, _)| name == node) {
                Some((_, items)) => items.push(Yaml::plain(text, at)),
                None => nodes.push((node, vec![Yaml::plain(text, at)])),
            }
        }
        let entry = |(node, items): (&str, Vec<Yaml>)| {
            let first = items[0].at.clone();
            Entry::new(node, Yaml::list(items, &first))
        };
        Yaml::map(nodes.into_iter().map(entry).collect(), at)
    }
}

/// The node's parameter that a setting exposes. It is looked up once the plugins are loaded.
#[derive(Clone, Debug)]
pub struct Exposed {
    key: String,
    /// For a chosen type, the one that the flow chooses by default.
    node_type: Option<String>,
    /// For a chosen type, what the names of the other choices start with.
    others: Option<String>,
}

impl Exposed {
    pub fn type_is_chosen(&self) -> bool {
        self.others.is_some()
    }
}

impl Spec {
    /// With the type, unit and limits of the parameter that it exposes, and its help and default
    /// where the flow gives none.
    pub fn complete(&self, nodes: &[&Declaration]) -> Checked<Self> {
        let Some(Exposed { key, node_type, others }) = &self.exposed else {
            return Ok(self.clone());
        };
        let usual = nodes.iter().filter(|node| Some(&node.node_type) == node_type.as_ref());
        let is_choice = |node: &&&Declaration| {
            others.as_ref().is_some_and(|prefix| node.node_type.starts_with(prefix))
        };
        let mut candidates = usual.chain(nodes.iter().filter(is_choice)).peekable();
        let Some(first) = candidates.peek().map(|node| &node.node_type) else {
            // The node reports its unknown type.
            return Ok(self.clone());
        };
        let params = candidates.flat_map(|node| &node.params);
        let param = params.clone().find(|param| param.name == *key).ok_or_else(|| {
            let remedy = suggest(key, params.map(|param| &*param.name));
            self.at.problem(format!("`{first}` has no parameter `{key}` to expose; {remedy}"))
        })?;
        let mut declared = Self::declared(param, &self.at);
        declared.optional = true;
        Ok(declared.amended_by(self))
    }

    /// With the name of a parameter that has no `type`, and whatever else that one states.
    fn amended_by(self, own: &Self) -> Self {
        let own = own.clone();
        let or = |own: String, taken: String| if own.is_empty() { taken } else { own };
        Self {
            name: own.name,
            help: or(own.help, self.help),
            heading: or(own.heading, self.heading),
            default: own.default.or(self.default),
            optional: own.optional || self.optional,
            // A sub-flow checks its own, with the values that its node fixes.
            requires: own.requires,
            excludes: own.excludes,
            at: own.at,
            ..self
        }
    }
}

impl Definition {
    /// Passes a setting to a node, and takes the declaration from there if it has none yet.
    pub fn expose(&mut self, Exposure { node, key, setting, at }: &Exposure) -> Checked<()> {
        let name = self.short_names.node(node);
        let Some(index) = self.nodes.iter().position(|node| node.name == name) else {
            let remedy = suggest(name, self.nodes.iter().map(|node| &*node.name));
            return Err(at.problem(format!("`expose` names `{node}`, which is no node; {remedy}")));
        };
        let NodeDefinition { keys, sub_flow, .. } = &self.nodes[index];
        if let Some(written) = find(keys, key) {
            return Err(at.problem(format!(
                "node `{node}` already has `{key}`, at {}; remove that, and give any value under \
                 `defaults`",
                written.at
            )));
        }
        let taken = match sub_flow {
            Some(inner) => {
                let found = inner.interface.params.iter().find(|spec| spec.name == *key);
                found.cloned().ok_or_else(|| {
                    let remedy = suggest(key, inner.interface.param_names());
                    at.problem(format!(
                        "node `{node}` has no parameter `{key}` to expose; {remedy}"
                    ))
                })?
            }
            None => {
                let exposed = Some(self.parameter_of(find(keys, "use"), key));
                Spec { exposed, optional: true, ..Spec::default() }
            }
        };
        self.pass(index, key, Spec { name: setting.clone(), ..taken }, at);
        Ok(())
    }

    fn parameter_of(&self, node_type: Option<&Yaml>, key: &str) -> Exposed {
        let chooser = node_type.and_then(variables::name_of);
        let chooser = self.interface.params.iter().find(|spec| Some(&*spec.name) == chooser);
        let node_type = match chooser {
            Some(spec) => spec.default.as_ref().and_then(Yaml::text).map(|one| spec.full_type(one)),
            None => node_type.and_then(Yaml::text).map(String::from),
        };
        Exposed { key: key.into(), node_type, others: chooser.map(Spec::family_prefix) }
    }

    /// Takes on the parameters that a sub-flow's node leaves open, and passes each down to it.
    pub fn adopt_params(&mut self, lender: &Yaml) -> Checked<()> {
        let name = lender.expect("each of `params_of`", "a node's name", Yaml::text)?;
        let found = self.nodes.iter().enumerate().find(|(_, node)| node.name == name);
        let Some((index, NodeDefinition { keys, sub_flow: Some(inner), .. })) = found else {
            let name = shortened(name);
            let message = format!("`params_of` names `{name}`, which is no node with a `flow`");
            return Err(lender.at.problem(message));
        };
        let swept = find(keys, "each").and_then(|each| each.entries("").ok()).unwrap_or_default();
        let mut open = inner.interface.params.clone();
        open.retain(|spec| find(keys, &spec.name).or(find(swept, &spec.name)).is_none());
        for spec in open {
            self.pass(index, &spec.name.clone(), spec, &lender.at);
        }
        Ok(())
    }

    /// Writes `key: $setting` on a node. A setting that has a declaration already keeps it.
    fn pass(&mut self, node: usize, key: &str, taken: Spec, at: &Place) {
        self.nodes[node].keys.push(Entry::new(key, Yaml::plain(format!("${}", taken.name), at)));
        let params = &mut self.interface.params;
        match params.iter_mut().find(|known| known.name == taken.name) {
            Some(own) if own.lacks_type => *own = taken.amended_by(own),
            Some(_) => {}
            None => params.push(Spec { requires: Vec::new(), excludes: Vec::new(), ..taken }),
        }
    }
}
