//! From text to rows of fields. The `csv` crate has no runs of blanks and no commented headers.

use super::{MOST_COLUMNS, number::is_missing, number::is_number};
use std::borrow::Cow;

/// What lies between fields.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delimiter {
    Mark(char),
    /// Any run of spaces and tabs.
    Blanks,
}

/// The fields of a line, or of several if a quoted field holds a line end.
#[derive(Clone, Debug, Default)]
pub struct Row<'a> {
    pub line: usize,
    pub fields: Vec<Cow<'a, str>>,
    pub is_comment: bool,
}

impl Row<'_> {
    /// The number of fields up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    /// The number of fields that are numbers.
    pub fn numbers(&self) -> usize {
        self.fields.iter().filter(|field| is_number(field)).count()
    }

    /// Whether the row holds words and no number.
    pub fn is_words(&self) -> bool {
        self.numbers() == 0 && !self.fields.iter().all(|field| is_missing(field))
    }
}

/// The fields of one line that are not empty.
pub fn split_line(line: usize, mut text: &str, delimiter: Delimiter) -> Row<'_> {
    let mut fields = take_fields(&mut text, delimiter);
    fields.retain(|field| !field.is_empty());
    Row { line, fields, is_comment: false }
}

/// The rows that are not empty. The text starts on line `line`.
pub fn rows(
    mut rest: &str,
    mut line: usize,
    delimiter: Delimiter,
) -> impl Iterator<Item = Row<'_>> {
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let (before, start) = (rest, rest.trim_start_matches([' ', '\t']));
            let is_comment = (start.starts_with(['#', '%']) && !is_error_cell(start))
                || start.starts_with("//")
                || start.starts_with("```");
            let fields = if is_comment {
                let (comment, after) = start.split_once('\n').unwrap_or((start, ""));
                rest = after;
                take_fields(&mut comment.trim_start_matches(['#', '%', '/']), delimiter)
            } else {
                take_fields(&mut rest, delimiter)
            };
            let row = Row { line, fields, is_comment };
            line += before[..before.len() - rest.len()].matches('\n').count();
            if row.width() > 0 {
                return Some(row);
            }
        }
        None
    })
}

/// Whether a line starts with `#`, and that is no spreadsheet's mark for a formula that failed.
pub fn is_hash_comment(line: &str) -> bool {
    line.trim_start().starts_with('#') && !is_error_cell(line.trim_start())
}

/// Whether the text starts with what a spreadsheet saves for a formula that failed.
fn is_error_cell(text: &str) -> bool {
    let errors = ["#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"];
    errors.iter().any(|error| text.starts_with(error))
}

/// Takes one row off the text. It keeps at most one field past the limit.
fn take_fields<'a>(rest: &mut &'a str, delimiter: Delimiter) -> Vec<Cow<'a, str>> {
    let is_blank = |letter| letter == ' ' || letter == '\t';
    let separates = |letter| match delimiter {
        Delimiter::Mark(mark) => letter == mark,
        Delimiter::Blanks => is_blank(letter),
    };
    let ends_field = |letter| letter == '\n' || separates(letter);
    let pads = |letter| is_blank(letter) && delimiter != Delimiter::Mark(letter);
    let mut fields: Vec<Cow<str>> = Vec::new();
    loop {
        let start = rest.trim_start_matches(pads);
        let is_remark = delimiter == Delimiter::Blanks && start.starts_with("# ");
        let closed = take_quoted(start)
            .map(|(field, after)| (field, after.trim_start_matches(|c| pads(c) && !separates(c))))
            .filter(|(_, after)| after.is_empty() || after.starts_with(ends_field));
        let (field, after) = closed.unwrap_or_else(|| {
            if is_remark {
                return ("".into(), &start[start.find('\n').unwrap_or(start.len())..]);
            }
            let (field, after) = start.split_at(start.find(ends_field).unwrap_or(start.len()));
            (field.trim().into(), after)
        });
        let is_unit = field.starts_with(['(', '[']) && field.ends_with([')', ']']);
        let is_full = fields.len() > MOST_COLUMNS;
        match (delimiter, fields.last_mut()) {
            (Delimiter::Blanks, _) if after.len() == start.len() => {}
            (Delimiter::Blanks, Some(name)) if is_unit && name.ends_with(char::is_alphabetic) => {
                *name = format!("{name} {field}").into();
            }
            _ if is_full => {}
            // Only semicolons rule out that `1 204,5` is two numbers.
            (Delimiter::Mark(';'), _) if is_spaced_number(&field) => {
                fields.push(field.replace(' ', "").into());
            }
            _ => fields.push(field),
        }
        let mut letters = after.chars();
        let end = letters.next();
        *rest = letters.as_str();
        if end.is_none_or(|end| end == '\n') {
            return fields;
        }
    }
}

fn is_spaced_number(field: &str) -> bool {
    field.contains(' ') && is_number(&field.replace(' ', "'"))
}

/// A field in double quotes, and the text after it.
fn take_quoted(text: &str) -> Option<(Cow<'_, str>, &str)> {
    let inside = text.strip_prefix('"')?;
    let mut end = inside.find('"')?;
    while inside[end + 1..].starts_with('"') {
        end += 2 + inside[end + 2..].find('"')?;
    }
    let field = &inside[..end];
    let field = if field.contains('"') { field.replace("\"\"", "\"").into() } else { field.into() };
    Some((field, &inside[end + 1..]))
}
