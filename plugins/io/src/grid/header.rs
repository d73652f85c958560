//! The `key=value` pairs of an RSF header. Programs append to it, so the last value holds.

use crate::text::{TextFile, quoted};
use std::collections::HashMap;
use tomoflow_sdk::{Error, Result, bad_input};

pub struct Header<'a> {
    file: &'a TextFile,
    /// The line and the value of each key.
    entries: HashMap<String, (usize, &'a str)>,
}

impl<'a> Header<'a> {
    /// Words that are no pair are the history of the file, and are passed over.
    pub fn parse(file: &'a TextFile) -> Self {
        let mut entries = HashMap::new();
        for (line, mut rest) in file.lines() {
            while let Some((before, after)) = rest.split_once('=') {
                if before.split_whitespace().any(|word| word.starts_with('#')) {
                    break;
                }
                let key = before.split_whitespace().next_back().unwrap_or("");
                let value;
                (value, rest) = take_value(after, before.ends_with(char::is_whitespace));
                entries.insert(key.to_lowercase(), (line, value));
            }
        }
        Self { file, entries }
    }

    /// The value of a key, unless it is absent or empty.
    pub fn text(&self, key: &str) -> Option<&'a str> {
        self.entries.get(key).map(|(_, value)| value.trim()).filter(|value| !value.is_empty())
    }

    /// A finite number.
    pub fn number(&self, key: &str) -> Result<Option<f64>> {
        let parse = |text: &str| {
            let number = text.replace('−', "-").parse().ok();
            let finite = number.filter(|number: &f64| number.is_finite());
            finite.ok_or_else(|| self.error(key, "which is not a number such as 12.5"))
        };
        self.text(key).map(parse).transpose()
    }

    /// A whole number above 0.
    pub fn count(&self, key: &str) -> Result<Option<usize>> {
        match self.number(key)? {
            Some(count) if count < 1.0 || count.fract() != 0.0 => {
                Err(self.error(key, "which is not a whole number above 0"))
            }
            count => Ok(count.map(|count| count as usize)),
        }
    }

    /// A fault in a key's value. The message follows the value.
    pub fn error(&self, key: &str, message: &str) -> Error {
        match self.entries.get(key) {
            Some(&(line, value)) => {
                self.file.error(line, format!("{key} is {}, {message}", quoted(value)))
            }
            None => bad_input!("{}: {key} is not given, {message}", self.file.name),
        }
    }
}

/// A value, bare or in quotes, and the text after it. `n1 = 5` is spaced; `label= n1=5` is not.
fn take_value(text: &str, is_spaced: bool) -> (&str, &str) {
    let text = if is_spaced { text.trim_start() } else { text };
    for (open, close) in [('"', '"'), ('\'', '\''), ('“', '”')] {
        if let Some(inside) = text.strip_prefix(open) {
            return inside.split_once(close).unwrap_or((inside, ""));
        }
    }
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}
