//! Renames the anchors that serde_yaml would get wrong.
//!
//! It refuses names outside ASCII words, and once a name is defined twice, it resolves aliases of
//! that name to whichever anchor comes next. YAML allows both.

use crate::limits;
use crate::problem::{Checked, Place};
use serde::de::{Deserialize, IgnoredAny};
use std::collections::HashMap;

pub fn made_unique(original: &str, file: &Place) -> Checked<String> {
    let ends_word =
        |letter: char| matches!(letter, ' ' | '\t' | '\n' | ',' | '[' | ']' | '{' | '}');
    let is_usual = |letter: char| letter.is_ascii_alphanumeric() || matches!(letter, '_' | '-');
    let (mut text, mut copied, mut tests) = (String::new(), 0, 0);
    // Each anchor so far, with its new name if it has one.
    let mut names: HashMap<&str, Option<String>> = HashMap::new();
    for (start, sign) in original.match_indices(['&', '*']) {
        if original[..start].ends_with(|before| !ends_word(before)) {
            continue;
        }
        let name = original[start + 1..].split(ends_word).next().unwrap_or_default();
        let is_wrong = match sign {
            "&" => names.contains_key(name) || !name.chars().all(is_usual),
            _ => names.get(name).is_some_and(Option::is_some),
        };
        if !is_wrong {
            names.extend((sign == "&" && !name.is_empty()).then_some((name, None)));
            continue;
        }
        tests += original.len();
        if tests > 4 * limits::FILE_BYTES {
            return Err(file.problem(format!("`&{name}` and others repeat; name each anchor once")));
        }
        text += &original[copied..start];
        copied = start;
        if starts_a_token(&text) {
            if sign == "&" {
                names.insert(name, Some(format!("renamed-anchor-{start}")));
            }
            text += &format!("{sign}{}", names[name].as_deref().unwrap_or(name));
            copied += 1 + name.len();
        }
    }
    Ok(text + &original[copied..])
}

/// Whether what follows this text is neither in a scalar nor in a comment. No token starts with `@`.
fn starts_a_token(before: &str) -> bool {
    let text = format!("{before}@");
    let mut documents = serde_yaml::Deserializer::from_str(&text);
    let error = documents.find_map(|document| IgnoredAny::deserialize(document).err());
    error.is_some_and(|error| error.to_string().contains("cannot start any token"))
}
