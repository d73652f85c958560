//! The picks to draw on each trace.

use tomoflow_geo::TraceRows;
use tomoflow_sdk::{Result, Table};

/// The first arrivals of a pick table, joined to the traces.
pub struct Joined {
    pub times: Vec<f64>,
    pub errors: Vec<f64>,
    /// The seconds that a correction of the trigger added to each time; NaN if none did.
    pub corrections: Vec<f64>,
    pub flags: Vec<String>,
    valid: Vec<f64>,
    /// The row of each trace of each gather.
    pub rows: Vec<Vec<Option<usize>>>,
    /// The first arrivals that belong to no trace.
    pub strays: usize,
}

impl Joined {
    pub fn new(picks: &Table, headers: &[Table]) -> Result<Self> {
        let times = picks.numbers("t")?.to_vec();
        let TraceRows { rows, strays } = TraceRows::find(picks, headers)?;
        let strays = strays.iter().filter(|&&row| times[row].is_finite()).count();
        let (errors, valid) = (picks.numbers_or_nan("err")?, picks.numbers_or_nan("valid")?);
        let (flags, corrections) =
            (picks.texts_or_empty("flag"), picks.numbers_or_nan("correction")?);
        Ok(Self { times, errors, corrections, flags, valid, rows, strays })
    }

    /// Whether a row has a time that is to be fitted.
    pub fn is_used(&self, row: usize) -> bool {
        self.times[row].is_finite() && self.valid[row] != 0.0
    }

    /// The traces of a gather that have a row, each with that row.
    pub fn of(&self, gather: usize) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.rows[gather].iter().enumerate().filter_map(|(trace, row)| Some((trace, (*row)?)))
    }
}
