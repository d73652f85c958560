//! Finds each trace's row in a pick table that a user may have edited, sorted or cut.

use std::collections::{HashMap, HashSet};
use tomoflow_sdk::{Result, Table};

type Key = Vec<i64>;

/// The columns that can identify a trace, best first. Elevations come last but one, as they are
/// often added after picking.
const IDENTITIES: [&[&str]; 4] = [
    &["shot", "channel", "sx", "sy", "rx", "ry"],
    &["shot", "channel"],
    &["sx", "sy", "sz", "rx", "ry", "rz"],
    &["sx", "sy", "rx", "ry"],
];

/// Each row's values to a hundredth; none if a value is missing, other than a y or z.
fn keys(table: &Table, names: &[&str]) -> Result<Vec<Option<Key>>> {
    let columns =
        names.iter().map(|name| table.numbers_or_nan(name)).collect::<Result<Vec<_>>>()?;
    let key = |row: usize| {
        let part = |(name, values): (&&str, &Vec<f64>)| {
            (values[row].is_finite() || name.ends_with(['y', 'z']))
                .then(|| (values[row] * 100.0).round() as i64)
        };
        names.iter().zip(&columns).map(part).collect()
    };
    Ok((0..table.rows()).map(key).collect())
}

/// The first arrivals of a pick table, joined to the traces of some records.
pub struct TraceRows {
    /// The row of each trace of each gather.
    pub rows: Vec<Vec<Option<usize>>>,
    /// The rows of the first arrivals that belong to no trace.
    pub strays: Vec<usize>,
}

impl TraceRows {
    /// `headers` has a table for each gather. A row goes to one trace at most, and rows that tie go
    /// to their traces in order.
    pub fn find(picks: &Table, headers: &[Table]) -> Result<Self> {
        let mut free: Vec<bool> = picks
            .numbers_or_nan("phase")?
            .iter()
            .map(|&phase| phase == 0.0 || phase.is_nan())
            .collect();
        let mut rows: Vec<_> = headers.iter().map(|table| vec![None; table.rows()]).collect();
        for names in IDENTITIES {
            if !free.contains(&true) {
                break;
            }
            let mut waiting: HashMap<Key, Vec<usize>> = HashMap::new();
            for (row, key) in keys(picks, names)?.into_iter().enumerate().rev() {
                if let Some(key) = key.filter(|_| free[row]) {
                    waiting.entry(key).or_default().push(row);
                }
            }
            for (table, rows) in headers.iter().zip(&mut rows) {
                for (key, row) in keys(table, names)?.into_iter().zip(rows) {
                    if row.is_none() {
                        *row = key.and_then(|key| waiting.get_mut(&key)?.pop());
                        row.iter().for_each(|&row| free[row] = false);
                    }
                }
            }
        }
        // The picks of single blows belong to their stack, though only the first is drawn on it.
        let mut stacked = HashSet::new();
        for table in headers.iter().filter(|table| table.column("blows").is_some()) {
            stacked.extend(keys(table, IDENTITIES[3])?.into_iter().flatten());
        }
        for (free, key) in free.iter_mut().zip(keys(picks, IDENTITIES[3])?) {
            *free &= key.is_none_or(|key| !stacked.contains(&key));
        }
        Ok(Self { rows, strays: (0..free.len()).filter(|&row| free[row]).collect() })
    }
}
