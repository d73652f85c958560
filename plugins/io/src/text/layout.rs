//! Finds the delimiter, the header and the first row of a delimited file.

use super::number::is_missing;
use super::split::{Delimiter, Row, rows};
use super::{Sheet, TextFile};
use crate::units::Unit;
use std::cmp::Reverse;
use tomoflow_numerics::sort;
use tomoflow_sdk::{Call, Result, ensure_input};

/// The layout is judged from this many rows that are not comments.
const SAMPLE_ROWS: usize = 300;

/// The last wins a tie.
const DELIMITERS: [Delimiter; 5] = [
    Delimiter::Blanks,
    Delimiter::Mark('|'),
    Delimiter::Mark('\t'),
    Delimiter::Mark(';'),
    Delimiter::Mark(','),
];

struct Layout<'a> {
    delimiter: Delimiter,
    header: Option<Row<'a>>,
    /// Rows before this line are titles or the header.
    first_line: usize,
    width: usize,
    /// Rows that fit the width, then numbers found, then a header, then fewest other fields.
    rank: (usize, usize, bool, Reverse<usize>),
}

impl<'a> Sheet<'a> {
    /// The table in a delimited file.
    pub fn delimited(call: &Call, file: &'a TextFile) -> Result<Self> {
        let listed = super::geoeas::header(file);
        let (text, line, stated) = match (&listed, stated_delimiter(&file.text)) {
            (Some((_, rest, line)), _) => (*rest, *line, None),
            (None, Some((delimiter, rest))) => (rest, 2, Some(delimiter)),
            (None, None) => (file.text.as_str(), 1, None),
        };
        let layout = |delimiter| Layout::of(text, line, delimiter);
        let best = || DELIMITERS.map(layout).into_iter().max_by_key(|layout| layout.rank);
        let Layout { delimiter, header, first_line, width, .. } =
            stated.map(layout).or_else(best).expect("there are delimiters to try");
        let (header, first_line, width) = match listed {
            Some((names, ..)) => (Some(names.clone()), line, names.fields.len()),
            None => (header, first_line, width),
        };
        let (mut body, mut fields) = (Vec::new(), 0);
        for row in rows(text, line, delimiter).filter(|row| !row.is_comment) {
            file.check_size(&row, &mut fields)?;
            // Files that were joined end to end repeat their header.
            let repeats = header.as_ref().is_some_and(|header| header.fields == row.fields);
            if row.line >= first_line && !repeats {
                body.push(row);
            }
        }
        if let Some(Row { line, .. }) = body.pop_if(|row| is_total(row)) {
            call.warn(format!("{}:{line}: the last row is a total, and is left out", file.name));
        }
        let is_plain = |row: &Row| row.fields.iter().all(|field| field.is_ascii());
        if file.is_legacy
            && let Some(Row { line, .. }) = body.iter().find(|row| !is_plain(row))
        {
            call.warn(format!(
                "{}:{line}: the text is not UTF-8, and is read as Windows-1252; if names look \
                 wrong, save the file as UTF-8",
                file.name
            ));
        }
        ensure_input!(!body.is_empty(), "{}: the file holds no rows of values", file.name);
        let names_x = |header: &Row| header.fields.iter().any(|name| name.starts_with(['x', 'X']));
        let is_bare = header.as_ref().is_none_or(|header| header.is_comment && !names_x(header));
        if is_bare && file.has_extension("geo") && median(body.iter().map(Row::numbers)) == 4 {
            return Self::of_stations(file, body, delimiter);
        }
        Self::new(file, header, width, body, delimiter)
    }

    /// PyRefra's shots.geo or receivers.geo. Any row may end in its geophone's component.
    fn of_stations(file: &'a TextFile, mut rows: Vec<Row<'a>>, of: Delimiter) -> Result<Self> {
        let width = if rows.iter().any(|row| row.width() > 4) { 5 } else { 4 };
        for row in rows.iter_mut().filter(|row| row.fields.len() == 4 && width == 5) {
            row.fields.push("".into());
        }
        let mut sheet = Self::new(file, None, width, rows, of)?;
        sheet.rename(&["station", "x", "y", "z", "component"]);
        Ok(sheet)
    }
}

/// Excel's `sep=;` line, and the text after it.
fn stated_delimiter(text: &str) -> Option<(Delimiter, &str)> {
    let (first, rest) = text.split_once('\n')?;
    let (key, mark) = first.trim_matches('"').split_once('=')?;
    let mark = mark.chars().next()?;
    let delimiter = if mark == ' ' { Delimiter::Blanks } else { Delimiter::Mark(mark) };
    key.eq_ignore_ascii_case("sep").then_some((delimiter, rest))
}

fn median(values: impl Iterator<Item = usize>) -> usize {
    let mut values = Vec::from_iter(values);
    sort::by(&mut values, Ord::cmp);
    values.get(values.len() / 2).copied().unwrap_or(0)
}

impl<'a> Layout<'a> {
    fn of(text: &'a str, line: usize, delimiter: Delimiter) -> Self {
        let all = || rows(text, line, delimiter);
        let sample: Vec<_> = all().filter(|row| !row.is_comment).take(SAMPLE_ROWS).collect();
        let numeric = || sample.iter().filter(|row| row.numbers() > 0);
        let (usual_numbers, usual_width) =
            (median(numeric().map(Row::numbers)), median(numeric().map(Row::width)));
        // A title may hold a number or two, but does not look like the rows that follow.
        let is_values = |row: &Row| {
            row.numbers() * 2 > usual_numbers
                || (row.width() >= usual_width && super::is_number(&row.fields[0]))
        };
        let start = sample.iter().position(is_values).unwrap_or(sample.len().min(1));
        let start_line = sample.get(start).map_or(usize::MAX, |row| row.line);
        let spans = |row: &Row| row.is_words() && row.width() >= usual_width;
        let above = &sample[..start];
        let headers = || above.iter().rev().filter(|row| spans(row) && !is_units(row));
        // Names of stations beside a missing time are words too.
        let lacks = |row: &Row| row.fields.iter().any(|field| field.len() > 1 && is_missing(field));
        let mut header = headers().find(|row| !lacks(row)).or(headers().next()).cloned();
        if header.is_none() {
            let comments = all().take_while(|row| row.line < start_line);
            let fits = |row: &Row| row.is_words() && row.width() == usual_width;
            let narrow = || above.last().filter(|row| row.is_words() && row.width() > 1).cloned();
            header = comments.filter(fits).last().or_else(narrow);
        }
        // With no header, a row that could be a damaged row of values is no title.
        let damaged = above.iter().find(|row| {
            super::is_number(&row.fields[0]) || (row.width() == usual_width && row.numbers() > 0)
        });
        let unheaded = damaged.map_or(start_line, |row| row.line);
        let mut first_line = header.as_ref().map_or(unheaded, |header| header.line + 1);
        if let Some(header) = &mut header
            && let Some(units) = above.iter().find(|row| row.line > header.line)
            && is_units(units)
        {
            for (name, unit) in header.fields.iter_mut().zip(&units.fields) {
                if !["", "-"].contains(&bare(unit)) {
                    *name = format!("{name} ({})", bare(unit)).into();
                }
            }
            first_line = units.line + 1;
        }
        let width = header.as_ref().map_or(usual_width, Row::width);
        let body = || sample.iter().filter(|row| row.line >= first_line);
        let fits = |row: &&Row| width > 1 && (row.width()..=row.fields.len()).contains(&width);
        let numbers = body().map(Row::numbers).sum::<usize>();
        let others = body().map(|row| row.width() - row.numbers()).sum();
        let fitting = body().filter(fits).count();
        let rank = (fitting, numbers, header.is_some(), Reverse(others));
        Self { delimiter, header, first_line, width, rank }
    }
}

/// Whether a row is the sum or mean that a spreadsheet puts under a table.
fn is_total(row: &Row) -> bool {
    let label = row.fields[0].trim_end_matches(':');
    let words = ["total", "totals", "grand total", "sum", "average"];
    words.iter().any(|word| label.eq_ignore_ascii_case(word))
}

fn bare(unit: &str) -> &str {
    unit.trim_matches(['(', ')', '[', ']', ' '])
}

/// Whether a row holds only units, as some programs write under the header.
fn is_units(row: &Row) -> bool {
    let is_unit = |field: &str| ["", "-"].contains(&field) || Unit::named(field).is_some();
    row.fields.iter().all(|field| is_unit(bare(field)))
}
