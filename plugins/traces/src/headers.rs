//! Header tables without their samples.

use tomoflow_geo::{Gather, Records};
use tomoflow_numerics::sort;
use tomoflow_sdk::{Column, prelude::*};

/// The most numbers, or runs of them, that a message lists.
const MOST_LISTED: usize = 12;

/// The headers of every gather.
pub fn all(records: &Records) -> Result<Vec<Table>> {
    (0..records.count()?).map(|index| records.headers(index)).collect()
}

/// Each trace's distance from its source, as [`Gather::offset`] has it.
pub fn offsets(headers: &Table) -> Result<Vec<f64>> {
    let empty = Gather::new(headers.clone(), Vec::new(), 1.0)?;
    Ok((0..headers.rows()).map(|trace| empty.offset(trace)).collect())
}

/// The headers with the offsets that their positions give.
pub fn with_offsets(headers: Table) -> Result<Table> {
    let unknown = vec![f64::NAN; headers.rows()];
    let headers = headers.with("offset", unknown)?;
    let offsets = offsets(&headers)?;
    headers.with("offset", offsets)
}

/// The rows of several tables, with every column that any of them has.
pub fn joined(tables: &[Table]) -> Result<Table> {
    let mut whole = Table::new();
    for (name, first) in tables.iter().flat_map(Table::columns) {
        if whole.column(name).is_some() {
            continue;
        }
        let texts = |table: &Table| table.texts_or_empty(name);
        let column = match first {
            Column::Texts(_) => Column::Texts(tables.iter().flat_map(texts).collect()),
            Column::Numbers(_) => {
                let parts = tables.iter().map(|table| table.numbers_or_nan(name));
                parts.collect::<Result<Vec<_>>>()?.concat().into()
            }
        };
        whole = whole.with(name, column)?;
    }
    Ok(whole)
}

/// Whole numbers for a message, as in `1, 4 to 9`.
pub fn listed(numbers: impl IntoIterator<Item = i64>) -> String {
    let mut numbers: Vec<_> = numbers.into_iter().collect();
    sort::by(&mut numbers, Ord::cmp);
    numbers.dedup();
    let runs = numbers.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first} to {last}"),
        _ => run[0].to_string(),
    });
    shortened(runs.collect(), ", ")
}

/// The first few items, and how many are left.
pub fn shortened(mut items: Vec<String>, separator: &str) -> String {
    if items.len() > MOST_LISTED {
        let rest = items.split_off(MOST_LISTED).len();
        items.push(format!("and {rest} more"));
    }
    items.join(separator)
}
