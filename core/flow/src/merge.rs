//! Merges a flow with those that it `extends` and `include`s, into one that stands alone.
//!
//! Files are laid down in order, each after those that it names. A file first changes what is there
//! (`rename`, `override`), then adds its own entries, and last applies its `defaults`.

use crate::definition::section;
use crate::expose::Exposure;
use crate::link::ShortNames;
use crate::problem::{Checked, Place, Problems, suggest};
use crate::variables;
use crate::yaml::{Entry, Kind, Yaml, find, put};
use std::collections::{HashMap, HashSet};

/// One file of a flow.
pub struct Layer {
    pub top: Vec<Entry>,
    /// An included part gives no `help`, `common` or `outputs`.
    pub is_part: bool,
}

#[derive(Default)]
struct Merged {
    /// `help` and `common`.
    about: Vec<Entry>,
    plugins: Vec<Yaml>,
    params: Vec<Entry>,
    params_of: Vec<Yaml>,
    exposed: Vec<Exposure>,
    inputs: Vec<Entry>,
    nodes: Vec<Entry>,
    refuse: Vec<Yaml>,
    outputs: Vec<Entry>,
    set: Vec<Entry>,
}

pub fn merge(layers: &[Layer], at: &Place, problems: &mut Problems) -> Yaml {
    let mut merged = Merged::default();
    for layer in layers {
        let was_used = merged.used_params();
        for entry in section(&layer.top, "rename", problems) {
            problems.keep(merged.rename(entry));
        }
        for entry in mapping(&layer.top, "override", problems) {
            problems.keep(merged.change(entry));
        }
        merged.add(layer, problems);
        merged.drop_params(&(&was_used - &merged.used_params()));
        for entry in section(&layer.top, "defaults", problems) {
            problems.keep(merged.set_default(entry));
        }
    }
    merged.into_tree(at)
}

fn mapping<'a>(top: &'a [Entry], key: &str, problems: &mut Problems) -> &'a [Entry] {
    let entries = find(top, key).and_then(|all| problems.keep(all.entries(&format!("`{key}`"))));
    entries.unwrap_or_default()
}

/// The items under a top key, which may be absent or left empty.
pub fn items(top: &[Entry], key: &str, problems: &mut Problems) -> Vec<Yaml> {
    let list = find(top, key).filter(|list| !list.is_blank());
    list.and_then(|list| problems.keep(list.items())).unwrap_or_default()
}

/// Gives one key of a mapping a value, or with `null` removes it.
fn set_key(mapping: &mut Yaml, key: &Entry) {
    // What is no mapping is refused later, as it is written.
    let Ok(mut keys) = mapping.entries("").map(<[Entry]>::to_vec) else { return };
    match key.value.is_unset() {
        true => keys.retain(|old| old.key != key.key),
        false => put(&mut keys, key.clone()),
    }
    *mapping = Yaml::map(keys, &mapping.at);
}

fn position(entries: &[Entry], name: &str, what: &str, at: &Place) -> Checked<usize> {
    entries.iter().position(|entry| entry.key == name).ok_or_else(|| {
        let remedy = suggest(name, entries.iter().map(|entry| &*entry.key));
        at.problem(format!("no included flow has a {what} `{name}`; {remedy}"))
    })
}

/// Adds a file's nodes or parameters. A name that is there already is a clash.
fn add_new(all: &mut Vec<Entry>, new: &[Entry], what: &str, sign: &str, problems: &mut Problems) {
    let known: HashMap<_, _> = all.iter().map(|old| (old.key.clone(), old.at.clone())).collect();
    for entry in new {
        match known.get(&entry.key) {
            None => all.push(entry.clone()),
            Some(first) => problems.add(entry.at.problem(format!(
                "the {what} `{0}` is also at {first}; give one another name, or change that one \
                 with `override: {{{sign}{0}: {{KEY: VALUE}}}}`",
                entry.key
            ))),
        }
    }
}

impl Merged {
    fn add(&mut self, Layer { top, is_part }: &Layer, problems: &mut Problems) {
        let [params, inputs, nodes, outputs, exposed] =
            ["params", "inputs", "nodes", "outputs", "expose"]
                .map(|key| section(top, key, problems));
        let first_new = self.params.len();
        add_new(&mut self.params, params, "parameter", "$", problems);
        for exposure in exposed.iter().flat_map(|node| Exposure::read(node, problems)) {
            if find(&self.params, &exposure.setting).is_none() {
                let amendments = Yaml::map(Vec::new(), &exposure.at);
                self.params.push(Entry::new(&exposure.setting, amendments));
            }
            self.exposed.push(exposure);
        }
        if let Some(heading) = top.iter().find(|entry| entry.key == "heading") {
            let new = self.params[first_new..].iter_mut().map(|param| &mut param.value);
            new.filter(|param| param.key("heading").is_none())
                .for_each(|one| set_key(one, heading));
        }

        // A node of one file supplies the input of that name in another.
        self.inputs.retain(|input| find(nodes, &input.key).is_none());
        for input in inputs.iter().filter(|input| find(&self.nodes, &input.key).is_none()) {
            put(&mut self.inputs, input.clone());
        }
        add_new(&mut self.nodes, nodes, "node", "", problems);

        self.plugins.extend(items(top, "plugins", problems));
        self.params_of.extend(items(top, "params_of", problems));
        self.refuse.extend(items(top, "refuse", problems));
        mapping(top, "set", problems).iter().for_each(|one| put(&mut self.set, one.clone()));
        if !is_part {
            let about = top.iter().filter(|entry| ["help", "common"].contains(&&*entry.key));
            about.for_each(|entry| put(&mut self.about, entry.clone()));
            outputs.iter().for_each(|output| put(&mut self.outputs, output.clone()));
        }
    }

    /// The old name stays as a short name, so that the part's own references hold.
    fn rename(&mut self, Entry { key: old, at, value }: &Entry) -> Checked<()> {
        let new = value.expect(&format!("the new name of `{old}`"), "a name", Yaml::text)?;
        let index = position(&self.nodes, old, "node", at)?;
        if let Some(other) = self.nodes.iter().find(|node| node.key == new) {
            let first = &other.at;
            return Err(at.problem(format!("the node `{new}` is also at {first}; choose another")));
        }
        self.nodes[index].key = new.into();
        self.nodes.push(Entry::new(old, value.clone()));
        self.inputs.retain(|input| input.key != new);
        self.exposed
            .iter_mut()
            .filter(|one| one.node == *old)
            .for_each(|one| one.node = new.into());
        let lenders = self.params_of.iter_mut().filter(|name| name.text() == Some(old));
        lenders.for_each(|name| *name = value.clone());
        Ok(())
    }

    /// One entry of `override`: keys of a node or of a `$parameter`, or a whole node.
    fn change(&mut self, Entry { key: name, at, value }: &Entry) -> Checked<()> {
        let what = format!("the override of `{name}`");
        if let Some(name) = name.strip_prefix('$') {
            let index = position(&self.params, name, "parameter", at)?;
            value
                .entries(&what)?
                .iter()
                .for_each(|key| set_key(&mut self.params[index].value, key));
            return Ok(());
        }
        if value.is_unset() && find(&self.inputs, name).is_some() {
            self.inputs.retain(|input| input.key != *name);
            return Ok(());
        }
        let index = position(&self.nodes, name, "node", at)?;
        let node = &mut self.nodes[index];
        if value.is_unset() || ShortNames::is_one(value) || ShortNames::is_one(&node.value) {
            *node = Entry { key: name.clone(), at: at.clone(), value: value.clone() };
            self.nodes.retain(|node| node.key != *name || !value.is_unset());
            self.exposed.retain(|one| one.node != *name);
            self.params_of.retain(|lender| lender.text() != Some(name));
            return Ok(());
        }
        for key in value.entries(&what)? {
            set_key(&mut node.value, key);
            self.exposed.retain(|one| one.node != *name || one.key != key.key);
        }
        Ok(())
    }

    fn set_default(&mut self, Entry { key: name, at, value }: &Entry) -> Checked<()> {
        if find(&self.params, name).is_none() && !self.params_of.is_empty() {
            // It may be a sub-flow's, and those are not read yet.
            self.params.push(Entry::new(name, Yaml::map(Vec::new(), at)));
        }
        let Some(index) = self.params.iter().position(|param| param.key == *name) else {
            let remedy = suggest(name, self.params.iter().map(|param| &*param.key));
            return Err(at.problem(format!("the flow has no parameter `{name}`; {remedy}")));
        };
        let param = &mut self.params[index].value;
        set_key(param, &Entry::new("default", value.clone()));
        if value.is_unset() {
            set_key(param, &Entry::new("optional", Yaml::plain(true, at)));
        }
        Ok(())
    }

    fn used_params(&self) -> HashSet<String> {
        let mut used: HashSet<_> = self.exposed.iter().map(|one| one.setting.clone()).collect();
        let keys = self.nodes.iter().flat_map(|node| node.value.entries("").unwrap_or_default());
        let values = keys.filter(|key| key.key != "flow").map(|key| &key.value);
        let defaults = self.params.iter().filter_map(|param| param.value.key("default"));
        for value in values.chain(defaults).chain(&self.refuse) {
            value.walk(&mut |inner| used.extend(variables::name_of(inner).map(String::from)));
        }
        used
    }

    /// Removes the parameters whose last use was overridden, so that setting one is an error.
    fn drop_params(&mut self, names: &HashSet<String>) {
        if names.is_empty() {
            return;
        }
        let stays = |name: &Yaml| name.text().is_none_or(|name| !names.contains(name));
        self.params.retain(|param| {
            !names.contains(&param.key) && param.value.key("renamed_to").is_none_or(stays)
        });
        let without = |list: &Yaml| {
            Yaml::list(list.items().into_iter().flatten().filter(stays).collect(), &list.at)
        };
        for Entry { value: param, .. } in &mut self.params {
            for key in ["requires", "excludes"] {
                let Some(list) = param.key(key).map(without) else { continue };
                set_key(param, &Entry::new(key, list));
            }
        }
        let common = self.about.iter_mut().filter(|entry| entry.key == "common");
        common.for_each(|entry| entry.value = without(&entry.value));
    }

    fn into_tree(self, at: &Place) -> Yaml {
        let sections = [
            ("set", Yaml::map(self.set, at)),
            ("plugins", Yaml::list(self.plugins, at)),
            ("params", Yaml::map(self.params, at)),
            ("params_of", Yaml::list(self.params_of, at)),
            ("expose", Exposure::write(&self.exposed, at)),
            ("refuse", Yaml::list(self.refuse, at)),
            ("inputs", Yaml::map(self.inputs, at)),
            ("nodes", Yaml::map(self.nodes, at)),
            ("outputs", Yaml::map(self.outputs, at)),
        ];
        let filled = sections.into_iter().filter(|(_, value)| match &value.kind {
            Kind::List(items) => !items.is_empty(),
            _ => value.entries("").is_ok_and(|entries| !entries.is_empty()),
        });
        let version = Entry::new("flow", Yaml::plain(1, at));
        let sections = filled.map(|(key, value)| Entry::new(key, value));
        Yaml::map([version].into_iter().chain(self.about).chain(sections).collect(), at)
    }
}
