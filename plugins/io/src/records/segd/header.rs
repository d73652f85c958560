//! The headers that start a SEG-D record. Bytes are counted from 1, as the standard counts them.

use crate::records::encoding::Encoding;
use crate::records::input::{Fields, Input, Order};
use tomoflow_sdk::{Result, bad_input, ensure_input};

pub const BLOCK: usize = 32;
/// Makers' codes.
pub const SERCEL: u8 = 0x13;
pub const FAIRFIELD: u8 = 0x20;
pub const SMARTSOLO: u8 = 0x61;

/// A binary number of `width` bytes.
pub fn binary(block: &[u8], byte: usize, width: usize) -> u64 {
    block[byte - 1..][..width].iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// A number of two decimal digits to a byte. All ones leave it to a wider field.
pub fn decimal(block: &[u8], byte: usize, width: usize) -> Option<u64> {
    let mut digits = block[byte - 1..][..width].iter().flat_map(|byte| [byte >> 4, byte & 15]);
    digits.try_fold(0, |value, digit| (digit < 10).then(|| value * 10 + u64::from(digit)))
}

/// The samples' encoding, by the last two digits of the format code.
fn encoding(code: u8) -> Option<Encoding> {
    Some(match code {
        0x15 => Encoding::PackedFraction,
        0x22 => Encoding::Quaternary(1),
        0x24 => Encoding::Quaternary(2),
        0x36 => Encoding::Signed(3),
        0x38 => Encoding::Signed(4),
        0x42 => Encoding::Hexadecimal(1),
        0x44 => Encoding::Hexadecimal(2),
        0x48 => Encoding::Ibm,
        0x58 => Encoding::Float,
        0x80 => Encoding::Double,
        _ => return None,
    })
}

/// Whether a general header starts here, with a format code that begins with one of these bytes.
pub fn starts_record(block: &[u8], kinds: &[u8]) -> bool {
    block.len() >= BLOCK
        && kinds.contains(&block[2])
        && encoding(block[3]).is_some()
        && (decimal(block, 1, 2).is_some() || block.starts_with(&[0xff; 2]))
        && decimal(block, 28, 1).is_some_and(|scan_types| scan_types > 0)
}

/// Channels that are sampled alike.
pub struct ChannelSet {
    pub channels: u64,
    pub is_auxiliary: bool,
    /// Seconds.
    pub start: f64,
    pub interval: f64,
    /// Before revision 3 this follows from the end time, and may be one short.
    pub samples: usize,
}

pub struct Header {
    pub number: u64,
    pub maker: u8,
    pub revision: u8,
    pub encoding: Encoding,
    pub order: Order,
    /// The general header's blocks, and the start of the maker's extended header.
    pub general: Vec<u8>,
    pub extended: Vec<u8>,
    pub sets: Vec<ChannelSet>,
    /// The byte of the first trace, and the bytes that follow the last.
    pub end: u64,
    pub trailer: u64,
}

fn channel_set(block: &[u8], base_interval: f64) -> Option<ChannelSet> {
    if block.len() > BLOCK {
        return Some(ChannelSet {
            channels: binary(block, 21, 3),
            is_auxiliary: block[3] >> 4 > 1,
            start: f64::from(Fields(block, Order::Big).i32(5)) / 1e6,
            interval: binary(block, 24, 3) as f64 / 1e6,
            samples: binary(block, 13, 4) as usize,
        });
    }
    let [start, end] = [3, 5].map(|byte| binary(block, byte, 2) as f64 / 500.0);
    let interval = base_interval / f64::from(1 << (block[11] >> 4));
    Some(ChannelSet {
        channels: decimal(block, 9, 2)?,
        is_auxiliary: block[10] >> 4 > 1,
        start,
        interval,
        samples: ((end - start) / interval).round().min(1e9) as usize,
    })
}

impl Header {
    pub fn read(input: &mut Input, at: u64) -> Result<Self> {
        let first = input.bytes(at, BLOCK, "the SEG-D general header")?.to_vec();
        let encoding = encoding(first[3]).filter(|_| starts_record(&first, &[0x80, 0x90]));
        let encoding = encoding.ok_or_else(|| {
            bad_input!(
                "the format code is {:04x}, and SEG-D is read if it is demultiplexed, with a code \
                 from 8015 to 8080 or 9036 to 9080; export SEG-Y with the recorder's software",
                binary(&first, 3, 2)
            )
        })?;
        let mut added = u64::from(first[11] >> 4);
        let second = match added {
            0 => vec![0; BLOCK],
            _ => input.bytes(at + BLOCK as u64, BLOCK, "the general header")?.to_vec(),
        };
        let (maker, revision) = (first[16], second[10]);
        ensure_input!(revision <= 3, "this is SEG-D revision {revision}, and 0 to 3 are read");
        let is_third = revision == 3;
        if is_third && added == 15 {
            added = binary(&second, 23, 2);
        }
        ensure_input!(
            !is_third || added >= 2,
            "the SEG-D general header lacks a block; it is damaged"
        );
        let general = input.bytes(at, BLOCK * (1 + added as usize), "the general header")?.to_vec();
        // Each count, and the byte and width of the wider field in the second block.
        let count =
            |byte, (wide, width)| decimal(&first, byte, 1).unwrap_or(binary(&second, wide, width));
        let (extended, external, skew, trailer) = match () {
            () if is_third => {
                (count(31, (6, 3)), count(32, (28, 3)), count(30, (9, 2)), binary(&second, 13, 4))
            }
            () if maker == FAIRFIELD && second[10..12] >= [1, 5][..] && revision == 1 => {
                (binary(&second, 6, 2), binary(&second, 8, 3), 0, 0)
            }
            () => (count(31, (6, 2)), count(32, (8, 2)), count(30, (9, 0)), binary(&second, 13, 2)),
        };
        let (mut at, mut sets) = (at + general.len() as u64, Vec::new());
        for _ in 0..count(28, (1, 0)) {
            for _ in 0..count(29, (4, 2)) {
                let length = if is_third { 3 * BLOCK } else { BLOCK };
                let block = input.bytes(at, length, "a channel set's header")?;
                sets.push(channel_set(block, f64::from(first[22]) / 16e3).ok_or_else(|| {
                    bad_input!(
                        "the channel set at byte {at} has no number of channels; it is damaged"
                    )
                })?);
                at += length as u64;
            }
            at += skew * BLOCK as u64;
        }
        Ok(Self {
            number: decimal(&first, 1, 2).unwrap_or(binary(&second, 1, 3)),
            maker,
            revision,
            encoding,
            order: if first[2] == 0x90 { Order::Little } else { Order::Big },
            general,
            extended: input.bytes(at, BLOCK * extended.min(32) as usize, "its header")?.to_vec(),
            sets,
            end: at + (extended + external) * BLOCK as u64,
            trailer: trailer * BLOCK as u64,
        })
    }

    /// The number of the shot point, which revisions 1 and 2 keep in the third block.
    pub fn source_point(&self) -> f64 {
        let third = self.general.get(2 * BLOCK..3 * BLOCK).filter(|_| self.revision < 3);
        third.map_or(f64::NAN, |block| binary(block, 9, 5) as f64 / 65536.0)
    }

    /// Fairfield's receiver gathers, which call themselves revision 1.5 or 1.6.
    pub fn is_fairfield(&self) -> bool {
        self.maker == FAIRFIELD && self.revision == 1 && self.general[BLOCK + 11] >= 5
    }

    /// Whether the record holds one receiver's time, and not one shot.
    pub fn is_receiver_gather(&self) -> bool {
        let is_extended = self.revision == 3 && self.general.get(2 * BLOCK + 28) == Some(&1);
        self.is_fairfield() || is_extended || (self.maker == SMARTSOLO && self.general[23] & 15 > 0)
    }
}
