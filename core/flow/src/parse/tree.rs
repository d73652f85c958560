//! The second reading: each scalar as it is written, with its line.

use super::{explain, shape::Shape, wrong_indent};
use crate::problem::{Checked, Place, Problem, Problems};
use crate::yaml::{Entry, Kind, Yaml};
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use std::collections::{HashMap, HashSet};
use std::fmt;

pub fn read(
    document: serde_yaml::Deserializer,
    shape: &Shape,
    text: &str,
    file: &Place,
    problems: &mut Problems,
) -> Checked<Yaml> {
    let line_ends = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let source = &mut Source { text, line_ends, file, items: 0, problems, failure: None };
    let value = Reader { source, shape, line: 1 }.deserialize(document);
    value.map_err(|error| source.failure.take().unwrap_or_else(|| explain(&error, text, file)))
}

struct Source<'a> {
    text: &'a str,
    line_ends: Vec<usize>,
    file: &'a Place,
    items: usize,
    problems: &'a mut Problems,
    failure: Option<Problem>,
}

impl Source<'_> {
    fn place(&mut self, line: usize) -> Place {
        self.items += 1;
        Place { item: self.items, ..self.file.on_line(line) }
    }

    /// With what `<<` merges, and without repeated keys.
    fn mapping(&mut self, pairs: Vec<(Yaml, Yaml)>, at: &Place) -> Checked<Yaml> {
        let (mut entries, mut merges, mut lines) = (Vec::new(), Vec::new(), HashMap::new());
        for (key, value) in pairs {
            let (key, at) = (key.expect("a key", "a name", Yaml::text)?.to_owned(), key.at.clone());
            if key.starts_with(char::is_whitespace) {
                return Err(wrong_indent(&at));
            }
            if key == "<<" {
                merges.extend(value.items()?);
            } else if let Some(first) = lines.get(&key) {
                let message = format!("`{key}` is given twice, first on line {first}; remove one");
                self.problems.add(at.problem(message));
            } else {
                lines.insert(key.clone(), at.line);
                entries.push(Entry { key, at, value });
            }
        }
        let mut taken: HashSet<String> = lines.into_keys().collect();
        for merge in &merges {
            let more = merge.entries("what `<<` merges")?;
            entries.extend(more.iter().filter(|entry| taken.insert(entry.key.clone())).cloned());
        }
        Ok(Yaml::map(entries, at))
    }
}

struct Reader<'r, 'a> {
    source: &'r mut Source<'a>,
    shape: &'r Shape,
    /// The line of the key or item before, for a value that does not show its own.
    line: usize,
}

impl<'a> Reader<'_, 'a> {
    fn inner<'r>(&'r mut self, shape: &'r Shape, line: usize) -> Reader<'r, 'a> {
        Reader { source: self.source, shape, line }
    }

    fn scalar(self, text: &str, line: usize, is_plain: bool) -> Yaml {
        let kind = match self.shape {
            Shape::Null if text.is_empty() => Kind::Plain("".into()),
            Shape::Null => Kind::Unset,
            _ if is_plain && !text.is_empty() => Kind::Plain(text.into()),
            _ => Kind::Quoted(text.into()),
        };
        Yaml::new(kind, &self.source.place(line))
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_, '_> {
    type Value = Yaml;

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<Yaml, D::Error> {
        match self.shape {
            Shape::Null | Shape::Scalar => value.deserialize_str(self),
            Shape::List(_) | Shape::Map(_) => value.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Reader<'_, '_> {
    type Value = Yaml;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value")
    }

    /// Text with escapes, or on several lines.
    fn visit_str<E: Error>(self, text: &str) -> Result<Yaml, E> {
        let line = self.line;
        Ok(self.scalar(text, line, false))
    }

    fn visit_borrowed_str<E: Error>(self, text: &'de str) -> Result<Yaml, E> {
        let whole = self.source.text;
        let offset = text.as_ptr().addr().checked_sub(whole.as_ptr().addr());
        let before = offset.and_then(|offset| whole.get(..offset)).filter(|_| !text.is_empty());
        let Some(before) = before else { return self.visit_str(text) };
        let line = 1 + self.source.line_ends.partition_point(|&end| end < before.len());
        Ok(self.scalar(text, line, !before.ends_with(['"', '\''])))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Yaml, A::Error> {
        let Shape::List(shapes) = self.shape else { return Err(Error::custom("not a list")) };
        let mut items: Vec<Yaml> = Vec::new();
        for shape in shapes {
            let line = items.last().map_or(self.line, |item| item.at.line);
            items.extend(list.next_element_seed(self.inner(shape, line))?);
        }
        let at = self.source.place(items.first().map_or(self.line, |item| item.at.line));
        Ok(Yaml::list(items, &at))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Yaml, A::Error> {
        let Shape::Map(shapes) = self.shape else { return Err(Error::custom("not a mapping")) };
        let mut pairs: Vec<(Yaml, Yaml)> = Vec::new();
        for (key, value) in shapes {
            let line = pairs.last().map_or(self.line, |(key, _)| key.at.line);
            let Some(key) = map.next_key_seed(self.inner(key, line))? else { break };
            let value = map.next_value_seed(self.inner(value, key.at.line))?;
            pairs.push((key, value));
        }
        let at = self.source.place(pairs.first().map_or(self.line, |(key, _)| key.at.line));
        self.source.mapping(pairs, &at).map_err(|problem| {
            self.source.failure = Some(problem);
            Error::custom("refused")
        })
    }
}
