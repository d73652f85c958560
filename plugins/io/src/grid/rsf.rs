//! Madagascar's regularly sampled format: a text header, and samples with axis 1 fastest.

use super::header::Header;
use super::samples::{self, SampleType};
use crate::text::{MOST_BYTES, TextFile};
use crate::units::{Unit, split_unit};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use tomoflow_geo::{Frame, MOST_NODES};
use tomoflow_sdk::{Array, Axis, Call, Result, Sampled, bad_input, ensure_input};

const MOST_HEADER_BYTES: usize = 4 << 20;
const MOST_AXES: usize = 9;
/// Samples that share the header's file follow these bytes.
const END_OF_HEADER: &[u8] = b"\x0C\x0C\x04";

enum Encoding {
    Text,
    Binary { sample: SampleType, big_endian: bool },
}

/// The array as stored, with the units that the header states, and its place on the map.
pub fn read(call: &Call, path: &Path) -> Result<(Sampled, Option<Frame>)> {
    let (file, embedded_at) = read_header(path)?;
    let header = Header::parse(&file);
    let (shape, axes) = axes(call, &file.name, &header)?;
    let sizes: Vec<_> = shape.iter().rev().map(usize::to_string).collect();
    let described = format!("a grid of {}", sizes.join(" by "));
    let count = shape.iter().fold(1_usize, |count, &len| count.saturating_mul(len));
    ensure_input!(
        count <= MOST_NODES,
        "{}: {described} has more than {MOST_NODES} values, the limit; check n1, n2 and n3",
        file.name
    );
    let encoding = encoding(&header)?;
    let (source, start) = match embedded_at {
        Some(start) => (path.to_owned(), start),
        None => (locate(call, path, &header)?, 0),
    };
    let values = read_samples(&source, start, encoding, count, &described)?;
    let (label, unit) = label_and_unit(&header, "");
    let array = Sampled {
        values: Array::from(values).reshaped(&shape)?,
        axes,
        label: label.into(),
        unit: unit.into(),
    };
    Ok((array, frame(&header)?))
}

/// Those of an axis, or of the values. Some headers have the unit in the label: `Depth (km)`.
fn label_and_unit<'a>(header: &Header<'a>, axis: &str) -> (&'a str, &'a str) {
    let label = header.text(&format!("label{axis}")).unwrap_or("");
    match (split_unit(label), header.text(&format!("unit{axis}"))) {
        ((stem, Some(unit)), None) if Unit::named(unit).is_some() => (stem, unit),
        (_, unit) => (label, unit.unwrap_or("")),
    }
}

/// The place on the map that a header states.
pub fn frame(header: &Header) -> Result<Option<Frame>> {
    let (x, y) = (header.number("origin_x")?, header.number("origin_y")?);
    let rotation = header.number("rotation")?.unwrap_or(0.0).to_radians();
    match (x, y) {
        (Some(origin_x), Some(origin_y)) => Ok(Some(Frame { origin_x, origin_y, rotation })),
        (None, None) => Ok(None),
        (Some(_), None) => Err(header.error("origin_y", "but origin_x is; give both or neither")),
        (None, Some(_)) => Err(header.error("origin_x", "but origin_y is; give both or neither")),
    }
}

/// The header, and where the samples start if they follow it.
fn read_header(path: &Path) -> Result<(TextFile, Option<u64>)> {
    let (name, mut bytes) = (path.display().to_string(), Vec::new());
    File::open(path)
        .and_then(|file| file.take(MOST_HEADER_BYTES as u64).read_to_end(&mut bytes))
        .map_err(|cause| bad_input!("{name}: cannot be read: {cause}"))?;
    let end = bytes.windows(END_OF_HEADER.len()).position(|window| window == END_OF_HEADER);
    let file = TextFile::decode(name, &bytes[..end.unwrap_or(bytes.len())])
        .map_err(|fault| bad_input!("{fault}; give the .rsf header of a grid"))?;
    ensure_input!(
        end.is_some() || bytes.len() < MOST_HEADER_BYTES,
        "{}: the file is longer than {} MiB, the limit for an RSF header",
        file.name,
        MOST_HEADER_BYTES >> 20
    );
    Ok((file, end.map(|end| (end + END_OF_HEADER.len()) as u64)))
}

/// Slowest first. Axes of one sample after the second are dropped from the end.
fn axes(call: &Call, file: &str, header: &Header) -> Result<(Vec<usize>, Vec<Axis>)> {
    if header.text("n1").is_none() {
        return Err(header.error("n1", "so this is no RSF header"));
    }
    let counts = (1..=MOST_AXES).map(|number| header.count(&format!("n{number}")));
    let counts = counts.collect::<Result<Vec<_>>>()?;
    let longer = counts.iter().rposition(|count| count.is_some_and(|count| count > 1));
    let last = longer.unwrap_or(0).max(usize::from(counts[1].is_some()));
    let axis = |index: usize| {
        let (count, key) = (counts[index].unwrap_or(1), |name| format!("{name}{}", index + 1));
        let step = header.number(&key("d"))?;
        if count > 1 && step == Some(0.0) {
            return Err(header.error(&key("d"), "so the samples would lie at one place"));
        } else if count > 1 && step.is_none() {
            call.warn(format!("{file}: {} is not given, so the step is taken as 1", key("d")));
        }
        let (label, unit) = label_and_unit(header, &key(""));
        let origin = header.number(&key("o"))?.unwrap_or(0.0);
        Ok((count, Axis::new(label, unit, origin, step.unwrap_or(1.0))))
    };
    (0..=last).rev().map(axis).collect()
}

fn encoding(header: &Header) -> Result<Encoding> {
    let usual = if header.number("esize")? == Some(0.0) { "ascii_float" } else { "native_float" };
    let format = header.text("data_format").unwrap_or(usual).to_lowercase();
    let unknown = || {
        let known = "which is not native_, xdr_ or ascii_ followed by float, double, int or short";
        header.error("data_format", known)
    };
    let (form, sample) = format.split_once('_').ok_or_else(unknown)?;
    let sample = match sample {
        "float" => SampleType::F32,
        "double" => SampleType::F64,
        "int" => SampleType::I32,
        "short" => SampleType::I16,
        _ => return Err(unknown()),
    };
    let big_endian = match form {
        "ascii" => return Ok(Encoding::Text),
        "native" => cfg!(target_endian = "big"),
        "xdr" => true,
        _ => return Err(unknown()),
    };
    if header.number("esize")?.is_some_and(|size| size != sample.size() as f64) {
        return Err(header.error("esize", &format!("but {format} has {} bytes", sample.size())));
    }
    Ok(Encoding::Binary { sample, big_endian })
}

/// The file that `in=` names. Madagascar writes absolute paths, which break when files are copied
/// to another machine, so one of that name beside the header will do.
fn locate(call: &Call, path: &Path, header: &Header) -> Result<PathBuf> {
    let Some(named) = header.text("in").filter(|&named| named != "stdin") else {
        return Err(header.error("in", "and no samples follow the header; name their file"));
    };
    let folder = path.parent().unwrap_or(Path::new(""));
    let stated = folder.join(named);
    call.depends_on(&stated);
    if stated.is_file() {
        return Ok(stated);
    }
    let beside = folder.join(named.rsplit(['/', '\\']).next().unwrap_or(named));
    if !beside.is_file() {
        let cause = format!("but there is no file {}; copy it with its header", stated.display());
        return Err(header.error("in", &cause));
    }
    call.depends_on(&beside);
    call.warn(format!("{}: {named} is not there, so {} is read", path.display(), beside.display()));
    Ok(beside)
}

fn read_samples(
    path: &Path,
    start: u64,
    encoding: Encoding,
    count: usize,
    described: &str,
) -> Result<Vec<f64>> {
    let name = path.display();
    let unreadable = |cause| bad_input!("{name}: cannot be read: {cause}");
    let mut file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len().saturating_sub(start);
    file.seek(SeekFrom::Start(start)).map_err(unreadable)?;
    let Encoding::Binary { sample, big_endian } = encoding else {
        let most = MOST_BYTES >> 20;
        ensure_input!(size <= MOST_BYTES, "{name}: more than {most} MiB, the limit for text");
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unreadable)?;
        return samples::from_text(&TextFile::decode(name.to_string(), &bytes)?, count, described);
    };
    let needed = count as u64 * sample.size() as u64;
    let doubt = if size < needed { "it is cut short, or the" } else { "the" };
    ensure_input!(
        size == needed,
        "{name}: the file holds {size} bytes of samples, but {described} needs {needed}; {doubt} \
         header's sizes or data_format are wrong"
    );
    sample.read(&mut file, count, big_endian).map_err(unreadable)
}
