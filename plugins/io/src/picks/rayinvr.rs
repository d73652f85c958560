//! rayinvr's tx.in: rows of `x time error code` in km and s. Code 0 starts a shot at x, and −1
//! ends the file. The other codes are the user's own labels of phases.

use super::Contents;
use super::spread::{self, value};
use crate::text::{Row, TextFile, is_number};
use crate::units::Quantity;
use std::collections::{BTreeMap, HashMap};
use tomoflow_geo::stats;
use tomoflow_sdk::{Call, Result, ensure_input};

/// Fortran writes each field in this many characters, and a full one touches its neighbour.
const FIELD: usize = 10;

pub fn recognises(file: &TextFile) -> bool {
    let values = |row: Row| row.fields.iter().map(|field| value(field)).collect::<Vec<f64>>();
    let starts_shot = |row: Vec<f64>| matches!(row[..], [_, 1.0 | -1.0 | 1e3 | -1e3, 0.0, 0.0]);
    let has_header = || {
        let mut above = super::sgt::lines(file).take_while(Row::is_words);
        above.any(|row| row.fields.len() == 4)
    };
    let closes = || spread::rows(file).any(|row| values(row) == [0., 0., 0., -1.]);
    spread::rows(file).next().map(values).is_some_and(starts_shot) && (!has_header() || closes())
}

pub fn read(call: &Call, file: &TextFile) -> Result<Contents> {
    let lines: Vec<_> = file.text.lines().collect();
    let mut rows = spread::rows(file).map(|row| match row.fields.len() {
        4 => row,
        _ => by_width(row.line, lines[row.line - 1]).unwrap_or(row),
    });
    let ends = |row: &Row| row.fields.get(3).is_some_and(|code| value(code) == -1.0);
    let mut is_ended = false;
    let body = rows.by_ref().take_while(|row| {
        is_ended = ends(row);
        !is_ended
    });
    let mut body = spread::numbers(file, body.collect(), ["x", "time", "error", "code"])?;
    if !is_ended {
        call.warn(format!("{}: no row with code -1 ends it; is it cut short?", file.name));
    } else if let Some(Row { line, .. }) = rows.find(|row| !ends(row)) {
        call.warn(format!("{}:{line}: what follows code -1 is not read, as in rayinvr", file.name));
    }
    imply_decimals(call, file, &lines, &mut body);
    let length = spread::unit(call, Quantity::Length, "km")?;
    let time = spread::unit(call, Quantity::Time, "s")?;
    let (mut source, mut picks, mut errors, mut codes) = (None, vec![], vec![], vec![]);
    for &(line, [x, t, error, code]) in &body {
        if f64::from(code as u32) != code {
            return Err(file.error(line, format!("{code} is no phase code: use 1, 2 and so on")));
        } else if code == 0.0 {
            source = Some(length.to_si(x));
        } else {
            let orphan = || file.error(line, "a pick comes before any shot, which has code 0");
            picks.push([source.ok_or_else(orphan)?, length.to_si(x), time.to_si(t)]);
            errors.push(time.to_si(error));
            codes.push(code as usize);
        }
    }
    let table = spread::table(call, file, &picks)?.with("err", errors)?;
    let table = table.with("phase", phases(call, file, &picks, &codes)?)?;
    let picks = table.with("code", codes.iter().map(|&code| code as f64).collect::<Vec<_>>())?;
    Ok(Contents::of(picks))
}

/// In rayinvr's own columns, 3F10.3, a number with no decimal point has three decimals.
fn imply_decimals(call: &Call, file: &TextFile, lines: &[&str], rows: &mut [(usize, [f64; 4])]) {
    let mut first = None;
    for (line, values) in rows {
        let Some(row) = by_width(*line, lines[*line - 1]) else { continue };
        // The second field of a shot is only its direction.
        let measured = if values[3] == 0.0 { 1 } else { 3 };
        for (field, value) in row.fields.iter().zip(&mut values[..measured]) {
            if field.parse::<i64>().is_ok_and(|whole| whole != 0) {
                *value /= 1e3;
                first.get_or_insert(*line);
            }
        }
    }
    if let Some(line) = first {
        call.warn(format!(
            "{}:{line}: a number in rayinvr's columns has no decimal point, so it has three \
             decimals, as rayinvr reads it: 5000 is 5.000; add the point if that is wrong",
            file.name
        ));
    }
}

fn by_width(line: usize, text: &str) -> Option<Row<'_>> {
    let field = |index: usize| text.get(index * FIELD..(index + 1) * FIELD).map(str::trim);
    let number = |index| field(index).filter(|field| is_number(field)).map(Into::into);
    let fields = (0..4).map(number).collect::<Option<_>>()?;
    (text.trim_end().len() == 4 * FIELD).then_some(Row { line, fields, is_comment: false })
}

/// 0 for a first arrival, and else the pick's code.
fn phases(call: &Call, file: &TextFile, picks: &[[f64; 3]], codes: &[usize]) -> Result<Vec<f64>> {
    let trace = |row: usize| (picks[row][0].to_bits(), picks[row][1].to_bits());
    let (mut earliest, mut by_code) = (HashMap::new(), BTreeMap::<_, Vec<_>>::new());
    for (row, &code) in codes.iter().enumerate() {
        let first = earliest.entry(trace(row)).or_insert(row);
        if picks[row][2] < picks[*first][2] {
            *first = row;
        }
        by_code.entry(code).or_default().push(row);
    }
    let leads = |row: usize| codes[earliest[&trace(row)]] == codes[row];
    let leading = |rows: &[usize]| rows.iter().filter(|&&row| leads(row)).count();
    let describe = |(code, rows): (&usize, &Vec<usize>)| {
        let (near, far) =
            stats::range(rows.iter().map(|&row| (picks[row][1] - picks[row][0]).abs()));
        let (count, leading) = (rows.len(), leading(rows));
        format!(
            "code {code} has {count} picks at {near:.0} to {far:.0} m, {leading} of them earliest"
        )
    };
    let listed = by_code.iter().take(20).map(describe).collect::<Vec<_>>().join("; ");
    let mut chosen: Vec<usize> = call.get("first_arrivals")?;
    if let Some(code) = chosen.iter().find(|code| !by_code.contains_key(code)) {
        ensure_input!(
            chosen == [0],
            "{}: no pick has code {code} of `first_arrivals`: {listed}",
            file.name
        );
    }
    if chosen.is_empty() {
        let mostly_leads = by_code.iter().filter(|(_, rows)| 2 * leading(rows) > rows.len());
        chosen = mostly_leads.map(|(code, _)| *code).collect();
        call.warn(format!(
            "{}: the codes {chosen:?} are taken as first arrivals, as most of their picks are the \
             earliest on their traces; set `first_arrivals` to choose: {listed}",
            file.name
        ));
    }
    let is_first = |row: usize| leads(row) && chosen.contains(&codes[row]);
    Ok((0..picks.len()).map(|row| if is_first(row) { 0.0 } else { codes[row] as f64 }).collect())
}
