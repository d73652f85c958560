//! SEG-Y revisions 0 to 2, and SU, which is SEG-Y's traces with no header for the file.

pub mod fields;
mod lattice;
mod layout;
pub mod model;
mod su;
pub mod text;

pub use layout::order_of;
pub use su::is_su;

use super::encoding::Encoding;
use super::input::{Fields, Input, Order};
use super::trace::{DELAY, Trace, TraceFile};
use fields::Chosen;
use tomoflow_sdk::{Result, ensure_input};

pub const TRACE_HEADER: usize = 240;
/// The text header and the binary header.
pub const FILE_HEADER: usize = 3600;

pub struct Segy {
    order: Order,
    /// 0 for SU.
    revision: u8,
    encoding: Encoding,
    /// The traces lie between these bytes.
    start: u64,
    end: u64,
    /// The file's samples in a trace, and its interval in µs; 0 if it states none.
    samples: usize,
    interval: f64,
    /// A trace's own header outweighs the file's.
    own_samples: bool,
    own_interval: bool,
    /// The most headers that follow a trace's standard one.
    extra_headers: usize,
    /// Metres in the unit of length.
    unit: f64,
    /// SU gives the bytes after 180 other meanings.
    is_su: bool,
    chosen: Vec<Chosen>,
}

impl TraceFile for Segy {
    fn order(&self) -> Order {
        self.order
    }

    fn first(&self) -> u64 {
        self.start
    }

    fn trace(&self, input: &mut Input, cursor: u64) -> Result<Option<Trace>> {
        if cursor >= self.end {
            return Ok(None);
        }
        let length = TRACE_HEADER * (1 + self.extra_headers.min(1));
        let (header, extension) =
            input.bytes(cursor, length, "a trace's header")?.split_at(TRACE_HEADER);
        let header = Fields(header, self.order);
        let extension = text::names_extension(extension).then_some(Fields(extension, self.order));
        let (mut row, mut doubt) = fields::row(self, header, extension);

        let (mut samples, mut interval) = (usize::from(header.u16(115)), header.u16(117).into());
        let mut extra_headers = self.extra_headers;
        let mut own_interval = self.own_interval;
        if let Some(extension) = extension {
            if extension.u32(137) > 0 {
                samples = extension.u32(137) as usize;
            }
            if extension.f64(145).is_normal() && extension.f64(145) > 0.0 {
                (interval, own_interval) = (extension.f64(145), true);
            }
            if extension.u16(157) > 0 {
                extra_headers = extension.u16(157).into();
            }
        }
        if self.is_su
            && let Some((step, first)) = su::sampling(header)
        {
            interval = step;
            // `delrt` holds whole milliseconds.
            if row[DELAY] == 0.0 || (first != 0.0 && (first - row[DELAY]).abs() < 1e-3) {
                row[DELAY] = first;
            }
        }
        if !self.own_samples || samples == 0 {
            samples = self.samples;
        }
        let differs = interval > 0.0 && (interval - self.interval).abs() >= 1.0;
        if differs && !own_interval && self.interval < f64::from(u16::MAX) {
            doubt = doubt.or(Some(
                "the traces state another sample interval than the binary header, whose value is \
                 used; set `interval` if it is wrong",
            ));
        }
        // A trace's 16 bits round an interval such as 20.833 µs.
        if interval <= 0.0 || !own_interval || (!differs && interval.fract() == 0.0) {
            interval = self.interval;
        }
        let at = cursor + (TRACE_HEADER * (1 + extra_headers)) as u64;
        let next = at + self.encoding.bytes(samples);
        input.require(at, next - at, "a trace's samples")?;
        ensure_input!(next <= self.end, "the file is cut short: a trace runs into its trailer");
        let interval = if interval / 1e6 > 0.0 { interval / 1e6 } else { f64::NAN };
        Ok(Some(Trace { row, samples, interval, encoding: self.encoding, at, next, doubt }))
    }
}
