//! References to outputs, as they are written at ports, and the short names that stand for them.

use crate::limits;
use crate::problem::{Checked, Place};
use crate::yaml::{Entry, Kind, Yaml};
use std::collections::HashMap;

/// What is written at a port.
#[derive(Clone, Debug)]
pub enum Reference {
    One(Name),
    /// `a or b.port`: the first that is on.
    First(Vec<Reference>),
    List(Vec<Reference>),
}

/// `node`, `node.port` or `node.port[]`.
#[derive(Clone, Debug)]
pub struct Name {
    pub node: String,
    pub port: Option<String>,
    pub all_rounds: bool,
    pub at: Place,
}

impl Reference {
    pub fn read(value: &Yaml) -> Checked<Self> {
        let is_list = match &value.kind {
            Kind::Setting(text) => text.is_empty() || text.starts_with('[') || text.contains(','),
            kind => matches!(kind, Kind::List(_)),
        };
        if is_list {
            let items = value.items()?;
            let items = items.iter().filter(|item| !item.is_unset()).map(Self::read);
            return Ok(Self::List(items.collect::<Checked<_>>()?));
        }
        let name = |words: &[&str]| {
            let [word] = words else { return None };
            let path = word.strip_suffix("[]").unwrap_or(word);
            let (node, port) = path.split_once('.').map_or((path, None), |(a, b)| (a, Some(b)));
            (!node.is_empty() && port != Some("")).then(|| {
                Self::One(Name {
                    node: node.into(),
                    port: port.map(String::from),
                    all_rounds: path != *word,
                    at: value.at.clone(),
                })
            })
        };
        value.expect("a reference", "`node`, `node.port`, `node.port[]` or `a or b`", |value| {
            let words: Vec<_> = value.text()?.split_whitespace().collect();
            let mut all: Vec<_> =
                words.split(|word| *word == "or").map(name).collect::<Option<_>>()?;
            if all.len() == 1 { all.pop() } else { Some(Self::First(all)) }
        })
    }

    pub fn names(&self) -> Vec<&Name> {
        match self {
            Self::One(name) => vec![name],
            Self::First(items) | Self::List(items) => items.iter().flat_map(Self::names).collect(),
        }
    }

    fn replace(&self, with: &mut impl FnMut(&Name) -> Checked<Self>) -> Checked<Self> {
        let mut each = |items: &[Self]| -> Checked<Vec<Self>> {
            items.iter().map(|item| item.replace(with)).collect()
        };
        match self {
            Self::One(name) => with(name),
            Self::First(items) => each(items).map(Self::First),
            Self::List(items) => each(items).map(Self::List),
        }
    }
}

/// The entries of `nodes` that are references, such as `model: delayed.model or cells`.
#[derive(Debug, Default)]
pub struct ShortNames {
    pub written: Vec<Entry>,
    references: HashMap<String, Reference>,
}

impl ShortNames {
    pub fn is_one(value: &Yaml) -> bool {
        matches!(value.kind, Kind::List(_)) || value.text().is_some_and(|text| !text.is_empty())
    }

    pub fn add(&mut self, entry: &Entry) -> Checked<()> {
        self.references.insert(entry.key.clone(), Reference::read(&entry.value)?);
        self.written.push(entry.clone());
        Ok(())
    }

    pub fn contains(&self, name: &str) -> bool {
        self.references.contains_key(name)
    }

    /// The one node that a short name stands for, or else the name itself.
    pub fn node<'a>(&'a self, mut name: &'a str) -> &'a str {
        for _ in 0..limits::INCLUDE_DEPTH {
            match self.references.get(name) {
                Some(Reference::One(Name { node, port: None, .. })) => name = node,
                _ => break,
            }
        }
        name
    }

    /// A written reference, with what the short names in it stand for.
    pub fn read(&self, value: &Yaml) -> Checked<Reference> {
        self.expand(&Reference::read(value)?, &mut Vec::new(), &mut 0)
    }

    fn expand(
        &self,
        reference: &Reference,
        open: &mut Vec<String>,
        count: &mut usize,
    ) -> Checked<Reference> {
        reference.replace(&mut |name| {
            *count += usize::from(!open.is_empty());
            let Some(meant) = self.references.get(&name.node) else {
                return Ok(Reference::One(name.clone()));
            };
            if open.contains(&name.node) {
                let names = format!("{} -> {}", open.join(" -> "), name.node);
                let message = format!("short names stand for each other: {names}; break the loop");
                return Err(name.at.problem(message));
            }
            if open.len() >= limits::INCLUDE_DEPTH || *count > limits::SHORT_NAME {
                let (depth, outputs) = (limits::INCLUDE_DEPTH, limits::SHORT_NAME);
                return Err(name.at.problem(format!(
                    "short names nest over {depth} deep or stand for over {outputs} outputs, the \
                     limits; name the nodes themselves"
                )));
            }
            open.push(name.node.clone());
            let meant = self.expand(meant, open, count)?;
            open.pop();
            meant.replace(&mut |inner| with_port(inner, name).map(Reference::One))
        })
    }
}

/// With `start: a or b`, `start.grid` is `a.grid or b.grid`.
fn with_port(meant: &Name, used: &Name) -> Checked<Name> {
    if let (Some(own), Some(port)) = (&meant.port, &used.port) {
        return Err(used.at.problem(format!(
            "`{}` stands for the output `{}.{own}`, which has no `.{port}`; name the node itself",
            used.node, meant.node
        )));
    }
    let port = meant.port.clone().or(used.port.clone());
    Ok(Name { port, all_rounds: meant.all_rounds || used.all_rounds, ..meant.clone() })
}
