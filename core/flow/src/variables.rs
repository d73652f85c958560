//! `$name` stands for a parameter of the flow, and `$$` for a leading dollar sign.

use crate::problem::{Checked, shortened, suggest};
use crate::spec::Spec;
use crate::yaml::{Entry, Kind, Yaml};
use std::collections::{HashMap, HashSet};

/// The parameter that a value stands for. Settings are taken as they are.
pub fn name_of(value: &Yaml) -> Option<&str> {
    let name = value.text().filter(|_| value.at.origin.setting.is_none())?.strip_prefix('$')?;
    (!name.starts_with('$')).then_some(name)
}

/// Adds the parameters that a value mentions to `used`; each must be among `declared`.
pub fn note_uses(value: &Yaml, declared: &[&str], used: &mut HashSet<String>) -> Checked<()> {
    let mut result = Ok(());
    value.walk(&mut |inner| match name_of(inner) {
        Some(name) if declared.contains(&name) => drop(used.insert(name.to_owned())),
        Some(name) if result.is_ok() => {
            let remedy = match crate::nearest(name, declared) {
                Some(_) if name.contains(['/', ' ', '.']) => {
                    "a parameter must be the whole value, not a part of it".into()
                }
                Some(_) => suggest(name, declared.iter().copied()),
                None => "declare it under `params` first, or write `$$` for a dollar sign".into(),
            };
            let name = shortened(name);
            result = Err(inner.at.problem(format!("there is no parameter `{name}`; {remedy}")));
        }
        _ => {}
    });
    result
}

/// The values of one flow's parameters.
#[derive(Default)]
pub struct Variables(HashMap<String, Yaml>);

impl Variables {
    pub fn set(&mut self, spec: &Spec, value: Yaml) {
        self.0.insert(spec.name.clone(), value);
    }

    pub fn get(&self, name: &str) -> Option<&Yaml> {
        self.0.get(name)
    }

    /// A value as written in the flow, with the parameters' values in it.
    pub fn fill(&self, value: &Yaml) -> Checked<Yaml> {
        if value.at.origin.setting.is_some() {
            return Ok(value.clone());
        }
        if let Some(name) = name_of(value) {
            let known = self.get(name).filter(|known| !known.is_unset());
            return Ok(known.cloned().unwrap_or_else(|| Yaml::new(Kind::Unset, &value.at)));
        }
        let fill_entry =
            |entry: &Entry| Ok(Entry { value: self.fill(&entry.value)?, ..entry.clone() });
        match &value.kind {
            Kind::Plain(text) | Kind::Quoted(text) if text.starts_with("$$") => {
                Ok(Yaml::quoted(&text[1..], &value.at))
            }
            Kind::List(items) => {
                let items = items.iter().map(|item| self.fill(item)).collect::<Checked<_>>()?;
                Yaml::list(items, &value.at).within_limits()
            }
            Kind::Map(entries) => {
                let entries = entries.iter().map(fill_entry).collect::<Checked<_>>()?;
                Yaml::map(entries, &value.at).within_limits()
            }
            _ => Ok(value.clone()),
        }
    }
}
