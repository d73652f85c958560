//! The bytes of SEG-Y, as revision 1 unless the sampling needs revision 2, and of SU.

use crate::records::segy::{FILE_HEADER, TRACE_HEADER, fields, text};
use crate::records::trace::*;
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;
use tomoflow_sdk::{Result, ensure_input};

/// Many readers take 16-bit counts as signed.
pub const MOST_SHORT: f64 = i16::MAX as f64;
const SCALARS: [i16; 9] = [10000, 1000, 100, 10, 1, -10, -100, -1000, -10000];

/// Finds one scalar for all of a file's values of a kind, as some readers take only the first.
#[derive(Clone, Copy, Default)]
struct Scale {
    largest: f64,
    /// The decimal places that the values need, up to 4.
    places: usize,
}

impl Scale {
    fn add(&mut self, value: f64) {
        self.largest = self.largest.max(value.abs());
        let is_rounded = |places| {
            let stored = value * 10_f64.powi(places as i32);
            (stored - stored.round()).abs() > 1e-6
        };
        while self.places < 4 && is_rounded(self.places) {
            self.places += 1;
        }
    }

    /// The plainest that is exact, or else the finest that fits in integers up to `most`.
    fn scalar(self, most: f64) -> i16 {
        let fits = |&scalar: &i16| fields::scaled(self.largest, -scalar) <= most;
        SCALARS[..5 + self.places].iter().copied().rfind(fits).unwrap_or(SCALARS[0])
    }
}

/// Of the horizontal positions, the elevations and the delays.
#[derive(Clone, Copy, Default)]
pub struct Scales([Scale; 3]);

impl Scales {
    pub fn add(&mut self, row: &Row) {
        fields::HORIZONTAL.iter().for_each(|&column| self.0[0].add(row[column]));
        [SZ, RZ].iter().for_each(|&column| self.0[1].add(row[column]));
        self.0[2].add(row[DELAY] * 1e3);
    }
}

pub struct Writer {
    file: BufWriter<File>,
    /// SU has no header for the file, and is little-endian as today's machines are.
    is_su: bool,
    scales: Scales,
    traces: u32,
    /// The first trace's samples, and its interval in µs.
    pub first: (usize, f64),
    pub varies: bool,
}

impl Writer {
    pub fn create(path: &Path, is_su: bool, scales: Scales) -> Result<Self> {
        let mut file = BufWriter::with_capacity(1 << 18, File::create(path)?);
        file.write_all(&[0; FILE_HEADER][..if is_su { 0 } else { FILE_HEADER }])?;
        Ok(Self { file, is_su, scales, traces: 0, first: (0, 0.0), varies: false })
    }

    fn ordered<const N: usize>(&self, mut big_endian: [u8; N]) -> [u8; N] {
        if self.is_su {
            big_endian.reverse();
        }
        big_endian
    }

    fn put<const N: usize>(&self, header: &mut [u8], byte: usize, big_endian: [u8; N]) {
        header[byte - 1..][..N].copy_from_slice(&self.ordered(big_endian));
    }

    /// `interval` is in µs. An unknown value is written as 0.
    pub fn trace(&mut self, row: &Row, samples: &[f32], interval: f64) -> Result<()> {
        let is_whole = (interval - interval.round()).abs() < 1e-9 * interval;
        let interval = if is_whole { interval.round() } else { interval };
        if self.traces == 0 {
            self.first = (samples.len(), interval);
        }
        let (count, most) = (samples.len(), f64::from(u16::MAX));
        ensure_input!(
            !self.is_su || count as f64 <= most,
            "SU holds {most} samples in a trace, and these have {count}; write SEG-Y"
        );
        ensure_input!(
            (count == self.first.0 || count as f64 <= most)
                && (self.is_su || interval == self.first.1 || (is_whole && interval <= most)),
            "SEG-Y's trace headers cannot state {count} samples at {interval} µs, and the first \
             trace differs; write these records to a file of their own"
        );
        self.varies |= self.first != (count, interval);
        self.traces += 1;
        self.file.write_all(&self.header(row, count, interval))?;
        let bytes = samples.iter().flat_map(|sample| self.ordered(sample.to_be_bytes()));
        let bytes: Vec<_> = bytes.collect();
        Ok(self.file.write_all(&bytes)?)
    }

    fn header(&self, row: &Row, samples: usize, interval: f64) -> [u8; TRACE_HEADER] {
        let [across, up] = [0, 1].map(|kind| self.scales.0[kind].scalar(i32::MAX.into()));
        let time = if self.is_su { 1 } else { self.scales.0[2].scalar(MOST_SHORT) };
        let mut header = [0; TRACE_HEADER];
        for (column, byte) in fields::STANDARD.into_iter().filter(|at| !self.is_su || at.1 < 181) {
            let scalar = match column {
                SZ | RZ => up,
                _ if fields::HORIZONTAL.contains(&column) => across,
                _ => 1,
            };
            let stored = fields::scaled(row[column], -scalar).round() as i32;
            self.put(&mut header, byte, stored.to_be_bytes());
        }
        let delay = fields::scaled(row[DELAY] * 1e3, -time).round();
        let delay = if delay.abs() <= MOST_SHORT { delay as i16 } else { 0 };
        let component = fields::COMPONENTS.iter().find(|known| known.1 == row[COMPONENT]);
        // The kind of an auxiliary trace is not kept; 7 is a timing trace.
        let kind = match () {
            () if is_auxiliary(row) => 7,
            () if row[DEAD] > 0.0 => 2,
            () => component.map_or(1, |known| known.0),
        };
        for (byte, value) in [(29, kind), (69, up), (71, across), (89, 1), (109, delay)] {
            self.put(&mut header, byte, value.to_be_bytes());
        }
        self.put(&mut header, 1, self.traces.to_be_bytes());
        self.put(&mut header, 5, self.traces.to_be_bytes());
        self.put(&mut header, 115, short(samples as f64));
        self.put(&mut header, 117, short(interval));
        if self.is_su {
            // `d1` and `f1`.
            self.put(&mut header, 181, ((interval / 1e6) as f32).to_be_bytes());
            let first = if row[DELAY].is_nan() { 0.0 } else { row[DELAY] as f32 };
            self.put(&mut header, 185, first.to_be_bytes());
        } else {
            self.put(&mut header, 215, time.to_be_bytes());
        }
        header
    }

    /// Whether every reader can take the sampling from its 16-bit fields.
    pub fn is_plain(&self) -> bool {
        let (samples, interval) = self.first;
        interval.fract() == 0.0 && interval.max(samples as f64) <= MOST_SHORT
    }

    /// `ensemble` counts the seismic and the auxiliary traces of a gather or a line.
    pub fn finish(&mut self, lines: &[String], ensemble: [usize; 2]) -> Result<()> {
        ensure_input!(self.traces > 0, "there are no traces to write");
        if self.is_su {
            return Ok(self.file.flush()?);
        }
        let ((samples, interval), revision) = (self.first, if self.is_plain() { 1 } else { 2 });
        let mut header = text::encode(lines, revision);
        header.resize(FILE_HEADER, 0);
        let [seismic, auxiliary] = ensemble.map(|count| (count as f64).min(MOST_SHORT));
        for (byte, value) in
            [(3213, seismic), (3215, auxiliary), (3217, interval), (3221, samples as f64)]
        {
            self.put(&mut header, byte, short(value));
        }
        self.put(&mut header, 3225, 5_u16.to_be_bytes());
        self.put(&mut header, 3255, 1_u16.to_be_bytes());
        self.put(&mut header, 3501, [revision, 0, 0, u8::from(!self.varies)]);
        if revision == 2 {
            self.put(&mut header, 3269, (samples as u32).to_be_bytes());
            self.put(&mut header, 3273, interval.to_be_bytes());
            self.put(&mut header, 3297, [1, 2, 3, 4]);
        }
        self.file.rewind()?;
        self.file.write_all(&header)?;
        Ok(self.file.flush()?)
    }
}

/// A count or an interval in 16 bits; 0 leaves it to a wider field.
fn short(value: f64) -> [u8; 2] {
    u16::try_from(value.round() as u64).unwrap_or(0).to_be_bytes()
}
