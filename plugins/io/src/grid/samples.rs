//! Runs of stored numbers, whatever header describes them.

use crate::text::{TextFile, quoted};
use std::io::Read;
use tomoflow_sdk::{Result, ensure_input};

/// The type of a binary sample.
#[derive(Clone, Copy)]
pub enum SampleType {
    F32,
    F64,
    I16,
    I32,
}

impl SampleType {
    /// In bytes.
    pub fn size(self) -> usize {
        match self {
            Self::I16 => 2,
            Self::F32 | Self::I32 => 4,
            Self::F64 => 8,
        }
    }

    fn value(self, bytes: &[u8], big_endian: bool) -> f64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits =
            if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) };
        match self {
            Self::F32 => f32::from_bits(bits as u32).into(),
            Self::F64 => f64::from_bits(bits),
            Self::I16 => (bits as i16).into(),
            Self::I32 => (bits as i32).into(),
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

/// Exactly `count` numbers with blanks between them. `shape` says where the count comes from.
pub fn from_text(file: &TextFile, count: usize, shape: &str) -> Result<Vec<f64>> {
    let words = || {
        let lines = file.lines().filter(|(_, text)| !text.trim_start().starts_with('#'));
        lines.flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
    };
    let found = words().count();
    ensure_input!(
        found == count,
        "{}: the file holds {found} values, but {shape} needs {count}",
        file.name
    );
    let parse = |(line, word): (usize, &str)| {
        let number = word.parse().or_else(|_| word.replace('−', "-").parse());
        number
            .map_err(|_| file.error(line, format!("{} is not a number such as 12.5", quoted(word))))
    };
    words().map(parse).collect()
}
