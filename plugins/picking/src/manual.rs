//! The picks that a person set, which a picker keeps.

use tomoflow_geo::{Records, TraceRows};
use tomoflow_sdk::prelude::*;

/// What a person decided for a trace, in seconds on the trace as it was recorded.
#[derive(Clone, Copy)]
pub struct Manual {
    pub time: f64,
    pub error: f64,
    pub valid: bool,
}

/// Each gather's headers, and the rows of a pick table that belong to its traces.
pub fn join(records: &Records, picks: &Table) -> Result<(Vec<Table>, TraceRows)> {
    let headers = (0..records.count()?).map(|index| records.headers(index));
    let headers = headers.collect::<Result<Vec<_>>>()?;
    TraceRows::find(picks, &headers).map(|rows| (headers, rows))
}

/// The picker's port `manual`, joined to the traces.
pub struct ManualPicks {
    given: Table,
    /// The row of each trace of all the gathers.
    rows: Vec<Option<usize>>,
    gathers: Vec<Vec<Option<Manual>>>,
}

impl ManualPicks {
    pub fn read(call: &Call, records: &Records) -> Result<Option<Self>> {
        let Some(given) = call.get::<Option<Table>>("manual")? else { return Ok(None) };
        let (times, marks) = (given.numbers("t")?, given.optional_numbers("manual")?);
        let [errors, valid, corrections] =
            ["err", "valid", "correction"].map(|name| given.numbers_or_nan(name));
        let (errors, valid, corrections) = (errors?, valid?, corrections?);
        let manual = |row: usize| {
            let is_decided = times[row].is_finite() || valid[row] == 0.0;
            marks.map_or(is_decided, |marks| marks[row] == 1.0).then(|| Manual {
                time: times[row] - or_zero(corrections[row]),
                error: errors[row],
                valid: valid[row] != 0.0 && times[row].is_finite(),
            })
        };
        let (_, TraceRows { rows, strays }) = join(records, &given)?;
        let lost = strays.into_iter().filter_map(manual).count();
        if lost > 0 {
            call.warn(format!(
                "no trace matches {lost} of the manual picks, by `shot` and `channel` or by \
                 position: check that they are of these records"
            ));
        }
        let of_gather = |rows: &Vec<Option<usize>>| rows.iter().map(|&row| manual(row?)).collect();
        let gathers: Vec<Vec<_>> = rows.iter().map(of_gather).collect();
        let kept = gathers.iter().flatten().flatten().count();
        call.note(format!("keeping {kept} manual picks"));
        Ok(Some(Self { rows: rows.concat(), gathers, given }))
    }

    /// Those of one gather, for each of its traces; empty if there are none at all.
    pub fn of(all: &Option<Self>, gather: usize) -> &[Option<Manual>] {
        all.as_ref().map_or(&[], |all| &all.gathers[gather])
    }

    /// The picker's table with the column `manual`, with the person's times and flags to the last
    /// digit, and with each shot's `correction` added to the new times too.
    pub fn restore(&self, picks: Table) -> Result<Table> {
        let (given_times, given_flags) =
            (self.given.numbers("t")?, self.given.texts_or_empty("flag"));
        let given_corrections = self.given.numbers_or_nan("correction")?;
        let correction =
            |row: &Option<usize>| row.map_or(0.0, |row| or_zero(given_corrections[row]));
        let corrections: Vec<f64> = self.rows.iter().map(correction).collect();
        let (mut times, mut flags) = (picks.numbers_or_nan("t")?, picks.texts_or_empty("flag"));
        let mut marks = vec![0.0; picks.rows()];
        for (trace, manual) in self.gathers.iter().flatten().enumerate() {
            let Some((manual, row)) = manual.zip(self.rows[trace]) else {
                times[trace] += corrections[trace];
                continue;
            };
            (times[trace], marks[trace]) = (given_times[row], 1.0);
            flags[trace] = match (given_flags[row].as_str(), manual.valid) {
                ("", true) => "manual",
                ("", false) => "rejected",
                (flag, _) => flag,
            }
            .into();
        }
        let picks = picks.with("t", times)?.with("flag", flags)?.with("manual", marks)?;
        match corrections.iter().any(|&correction| correction != 0.0) {
            true => picks.with("correction", corrections),
            false => Ok(picks),
        }
    }
}

pub fn or_zero(value: f64) -> f64 {
    if value.is_nan() { 0.0 } else { value }
}
