//! Runs of stored numbers, whatever header describes them.

use crate::text::{TextFile, quoted};
use std::io::Read;
use tomoflow_sdk::{Result, ensure_input};

/// The type of a binary sample.
#[derive(Clone, Copy)]
pub enum SampleType {
    F16,
    F32,
    F64,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
}

impl SampleType {
    /// In bytes.
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::F16 | Self::I16 | Self::U16 => 2,
            Self::F32 | Self::I32 | Self::U32 => 4,
            Self::F64 | Self::I64 | Self::U64 => 8,
        }
    }

    fn value(self, bytes: &[u8], big_endian: bool) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits =
            if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
        match self {
            Self::F16 => half_float(bits as u16),
            Self::F32 => f32::from_bits(bits as u32).into(),
            Self::F64 => f64::from_bits(bits),
            Self::I8 => (bits as i8).into(),
            Self::I16 => (bits as i16).into(),
            Self::I32 => (bits as i32).into(),
            Self::I64 => bits as i64 as f64,
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => bits as f64,
        }
    }

    /// Reads `count` samples. The caller has checked that the source holds them.
    pub fn read(
        self,
        source: &mut impl Read,
        count: usize,
        big_endian: bool,
    ) -> std::io::Result<Vec<f64>> {
        const CHUNK: usize = 1 << 14;
        let (mut values, mut buffer) = (Vec::with_capacity(count), vec![0; CHUNK * self.size()]);
        while values.len() < count {
            let bytes = &mut buffer[..CHUNK.min(count - values.len()) * self.size()];
            source.read_exact(bytes)?;
            values.extend(bytes.chunks_exact(self.size()).map(|one| self.value(one, big_endian)));
        }
        Ok(values)
    }
}

/// IEEE 754 binary16: a sign, 5 bits of exponent and 10 of fraction.
fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3FF);
    let size = match i32::from(bits >> 10 & 0x1F) {
        0 => fraction * 2_f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 0 { size } else { -size }
}

/// Each word between blanks, as a number.
pub fn numbers(file: &TextFile) -> impl Iterator<Item = Result<f64>> {
    let lines = file.lines().filter(|(_, text)| !crate::text::is_hash_comment(text));
    let words =
        lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)));
    words.map(|(line, word)| {
        let number = word.parse().or_else(|_| word.replace('−', "-").parse());
        number
            .map_err(|_| file.error(line, format!("{} is not a number such as 12.5", quoted(word))))
    })
}

/// Exactly `count` numbers with blanks between them. `shape` says where the count comes from.
pub fn from_text(file: &TextFile, count: usize, shape: &str) -> Result<Vec<f64>> {
    let values = numbers(file).collect::<Result<Vec<_>>>()?;
    ensure_input!(
        values.len() == count,
        "{}: the file holds {} values, but {shape} needs {count}",
        file.name,
        values.len()
    );
    Ok(values)
}
