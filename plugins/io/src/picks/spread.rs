//! What the formats share that list shots, and under each its receivers along a line.

use super::sgt;
use crate::text::{Delimiter, Row, Sheet, TextFile};
use crate::units::{Quantity, Unit};
use tomoflow_sdk::{Call, Result, Table, bad_input};

/// The rows from the first that holds only numbers, without comments.
pub fn rows(file: &TextFile) -> impl Iterator<Item = Row<'_>> {
    let rows = sgt::lines(file).filter(|row| !row.is_comment);
    rows.skip_while(|row| row.numbers() < row.fields.len())
}

/// A field's value, well enough to recognise a format by; NaN for a word.
pub fn value(field: &str) -> f64 {
    field.replace(',', ".").replace('−', "-").parse().unwrap_or(f64::NAN)
}

/// The line and the values of each row. None may be missing.
pub fn numbers<const N: usize>(
    file: &TextFile,
    rows: Vec<Row>,
    names: [&str; N],
) -> Result<Vec<(usize, [f64; N])>> {
    let mut values: Vec<_> = rows.iter().map(|row| (row.line, [0.0; N])).collect();
    let mut fields = 0;
    rows.iter().try_for_each(|row| file.check_size(row, &mut fields))?;
    let mut sheet = Sheet::new(file, None, N, rows, Delimiter::Blanks)?;
    sheet.rename(&names);
    for column in 0..N {
        for (row, value) in sheet.finite(column)?.into_iter().enumerate() {
            values[row].1[column] = value;
        }
    }
    Ok(values)
}

/// The unit that the user set, or else the format's usual one.
pub fn unit(call: &Call, quantity: Quantity, usual: &str) -> Result<Unit> {
    quantity.set_in(call)?.or(Unit::named(usual)).ok_or_else(|| bad_input!("no unit `{usual}`"))
}

/// The pick table of rows of source x, receiver x and time, in SI units.
pub fn table(call: &Call, file: &TextFile, picks: &[[f64; 3]]) -> Result<Table> {
    let name = &file.name;
    if picks.is_empty() {
        return Err(bad_input!("{name}: the file holds no picks; is it cut short?"));
    }
    call.note(format!(
        "{name}: the format has no elevations, so the ground is flat unless `topography` is set"
    ));
    let column = |index: usize| picks.iter().map(|pick| pick[index]).collect::<Vec<_>>();
    let flat = vec![0.0; picks.len()];
    let sources = Table::new().with("sx", column(0))?.with("sz", flat.clone())?;
    sources.with("rx", column(1))?.with("rz", flat)?.with("t", column(2))
}
