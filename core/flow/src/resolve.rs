//! Writes a flow as one file that needs no other: includes merged, sub-flows in place, paths absolute.

use crate::definition::Definition;
use crate::files;
use crate::problem::Checked;
use crate::yaml::{Entry, Kind, Yaml, put};
use serde::{Serialize, Serializer};
use std::collections::HashSet;

/// The scalars that have been read as paths, by their origin, item and text.
#[derive(Default)]
pub struct Paths(HashSet<(String, usize, String)>);

impl Paths {
    fn key(value: &Yaml) -> (String, usize, String) {
        (value.at.origin.name.clone(), value.at.item, value.text().unwrap_or_default().into())
    }

    pub fn add(&mut self, value: &Yaml) {
        self.0.insert(Self::key(value));
    }

    fn made_absolute(&self, value: &Yaml) -> Yaml {
        value.map_scalars(&mut |scalar| match scalar.text() {
            Some(text) if self.0.contains(&Self::key(scalar)) => {
                Yaml::quoted(&files::anchored(text, &scalar.at.origin.folder), &scalar.at)
            }
            _ => scalar.clone(),
        })
    }

    /// A setting stays as it was typed, unless it holds a path.
    fn in_setting(&self, value: &Yaml) -> Yaml {
        let is_group = value.text().is_some_and(|text| text.trim_start().starts_with('{'));
        let parts = match is_group {
            true => value.structured(),
            false => value.items().map(|items| Yaml::list(items, &value.at)),
        };
        let mut has_path = false;
        if let (Ok(parts), Kind::Setting(text)) = (&parts, &value.kind) {
            let is_whole = self.0.contains(&Self::key(value)) && !text.is_empty();
            parts.walk(&mut |part| has_path |= !is_whole && self.0.contains(&Self::key(part)));
        }
        self.made_absolute(parts.as_ref().ok().filter(|_| has_path).unwrap_or(value))
    }
}

pub fn text(flow: &Definition, settings: &[Entry], paths: &Paths) -> Checked<String> {
    let mut top = paths.made_absolute(&whole(flow)?).entries("")?.to_vec();
    top.retain(|entry| entry.key != "set");
    if !settings.is_empty() {
        let set = settings.iter().map(|one| Entry::new(&one.key, paths.in_setting(&one.value)));
        let first = top.iter().take_while(|entry| ["flow", "help"].contains(&&*entry.key)).count();
        top.insert(first, Entry::new("set", Yaml::map(set.collect(), &flow.at)));
    }
    let text = serde_yaml::to_string(&Yaml::map(top, &flow.at))
        .map_err(|error| flow.at.problem(format!("cannot write the flow: {error}")))?;
    crate::text::decode(text.as_bytes(), &flow.at).map(|_| text)
}

/// The merged flow, with its sub-flows in place.
fn whole(flow: &Definition) -> Checked<Yaml> {
    let mut top = flow.merged.clone();
    for Entry { key, value, at } in &mut top {
        if key == "plugins" {
            *value = Yaml::list(value.items()?.iter().map(located_plugin).collect(), at);
        } else if key == "nodes" {
            let mut nodes = value.entries("")?.to_vec();
            for node in &mut nodes {
                let inner = flow.node(&node.key).and_then(|node| node.sub_flow.as_ref());
                let Some(inner) = inner else { continue };
                let mut keys = node.value.entries("")?.to_vec();
                keys.retain(|key| key.key != "flow");
                keys.push(Entry::new("flow", whole(inner)?));
                node.value = Yaml::map(keys, &node.at);
            }
            *value = Yaml::map(nodes, at);
        }
    }
    Yaml::map(top, &flow.at).within_limits()
}

fn located_plugin(plugin: &Yaml) -> Yaml {
    let (Ok(keys), Some(path)) = (plugin.entries(""), plugin.key("path").and_then(Yaml::text))
    else {
        return plugin.clone();
    };
    let (mut keys, path) = (keys.to_vec(), files::absolute(path, &plugin.at.origin.folder));
    put(&mut keys, Entry::new("path", Yaml::quoted(&path.to_string_lossy(), &plugin.at)));
    Yaml::map(keys, &plugin.at)
}

impl Serialize for Yaml {
    fn serialize<S: Serializer>(&self, writer: S) -> Result<S::Ok, S::Error> {
        match &self.kind {
            Kind::List(items) => writer.collect_seq(items.iter()),
            Kind::Map(entries) => {
                writer.collect_map(entries.iter().map(|one| (&one.key, &one.value)))
            }
            Kind::Unset => writer.serialize_unit(),
            _ if self.is_blank() => writer.serialize_unit(),
            Kind::Quoted(text) => writer.serialize_str(text),
            // `1.10` or `007` may be text, so only what would be written alike is written as a number.
            Kind::Plain(text) | Kind::Setting(text) => match self.to_json() {
                typed if serde_yaml::to_string(&typed).is_ok_and(|same| same.trim() == &**text) => {
                    typed.serialize(writer)
                }
                _ => writer.serialize_str(text),
            },
        }
    }
}
