//! Builds the located tree from the events of a YAML parser.

use crate::limits;
use crate::problem::{Checked, Place, Problem, Problems};
use crate::yaml::{Entry, Kind, Yaml};
use saphyr_parser::{Event, Parser, ScalarStyle, ScanError, StrInput};
use std::collections::{HashMap, HashSet};

/// The one document in `text`. Repeated keys go to `problems`, as reading can go on past them.
pub fn document(text: &str, file: &Place, problems: &mut Problems) -> Checked<Yaml> {
    let parser = Parser::new_from_str(text);
    let mut reader = Reader { parser, text, file, anchors: HashMap::new(), merged: 0, problems };
    let mut root: Option<Yaml> = None;
    loop {
        match reader.next()? {
            (Event::StreamEnd, _) => break,
            (Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _) => {}
            (event, at) => match reader.value(event, at, 0)? {
                value if value.is_blank() => {}
                value if root.is_none() => root = Some(value),
                value => {
                    let message = "a second YAML document starts here; keep one flow to a file";
                    return Err(value.at.problem(message));
                }
            },
        }
    }
    Ok(root.unwrap_or_else(|| Yaml::new(Kind::Unset, &file.on_line(1))))
}

pub fn too_deep(at: &Place) -> Problem {
    at.problem(format!("values nest over {} deep, the limit; flatten them", limits::NESTING))
}

fn wrong_indent(at: &Place) -> Problem {
    at.problem("the line is indented with a tab or a special space; use plain spaces")
}

struct Reader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    text: &'a str,
    file: &'a Place,
    anchors: HashMap<usize, Yaml>,
    /// Entries copied by merge keys so far.
    merged: usize,
    problems: &'a mut Problems,
}

impl<'a> Reader<'a> {
    fn next(&mut self) -> Checked<(Event<'a>, Place)> {
        match self.parser.next_event() {
            Some(Ok((event, span))) => Ok((event, self.file.on_line(span.start.line()))),
            Some(Err(error)) => Err(self.explain(&error)),
            None => Ok((Event::StreamEnd, self.file.clone())),
        }
    }

    fn explain(&self, error: &ScanError) -> Problem {
        let number = error.marker().line();
        let at = self.file.on_line(number);
        if error.info().contains("recursion limit") {
            return too_deep(&at);
        }
        // The parser may stop a line before or after the cause.
        let mut near = (1..).zip(self.text.lines()).skip(number.saturating_sub(2)).take(3);
        let odd_indent = |line: &str| {
            !line.trim().is_empty() && line.trim_start_matches(' ').starts_with(char::is_whitespace)
        };
        if let Some((number, _)) = near.clone().find(|(_, line)| odd_indent(line)) {
            return wrong_indent(&self.file.on_line(number));
        }
        let odd_space = |letter: char| letter.is_whitespace() && !letter.is_ascii();
        if let Some((number, _)) = near.clone().find(|(_, line)| line.contains(odd_space)) {
            let message = "the line holds a no-break or other special space; use plain spaces";
            return self.file.on_line(number).problem(message);
        }
        if near.clone().any(|(index, line)| index == number && line.starts_with("```")) {
            return at.problem("this line is a Markdown fence, not YAML; remove it");
        }
        let rounds = |line: &str| line.contains("[]") && !line.contains(" []");
        let remedy = match near.any(|(index, line)| index == number && rounds(line)) {
            true => "inside brackets or braces, put quotes round a reference: \"node.port[]\"",
            false => "check the indentation, brackets and quotes here and just above",
        };
        at.problem(format!("this is not valid YAML ({}); {remedy}", error.info()))
    }

    fn value(&mut self, event: Event<'a>, at: Place, depth: usize) -> Checked<Yaml> {
        if depth > limits::NESTING {
            return Err(too_deep(&at));
        }
        let (value, anchor, tag) = match event {
            Event::Alias(anchor) => {
                let unfinished = || at.problem("an alias lies inside its own anchor; move it out");
                return self.anchors.get(&anchor).cloned().ok_or_else(unfinished);
            }
            Event::Scalar(text, style, anchor, tag) => {
                let is_text = tag.as_ref().is_some_and(|tag| tag.suffix == "str");
                let kind = match &*text {
                    text if is_text || style != ScalarStyle::Plain => Kind::Quoted(text.into()),
                    "~" | "null" | "Null" | "NULL" => Kind::Unset,
                    text => Kind::Plain(text.into()),
                };
                (Yaml::new(kind, &at), anchor, tag)
            }
            Event::SequenceStart(anchor, tag) => (self.list(&at, depth)?, anchor, tag),
            Event::MappingStart(anchor, tag) => (self.mapping(&at, depth)?, anchor, tag),
            _ => return Err(at.problem("the YAML ends too soon; close its brackets and quotes")),
        };
        if let Some(tag) = tag.filter(|tag| !tag.is_yaml_core_schema()) {
            let name = &tag.suffix;
            return Err(at.problem(format!("flows have no tag `!{name}`; remove or quote it")));
        }
        let value = value.within_limits()?;
        if anchor != 0 {
            self.anchors.insert(anchor, value.clone());
        }
        Ok(value)
    }

    fn list(&mut self, at: &Place, depth: usize) -> Checked<Yaml> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd, _) => return Ok(Yaml::list(items, at)),
                (event, at) => items.push(self.value(event, at, depth + 1)?),
            }
        }
    }

    fn mapping(&mut self, start: &Place, depth: usize) -> Checked<Yaml> {
        let (mut entries, mut merges, mut lines) = (Vec::new(), Vec::new(), HashMap::new());
        loop {
            let (key, at) = match self.next()? {
                (Event::MappingEnd, _) => break,
                (event, at) => (self.value(event, at.clone(), depth + 1)?, at),
            };
            let key = key.expect("a key", "a name", Yaml::text)?.to_owned();
            if key.starts_with(char::is_whitespace) {
                return Err(wrong_indent(&at));
            }
            let (event, value_at) = self.next()?;
            let mut value = self.value(event, value_at, depth + 1)?;
            if value.is_blank() {
                value.at = at.clone();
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
            self.merged += more.len();
            if self.merged > limits::ITEMS {
                let limit = limits::ITEMS;
                let message = format!("merges expand to over {limit} items, the limit; use fewer");
                return Err(start.problem(message));
            }
            entries.extend(more.iter().filter(|entry| taken.insert(entry.key.clone())).cloned());
        }
        Ok(Yaml::map(entries, start))
    }
}
