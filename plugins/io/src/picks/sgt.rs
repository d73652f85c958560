//! The unified data format of pyGIMLi and BERT: sensors, picks and, at times, topography. Each
//! block is a count, a comment that names the columns, and that many rows.

use super::Contents;
use super::delimited::POSITIONS;
use super::measured::{self, label};
use super::names::{RECEIVER, SOURCE};
use super::stations::canonical;
use crate::columns::{self, Columns, Role};
use crate::points::{self, Points, Vertical};
use crate::text::{Delimiter, Row, Sheet, TextFile, is_missing, is_number, split_line};
use std::collections::HashMap;
use std::iter::Peekable;
use tomoflow_sdk::{Call, Record, Result, bad_input, ensure_input};

const INDICES: [Role; 2] = [
    label("s", "the number of the source's sensor", |key| SOURCE.contains(&key)),
    label("g", "the number of the receiver's sensor", |key| RECEIVER.contains(&key)),
];

/// A comment on the count of sensors. Without it, a flat line on the map looks like a slope.
pub const ON_MAP: &str = "z is the elevation";

/// A count and its rows.
struct Block<'a> {
    /// The comments and lines of words between the count and the first row.
    remarks: Vec<Row<'a>>,
    rows: Vec<Row<'a>>,
    /// The line of the count.
    line: usize,
}

pub fn recognises(file: &TextFile) -> bool {
    let mut counts = lines(file).filter(starts_with_number).map(|row| count(&row).is_some());
    match counts.next() {
        Some(true) => !file.has_extension("csv") || counts.any(|is_count| is_count),
        _ => file.has_extension("sgt"),
    }
}

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let (mapping, name) = (columns::mapping(call)?, &file.name);
    for role in &POSITIONS {
        ensure_input!(
            mapping.get::<Option<String>>(role.name)?.is_none(),
            "{name}: `columns` gives `{}`, but the picks of a .sgt file name sensors, not \
             positions; remove it",
            role.name
        );
    }
    let mut lines = lines(file).skip_while(|row| !starts_with_number(row)).peekable();
    let mut fields = 0;
    let mut next = |what| Block::take(file, &mut lines, &mut fields, what);
    let absent = |what| bad_input!("{name}: the file holds no {what}; is it cut short?");
    let holds_rows = |block: &Block| !block.rows.is_empty();
    let sensors = next("sensors")?.filter(holds_rows).ok_or_else(|| absent("sensors"))?;
    let picks = next("picks")?.filter(holds_rows).ok_or_else(|| absent("picks"))?;
    let topography = next("topography points")?.filter(holds_rows);
    if let Some(row) = lines.find(|row| !row.is_comment && count(row) != Some(0)) {
        let cause = "the file goes on after its sensors, picks and topography; split it here";
        return Err(file.error(row.line, cause));
    }

    let is_on_map = sensors.remarks.iter().any(|remark| remark.fields.join(" ") == ON_MAP);
    let stated = Vertical::set_in(call)?.or(is_on_map.then_some(Vertical::Z));
    let (sensors, vertical, labels) = sensors.points(call, file, stated)?;
    let on_map = (sensors.y.is_some() && vertical == Vertical::Z).then_some(vertical);
    let topography = match topography {
        Some(block) => block.points(call, file, stated.or(on_map))?.0.directed(call)?,
        None => Points::default(),
    };
    let roles = [&INDICES[..], &measured::ROLES].concat();
    let unnamed = picks.usual_pick_names();
    let sheet = picks.sheet(call, file, &roles, unnamed)?;
    let columns = Columns::find(call, &sheet, &roles, &mapping)?;
    let column = |role: &Role| {
        columns.index(role.name).ok_or_else(|| {
            sheet.header_error(format!("no column holds {}; name it `{}`", role.meaning, role.name))
        })
    };
    let ends = [column(&INDICES[0])?, column(&INDICES[1])?];
    let [sources, receivers] =
        sensors_of(call, &sheet, ends, &labels)?.map(|of| sensors.select(&of));
    let mut picks = measured::pick_table(call, &columns, sources, receivers)?;
    if picks.optional_numbers("valid")?.is_some_and(|valid| points::is_zero(valid)) {
        call.warn(format!(
            "{name}: `valid` is 0 throughout, as pyGIMLi saves it if it was never set; all picks \
             are taken as valid"
        ));
        picks = picks.with("valid", vec![1.0; sheet.rows()])?;
    }
    Ok(Contents { picks, topography })
}

/// The sensors of both ends of the picks: by order, as in pyGIMLi, or else by their labels.
fn sensors_of(
    call: &Call,
    sheet: &Sheet,
    [source, receiver]: [usize; 2],
    labels: &[String],
) -> Result<[Vec<usize>; 2]> {
    let in_order = |column| sensor_indices(sheet, column, labels.len());
    let by_order = in_order(source).and_then(|sources| Ok([sources, in_order(receiver)?]));
    let rows: HashMap<_, _> = labels.iter().map(|label| canonical(label)).zip(0..).collect();
    let labelled = |column| -> Option<Vec<usize>> {
        let is_usable = rows.len() == labels.len() && !rows.contains_key("");
        let names = is_usable.then(|| sheet.fields(column))?;
        names.map(|name| rows.get(&canonical(name)).copied()).collect()
    };
    let name = &sheet.file.name;
    match (by_order, labelled(source).zip(labelled(receiver)).map(<[_; 2]>::from)) {
        (Err(_), Some(by_label)) => {
            call.note(format!("{name}: the picks name their sensors by label"));
            Ok(by_label)
        }
        (Ok(by_order), Some(by_label)) if by_order != by_label => {
            call.warn(format!(
                "{name}: the sensors' labels differ from their order. The picks are taken to name \
                 them by order, from 1, as in pyGIMLi; if they mean the labels, sort the sensors"
            ));
            Ok(by_order)
        }
        (by_order, _) => by_order,
    }
}

fn sensor_indices(sheet: &Sheet, column: usize, sensors: usize) -> Result<Vec<usize>> {
    let index = |(row, number): (usize, f64)| {
        if number.fract() == 0.0 && (1.0..=sensors as f64).contains(&number) {
            return Ok(number as usize - 1);
        }
        let hint = if number == 0.0 { "; if the file counts from 0, add 1 to each" } else { "" };
        let cause = format!("names no sensor: the sensors are numbered 1 to {sensors}{hint}");
        Err(sheet.field_error(row, column, cause))
    };
    sheet.numbers(column)?.into_iter().enumerate().map(index).collect()
}

/// The values of each line, then its comment as a row of its own.
pub fn lines(file: &TextFile) -> impl Iterator<Item = Row<'_>> {
    let delimiter = delimiter(file);
    let split = file.lines().flat_map(move |(line, text)| {
        let (values, comment) = text.split_once('#').unwrap_or((text, ""));
        let (values, comment) = values.split_once("//").unwrap_or((values, comment));
        let values = if values.trim() == "\"" { "" } else { values };
        let mark = [';', ','].into_iter().find(|&mark| comment.contains(mark));
        let comment = comment.trim_start_matches('#').trim_end_matches([';', ',']);
        let mark = mark.filter(|&mark| comment.contains(mark));
        let words = split_line(line, comment, mark.map_or(Delimiter::Blanks, Delimiter::Mark));
        [split_line(line, values, delimiter), Row { is_comment: true, ..words }]
    });
    split.filter(|row| !row.fields.is_empty())
}

/// Blanks, unless the file has been through a spreadsheet.
fn delimiter(file: &TextFile) -> Delimiter {
    let numbers = |delimiter: &Delimiter| -> usize {
        let values = file.lines().filter_map(|(_, text)| text.split('#').next());
        let rows = values.map(|text| split_line(0, text, *delimiter));
        let rows = rows.filter(|row| !row.fields.is_empty()).take(300);
        rows.filter(|row| row.numbers() == row.fields.len()).map(|row| row.fields.len()).sum()
    };
    let delimiters = [Delimiter::Mark(','), Delimiter::Mark(';'), Delimiter::Blanks];
    delimiters.into_iter().max_by_key(numbers).unwrap_or(Delimiter::Blanks)
}

fn starts_with_number(row: &Row) -> bool {
    !row.is_comment && is_number(&row.fields[0])
}

/// The whole number that is the only number of a line.
fn count(row: &Row) -> Option<usize> {
    let is_alone = !row.is_comment && !row.fields[1..].iter().any(|field| is_number(field));
    // NumPy writes a count as 24.0 or 2.4e+01.
    let number: f64 = is_alone.then(|| row.fields[0].parse().ok())??;
    (number >= 0.0 && number.fract() == 0.0).then_some(number as usize)
}

impl<'a> Block<'a> {
    /// The next block. Its rows end at the next count, so that a wrong count is noticed.
    fn take(
        file: &TextFile,
        lines: &mut Peekable<impl Iterator<Item = Row<'a>>>,
        fields: &mut usize,
        what: &str,
    ) -> Result<Option<Self>> {
        let Some(first) = lines.find(|row| !row.is_comment) else { return Ok(None) };
        let Some(stated) = count(&first) else {
            let cause = format!("the number of {what} should stand alone on this line");
            return Err(file.error(first.line, cause));
        };
        let mut block = Self { remarks: Vec::new(), rows: Vec::new(), line: first.line };
        while let Some(remark) = lines.next_if(|row| row.is_comment || row.is_words()) {
            file.check_size(&remark, fields)?;
            block.remarks.push(remark);
        }
        // Rows of x alone look like counts, so only the count can end them.
        let is_single = lines.peek().is_some_and(|row| row.fields.len() == 1) && what == "sensors";
        // The number of rows above a header of picks.
        let mut headed = None;
        while let Some(row) = lines.next_if(|row| match is_single {
            true => block.rows.len() < stated,
            false => count(row).is_none() || (row.fields.len() > 1 && block.rows.len() < stated),
        }) {
            file.check_size(&row, fields)?;
            if INDICES.iter().all(|role| row.fields.iter().any(|name| role.matches(name))) {
                headed = Some(block.rows.len());
            }
            block.rows.extend((!row.is_comment).then_some(row));
        }
        if let Some([last, next]) =
            block.rows.get(stated.saturating_sub(1)..).and_then(<[_]>::first_chunk)
            && what == "sensors"
            && (last.fields.len() != next.fields.len() || headed == Some(stated))
        {
            return Err(file.error(next.line, format!(
                "the number of picks is missing: the {stated} sensors end on line {}; add a line \
                 after it with the number alone",
                last.line
            )));
        }
        if block.rows.len() != stated {
            let found = match (block.rows.first(), block.rows.last()) {
                (Some(first), Some(last)) => {
                    format!("lines {} to {} hold {}", first.line, last.line, block.rows.len())
                }
                _ => "none follow".into(),
            };
            let cause =
                format!("the count is {stated} {what}, but {found}; mend the count or rows");
            return Err(file.error(block.line, cause));
        }
        Ok(Some(block))
    }

    fn width(&self) -> usize {
        self.rows[self.rows.len() / 2].fields.len()
    }

    /// With no header, a fourth column is the error unless it holds only flags.
    fn usual_pick_names(&self) -> &'static [&'static str] {
        let is_flag = |row: &Row| row.fields.get(3).is_some_and(|flag| flag == "0" || flag == "1");
        match self.width() == 4 && self.rows.iter().all(is_flag) {
            true => &["s", "g", "t", "valid"],
            false => &["s", "g", "t", "err", "valid"],
        }
    }

    /// The remark that names the most columns.
    fn header(&self, roles: &[Role]) -> Option<Row<'a>> {
        let width = self.width();
        let known = |row: &Row| {
            row.fields.iter().filter(|name| roles.iter().any(|role| role.matches(name))).count()
        };
        let could_be_header = |row: &&Row| match known(row) {
            0 => false,
            known => row.fields.len() == width || (known == row.fields.len() && known > 1),
        };
        self.remarks.iter().filter(could_be_header).max_by_key(|row| known(row)).cloned()
    }

    /// Takes off each row the name or number that no header names, before or after its coordinates.
    fn take_labels(&mut self, call: &Call, file: &TextFile) -> Vec<String> {
        let is_word = |field: &str| !is_number(field) && !is_missing(field);
        let header = self.header(&points::ROLES);
        let starts_with_x =
            header.as_ref().is_none_or(|row| points::ROLES[0].matches(&row.fields[0]));
        if starts_with_x && self.rows.iter().all(|row| is_word(&row.fields[0])) {
            return self.rows.iter_mut().map(|row| row.fields.remove(0).into()).collect();
        }
        let named = header.as_ref().map_or(2, |header| header.fields.len());
        // A number beyond the header could be an elevation, unless it counts, is 0 or has a remark.
        let extra = |row: &Row| row.fields.get(named)?.parse::<i32>().ok().map(i64::from);
        let counts = |pair: &[Row]| extra(&pair[0]).is_some_and(|n| extra(&pair[1]) == Some(n + 1));
        let is_zero =
            |row: &Row| row.fields.iter().skip(named).all(|field| field.parse() == Ok(0.0));
        let are_counted = self.rows.windows(2).all(counts);
        let are_numbered = match header {
            Some(header) => {
                let text = file.text.lines().nth(header.line - 1).unwrap_or("");
                text.trim_start_matches(['#', ' ']).contains('#')
                    || are_counted
                    || self.rows.iter().all(is_zero)
            }
            None => {
                let is_third = self.rows.len() > 4 && self.width() == 3;
                let are_numbered = is_third && are_counted && extra(&self.rows[0]) == Some(1);
                if are_numbered {
                    call.warn(format!(
                        "{}:{}: the third column counts from 1, so it is read as a label; if it is \
                         z, add the header `# x y z`",
                        file.name, self.line
                    ));
                }
                are_numbered
            }
        };
        let take = |Row { fields, .. }: &mut Row| {
            let first = (named..fields.len()).find(|&at| are_numbered || is_word(&fields[at]));
            first.map_or(String::new(), |first| fields.split_off(first).join(" "))
        };
        self.rows.iter_mut().map(take).collect()
    }

    /// The rows under their header, or else under the `unnamed` names.
    fn sheet(
        self,
        call: &Call,
        file: &'a TextFile,
        roles: &[Role],
        unnamed: &[&str],
    ) -> Result<Sheet<'a>> {
        let width = self.width();
        let header = self.header(roles);
        let columns = header.as_ref().map_or(width, |header| header.fields.len());
        let mut sheet = Sheet::new(file, header.clone(), columns, self.rows, Delimiter::Blanks)?;
        if header.is_none() {
            sheet.rename(unnamed);
            let (name, line, names) = (&file.name, self.line, sheet.listed_names());
            let message =
                format!("{name}:{line}: no known header follows; the columns are {names}");
            let has_remark = self.remarks.iter().any(|remark| remark.line > line);
            if has_remark { call.warn(message) } else { call.note(message) }
        }
        Ok(sheet)
    }

    /// The points, which coordinate was their elevation, and their labels, which may be empty.
    fn points(
        mut self,
        call: &Call,
        file: &'a TextFile,
        vertical: Option<Vertical>,
    ) -> Result<(Points, Vertical, Vec<String>)> {
        let mut labels = self.take_labels(call, file);
        let sheet = self.sheet(call, file, &points::ROLES, &["x", "y", "z"])?;
        let columns = Columns::find(call, &sheet, &points::ROLES, &Record::new())?;
        if let Some(column) = columns.others().find(|&at| points::is_label(&sheet.names[at])) {
            labels = sheet.fields(column).map(String::from).collect();
        }
        let (points, vertical) = Points::read(call, &columns, vertical)?;
        Ok((points, vertical, labels))
    }
}
