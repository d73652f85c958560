//! The ways in which recorders store samples.

use super::input::{Fields, Order};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// A two's complement integer of so many bytes.
    Signed(usize),
    Unsigned(usize),
    Float,
    Double,
    /// Sign, 7 bits of a power of 16, and a 24-bit fraction.
    Ibm,
    /// SEG-2's 20 bits: a word of four exponents, then four one's complement mantissas.
    Packed,
    /// SEG-D's own 20 bits: the first exponent is the highest, and the mantissas are fractions.
    PackedFraction,
    /// In so many bytes: sign, 3 bits of a power of 4, and a one's complement fraction.
    Quaternary(usize),
    /// In so many bytes: sign, 2 bits of a power of 16, and a fraction.
    Hexadecimal(usize),
}

/// A number that samples are read as.
pub trait Sample: Copy {
    fn nearest(value: f64) -> Self;

    fn from_ibm(word: u32) -> Self;
}

impl Sample for f32 {
    fn nearest(value: f64) -> Self {
        value as Self
    }

    /// Single precision cannot hold the power of 16, so its root is applied twice. Only the second
    /// product rounds, and below an exponent of 7 every value rounds to 0.
    fn from_ibm(word: u32) -> Self {
        let root = ((word & 0x7f00_0000) as i32).max(7 << 24) as u32 - (13 << 23);
        let signed = Self::from_bits(root | (word & 0x8000_0000));
        (word & 0x00ff_ffff) as i32 as Self * Self::from_bits(root) * signed
    }
}

impl Sample for f64 {
    fn nearest(value: f64) -> Self {
        value
    }

    fn from_ibm(word: u32) -> Self {
        ibm(word)
    }
}

impl Encoding {
    /// The bytes that `count` samples take.
    pub fn bytes(self, count: usize) -> u64 {
        let count = count as u64;
        match self {
            Self::Signed(width) | Self::Unsigned(width) => count * width as u64,
            Self::Quaternary(width) | Self::Hexadecimal(width) => count * width as u64,
            Self::Float | Self::Ibm => count * 4,
            Self::Double => count * 8,
            Self::Packed | Self::PackedFraction => count.div_ceil(4) * 10,
        }
    }

    /// Whether single precision may round a sample.
    pub fn is_wide(self) -> bool {
        matches!(self, Self::Signed(4..) | Self::Unsigned(4..) | Self::Double)
    }

    /// Appends the `count` samples that `bytes` holds.
    pub fn decode<T: Sample>(self, bytes: &[u8], order: Order, count: usize, to: &mut Vec<T>) {
        let end = to.len() + count;
        match self {
            Self::Float => words(bytes, order, to, |word| T::nearest(f32::from_bits(word).into())),
            Self::Ibm => words(bytes, order, to, T::from_ibm),
            Self::Signed(4) => words(bytes, order, to, |word| T::nearest((word as i32).into())),
            Self::Signed(2) => {
                let words = bytes.as_chunks().0.iter().map(|&word| i16::from_le_bytes(word));
                let ordered =
                    |word: i16| if order == Order::Big { word.swap_bytes() } else { word };
                to.extend(words.map(|word| T::nearest(ordered(word).into())));
            }
            Self::Double => to.extend(
                bytes.as_chunks::<8>().0.iter().map(|word| T::nearest(Fields(word, order).f64(1))),
            ),
            Self::Signed(width) => to.extend(bytes.chunks_exact(width).map(|word| {
                let spare = 64 - 8 * width;
                T::nearest(((unsigned(word, order) << spare) as i64 >> spare) as f64)
            })),
            Self::Unsigned(width) => to.extend(
                bytes.chunks_exact(width).map(|word| T::nearest(unsigned(word, order) as f64)),
            ),
            Self::Quaternary(width) | Self::Hexadecimal(width) => {
                let is_quaternary = self == Self::Quaternary(width);
                let words = bytes.chunks_exact(width).map(|word| unsigned(word, order));
                to.extend(words.map(|word| T::nearest(ranged(word, 8 * width, is_quaternary))));
            }
            Self::Packed | Self::PackedFraction => {
                to.extend(bytes.chunks_exact(10).flat_map(|group| {
                    let group = Fields(group, order);
                    (0..4).map(move |place| {
                        let mantissa = i32::from(group.i16(3 + 2 * place));
                        let (nibble, unit) =
                            if self == Self::Packed { (place, 1.0) } else { (3 - place, 32768.0) };
                        let exponent = group.u16(1) >> (4 * nibble) & 15;
                        T::nearest(
                            f64::from((mantissa + i32::from(mantissa < 0)) << exponent) / unit,
                        )
                    })
                }))
            }
        }
        to.truncate(end);
    }
}

/// Appends the value of each 32-bit word. A loop for each order vectorises.
fn words<T>(bytes: &[u8], order: Order, to: &mut Vec<T>, value: impl Fn(u32) -> T) {
    let words = bytes.as_chunks().0.iter();
    match order {
        Order::Little => to.extend(words.map(|&word| value(u32::from_le_bytes(word)))),
        Order::Big => to.extend(words.map(|&word| value(u32::from_be_bytes(word)))),
    }
}

fn unsigned(word: &[u8], order: Order) -> u64 {
    let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
    match order {
        Order::Big => word.iter().fold(0, append),
        Order::Little => word.iter().rev().fold(0, append),
    }
}

/// A sign, a short exponent and a fraction, in so many bits.
fn ranged(word: u64, bits: usize, is_quaternary: bool) -> f64 {
    let (places, base) = if is_quaternary { (bits - 4, 4.0_f64) } else { (bits - 3, 16.0) };
    let (is_negative, power) = (word >> (bits - 1) == 1, (word % (1 << (bits - 1))) >> places);
    let fraction = if is_negative && is_quaternary { !word } else { word } % (1 << places);
    let size = fraction as f64 / f64::from(1 << places) * base.powi(power as i32);
    if is_negative { -size } else { size }
}

/// ± fraction × 2⁻²⁴ × 16^(exponent − 64), which double precision holds exactly.
pub fn ibm(word: u32) -> f64 {
    let high = (word & 0x8000_0000) | (((word & 0x7f00_0000) >> 2) + ((1023 - 280) << 20));
    f64::from((word & 0x00ff_ffff) as i32) * f64::from_bits(u64::from(high) << 32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ibm_floats_round_to_the_nearest_single_at_every_exponent() {
        assert_eq!(f32::from_ibm(0xc276_a000), -118.625);
        for top in 0..=255 {
            for fraction in [0, 1, 0x10_0000, 0x80_0001, 0xab_cdef, 0xff_ffff] {
                let word = top << 24 | fraction;
                assert_eq!(f32::from_ibm(word).to_bits(), (ibm(word) as f32).to_bits(), "{word:x}");
            }
        }
    }
}
