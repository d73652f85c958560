//! The table of a downhole test.

use tomoflow_sdk::prelude::*;

pub const WAVES: [&str; 2] = ["P", "S"];

pub fn port() -> Input {
    Input::of::<Table>("downhole", "The times, as `io.downhole` gives them.")
}

#[derive(Clone, Copy)]
pub struct Pick {
    /// The place of its wave in [`WAVES`].
    pub wave: usize,
    pub depth: f64,
    /// From the source to the top of the hole.
    pub offset: f64,
    pub time: f64,
}

impl Pick {
    pub fn distance(&self) -> f64 {
        self.depth.hypot(self.offset)
    }

    /// The time from the top of the hole, if rays were straight.
    pub fn vertical_time(&self) -> f64 {
        self.time * self.depth / self.distance()
    }
}

/// The column `wave`, as places in [`WAVES`].
pub fn waves(table: &Table) -> Result<Vec<usize>> {
    let place = |name: &String| WAVES.iter().position(|wave| wave == name);
    let places: Option<_> = table.texts_or_empty("wave").iter().map(place).collect();
    places.ok_or_else(|| bad_input!("the column `wave` must hold P or S in each row"))
}

pub fn read(call: &Call) -> Result<Vec<Pick>> {
    let table: Table = call.get("downhole")?;
    let (depth, offset, time) =
        (table.numbers("depth")?, table.numbers("offset")?, table.numbers("t")?);
    ensure_input!(
        depth.iter().chain(offset.iter()).all(|length| (0.0..1e6).contains(length)),
        "each `depth` and `offset` must be from 0 to 1,000 km"
    );
    let pick = |(row, wave)| Pick { wave, depth: depth[row], offset: offset[row], time: time[row] };
    Ok(waves(&table)?.into_iter().enumerate().map(pick).collect())
}
