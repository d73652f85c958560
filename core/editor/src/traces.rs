//! The samples of traces.npy, read as the page asks for them.

use crate::lock;
use anyhow::{Context, Result};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Mutex;
use tomoflow_sdk::ensure_input;

/// The most that one request may ask for.
const MOST_BYTES: usize = 1 << 29;

pub struct Traces {
    file: Mutex<File>,
    /// Where the samples start.
    start: usize,
    count: usize,
    /// The bytes of a sample, and of a trace.
    width: usize,
    stride: usize,
}

impl Traces {
    /// Opens an array of `count` traces, as `io.write-traces` writes it.
    pub fn open(path: &Path, count: usize) -> Result<Self> {
        let (mut file, mut head) = (File::open(path).context("the flow wrote no traces")?, [0; 64]);
        file.read_exact(&mut head)?;
        let start = 10 + usize::from(u16::from_le_bytes([head[8], head[9]]));
        let width = if String::from_utf8_lossy(&head).contains("<f8") { 8 } else { 4 };
        let stride = (file.metadata()?.len() as usize).saturating_sub(start) / count.max(1);
        Ok(Self { file: Mutex::new(file), start, count, width, stride })
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Some traces, end to end, as little-endian 32-bit floats. NaN pads the short ones.
    pub fn samples(&self, traces: Range<usize>) -> Result<Vec<u8>> {
        let length = traces.len() * self.stride;
        ensure_input!(length <= MOST_BYTES, "a gather may hold {} MB", MOST_BYTES >> 20);
        let (mut bytes, mut file) = (vec![0; length], lock(&self.file));
        file.seek(SeekFrom::Start((self.start + traces.start * self.stride) as u64))?;
        file.read_exact(&mut bytes)?;
        if self.width == 8 {
            let single = |double: &[u8; 8]| (f64::from_le_bytes(*double) as f32).to_le_bytes();
            bytes = bytes.as_chunks().0.iter().flat_map(single).collect();
        }
        Ok(bytes)
    }
}
