//! Tables whose columns have no names, or none that is known. A layout suits a table if its times
//! grow with its offsets.

use super::delimited::POSITIONS;
use super::{measured, sgt, spread, stations};
use crate::columns;
use crate::text::{Row, Sheet, TextFile};
use std::path::PathBuf;
use tomoflow_sdk::{Call, Result, Value};

/// The least correlation of time with offset. Field lines have 0.8 or more.
const LEAST_CORRELATION: f64 = 0.5;

/// The first wins a tie.
const LAYOUTS: &[&str] = &[
    "sx,rx,t",
    "t,sx,rx",
    "sx,rx,t,err",
    "id,sx,rx,t",
    "sx,sz,rx,rz,t",
    "t,sx,sz,rx,rz",
    "sx,rx,sz,rz,t",
    "sx,sz,rx,rz,t,err",
    "id,sx,sz,rx,rz,t",
    "sx,rx,sz,rz,t,err",
    "id,sx,rx,sz,rz,t",
    "t,code,sx,sz,rx,rz",
    "sx,sy,sz,rx,ry,rz,t",
    "t,sx,sy,sz,rx,ry,rz",
    "sx,rx,sy,ry,sz,rz,t",
    "shot,sx,sz,receiver,rx,rz,t",
    "shot,receiver,sx,sz,rx,rz,t",
    "sx,sy,sz,rx,ry,rz,t,err",
    "id,sx,sy,sz,rx,ry,rz,t",
    "sx,rx,sy,ry,sz,rz,t,err",
    "t,code,sx,sy,sz,rx,ry,rz",
    "id,sx,sy,sz,rx,ry,rz,t,amplitude",
    "shot,sx,sy,sz,receiver,rx,ry,rz,t",
];

fn is_known(name: &str) -> bool {
    POSITIONS.iter().chain(&measured::ROLES).chain(&stations::ENDS).any(|role| role.matches(name))
}

/// Whether `columns` or `column_names` is set.
pub fn user_gives_names(call: &Call) -> Result<bool> {
    Ok(!call.get::<Vec<String>>("column_names")?.is_empty()
        || columns::mapping(call)?.iter().any(|(_, name)| *name != Value::Null))
}

/// The first rows of numbers; none if a header names their columns.
pub fn head(file: &TextFile) -> Vec<Vec<f64>> {
    let rows: Vec<_> = spread::rows(file).take(100).collect();
    let Some(first) = rows.first() else { return Vec::new() };
    let is_header = |row: Row| {
        row.fields.len() == first.fields.len()
            && row.fields.iter().filter(|name| is_known(name)).count() > 2
    };
    if sgt::lines(file).take_while(|row| row.line < first.line).any(is_header) {
        return Vec::new();
    }
    rows.iter().map(|row| row.fields.iter().map(|field| spread::value(field)).collect()).collect()
}

/// Names three bare columns: positions and a time, or with `geometry` station numbers and a time.
pub fn name_three(call: &Call, sheet: &mut Sheet) -> Result<()> {
    let is_bare = sheet.header.as_ref().is_none_or(|header| header.is_comment)
        && sheet.names.iter().filter(|name| is_known(name)).count() < 2;
    if sheet.names.len() != 3 || !is_bare || user_gives_names(call)? {
        return Ok(());
    }
    let taken =
        format!("{}: there is no header, so the three columns are taken as", sheet.file.name);
    if call.get::<Option<PathBuf>>("geometry")?.is_some() {
        sheet.rename(&["shot", "receiver", "t"]);
        call.note(format!("{taken} shot, receiver and time"));
        return Ok(());
    }
    let numbers = (0..3).map(|column| sheet.numbers(column)).collect::<Result<Vec<_>>>()?;
    if correlation(&numbers, LAYOUTS[0]) < LEAST_CORRELATION {
        return Ok(());
    }
    sheet.rename(&["sx", "rx", "t"]);
    let taken = format!("{taken} `sx, rx, t`: the source's x, the receiver's x and the time");
    if could_be_numbers(&numbers[0], &numbers[1]) {
        call.warn(format!(
            "{taken}. The first two go up by 1, so they may be station numbers: then set \
             `geometry`. If they are positions, `column_names=sx,rx,t` says so"
        ));
    } else {
        call.note(format!("{taken}; `column_names` changes that"));
    }
    Ok(())
}

/// Whether both are counts, and the receivers' mostly differ by 1 from row to row.
fn could_be_numbers(shots: &[f64], receivers: &[f64]) -> bool {
    let steps = receivers.windows(2).filter(|pair| (pair[1] - pair[0]).abs() == 1.0).count();
    shots.iter().chain(receivers).all(|&number| number >= 0.0 && number.fract() == 0.0)
        && 2 * steps >= receivers.len()
}

/// That of time with offset under a layout; 0 if either is constant.
fn correlation(numbers: &[Vec<f64>], layout: &str) -> f64 {
    let column = |name| layout.split(',').position(|own| own == name).map(|at| &numbers[at]);
    let Some(times) = column("t") else { return 0.0 };
    let ends = [["sx", "rx"], ["sy", "ry"], ["sz", "rz"]].map(|[s, r]| column(s).zip(column(r)));
    let offset = |row: usize| {
        ends.iter().flatten().map(|(s, r)| (s[row] - r[row]).powi(2)).sum::<f64>().sqrt()
    };
    let pairs = (0..times.len()).map(|row| [offset(row), times[row]]);
    let pairs: Vec<_> = pairs.filter(|[offset, t]| *t > 0.0 && (offset + t).is_finite()).collect();
    let mean = [0, 1].map(|i| pairs.iter().map(|pair| pair[i]).sum::<f64>() / pairs.len() as f64);
    let covariance = |i: usize, j: usize| -> f64 {
        pairs.iter().map(|pair| (pair[i] - mean[i]) * (pair[j] - mean[j])).sum()
    };
    let correlation = covariance(0, 1) / (covariance(0, 0) * covariance(1, 1)).sqrt();
    if correlation.is_finite() { correlation } else { 0.0 }
}

/// The first row, and a `column_names` to copy.
pub fn advice(sheet: &Sheet) -> String {
    let (width, blank) = (sheet.names.len(), || vec![f64::NAN; sheet.rows()]);
    let column = |column| sheet.numbers(column).unwrap_or_else(|_| blank());
    let numbers: Vec<_> = (0..width.min(30)).map(column).collect();
    // A layout of fewer columns needs a clearly better fit.
    let score = |layout: &str| match width.checked_sub(layout.split(',').count()) {
        Some(0) => correlation(&numbers, layout),
        Some(_) => correlation(&numbers, layout) - 0.1,
        None => 0.0,
    };
    let scores = LAYOUTS.iter().rev().map(|&layout| (score(layout), layout));
    let best = scores.max_by(|left, right| left.0.total_cmp(&right.0));
    let (layout, remark) = match best.filter(|(score, _)| *score >= LEAST_CORRELATION) {
        Some((_, layout)) if layout.starts_with("t,code") => {
            (layout, ", or set `picks.format=tom` if ReflexW wrote it")
        }
        Some((_, layout)) => (layout, "; with these the times grow with offset, but check them"),
        None if width > 2 && could_be_numbers(&numbers[0], &numbers[1]) => {
            ("shot,receiver,t", ", and set `geometry` to a table of `station, x, z`")
        }
        None if width > 4 => ("sx,sz,rx,rz,t", ", but in the file's order"),
        None => ("sx,rx,t", ", but in the file's order"),
    };
    let others = (layout.split(',').count()..width.min(30)).map(|at| format!(",other{}", at + 1));
    format!(
        "The first row is {}. Name every column, as in `--set column_names={layout}{}`{remark}. \
         Depths are `sdepth` and `rdepth`",
        sheet.first_row(),
        String::from_iter(others)
    )
}
