//! Bare numbers, binary or text, whose layout the user states.

use super::samples::SampleType;
use crate::text::{TextFile, is_number, quoted};
use std::io::{Read, Seek, SeekFrom};
use std::{fs::File, path::Path};
use tomoflow_sdk::prelude::*;

const MOST_VALUES: usize = 200_000_000;
const TYPES: [(&str, SampleType); 6] = [
    ("float32", SampleType::F32),
    ("float64", SampleType::F64),
    ("int16", SampleType::I16),
    ("int32", SampleType::I32),
    ("uint8", SampleType::U8),
    ("uint16", SampleType::U16),
];

pub fn params() -> [Param; 5] {
    let types: Vec<_> = ["text"].into_iter().chain(TYPES.map(|(name, _)| name)).collect();
    [
        Param::integer("shape", "The samples on each axis of a raw file, slowest first, as in [x, depth]. If unset, text has the shape of its rows.").min(1).list(),
        Param::choice("sample_type", &types, "What a raw file holds. If unset, text if it looks like text, and else float32."),
        Param::choice("sample_order", &["little", "big"], "The byte order of a raw binary file; little-endian if unset."),
        Param::integer("skip_bytes", "The bytes before the first sample of a raw binary file.").min(0),
        Param::integer("skip_columns", "The fields that start each row of text and are no samples.").min(0),
    ]
    .map(Param::optional)
}

/// Whether the user described a raw file.
pub fn is_described(call: &Call) -> Result<bool> {
    Ok(!call.get::<Vec<usize>>("shape")?.is_empty()
        || call.get::<Option<String>>("sample_type")?.is_some()
        || call.get::<Option<String>>("sample_order")?.is_some()
        || call.get::<Option<usize>>("skip_bytes")?.is_some()
        || call.get::<Option<usize>>("skip_columns")?.is_some())
}

fn head(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    // The reader that follows reports a file that cannot be read.
    let _ = File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut bytes));
    bytes
}

/// Refuses a file that is plainly no RSF header, with the settings that read it.
pub fn refuse_undescribed(path: &Path, name: &str) -> Result<()> {
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_raw = ["csv", "txt", "dat", "asc", "ascii", "las", "bin", "raw"].contains(&&*extension);
    ensure_input!(
        !is_raw || head(path).windows(3).any(|key| key == b"n1="),
        "{name}: this is no RSF header or .npy file. For binary or text samples, give their \
         .rsf header, or set `shape` and `spacing`; give a well log or a 1-D profile as `start_log`"
    );
    Ok(())
}

pub fn read(call: &Call, path: &Path, name: &str) -> Result<Array> {
    let shape: Vec<usize> = call.get("shape")?;
    let count = shape.iter().try_fold(1_usize, |count, &samples| count.checked_mul(samples));
    let count = count.filter(|&count| count <= MOST_VALUES).ok_or_else(|| {
        bad_input!("{name}: the shape {shape:?} has more than {MOST_VALUES} values, the limit")
    })?;
    let (order, skipped): (Option<String>, Option<usize>) =
        (call.get("sample_order")?, call.get("skip_bytes")?);
    let is_binary = order.is_some() || skipped.is_some();
    let looks_like_text = || {
        let file = TextFile::decode(String::new(), &head(path));
        let is_plain = |letter: &char| letter.is_ascii_digit() || " \t\n.,;+-eE".contains(*letter);
        file.is_ok_and(|file| file.text.chars().filter(is_plain).count() * 10 > file.text.len() * 7)
    };
    let usual = || if !is_binary && looks_like_text() { "text" } else { "float32" }.to_owned();
    let kind = call.get::<Option<String>>("sample_type")?.unwrap_or_else(usual);
    let columns: Option<usize> = call.get("skip_columns")?;
    let Some((_, sample)) = TYPES.into_iter().find(|(known, _)| *known == kind) else {
        ensure_input!(!is_binary, "{name}: `sample_order` and `skip_bytes` are not for text");
        return from_text(&TextFile::read(path)?, &shape, columns.unwrap_or(0));
    };
    ensure_input!(columns.is_none(), "{name}: `skip_columns` is for text, and this is {kind}");
    ensure_input!(!shape.is_empty(), "{name}: a binary file needs its `shape`, as in [x, depth]");
    let unreadable = |cause| bad_input!("{name}: cannot be read: {cause}");
    let mut file = File::open(path).map_err(unreadable)?;
    let skipped = skipped.unwrap_or(0) as u64;
    let held = file.metadata().map_err(unreadable)?.len().saturating_sub(skipped);
    let needed = (count * sample.size()) as u64;
    ensure_input!(
        held == needed,
        "{name}: the file holds {held} bytes of samples, but the shape {shape:?} of {kind} needs \
         {needed}; check `shape`, `sample_type` and `skip_bytes`"
    );
    file.seek(SeekFrom::Start(skipped)).map_err(unreadable)?;
    let values = sample.read(&mut file, count, order.as_deref() == Some("big"));
    Array::from(values.map_err(unreadable)?).reshaped(&shape)
}

fn from_text(file: &TextFile, shape: &[usize], skipped: usize) -> Result<Array> {
    let is_gap = |letter: char| letter.is_whitespace() || [';', '"'].contains(&letter);
    let is_title = |text: &str| {
        let words = text.split(|letter| is_gap(letter) || letter == ',');
        let words = words.filter(|word| !word.is_empty()).skip(skipped);
        let numeric: Vec<_> =
            words.map(|word| word.parse::<f64>().is_ok() || is_number(word)).collect();
        // A row that is mostly numbers is damaged, and no title.
        numeric.first() != Some(&true)
            && 2 * numeric.iter().filter(|is| **is).count() <= numeric.len()
    };
    let is_blank = |text: &str| text.chars().all(|letter| is_gap(letter) || letter == ',');
    let is_remark =
        |text: &str| crate::text::is_hash_comment(text) || text.trim_start().starts_with('`');
    let lines = || {
        let lines = file.lines().filter(|(_, text)| !is_remark(text));
        lines.filter(|(_, text)| !is_blank(text)).skip_while(|(_, text)| is_title(text))
    };
    let count: usize = shape.iter().product();
    // Commas are decimal marks if something else parts the values, or each line holds one value.
    let decimal_commas = (!shape.is_empty() && skipped == 0 && lines().count() == count)
        || lines().take(100).any(|(_, text)| {
            let mut words = text.split(is_gap).filter(|word| !word.is_empty());
            words.clone().count() > 1 && words.all(|word| word.trim_matches(',') == word)
        });
    let (mut values, mut rows, mut width) = (Vec::new(), 0, 0);
    for (line, text) in lines() {
        let before = values.len();
        let words = text.split(|letter| is_gap(letter) || (letter == ',' && !decimal_commas));
        for word in words.filter(|word| !word.is_empty()).skip(skipped) {
            let plain = |_| word.replace(',', ".").replace('−', "-").parse();
            let fault = |_| file.error(line, format!("{} is not a number", quoted(word)));
            values.push(word.parse::<f64>().or_else(plain).map_err(fault)?);
        }
        let found = values.len() - before;
        if shape.is_empty() && rows > 0 && found != width {
            let cause = format!("the row has {found} values, and those above {width}; set `shape`");
            return Err(file.error(line, cause));
        }
        (rows, width) = (rows + 1, found);
    }
    let (name, found) = (&file.name, values.len());
    ensure_input!(found > 0, "{name}: the file holds no values");
    ensure_input!(
        shape.is_empty() || found == count,
        "{name}: the file holds {found} values in {rows} rows, but the shape {shape:?} needs {count}"
    );
    let own = [rows, width];
    ensure_input!(
        rows == width || shape != [width, rows],
        "{name}: the file has {rows} rows of {width} values, so its `shape` is {own:?}; set \
         `transpose` if each row is one depth"
    );
    Array::from(values).reshaped(if shape.is_empty() { &own } else { shape })
}
