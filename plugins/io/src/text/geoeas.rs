//! GeoEAS, the table format of GSLIB: a title, the number of columns, a line that names each
//! column, and the rows.

use super::{Row, TextFile, is_number};

/// The number of columns stands within this many lines of the start.
const MOST_TITLES: usize = 6;

/// The names of the columns, and the text from the first row on with the number of its line.
pub fn header(file: &TextFile) -> Option<(Row<'_>, &str, usize)> {
    let pads = |letter: char| letter.is_whitespace() || [',', ';', '"'].contains(&letter);
    let trimmed = file.lines().map(|(line, text)| (line, text.trim_matches(pads)));
    let mut lines = trimmed.filter(|(_, text)| !text.is_empty());
    let count = |(line, text): (usize, &str)| Some((line, text.parse::<usize>().ok()?));
    let (line, width) = lines.by_ref().take(MOST_TITLES).find_map(count)?;
    // The count may be a line of a CSV field that holds line ends.
    let opens_field = |text: &str| {
        text.matches('"').count() % 2 == 1 && (text.starts_with('"') || text.contains(",\""))
    };
    if file.text.lines().take(line).any(opens_field) {
        return None;
    }
    let is_name = |text: &str| {
        !text.starts_with('#') && text.split(pads).next().is_some_and(|word| !is_number(word))
    };
    let names = lines.by_ref().take(width).map_while(|(_, text)| is_name(text).then_some(text));
    let fields: Vec<_> = names.map(Into::into).collect();
    let (first, _) = lines.next().filter(|_| width > 1 && fields.len() == width)?;
    // A later count belongs to a .sgt file.
    if lines.any(|(_, text)| text.parse::<usize>().is_ok()) {
        return None;
    }
    let start: usize = file.text.split_inclusive('\n').take(first - 1).map(str::len).sum();
    Some((Row { line: line + 1, fields, is_comment: false }, &file.text[start..], first))
}
