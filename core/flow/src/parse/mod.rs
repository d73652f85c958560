//! Reads YAML into the located tree.
//!
//! serde_yaml gives either a scalar's type or its text, and no positions. So a document is read twice:
//! for its [shape], and then for its [tree], whose text is borrowed from the file and so shows its line.

mod anchors;
mod shape;
mod tree;

use crate::limits;
use crate::problem::{Checked, Place, Problem, Problems};
use crate::yaml::{Kind, Yaml};
use serde_yaml::Deserializer;
use shape::Shape;

/// The one document in `text`. Repeated keys go to `problems`, as reading can go on past them.
pub fn document(text: &str, file: &Place, problems: &mut Problems) -> Checked<Yaml> {
    check_brackets(text, file)?;
    let text = &anchors::made_unique(&without_idle_tabs(text), file)?;
    let mut root = None;
    for (first, second) in Deserializer::from_str(text).zip(Deserializer::from_str(text)) {
        let shape = Shape::read(first, text, file)?;
        if matches!(shape, Shape::Null) {
            continue;
        }
        let value = tree::read(second, &shape, text, file, problems)?;
        if root.is_some() {
            let message = "a second YAML document starts here; keep one flow to a file";
            return Err(value.at.problem(message));
        }
        root = Some(value);
    }
    Ok(root.unwrap_or_else(|| Yaml::new(Kind::Unset, &file.on_line(1))))
}

pub fn too_deep(at: &Place) -> Problem {
    at.problem(format!("values nest over {} deep, the limit; flatten them", limits::NESTING))
}

fn wrong_indent(at: &Place) -> Problem {
    at.problem("the line is indented with a tab or a special space; use plain spaces")
}

/// The parser's time grows as the square of the open brackets. The margin is for those in text.
fn check_brackets(text: &str, file: &Place) -> Checked<()> {
    let (mut open, mut line) = (0_usize, 1);
    for byte in text.bytes() {
        match byte {
            b'[' | b'{' => open += 1,
            b']' | b'}' => open = open.saturating_sub(1),
            b'\n' => line += 1,
            _ => {}
        }
        if open > 16 * limits::NESTING {
            return Err(too_deep(&file.on_line(line)));
        }
    }
    Ok(())
}

/// YAML allows tabs on blank lines and before comments, but the parser does not.
fn without_idle_tabs(text: &str) -> String {
    let lines = text.split_inclusive('\n').map(|line| {
        let rest = line.trim_start_matches([' ', '\t']);
        let is_idle = rest.is_empty() || rest.starts_with(['#', '\n']);
        match is_idle {
            true => " ".repeat(line.len() - rest.len()) + rest,
            false => line.to_owned(),
        }
    });
    lines.collect()
}

fn place_of(error: &serde_yaml::Error, file: &Place) -> Place {
    file.on_line(error.location().map_or(1, |location| location.line()))
}

/// The likely cause of an error of the parser's own.
fn explain(error: &serde_yaml::Error, text: &str, file: &Place) -> Problem {
    let (at, cause) = (place_of(error, file), error.to_string());
    if cause.contains("repetition limit") {
        let message = "this expands to over 100 aliases for each item that is written, the limit";
        return at.problem(format!("{message}; use fewer aliases"));
    }
    // The parser may stop a line before or after the cause.
    let number = error.location().map_or(1, |location| location.line());
    let mut near = (1..).zip(text.lines()).skip(number.saturating_sub(2)).take(3);
    let odd_indent = |line: &str| {
        !line.trim().is_empty() && line.trim_start_matches(' ').starts_with(char::is_whitespace)
    };
    if let Some((number, _)) = near.clone().find(|(_, line)| odd_indent(line)) {
        return wrong_indent(&file.on_line(number));
    }
    let odd_space = |letter: char| letter.is_whitespace() && !letter.is_ascii();
    if let Some((number, _)) = near.clone().find(|(_, line)| line.contains(odd_space)) {
        let message = "the line holds a no-break or other special space; use plain spaces";
        return file.on_line(number).problem(message);
    }
    if near.clone().any(|(index, line)| index == number && line.starts_with("```")) {
        return at.problem("this line is a Markdown fence, not YAML; remove it");
    }
    let rounds = |line: &str| line.contains("[]") && !line.contains(" []");
    let remedy = match near.any(|(index, line)| index == number && rounds(line)) {
        true => "inside brackets or braces, put quotes round a reference: \"node.port[]\"",
        false => "check the indentation, brackets and quotes here and just above",
    };
    at.problem(format!("this is not valid YAML ({cause}); {remedy}"))
}
