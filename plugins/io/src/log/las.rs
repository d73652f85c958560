//! LAS 1.2 and 2.0: sections that start with `~`, header lines `NAME.UNIT value : remark`, and
//! the curves' values in the last section.

use crate::columns::key;
use crate::text::{Delimiter, MOST_COLUMNS, Row, Sheet, TextFile, quoted, split_line};
use crate::units::{Quantity, Unit};
use std::collections::HashMap;
use tomoflow_sdk::{Call, Result, ensure_input};

/// Metres. No drill floor is higher above the ground.
const HIGHEST_FLOOR: f64 = 50.0;

/// The unit and the value of each line of the ~W and ~P sections, by its name.
#[derive(Default)]
pub struct Items<'a>(HashMap<String, (&'a str, &'a str)>);

impl Items<'_> {
    fn number(&self, name: &str) -> Option<f64> {
        self.0.get(name)?.1.replace(',', ".").parse().ok()
    }

    /// The value that marks a missing sample.
    pub fn null(&self) -> Option<f64> {
        self.number("NULL")
    }

    /// The unit of the index curve, as its range states it.
    fn index_unit(&self) -> Option<&str> {
        let units = ["STRT", "STOP", "STEP"].into_iter().filter_map(|name| self.0.get(name));
        units.map(|(unit, _)| *unit).find(|unit| length_unit(unit).is_some())
    }

    fn metres(&self, name: &str) -> Option<f64> {
        let unit = length_unit(self.0.get(name)?.0).or_else(|| length_unit(self.index_unit()?))?;
        let is_given = |value: &f64| Some(*value) != self.null();
        self.number(name).filter(is_given).map(|value| unit.to_si(value))
    }

    /// How far above the ground depth 0 lies, in metres. If that is in doubt, 0 with a warning.
    pub fn height_of_zero(&self, call: &Call, file: &str) -> f64 {
        let text = |names: &[&str]| {
            let mut values = names.iter().filter_map(|name| self.0.get(*name));
            values.find(|(_, value)| !value.is_empty()).map(|(_, value)| key(value))
        };
        let is_ground = |name: &str| name == "gl" || name.starts_with("ground");
        let above_ground = |name| Some(self.metres(name)? - self.metres("EGL")?);
        let is_floor = |height: &f64| (0.0..=HIGHEST_FLOOR).contains(height);
        let remedy = "depths are taken from the ground; if they are not, give LMF, EREF and EGL";
        let Some(zero) = text(&["LMF", "DREF", "DMF"]) else {
            if let Some(height) = above_ground("EKB").filter(|of| is_floor(of) && *of > 0.0) {
                call.warn(format!("{file}: the kelly bushing is {height:.2} m high, but {remedy}"));
            }
            return 0.0;
        };
        let elevation = match zero.as_str() {
            name if is_ground(name) => return 0.0,
            "kb" | "rkb" | "kellybushing" => "EKB",
            "df" | "drillfloor" | "derrickfloor" => "EDF",
            "rt" | "rotarytable" => "ERT",
            _ => "EREF",
        };
        let over_datum =
            self.metres("APD").filter(|_| text(&["PDAT"]).is_some_and(|of| is_ground(&of)));
        let heights = [above_ground(elevation), above_ground("EREF"), over_datum];
        let (height, zero) =
            (heights.into_iter().flatten().find(is_floor), quoted(&zero.to_uppercase()));
        match height {
            Some(height) => call.note(format!(
                "{file}: the log is measured from {zero}, so {height:.2} m is taken off its depths"
            )),
            None => call.warn(format!(
                "{file}: the log is measured from {zero}, whose height is not known, so {remedy}"
            )),
        }
        height.unwrap_or(0.0)
    }
}

pub fn length_unit(name: &str) -> Option<Unit> {
    let name = if name.eq_ignore_ascii_case("f") { "ft" } else { name };
    Unit::named(name).filter(|unit| unit.quantity == Quantity::Length)
}

pub fn recognises(file: &TextFile) -> bool {
    file.lines().any(|(_, text)| section(text) == Some('C'))
}

fn section(text: &str) -> Option<char> {
    Some(text.trim_start().strip_prefix('~')?.chars().next()?.to_ascii_uppercase())
}

/// The curves, and what the header says of them.
pub fn read<'a>(call: &Call, file: &'a TextFile) -> Result<(Sheet<'a>, Items<'a>)> {
    let (mut header, mut rows) = (Row::default(), Vec::<Row>::new());
    let (mut current, mut wraps, mut fields) = (' ', false, 0);
    let (mut items, mut index) = (Items::default(), None);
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
                ('W' | 'P', name) if items.0.len() < MOST_COLUMNS => {
                    items.0.entry(name.into()).or_insert((unit, value));
                }
                ('C', _) => {
                    index.get_or_insert((name, unit));
                    header.line = if header.fields.is_empty() { line } else { header.line };
                    header.fields.push(heading(name, unit).into());
                    file.check_size(&header, &mut 0)?;
                }
                _ => {}
            }
        }
    }
    match (index, items.index_unit()) {
        (Some((name, "")), Some(unit)) => header.fields[0] = heading(name, unit).into(),
        (Some((name, own)), Some(unit)) if length_unit(own) != length_unit(unit) => {
            let (name, own) = (quoted(name), quoted(own));
            call.warn(format!(
                "{}: STRT is in {unit}, but {name} in {own}, which holds",
                file.name
            ));
        }
        _ => {}
    }
    let width = header.fields.len();
    ensure_input!(
        width > 0 && !rows.is_empty(),
        "{}: there are no curves under ~C, or no values under ~A; is the file cut short?",
        file.name
    );
    Ok((Sheet::new(file, Some(header), width, rows, Delimiter::Blanks)?, items))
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
