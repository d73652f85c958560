//! A window on a binary file. Every request is checked against the file's size before memory is
//! taken, so no header can claim more than there is.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use tomoflow_sdk::{Result, bad_input, ensure_input};

pub struct Input {
    file: File,
    pub path: PathBuf,
    pub size: u64,
    /// The least that is read at once, in bytes.
    pub read_ahead: usize,
    window: Vec<u8>,
    start: u64,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause| bad_input!("cannot be read: {cause}");
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        Ok(Self { file, path: path.to_owned(), size, read_ahead: 0, window: Vec::new(), start: 0 })
    }

    /// Fails unless the file holds `length` bytes at `at`. `what` names them.
    pub fn require(&self, at: u64, length: u64, what: &str) -> Result<()> {
        let (end, size) = (at.saturating_add(length), self.size);
        ensure_input!(
            end <= size,
            "the file is cut short: {what} should end at byte {end}, but it has {size} bytes; \
             copy or export it again"
        );
        Ok(())
    }

    pub fn bytes(&mut self, at: u64, length: usize, what: &str) -> Result<&[u8]> {
        self.require(at, length as u64, what)?;
        if at < self.start || at + length as u64 > self.start + self.window.len() as u64 {
            let wanted = (length.max(self.read_ahead) as u64).min(self.size - at);
            self.window.resize(wanted as usize, 0);
            self.start = at;
            if let Err(cause) = read_at(&self.file, at, &mut self.window) {
                self.window.clear();
                return Err(bad_input!("cannot be read: {cause}"));
            }
        }
        Ok(&self.window[(at - self.start) as usize..][..length])
    }
}

/// One system call in place of two, which counts where each trace's header is read alone.
#[cfg(unix)]
fn read_at(file: &File, at: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, at)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, at: u64, bytes: &mut [u8]) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(at))?;
    io::Read::read_exact(&mut file, bytes)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Big,
    Little,
}

/// A header, whose bytes are counted from 1 as SEG-Y counts them.
#[derive(Clone, Copy)]
pub struct Fields<'a>(pub &'a [u8], pub Order);

macro_rules! numbers {
    ($($number:ident),+) => {$(
        pub fn $number(self, byte: usize) -> $number {
            let bytes = *self.0[byte - 1..].first_chunk().expect("the field is in its header");
            match self.1 {
                Order::Big => $number::from_be_bytes(bytes),
                Order::Little => $number::from_le_bytes(bytes),
            }
        }
    )+};
}

impl Fields<'_> {
    numbers!(i16, u16, i32, u32, u64, f32, f64);
}
