//! `io.records`: seismic records. A format implements `TraceFile`; the node indexes the files once,
//! and their samples are read only when a gather is asked for.

mod encoding;
mod index;
mod input;
mod presence;
pub mod scan;
mod seg2;
pub mod segy;
mod source;
pub mod stack;
pub mod trace;

use index::Index;
use input::{Input, Order};
use segy::{Segy, fields};
use source::{FileSet, RecordFile};
use std::path::{Path, PathBuf};
use tomoflow_geo::Records;
use tomoflow_numerics::sort;
use tomoflow_sdk::{host, prelude::*};
use trace::{AUXILIARY, COLUMNS, RY, SHOT, SY, TraceFile};

/// Seconds, for a file that states no interval.
const ASSUMED_INTERVAL: f64 = 0.001;
const KEYS: [&str; 7] = ["shot", "cdp", "channel", "offset", "inline", "crossline", "file"];

pub fn node() -> Node {
    let by = "A gather is a run of traces that share this. If unset, the shot, or the cdp if the \
              file is sorted so.";
    Node::new(
        "io.records",
        "Reads seismic records from SEG-2, SEG-Y or SU files, a gather at a time. Samples stay as \
         stored. Positions are in metres, and unknown where a file leaves them all zero.",
        run,
    )
    .param(Param::files("path", "A file, a folder or a glob. Other kinds of file are passed over."))
    .param(Param::choice("format", &["seg2", "segy", "su"], "Detected if unset.").optional())
    .param(Param::choice("byte_order", &["big", "little"], "Detected if unset.").optional())
    .param(
        Param::number("delay", "The first sample's time after the shot, in place of the files'.")
            .unit("s")
            .optional(),
    )
    .param(
        Param::number("interval", "The time between samples, in place of the files'.")
            .unit("s")
            .positive()
            .optional(),
    )
    .param(Param::choice("gather_by", &KEYS, by).optional())
    .param(fields::param())
    .output(Output::of::<Records>("records", "The gathers, in the order of the files."))
    .check(|call| fields::chosen(call).map(drop))
    .example(Example::new().set("path", "shot.su").file("shot.su", &example()))
}

/// A little-endian SU trace of 64 samples at 100 µs, whose bytes are all valid text.
fn example() -> String {
    format!("{}@\0d\0{}{}", "\0".repeat(114), "\0".repeat(122), "\0\0\0?\0\0\0\0".repeat(32))
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// A file's format by its contents, or else by its name.
fn detect(path: &Path, input: &mut Input) -> Result<Option<&'static str>> {
    let named = match extension(path).as_str() {
        "sg2" | "seg2" => Some("seg2"),
        "sgy" | "segy" => Some("segy"),
        "su" => Some("su"),
        _ => None,
    };
    let start = input.bytes(0, input.size.min(segy::FILE_HEADER as u64) as usize, "its start")?;
    let (is_seg2, has_code) = (seg2::order_of(start).is_some(), segy::order_of(start).is_some());
    // Any binary file may hold a small number where SEG-Y has its format code.
    let is_segy = has_code && (named.is_some() || segy::text::is_header(start));
    Ok(match () {
        () if is_seg2 => Some("seg2"),
        () if is_segy && named != Some("su") => Some("segy"),
        () if segy::is_su(input) => Some("su"),
        () => is_segy.then_some("segy").or(named),
    })
}

/// Indexes a file; `None` if it holds no records.
fn open(call: &Call, path: &Path) -> Result<Option<RecordFile>> {
    let mut input = Input::open(path)?;
    let stated: Option<String> = call.get("format")?;
    let Some(format) = stated.as_deref().or(detect(path, &mut input)?) else { return Ok(None) };
    ensure_input!(input.size > 0, "the file is empty; copy or export it again");
    let order = call.get::<Option<String>>("byte_order")?;
    let order = order.map(|order| if order == "big" { Order::Big } else { Order::Little });
    let chosen = fields::chosen(call)?;
    let format: Box<dyn TraceFile> = match format {
        "segy" => Box::new(Segy::open(&mut input, order, &chosen)?),
        "su" => Box::new(Segy::open_su(&mut input, order, &chosen)?),
        _ => {
            ensure_input!(chosen.is_empty(), "`header_bytes` is for SEG-Y and SU; this is SEG-2");
            Box::new(seg2::Seg2::open(&mut input, order)?)
        }
    };
    let key = call.get::<Option<String>>("gather_by")?;
    let key = key.map(|key| Vec::from_iter(COLUMNS.iter().position(|&column| column == key)));
    let index = Index::new(&*format, &mut input, key.as_deref())?;
    let (path, delay) = (path.to_owned(), call.get("delay")?);
    Ok(Some(RecordFile { path, format, index, unknown: Vec::new(), shot: None, delay }))
}

fn run(call: &Call) -> Result<Record> {
    let paths: Vec<PathBuf> = call.get("path")?;
    let opened = host::parallel_map(paths.len(), |place| open(call, &paths[place]));
    let (mut files, mut others) = (Vec::new(), Vec::new());
    for (path, file) in paths.iter().zip(opened) {
        match file.with_context(|| path.display().to_string())? {
            Some(file) => files.push(file),
            None => others.push(path),
        }
    }
    for path in others {
        let name = path.display();
        let is_empty = path.metadata().is_ok_and(|about| about.len() == 0);
        let cause = if is_empty { "the file is empty" } else { "this is not SEG-2, SEG-Y or SU" };
        ensure_input!(!files.is_empty(), "{name}: {cause}; give the recorder's own files");
        match files.iter().any(|file| extension(&file.path) == extension(path)) {
            true => call.warn(format!("{name}: {cause}, so it is passed over; is a shot lost?")),
            false => call.note(format!("{name}: {cause}, so it is passed over")),
        }
    }
    let has_y = files.iter().any(|file| [SY, RY].iter().any(|&y| file.index.presence.has(y)));
    let is_mislabelled = files.iter().all(|file| file.index.is_all_auxiliary);
    let interval: Option<f64> = call.get("interval")?;
    let mut doubts = std::collections::BTreeMap::<_, Vec<_>>::new();
    for file in &mut files {
        file.unknown = file.index.presence.unknown(has_y, file.format.states_zero());
        if is_mislabelled {
            file.unknown.push(AUXILIARY);
            file.index.doubts.push("every trace is marked as auxiliary; they are read as seismic");
        }
        if interval.is_none() && file.index.runs.iter().any(|run| run.interval.is_nan()) {
            file.index
                .doubts
                .push("no sample interval is stated, so 1 ms is assumed; set `interval`");
        }
        for run in &mut file.index.runs {
            let own = if run.interval.is_nan() { ASSUMED_INTERVAL } else { run.interval };
            run.interval = interval.unwrap_or(own);
        }
        file.index
            .doubts
            .iter()
            .for_each(|&doubt| doubts.entry(doubt).or_default().push(file.name()));
    }
    for (doubt, names) in doubts {
        let more = (names.len() > 1).then(|| format!(" and {} more", names.len() - 1));
        call.warn(format!("{}{}: {doubt}", names[0], more.unwrap_or_default()));
    }
    number_shots(call, &mut files);
    Ok(outputs! { "records" => Records::new(FileSet::new(files)) })
}

/// The last run of digits in a file's name.
fn number_in_name(path: &Path) -> Option<f64> {
    let stem = path.file_stem()?.to_string_lossy();
    let mut runs = stem.rsplit(|letter: char| !letter.is_ascii_digit());
    runs.find(|run| !run.is_empty())?.parse::<u32>().ok().map(f64::from)
}

fn are_distinct(mut numbers: Vec<f64>) -> bool {
    sort::numbers(&mut numbers);
    numbers.windows(2).all(|pair| pair[0] != pair[1])
}

/// Gives numbers to the shots that have none, or all the same: by name if names tell them apart,
/// and else by order.
fn number_shots(call: &Call, files: &mut [RecordFile]) {
    let only = |file: &RecordFile| file.index.presence.only_shot();
    let first = files.first().and_then(only);
    let all_alike = files.len() > 1 && first.is_some() && files.iter().all(|f| only(f) == first);
    let lacks = |file: &RecordFile| all_alike || !file.index.presence.has(SHOT);
    let own: Vec<_> = files.iter().filter(|file| !lacks(file)).filter_map(only).collect();
    if !are_distinct(own.clone()) {
        call.warn("some files carry the same shot number; the column `file` tells them apart");
    }
    let named =
        |file: &RecordFile| number_in_name(&file.path).filter(|_| !file.is_sorted_by_source());
    let names: Option<Vec<_>> = files.iter().filter(|file| lacks(file)).map(named).collect();
    let by_name = names.is_some_and(|names| are_distinct([names, own].concat()));
    if all_alike {
        let by = if by_name { "their names" } else { "their order" };
        call.note(format!("all files carry one shot number, so shots are numbered by {by}"));
    }
    let numbered = files.iter().filter(|file| !lacks(file));
    let mut next =
        1.0 + numbered.map(|file| file.index.presence.greatest(SHOT)).fold(0.0, f64::max);
    for file in files.iter_mut().filter(|file| lacks(file)) {
        file.shot = if by_name { named(file) } else { Some(next) };
        let last = file.index.runs.last().filter(|_| file.is_sorted_by_source());
        next += 1.0 + last.map_or(0.0, |run| run.ordinal as f64);
    }
}
