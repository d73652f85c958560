//! Steim's compressions (SEED manual 2.4, appendix B): differences of samples, in frames of 16
//! words. A frame's first word has two bits for each word, which say how it is divided.

use crate::records::input::{Fields, Order};

const FRAME: usize = 64;

/// The number of differences in a word, and the bits of each.
fn division(level: u8, code: u32, word: u32) -> Option<(u32, u32)> {
    Some(match (level, code, word >> 30) {
        (_, 0, _) => (0, 32),
        (_, 1, _) => (4, 8),
        (1, 2, _) => (2, 16),
        (1, 3, _) => (1, 32),
        (_, 2, 1) => (1, 30),
        (_, 2, 2) => (2, 15),
        (_, 2, 3) => (3, 10),
        (_, 3, 0) => (5, 6),
        (_, 3, 1) => (6, 5),
        (_, 3, 2) => (7, 4),
        _ => return None,
    })
}

/// The samples; `None` if there are too few, or the last is not the one that the record states.
pub fn decode(level: u8, bytes: &[u8], order: Order, count: usize) -> Option<Vec<i32>> {
    let head = Fields(bytes.get(..FRAME)?, order);
    let mut samples: Vec<i32> = Vec::with_capacity(count.min(2 * bytes.len()));
    for (number, frame) in bytes.chunks_exact(FRAME).enumerate() {
        let frame = Fields(frame, order);
        for place in if number == 0 { 3 } else { 1 }..16 {
            if samples.len() >= count {
                break;
            }
            let (code, word) = (frame.u32(1) >> (30 - 2 * place) & 3, frame.u32(1 + 4 * place));
            let (parts, bits) = division(level, code, word)?;
            // Whole bytes and half words keep their sequence in either byte order.
            let is_reversed = order == Order::Little && bits.is_multiple_of(8);
            for part in 0..parts {
                let lowest = bits * if is_reversed { part } else { parts - 1 - part };
                let difference = (word << (32 - bits - lowest)) as i32 >> (32 - bits);
                // The first difference refers to the record before.
                let sample = samples.last().map(|last| last.wrapping_add(difference));
                samples.push(sample.unwrap_or(head.i32(5)));
            }
        }
    }
    samples.truncate(count);
    (samples.len() == count && samples.last() == Some(&head.i32(9))).then_some(samples)
}
