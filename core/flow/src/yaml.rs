//! A YAML tree in which every value knows where it was written.
//!
//! Scalars stay text until a declaration gives them a type, so `007` and `no` survive.

use crate::problem::{Checked, Place, Problem, Problems, shortened, suggest};
use crate::{limits, parse};
use serde_json::Value as Json;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Yaml {
    pub kind: Kind,
    pub at: Place,
    /// Items inside. Clones share them, so this may far exceed the memory used.
    size: usize,
    depth: usize,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// `null`, or a parameter that has no value.
    Unset,
    /// A scalar with no quotes.
    Plain(Arc<str>),
    Quoted(Arc<str>),
    /// The text of a `--set`, whose shape depends on what receives it.
    Setting(Arc<str>),
    List(Arc<[Yaml]>),
    Map(Arc<[Entry]>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub at: Place,
    pub value: Yaml,
}

pub fn find<'a>(entries: &'a [Entry], key: &str) -> Option<&'a Yaml> {
    entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value)
}

/// Replaces the entry of that key where it stands, or adds one.
pub fn put(entries: &mut Vec<Entry>, entry: Entry) {
    match entries.iter_mut().find(|old| old.key == entry.key) {
        Some(old) => *old = entry,
        None => entries.push(entry),
    }
}

/// Long text counts as many items.
pub fn weight(text: &str) -> usize {
    text.len() / 64
}

pub fn too_large(at: &Place) -> Problem {
    let limit = limits::ITEMS;
    at.problem(format!(
        "this expands to over {limit} items, the limit; use fewer aliases or shorter lists"
    ))
}

impl Yaml {
    pub fn new(kind: Kind, at: &Place) -> Self {
        let add = |(size, depth): (usize, usize), (extra, inner): (usize, &Self)| {
            (size.saturating_add(inner.size).saturating_add(extra), depth.max(inner.depth + 1))
        };
        let (size, depth) = match &kind {
            Kind::Unset => (1, 0),
            Kind::Plain(text) | Kind::Quoted(text) | Kind::Setting(text) => (1 + weight(text), 0),
            Kind::List(items) => items.iter().map(|item| (0, item)).fold((1, 1), add),
            Kind::Map(entries) => {
                entries.iter().map(|entry| (weight(&entry.key), &entry.value)).fold((1, 1), add)
            }
        };
        Self { kind, at: at.clone(), size, depth }
    }

    pub fn plain(text: impl ToString, at: &Place) -> Self {
        Self::new(Kind::Plain(text.to_string().into()), at)
    }

    pub fn quoted(text: &str, at: &Place) -> Self {
        Self::new(Kind::Quoted(text.into()), at)
    }

    pub fn list(items: Vec<Self>, at: &Place) -> Self {
        Self::new(Kind::List(items.into()), at)
    }

    pub fn map(entries: Vec<Entry>, at: &Place) -> Self {
        Self::new(Kind::Map(entries.into()), at)
    }

    pub fn from_json(json: &Json, at: &Place) -> Self {
        let entry = |(key, value): (&String, &Json)| Entry {
            key: key.clone(),
            at: at.clone(),
            value: Self::from_json(value, at),
        };
        match json {
            Json::Null => Self::new(Kind::Unset, at),
            Json::String(text) => Self::quoted(text, at),
            Json::Bool(_) | Json::Number(_) => Self::plain(json, at),
            Json::Array(items) => {
                Self::list(items.iter().map(|item| Self::from_json(item, at)).collect(), at)
            }
            Json::Object(fields) => Self::map(fields.iter().map(entry).collect(), at),
        }
    }

    /// Plain scalars become booleans and numbers where they can.
    pub fn to_json(&self) -> Json {
        match &self.kind {
            Kind::Unset => Json::Null,
            Kind::Quoted(text) => Json::from(&**text),
            Kind::Plain(text) | Kind::Setting(text) => (text.parse::<bool>().ok().map(Json::from))
                .or_else(|| text.parse::<i64>().ok().map(Json::from))
                .or_else(|| self.number().map(Json::from))
                .unwrap_or_else(|| Json::from(&**text)),
            Kind::List(items) => items.iter().map(Self::to_json).collect(),
            Kind::Map(entries) => {
                entries.iter().map(|entry| (entry.key.clone(), entry.value.to_json())).collect()
            }
        }
    }

    pub fn within_limits(self) -> Checked<Self> {
        if self.depth > limits::NESTING {
            return Err(parse::too_deep(&self.at));
        }
        if self.size > limits::ITEMS {
            return Err(too_large(&self.at));
        }
        Ok(self)
    }

    pub fn is_unset(&self) -> bool {
        matches!(self.kind, Kind::Unset)
    }

    /// Whether nothing at all follows the key.
    pub fn is_blank(&self) -> bool {
        matches!(&self.kind, Kind::Plain(text) if text.is_empty())
    }

    pub fn text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Plain(text) | Kind::Quoted(text) | Kind::Setting(text) => Some(text),
            _ => None,
        }
    }

    /// The value of a key, if this is a mapping that has it.
    pub fn key(&self, key: &str) -> Option<&Self> {
        match &self.kind {
            Kind::Map(entries) => find(entries, key),
            _ => None,
        }
    }

    /// A copy with all of it at one place.
    pub fn placed_at(&self, at: &Place) -> Self {
        let entry = |old: &Entry| Entry::new(&old.key, old.value.placed_at(at));
        match &self.kind {
            Kind::List(items) => {
                Self::list(items.iter().map(|one| one.placed_at(at)).collect(), at)
            }
            Kind::Map(entries) => Self::map(entries.iter().map(entry).collect(), at),
            kind => Self::new(kind.clone(), at),
        }
    }

    /// A copy in which `change` has replaced each value that is no list or mapping.
    pub fn map_scalars(&self, change: &mut impl FnMut(&Self) -> Self) -> Self {
        match &self.kind {
            Kind::List(items) => {
                Self::list(items.iter().map(|item| item.map_scalars(change)).collect(), &self.at)
            }
            Kind::Map(entries) => {
                let entry =
                    |old: &Entry| Entry { value: old.value.map_scalars(change), ..old.clone() };
                Self::map(entries.iter().map(entry).collect(), &self.at)
            }
            _ => change(self),
        }
    }

    pub fn number(&self) -> Option<f64> {
        let decimal = self.text()?.trim().parse().ok().filter(|number: &f64| number.is_finite());
        decimal.or_else(|| Some(self.prefixed()? as f64))
    }

    /// YAML's `0x1F` and `0o17`.
    fn prefixed(&self) -> Option<i64> {
        let (prefix, digits) = self.text()?.trim().split_at_checked(2)?;
        let (_, radix) = [("0x", 16), ("0o", 8)].into_iter().find(|(known, _)| *known == prefix)?;
        i64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with(['+', '-']))
    }

    /// Also `1e3` and `3.0`, as far as floats are exact.
    pub fn integer(&self) -> Option<i64> {
        let whole = |number: &f64| number.fract() == 0.0 && number.abs() < 9e15;
        let from_float = || self.number().filter(whole).map(|number| number as i64);
        self.text()?.trim().parse().ok().or_else(|| self.prefixed()).or_else(from_float)
    }

    pub fn boolean(&self) -> Option<bool> {
        match self.text()?.trim().to_ascii_lowercase().as_str() {
            "true" | "yes" | "on" => Some(true),
            "false" | "no" | "off" => Some(false),
            _ => None,
        }
    }

    /// A setting in brackets or braces, read as YAML. Anything else stays as it is.
    pub fn structured(&self) -> Checked<Self> {
        match &self.kind {
            Kind::Setting(text) if text.trim_start().starts_with(['[', '{']) => {
                let mut problems = Problems::default();
                let value = parse::document(text, &self.at, &mut problems)?;
                match problems.is_empty() {
                    true => Ok(value),
                    false => Err(self.at.problem("a key is given twice; remove one")),
                }
            }
            _ => Ok(self.clone()),
        }
    }

    /// The items of a list. One value is a list of one, and a setting may be `a,b,c`.
    pub fn items(&self) -> Checked<Vec<Self>> {
        let value = self.structured()?;
        Ok(match &value.kind {
            Kind::Unset => Vec::new(),
            Kind::Setting(text) if text.trim().is_empty() => Vec::new(),
            Kind::Setting(text) => {
                text.split(',').map(|item| Self::plain(item.trim(), &self.at)).collect()
            }
            Kind::List(items) => items.to_vec(),
            _ => vec![value],
        })
    }

    /// Calls `visit` on this value and on all inside it.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        match &self.kind {
            Kind::List(items) => items.iter().for_each(|item| item.walk(visit)),
            Kind::Map(entries) => entries.iter().for_each(|entry| entry.value.walk(visit)),
            _ => {}
        }
    }

    /// The value, for a message.
    pub fn shown(&self) -> String {
        match (&self.kind, self.text()) {
            (Kind::List(_), _) => "a list".into(),
            (Kind::Map(_), _) => "a mapping".into(),
            (_, None | Some("")) => "empty".into(),
            (_, Some(text)) => format!("`{}`", shortened(text)),
        }
    }

    /// The value, if `read` takes it as the `wanted` kind of thing.
    pub fn expect<'a, T>(
        &'a self,
        what: &str,
        wanted: &str,
        read: impl FnOnce(&'a Self) -> Option<T>,
    ) -> Checked<T> {
        let wrong = || format!("{what} must be {wanted}, but is {}", self.shown());
        read(self).ok_or_else(|| self.at.problem(wrong()))
    }

    /// The entries of a mapping, which may be left empty.
    pub fn entries(&self, what: &str) -> Checked<&[Entry]> {
        self.expect(what, "a mapping of `key: value`", |value| match &value.kind {
            Kind::Map(entries) => Some(&**entries),
            _ => (value.is_blank() || value.is_unset()).then_some(&[]),
        })
    }

    /// The entries of a mapping whose keys must be among `known`.
    pub fn fields(&self, what: &str, known: &[&str]) -> Checked<&[Entry]> {
        let entries = self.entries(what)?;
        entries.iter().try_for_each(|entry| entry.expect_among(what, known))?;
        Ok(entries)
    }
}

impl Entry {
    pub fn new(key: &str, value: Yaml) -> Self {
        Self { key: key.into(), at: value.at.clone(), value }
    }

    pub fn expect_among(&self, what: &str, known: &[&str]) -> Checked<()> {
        if known.contains(&&*self.key) {
            return Ok(());
        }
        let remedy = if self.value.is_blank() && self.key.contains(':') {
            "put a space after the colon".into()
        } else if self.value.is_blank() && self.at.origin.setting.is_none() && !self.is_near(known)
        {
            "write `key: value`, and put quotes round text that holds a comma".into()
        } else {
            suggest(&self.key, known.iter().copied())
        };
        Err(self.at.problem(format!("{what} has no key `{}`; {remedy}", shortened(&self.key))))
    }

    fn is_near(&self, known: &[&str]) -> bool {
        crate::nearest(&self.key, known).is_some()
    }
}
