//! Surfer's grids as sections, with X along the line and Y the elevation: text (DSAA), version 6
//! binary (DSBB) and version 7 (DSRB). Each stores rows of constant Y, from the lowest up.

use super::header::Header;
use super::rsf;
use super::samples::{self, SampleType};
use crate::text::TextFile;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use tomoflow_geo::{Frame, MOST_NODES};
use tomoflow_sdk::ndarray::{ArrayView2, s};
use tomoflow_sdk::{Axis, Call, Result, Sampled, bad_input, ensure_input};

/// Surfer's value for a node with no data.
pub const BLANK: f64 = 1.70141e38;
/// Of NAME.grd.txt, in which we keep what the format has no room for.
pub const HEADER_VERSION: usize = 1;

struct Stored {
    /// In X and Y.
    counts: [usize; 2],
    /// The lowest and highest X, then Y.
    limits: [f64; 4],
    values: Vec<f64>,
}

fn signature(path: &Path) -> [u8; 4] {
    let mut start = [0; 4];
    // The reader that follows reports a file that cannot be read.
    let _ = File::open(path).and_then(|mut file| file.read_exact(&mut start));
    start
}

/// Whether a file is a Surfer grid, by its name or its start.
pub fn is_surfer(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("grd"))
        || matches!(&signature(path), b"DSAA" | b"DSBB" | b"DSRB")
}

/// The section as stored, with depth last and NaN in the air, and its place on the map.
pub fn read(call: &Call, path: &Path, name: &str) -> Result<(Sampled, Option<Frame>)> {
    let Stored { counts: [columns, rows], limits: [left, right, bottom, top], values } =
        match &signature(path) {
            b"DSBB" => binary(path, name, version_6)?,
            b"DSRB" => binary(path, name, version_7)?,
            [b'C', b'D', b'F', _] | b"\x89HDF" => {
                return Err(bad_input!(
                    "{name}: this is a netCDF grid, as GMT writes, and not Surfer's; convert it \
                     with `gdal_translate -of GSAG`"
                ));
            }
            _ => text(&TextFile::read(path)?)?,
        };
    let steps = [(right - left) / (columns - 1) as f64, (top - bottom) / (rows - 1) as f64];
    ensure_input!(
        steps.iter().all(|step| step.is_finite() && *step > 0.0),
        "{name}: X runs from {left} to {right} and Y from {bottom} to {top}, but both must increase"
    );
    let stored = ArrayView2::from_shape([rows, columns], &values)?;
    let mut values = stored.slice(s![..;-1, ..]).t().as_standard_layout().into_owned();
    let filled = fill_blanks(values.as_slice_mut().expect("the layout is standard"), rows)
        .ok_or_else(|| bad_input!("{name}: every node of the grid is blank"))?;
    if filled > 0 {
        call.warn(format!(
            "{name}: {filled} nodes under or beside the model are blank, and take the value above \
             them, or that of the nearest column"
        ));
    }
    let (length, velocity, frame) = described(call, path)?;
    let axes = vec![
        Axis::new("Distance", &length, left, steps[0]),
        Axis::new("Depth", &length, 0.0 - top, steps[1]),
    ];
    Ok((Sampled::new(values, axes, "Velocity", &velocity)?, frame))
}

/// The units of length and velocity and the place that NAME.grd.txt gives, if it is there.
fn described(call: &Call, grid: &Path) -> Result<(String, String, Option<Frame>)> {
    let path = PathBuf::from(format!("{}.txt", grid.display()));
    call.depends_on(&path);
    if !path.is_file() {
        return Ok(Default::default());
    }
    let file = TextFile::read(&path)?;
    let header = Header::parse(&file);
    match header.count("tomoflow_grid")? {
        None => Ok(Default::default()),
        Some(HEADER_VERSION) => {
            let unit = |key| header.text(key).unwrap_or("").to_owned();
            Ok((unit("length_unit"), unit("velocity_unit"), rsf::frame(&header)?))
        }
        Some(_) => Err(header.error("tomoflow_grid", "a version that a newer tomoflow reads")),
    }
}

/// Makes the blanks at the top of each column NaN, which is air, and fills the others. Gives the
/// number filled, or nothing if all are blank.
fn fill_blanks(values: &mut [f64], levels: usize) -> Option<usize> {
    let (mut filled, mut known) = (0, Vec::new());
    for (index, column) in values.chunks_mut(levels).enumerate() {
        let mut above = f64::NAN;
        for value in column {
            if value.is_nan() || *value > 0.999 * BLANK {
                (*value, filled) = (above, filled + usize::from(!above.is_nan()));
            }
            above = *value;
        }
        known.extend((!above.is_nan()).then_some(index));
    }
    for column in 0..values.len() / levels {
        let next = known.partition_point(|&index| index < column);
        let around = known[next.saturating_sub(1)..].iter().take(2);
        let nearest = *around.min_by_key(|index| index.abs_diff(column))?;
        if nearest != column {
            values.copy_within(nearest * levels..(nearest + 1) * levels, column * levels);
            filled += levels;
        }
    }
    Some(filled)
}

fn counts(name: &str, stated: [f64; 2]) -> Result<[usize; 2]> {
    let [columns, rows] = stated;
    ensure_input!(
        stated.iter().all(|&count| count >= 2.0 && count.fract() == 0.0)
            && columns * rows <= MOST_NODES as f64,
        "{name}: the grid states {columns} by {rows} nodes, but needs at least 2 by 2, and at \
         most {MOST_NODES} in all"
    );
    Ok(stated.map(|count| count as usize))
}

fn text(file: &TextFile) -> Result<Stored> {
    let name = &file.name;
    ensure_input!(
        file.text.split_whitespace().next() == Some("DSAA"),
        "{name}: a Surfer grid starts with DSAA, DSBB or DSRB; save it as a Surfer 6 or 7 grid"
    );
    let mut numbers = samples::numbers(file).skip(1);
    let header = numbers.by_ref().take(8).collect::<Result<Vec<_>>>()?;
    let [columns, rows, left, right, bottom, top, _, _] = header[..] else {
        return Err(bad_input!("{name}: the grid's header is cut short"));
    };
    let (counts, values) = (counts(name, [columns, rows])?, numbers.collect::<Result<Vec<_>>>()?);
    ensure_input!(
        values.len() == counts[0] * counts[1],
        "{name}: the file holds {} values, but its header states {columns} by {rows}",
        values.len()
    );
    Ok(Stored { counts, limits: [left, right, bottom, top], values })
}

/// A little-endian file, read from its start on.
struct Binary<'a> {
    name: &'a str,
    source: BufReader<File>,
    left: u64,
}

impl Binary<'_> {
    fn take(&mut self, sample: SampleType, count: usize) -> Result<Vec<f64>> {
        let (name, bytes) = (self.name, count as u64 * sample.size() as u64);
        ensure_input!(bytes <= self.left, "{name}: the Surfer grid is cut short");
        self.left -= bytes;
        let values = sample.read(&mut self.source, count, false);
        values.map_err(|cause| bad_input!("{name}: cannot be read: {cause}"))
    }

    fn skip(&mut self, bytes: u64) -> Result<()> {
        self.left = self.left.saturating_sub(bytes);
        Ok(self.source.seek_relative(bytes as i64)?)
    }
}

fn binary(path: &Path, name: &str, parse: fn(Binary) -> Result<Stored>) -> Result<Stored> {
    let unreadable = |cause| bad_input!("{name}: cannot be read: {cause}");
    let file = File::open(path).map_err(unreadable)?;
    let left = file.metadata().map_err(unreadable)?.len();
    parse(Binary { name, source: BufReader::new(file), left })
}

fn version_6(mut file: Binary) -> Result<Stored> {
    file.skip(4)?;
    let (sizes, ends) = (file.take(SampleType::I16, 2)?, file.take(SampleType::F64, 6)?);
    let counts = counts(file.name, [sizes[0], sizes[1]])?;
    let values = file.take(SampleType::F32, counts[0] * counts[1])?;
    Ok(Stored { counts, limits: [ends[0], ends[1], ends[2], ends[3]], values })
}

/// Sections, each a tag and a length. GRID has the rows, the columns, the lowest X and Y, their
/// steps, the values' range, an unused rotation and the blank value. DATA follows it.
fn version_7(mut file: Binary) -> Result<Stored> {
    let find = |file: &mut Binary, tag: &[u8; 4]| loop {
        let start = file.take(SampleType::U32, 2)?;
        if start[0] == f64::from(u32::from_le_bytes(*tag)) {
            return Result::<()>::Ok(());
        }
        file.skip(start[1] as u64)?;
    };
    find(&mut file, b"GRID")?;
    let (sizes, grid) = (file.take(SampleType::I32, 2)?, file.take(SampleType::F64, 8)?);
    let counts = counts(file.name, [sizes[1], sizes[0]])?;
    find(&mut file, b"DATA")?;
    let mut values = file.take(SampleType::F64, counts[0] * counts[1])?;
    values.iter_mut().filter(|value| **value == grid[7]).for_each(|value| *value = BLANK);
    let last = |axis: usize| grid[axis] + grid[2 + axis] * (counts[axis] - 1) as f64;
    Ok(Stored { counts, limits: [grid[0], last(0), grid[1], last(1)], values })
}
