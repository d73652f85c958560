//! LAS 1.2 and 2.0: sections that start with `~`, header lines `NAME.UNIT value : remark`, and
//! the curves' values in the last section.

use crate::text::{Delimiter, Row, Sheet, TextFile, split_line};
use tomoflow_sdk::{Result, ensure_input};

pub fn recognises(file: &TextFile) -> bool {
    file.lines().any(|(_, text)| section(text) == Some('C'))
}

fn section(text: &str) -> Option<char> {
    Some(text.trim_start().strip_prefix('~')?.chars().next()?.to_ascii_uppercase())
}

/// The curves, and the value that marks a missing sample.
pub fn read(file: &TextFile) -> Result<(Sheet<'_>, Option<f64>)> {
    let (mut header, mut rows) = (Row::default(), Vec::<Row>::new());
    let (mut current, mut null, mut wraps, mut fields) = (' ', None, false, 0);
    for (line, text) in file.lines().map(|(line, text)| (line, text.trim())) {
        if let Some(next) = section(text) {
            current = next;
        } else if text.is_empty() || text.starts_with('#') {
            continue;
        } else if current == 'A' {
            let row = split_line(line, text, Delimiter::Blanks);
            file.check_size(&row, &mut fields)?;
            match rows.last_mut().filter(|last| wraps && last.fields.len() < header.fields.len()) {
                Some(last) => last.fields.extend(row.fields),
                None => rows.push(row),
            }
        } else if let Some((name, rest)) = text.split_once('.') {
            let rest = rest.split(':').next().unwrap_or(rest);
            let (unit, value) = rest.split_once([' ', '\t']).unwrap_or((rest, ""));
            let (name, value) = (name.trim(), value.trim());
            match (current, name.to_uppercase().as_str()) {
                ('V', "VERS") if value.starts_with('3') => {
                    return Err(file.error(line, "LAS 3 is not read; save it as LAS 2.0 or CSV"));
                }
                ('V', "WRAP") => wraps = value.eq_ignore_ascii_case("yes"),
                ('W', "NULL") => null = value.replace(',', ".").parse().ok(),
                ('C', _) => {
                    header.line = if header.fields.is_empty() { line } else { header.line };
                    header.fields.push(heading(name, unit).into());
                    file.check_size(&header, &mut 0)?;
                }
                _ => {}
            }
        }
    }
    let width = header.fields.len();
    ensure_input!(
        width > 0 && !rows.is_empty(),
        "{}: there are no curves under ~C, or no values under ~A; is the file cut short?",
        file.name
    );
    Ok((Sheet::new(file, Some(header), width, rows, Delimiter::Blanks)?, null))
}

/// `DT (us/ft)`. LAS writes feet as F.
fn heading(name: &str, unit: &str) -> String {
    let parts =
        unit.split('/').map(|part| if part.eq_ignore_ascii_case("f") { "ft" } else { part });
    match unit {
        "" => name.into(),
        _ => format!("{name} ({})", parts.collect::<Vec<_>>().join("/")),
    }
}
