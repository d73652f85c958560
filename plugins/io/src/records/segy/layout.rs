//! Where a SEG-Y file's traces lie, by its binary header.

use super::fields::Chosen;
use super::{FILE_HEADER, Segy, TRACE_HEADER, text};
use crate::records::encoding::Encoding;
use crate::records::input::{Fields, Input, Order};
use crate::records::trace::{FOOT, TraceFile};
use tomoflow_sdk::{Result, bad_input, ensure_input};

const FORMAT_CODE: usize = 3225;
const BLOCK: u64 = text::BLOCK as u64;

/// The byte order in which a file's start holds a code for a sample format.
pub fn order_of(start: &[u8]) -> Option<Order> {
    [Order::Big, Order::Little].into_iter().find(|&order| {
        start.len() >= FILE_HEADER && (1..=16).contains(&Fields(start, order).u16(FORMAT_CODE))
    })
}

fn encoding(code: u16) -> Result<Encoding> {
    Ok(match code {
        1 => Encoding::Ibm,
        2 => Encoding::Signed(4),
        3 => Encoding::Signed(2),
        5 => Encoding::Float,
        6 => Encoding::Double,
        7 => Encoding::Signed(3),
        8 => Encoding::Signed(1),
        9 => Encoding::Signed(8),
        10 => Encoding::Unsigned(4),
        11 => Encoding::Unsigned(2),
        12 => Encoding::Unsigned(8),
        15 => Encoding::Unsigned(3),
        16 => Encoding::Unsigned(1),
        _ => {
            return Err(bad_input!(
                "bytes 3225 and 3226 give the sample format {code}, and SEG-Y is read in formats \
                 1 to 3, 5 to 12, 15 and 16; check `format` and `byte_order`, or export it again"
            ));
        }
    })
}

impl Segy {
    pub fn open(input: &mut Input, stated: Option<Order>, chosen: &[Chosen]) -> Result<Self> {
        let bytes = input.bytes(0, FILE_HEADER, "the SEG-Y file header")?.to_vec();
        let order = stated.or(order_of(&bytes)).unwrap_or(Order::Big);
        let header = Fields(&bytes, order);
        // Some writers take the revision's two bytes for one number.
        let revision = match [bytes[3500], bytes[3501]] {
            [major @ 1..=2, _] | [0, major @ 1..=2] => major,
            [0, 0x10] => 1,
            _ => 0,
        };
        let is_fixed = header.u16(3503) == 1;
        let mut file = Self {
            order,
            revision,
            encoding: encoding(header.u16(FORMAT_CODE))?,
            start: FILE_HEADER as u64,
            end: input.size,
            samples: header.u16(3221).into(),
            interval: header.u16(3217).into(),
            own_samples: false,
            own_interval: header.i16(3217) <= 0 || (revision > 0 && !is_fixed),
            extra_headers: 0,
            unit: if header.u16(3255) == 2 { FOOT } else { 1.0 },
            is_su: false,
            chosen: chosen.to_vec(),
        };
        // Revision 0 leaves these bytes to the writer, but some count text headers there anyway.
        if revision > 0 || (header.i16(3505) != 0 && !file.starts_with_trace(input)) {
            file.start = file.skip_text(input, header.i16(3505))?;
        }
        if revision == 2 {
            file.extend(input, header)?;
        }
        ensure_input!(file.start < file.end, "the file holds no traces, only headers");

        let first = input.bytes(file.start, TRACE_HEADER, "a trace's header")?;
        let agrees = usize::from(Fields(first, order).u16(115)) == file.samples;
        file.own_samples = true;
        // Cropping a file often leaves the old length in its trace headers.
        file.own_samples = file.samples == 0
            || match is_fixed {
                true => !file.is_whole() && file.walk(input, u64::MAX) == Some(file.end),
                false => agrees || file.walk(input, u64::MAX) == Some(file.end),
            };
        if revision == 2 && header.u64(3513) > 0 {
            let (claimed, mut cursor) = (header.u64(3513), file.start);
            if file.own_samples || file.extra_headers > 0 {
                for held in 0..claimed {
                    let trace = file.trace(input, cursor)?;
                    cursor = trace.ok_or_else(|| too_few(claimed, held))?.next;
                }
            } else {
                let held = (file.end - file.start) / file.stride();
                if held < claimed {
                    return Err(too_few(claimed, held));
                }
                cursor += claimed * file.stride();
            }
            if header.i32(3529) < 0 {
                file.end = cursor;
            }
        }
        Ok(file)
    }

    /// Whether a trace follows the binary header, and no further text.
    fn starts_with_trace(&self, input: &mut Input) -> bool {
        let length = (self.end - self.start).min(BLOCK) as usize;
        let block = input.bytes(self.start, length, "a trace").unwrap_or_default();
        let Some(first) = block.get(..TRACE_HEADER) else { return false };
        let is_counted =
            self.samples > 0 && usize::from(Fields(first, self.order).u16(115)) == self.samples;
        is_counted || (self.is_whole() && (first.contains(&0) || !text::is_header(block)))
    }

    /// The bytes of a trace of the file's own length.
    fn stride(&self) -> u64 {
        (TRACE_HEADER * (1 + self.extra_headers)) as u64 + self.encoding.bytes(self.samples)
    }

    /// Whether such traces fill the file.
    pub(super) fn is_whole(&self) -> bool {
        (self.end - self.start).is_multiple_of(self.stride())
    }

    /// The byte after at most so many traces, if they are sound.
    pub(super) fn walk(&self, input: &mut Input, traces: u64) -> Option<u64> {
        let mut cursor = self.start;
        for _ in 0..traces {
            match self.trace(input, cursor).ok()? {
                Some(trace) => cursor = trace.next,
                None => break,
            }
        }
        Some(cursor)
    }

    /// The byte after the extended text headers. A count of −1 means that the last one says so.
    fn skip_text(&self, input: &mut Input, count: i16) -> Result<u64> {
        if let Ok(count) = u64::try_from(count) {
            input.require(self.start, count * BLOCK, "the extended text headers")?;
            return Ok(self.start + count * BLOCK);
        }
        let mut at = self.start;
        loop {
            let block = input.bytes(at, text::BLOCK, "the extended text headers")?;
            at += BLOCK;
            if text::decode(block).to_uppercase().replace(' ', "").contains("((SEG:ENDTEXT))") {
                return Ok(at);
            }
        }
    }

    /// Takes the fields that revision 2 adds.
    fn extend(&mut self, input: &Input, header: Fields) -> Result<()> {
        if header.u32(3269) > 0 {
            self.samples = header.u32(3269) as usize;
        }
        if header.f64(3273).is_normal() && header.f64(3273) > 0.0 {
            self.interval = header.f64(3273);
            self.own_interval = header.u16(3503) != 1;
        }
        // Revision 2.1 narrows the count from four bytes to two.
        self.extra_headers = match header.0[3501] {
            1 => header.u16(3507).into(),
            _ => header.u32(3507) as usize,
        };
        if header.u64(3521) >= FILE_HEADER as u64 {
            self.start = header.u64(3521);
        }
        let trailer = u64::try_from(header.i32(3529)).unwrap_or(0) * BLOCK;
        input.require(self.start, trailer, "the headers and trailers")?;
        self.end -= trailer;
        ensure_input!(
            header.i32(3529) >= 0 || header.u64(3513) > 0,
            "the file states neither how many traces nor how many trailers it has; export it again"
        );
        Ok(())
    }
}

fn too_few(claimed: u64, held: u64) -> tomoflow_sdk::Error {
    bad_input!("the file is cut short: it claims {claimed} traces and holds {held}; copy it again")
}
