//! MALA radar: bare little-endian traces in a .rd3 (16 bits) or .rd7 (32 bits) file, and lines of
//! `KEY:value` in a .rad file of the same name.

use super::detect::extension;
use super::encoding::Encoding;
use super::input::{Input, Order};
use super::trace::*;
use crate::text::TextFile;
use std::path::{Path, PathBuf};
use tomoflow_sdk::{Call, Result, bad_input, ensure_input};

pub struct Mala {
    encoding: Encoding,
    samples: usize,
    interval: f64,
    /// The first midpoint, the step and the antennas' separation, where a wheel measured the way.
    profile: Option<[f64; 3]>,
}

fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    let names = [extension.to_owned(), extension.to_uppercase()];
    names.into_iter().map(|name| path.with_extension(name)).find(|path| path.is_file())
}

/// Each profile once: its samples stand for its header, and 32 bits for a copy in 16.
pub fn one_file_each(call: &Call, paths: Vec<PathBuf>) -> Vec<PathBuf> {
    let given: std::collections::BTreeSet<_> = paths.iter().cloned().collect();
    let is_given = |path: &Path, kind| beside(path, kind).is_some_and(|path| given.contains(&path));
    let chosen = |path: PathBuf| match extension(&path).as_str() {
        "rad" | "rd3" if is_given(&path, "rd7") => None,
        "rad" if is_given(&path, "rd3") => None,
        "rad" => {
            let samples = beside(&path, "rd7").or(beside(&path, "rd3"));
            Some(samples.inspect(|samples| call.depends_on(samples)).unwrap_or(path))
        }
        _ => Some(path),
    };
    paths.into_iter().filter_map(chosen).collect()
}

impl Mala {
    pub fn open(call: &Call, input: &Input) -> Result<Self> {
        let path = beside(&input.path, "rad").ok_or_else(|| {
            let header = input.path.with_extension("rad");
            bad_input!("MALA radar needs its header, {}; put it beside this file", header.display())
        })?;
        call.depends_on(&path);
        let header = TextFile::read(&path)?;
        let number = |key: &str| {
            let mut pairs = header.text.lines().filter_map(|line| line.split_once(':'));
            let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
            value.trim().replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
        };
        let positive = |key| number(key).filter(|&number| number > 0.0);
        let lacks = |key| bad_input!("its MALA header, {}, gives no {key}", header.name);
        let samples = positive("SAMPLES").filter(|count| count.fract() == 0.0 && *count < 1e9);
        let samples = samples.ok_or_else(|| lacks("SAMPLES"))?;
        // The rate is in MHz, and the window in ns.
        let by_window = positive("TIMEWINDOW").map(|window| window / samples / 1e9);
        let interval = positive("FREQUENCY").map(|rate| 1e-6 / rate).or(by_window);
        let interval =
            interval.filter(|step| step.is_normal()).ok_or_else(|| lacks("FREQUENCY"))?;
        let encoding = Encoding::Signed(if extension(&input.path) == "rd7" { 4 } else { 2 });
        let stride = encoding.bytes(samples as usize);
        let (held, stated) = (input.size / stride, number("LAST TRACE").unwrap_or(0.0));
        ensure_input!(
            input.size.is_multiple_of(stride) && held as f64 >= stated,
            "the file is cut short, or has another's MALA header: it holds {:.2} traces of \
             {samples} samples, and LAST TRACE is {stated}; copy both files again",
            input.size as f64 / stride as f64
        );
        let step = number("DISTANCE INTERVAL").filter(|&step| step != 0.0);
        let [start, apart] =
            ["START POSITION", "ANTENNA SEPARATION"].map(|key| number(key).unwrap_or(0.0));
        let profile =
            step.filter(|_| number("DISTANCE FLAG") != Some(0.0)).map(|step| [start, step, apart]);
        Ok(Self { encoding, samples: samples as usize, interval, profile })
    }
}

pub const NO_TIME_ZERO: &str = "MALA radar states no time zero, so the first sample is taken for \
                                it; set `delay` to that sample's time, as in -12e-9";

impl TraceFile for Mala {
    fn order(&self) -> Order {
        Order::Little
    }

    fn first(&self) -> u64 {
        0
    }

    fn trace(&self, input: &mut Input, cursor: u64) -> Result<Option<Trace>> {
        let Self { encoding, samples, interval, profile } = *self;
        let stride = encoding.bytes(samples);
        if cursor.saturating_add(stride) > input.size {
            return Ok(None);
        }
        let (mut row, place) = ([f64::NAN; COLUMNS.len()], (cursor / stride) as f64);
        (row[CHANNEL], row[DELAY], row[DEAD], row[AUXILIARY]) = (place + 1.0, 0.0, 0.0, 0.0);
        if let Some([start, step, apart]) = profile {
            let middle = start + place * step;
            (row[SX], row[RX], row[CDP_X]) = (middle - apart / 2.0, middle + apart / 2.0, middle);
        }
        let (next, doubt) = (cursor + stride, Some(NO_TIME_ZERO));
        Ok(Some(Trace { row, samples, interval, encoding, at: cursor, next, doubt }))
    }
}
