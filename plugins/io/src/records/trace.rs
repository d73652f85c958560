//! What every format says of a trace.

use super::encoding::Encoding;
use super::input::{Input, Order};
use tomoflow_sdk::Result;

/// The most samples in a trace.
pub const MOST_SAMPLES: usize = 100_000_000;
/// Metres.
pub const FOOT: f64 = 0.3048;

/// The columns of numbers in a gather's headers. The constants below are places in this list.
pub const COLUMNS: [&str; 20] = [
    "shot",
    "channel",
    "cdp",
    "sx",
    "sy",
    "sz",
    "rx",
    "ry",
    "rz",
    "offset",
    "delay",
    "dead",
    "inline",
    "crossline",
    "cdp_x",
    "cdp_y",
    "component",
    "auxiliary",
    "source_station",
    "receiver_station",
];
pub const SHOT: usize = 0;
pub const CHANNEL: usize = 1;
pub const CDP: usize = 2;
pub const SX: usize = 3;
pub const SY: usize = 4;
pub const SZ: usize = 5;
pub const RX: usize = 6;
pub const RY: usize = 7;
pub const RZ: usize = 8;
pub const OFFSET: usize = 9;
pub const DELAY: usize = 10;
pub const DEAD: usize = 11;
pub const INLINE: usize = 12;
pub const CROSSLINE: usize = 13;
pub const CDP_X: usize = 14;
pub const CDP_Y: usize = 15;
pub const COMPONENT: usize = 16;
pub const AUXILIARY: usize = 17;
pub const SOURCE_STATION: usize = 18;
pub const RECEIVER_STATION: usize = 19;

/// The values of the column `component`.
pub const VERTICAL: f64 = 1.0;
/// In-line, radial, X or north.
pub const FIRST_HORIZONTAL: f64 = 2.0;
/// Cross-line, transverse, Y or east.
pub const SECOND_HORIZONTAL: f64 = 3.0;
pub const PRESSURE: f64 = 4.0;

/// A value for each column, in metres and seconds.
pub type Row = [f64; COLUMNS.len()];

pub fn is_auxiliary(row: &Row) -> bool {
    row[AUXILIARY] > 0.0
}

/// The distance from source to receiver; signed if they lie along x.
pub fn offset(row: &Row) -> f64 {
    let (along, across) = (row[RX] - row[SX], row[RY] - row[SY]);
    if across.abs() > 0.0 { along.hypot(across) } else { along }
}

#[derive(Clone)]
pub struct Trace {
    pub row: Row,
    pub samples: usize,
    /// Seconds; NaN if the file states none.
    pub interval: f64,
    pub encoding: Encoding,
    /// The byte at which the samples start.
    pub at: u64,
    /// The cursor of the next trace.
    pub next: u64,
    /// A reason to doubt the header.
    pub doubt: Option<&'static str>,
}

/// A file of traces. A cursor marks a trace, in a way that is the format's own.
pub trait TraceFile: Send + Sync {
    fn order(&self) -> Order;

    /// Whether the format can leave a position out, so that a zero is more likely meant.
    fn states_zero(&self) -> bool {
        false
    }

    /// The cursor of the first trace.
    fn first(&self) -> u64;

    /// The trace at a cursor, whose samples the file is known to hold; `None` after the last.
    fn trace(&self, input: &mut Input, cursor: u64) -> Result<Option<Trace>>;
}
