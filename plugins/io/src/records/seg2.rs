//! SEG-2 (Pullan, 1990, Geophysics 55, 1260): a block for the file, pointers to the traces, and a
//! block for each trace. Blocks end in strings of the form `KEY value`.

use super::encoding::Encoding;
use super::input::{Fields, Input, Order};
use super::trace::*;
use crate::text::quoted;
use std::collections::BTreeMap;
use tomoflow_numerics::sort;
use tomoflow_sdk::{Result, bad_input, ensure_input};

const FILE_MARK: u16 = 0x3a55;
const TRACE_MARK: u16 = 0x4422;
/// The bytes of a block before its pointers or strings.
const FIXED: usize = 32;
const MOST_FILE_STRING_BYTES: u64 = 1 << 20;

type Keys = BTreeMap<String, String>;

pub struct Seg2 {
    order: Order,
    pointers: Vec<u32>,
    terminator: u8,
    /// The file's strings, which hold for a trace that lacks its own.
    keys: Keys,
}

/// The byte order of a file that starts as SEG-2 does: its mark, then a small revision number.
pub fn order_of(start: &[u8]) -> Option<Order> {
    [Order::Little, Order::Big].into_iter().find(|&order| {
        let block = Fields(start, order);
        start.len() >= 4 && block.u16(1) == FILE_MARK && (block.u16(3) < 9 || block.u16(3) == 256)
    })
}

impl Seg2 {
    pub fn open(input: &mut Input, stated: Option<Order>) -> Result<Self> {
        let start = input.bytes(0, FIXED, "the SEG-2 file header")?;
        let order = order_of(start)
            .ok_or_else(|| bad_input!("this is not SEG-2, which starts with the mark 3A55"))?;
        ensure_input!(
            stated.is_none_or(|stated| stated == order),
            "the file's mark shows the other byte order; remove `byte_order`"
        );
        let block = Fields(start, order);
        let (room, count) = (usize::from(block.u16(5)), usize::from(block.u16(7)));
        let terminator = start[9];
        ensure_input!(count > 0, "the file holds no traces");
        let pointers = Fields(input.bytes(FIXED as u64, 4 * count, "the list of traces")?, order);
        let pointers: Vec<_> = (0..count).map(|trace| pointers.u32(1 + 4 * trace)).collect();
        let mut sorted = pointers.clone();
        sort::by(&mut sorted, Ord::cmp);
        let from = (FIXED + room.max(4 * count)) as u64;
        let length = u64::from(sorted[0]).saturating_sub(from).min(MOST_FILE_STRING_BYTES);
        let block = input.bytes(from, length as usize, "the file's strings")?;
        let file = Self { order, pointers, terminator, keys: strings(block, order, terminator) };

        // Traces that share bytes would let a small file claim any amount of memory.
        let mut end = 0;
        for pointer in sorted.into_iter().map(u64::from) {
            ensure_input!(pointer >= end, "two traces overlap at byte {pointer}; it is damaged");
            let (length, samples, encoding) = file.descriptor(input, pointer)?;
            end = pointer + length as u64 + encoding.bytes(samples);
        }
        Ok(file)
    }

    /// The length of a trace's block, and the number and kind of the samples after it.
    fn descriptor(&self, input: &mut Input, at: u64) -> Result<(usize, usize, Encoding)> {
        let block = Fields(input.bytes(at, FIXED, "a trace's header")?, self.order);
        let (length, samples) = (usize::from(block.u16(3)), block.u32(9) as usize);
        ensure_input!(
            block.u16(1) == TRACE_MARK && length >= FIXED,
            "no trace starts at byte {at}, where the file says that one does; it is damaged"
        );
        let encoding = match block.0[12] {
            1 => Encoding::Signed(2),
            2 => Encoding::Signed(4),
            3 => Encoding::Packed,
            4 => Encoding::Float,
            5 => Encoding::Double,
            code => return Err(bad_input!("the sample format is {code}; SEG-2 has 1 to 5")),
        };
        input.require(at + length as u64, encoding.bytes(samples), "a trace's samples")?;
        Ok((length, samples, encoding))
    }
}

/// Each string follows its length, which counts itself. A length of 0 ends them.
fn strings(mut block: &[u8], order: Order, terminator: u8) -> Keys {
    let mut keys = Keys::new();
    while block.len() > 2 {
        let length = usize::from(Fields(block, order).u16(1)).min(block.len());
        let Some(string) = block.get(2..length) else { break };
        let string = string.split(|&byte| byte == terminator || byte == 0).next();
        let string = String::from_utf8_lossy(string.unwrap_or_default());
        if let Some((key, value)) = string.trim().split_once(char::is_whitespace) {
            keys.insert(key.to_uppercase(), value.trim().to_owned());
        }
        block = &block[length..];
    }
    keys
}

/// The numbers that a value starts with. A lone comma in a word is a decimal comma.
fn numbers(value: &str) -> Vec<f64> {
    let words = value.split_whitespace().map(|word| word.trim_end_matches(',')).map(|word| {
        let is_decimal = word.matches(',').count() == 1 && !word.contains('.');
        word.replace(',', if is_decimal { "." } else { " " })
    });
    let words = words.collect::<Vec<_>>().join(" ");
    let number = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
    words.split_whitespace().map_while(number).collect()
}

fn metres_in(unit: &str) -> Option<f64> {
    match unit.to_uppercase().replace("METRE", "METER").as_str() {
        "METERS" | "METER" | "M" | "NONE" => Some(1.0),
        "FEET" | "FOOT" | "FT" => Some(FOOT),
        "INCHES" | "INCH" => Some(0.0254),
        "CENTIMETERS" | "CENTIMETER" | "CM" => Some(0.01),
        _ => None,
    }
}

/// The component that REGISTRATION_DIRECTION or RECEIVER names.
fn component(value: &str) -> Option<f64> {
    value.to_uppercase().split(|letter: char| !letter.is_alphanumeric()).find_map(|word| {
        Some(match word {
            "Z" | "V" | "UP" | "DOWN" | "VERT" | "VERTICAL" => VERTICAL,
            "X" | "N" | "R" | "L" | "H1" | "NS" | "NORTH" | "RADIAL" | "INLINE"
            | "LONGITUDINAL" | "SV" | "HORIZONTAL" => FIRST_HORIZONTAL,
            "Y" | "E" | "T" | "H2" | "EW" | "EAST" | "TRANSVERSE" | "TRANSVERSAL" | "CROSSLINE"
            | "SH" => SECOND_HORIZONTAL,
            "HYDROPHONE" => PRESSURE,
            _ => return None,
        })
    })
}

fn is_auxiliary(trace_type: &str) -> bool {
    let letters = trace_type.replace(['_', '-', ' '], "");
    let kinds = ["UPHOLE", "TEST", "AUX", "TIMEBREAK", "TRIGGER", "PILOT", "SWEEP"];
    kinds.iter().any(|kind| letters.starts_with(kind))
}

impl TraceFile for Seg2 {
    fn states_zero(&self) -> bool {
        true
    }

    fn order(&self) -> Order {
        self.order
    }

    fn first(&self) -> u64 {
        0
    }

    fn trace(&self, input: &mut Input, cursor: u64) -> Result<Option<Trace>> {
        let Some(&pointer) = self.pointers.get(cursor as usize) else { return Ok(None) };
        let (length, samples, encoding) = self.descriptor(input, pointer.into())?;
        let block = input.bytes(pointer.into(), length, "a trace's header")?;
        let keys = strings(&block[FIXED..], self.order, self.terminator);
        let text = |key: &str| keys.get(key).or_else(|| self.keys.get(key));
        let first = |key: &str| text(key).and_then(|value| numbers(value).first().copied());
        for key in ["SAMPLE_INTERVAL", "DELAY"] {
            if let (Some(value), None) = (text(key), first(key)) {
                return Err(bad_input!("{key} is {}, which is no number", quoted(value)));
            }
        }

        let mut row = [f64::NAN; COLUMNS.len()];
        let unit = text("UNITS").map_or(Some(1.0), |unit| metres_in(unit));
        for (key, x) in [("SOURCE_LOCATION", SX), ("RECEIVER_LOCATION", RX)] {
            let position = text(key).map(|value| numbers(value)).unwrap_or_default();
            for (cell, value) in row[x..x + 3].iter_mut().zip(position) {
                *cell = value * unit.unwrap_or(1.0);
            }
        }
        row[SHOT] = first("SHOT_SEQUENCE_NUMBER").unwrap_or(f64::NAN);
        row[CHANNEL] = first("CHANNEL_NUMBER").unwrap_or(cursor as f64 + 1.0);
        row[CDP] = first("CDP_NUMBER").unwrap_or(f64::NAN);
        row[SOURCE_STATION] = first("SOURCE_STATION_NUMBER").unwrap_or(f64::NAN);
        row[RECEIVER_STATION] = first("RECEIVER_STATION_NUMBER").unwrap_or(f64::NAN);
        row[DELAY] = first("DELAY").unwrap_or(0.0);
        let kind = text("TRACE_TYPE").map_or(String::new(), |kind| kind.to_uppercase());
        (row[DEAD], row[AUXILIARY]) = ((kind == "DEAD").into(), is_auxiliary(&kind).into());
        // RECEIVER may hold a maker's model, whose lone letters are no directions.
        let sensor = text("RECEIVER").into_iter().flat_map(|name| name.split([' ', '_', '-']));
        let direction = text("REGISTRATION_DIRECTION").and_then(|name| component(name));
        let by_sensor = || sensor.filter(|word| word.len() > 4).find_map(component);
        row[COMPONENT] = direction.or_else(by_sensor).unwrap_or(f64::NAN);
        Ok(Some(Trace {
            row,
            samples,
            interval: first("SAMPLE_INTERVAL").filter(|&step| step > 0.0).unwrap_or(f64::NAN),
            encoding,
            at: u64::from(pointer) + length as u64,
            next: cursor + 1,
            doubt: unit
                .is_none()
                .then_some("UNITS is no known length; positions are read as metres"),
        }))
    }
}
