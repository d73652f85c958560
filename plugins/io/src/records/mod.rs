//! `io.records`: seismic records. A format implements `TraceFile`; the node indexes the files once,
//! and their samples are read only when a gather is asked for. Nodes' files, which hold no shots,
//! go through `continuous`.

mod continuous;
pub mod detect;
mod encoding;
mod index;
mod input;
mod mala;
mod presence;
pub mod scan;
mod seg2;
mod segd;
pub mod segy;
mod source;
pub mod stack;
pub mod trace;

use continuous::{miniseed, recording::Recording};
use detect::extension;
use index::Index;
use input::{Input, Order};
use segy::{Segy, fields};
use source::{FileSet, RecordFile, file_name};
use std::path::{Path, PathBuf};
use tomoflow_geo::Records;
use tomoflow_numerics::sort;
use tomoflow_sdk::{host, prelude::*};
use trace::{AUXILIARY, COLUMNS, RY, SHOT, SY, TraceFile};

/// Seconds, for a file that states no interval.
const ASSUMED_INTERVAL: f64 = 0.001;
const PYREFRA_CORRECTIONS: [&str; 2] = ["file_corrections.dat", "receiver_corrections.dat"];
const KEYS: [&str; 7] = ["shot", "cdp", "channel", "offset", "inline", "crossline", "file"];

pub fn node() -> Node {
    let by = "A gather is a run of traces that share this. If unset, the shot, or the cdp if the \
              file is sorted so.";
    Node::new(
        "io.records",
        "Reads seismic records from SEG-2, SEG-Y, SU, SEG-D, miniSEED or MALA files, a gather at a \
         time. Nodes' recordings are cut at the times of the shots. Samples stay as stored. \
         Positions are in metres, and unknown where a file leaves them all zero.",
        run,
    )
    .param(Param::files("path", "A file, a folder or a glob. Other kinds of file are passed over."))
    .param(Param::choice("format", &detect::FORMATS, "Detected if unset.").optional())
    .param(Param::choice("byte_order", &["big", "little"], "Detected if unset.").optional())
    .param(
        Param::number("delay", "The first sample's time after the shot, in place of the files'.")
            .unit("s")
            .optional(),
    )
    .param(Param::boolean("negate_delay", "Reverse the sign of each file's own delay.").optional())
    .param(
        Param::number("interval", "The time between samples, in place of the files'.")
            .unit("s")
            .positive()
            .optional(),
    )
    .param(Param::choice("gather_by", &KEYS, by).optional())
    .param(fields::param())
    .params(continuous::params())
    .output(Output::of::<Records>("records", "The gathers, in the order of the files."))
    .check(|call| fields::chosen(call).map(drop))
    .example(Example::new().set("path", "shot.su").file("shot.su", &example()))
}

/// A little-endian SU trace of 64 samples at 100 µs, whose bytes are all valid text.
fn example() -> String {
    format!("{}@\0d\0{}{}", "\0".repeat(114), "\0".repeat(122), "\0\0\0?\0\0\0\0".repeat(32))
}

/// What a file holds.
enum Contents {
    Shots(Box<RecordFile>),
    Continuous(Recording),
    Other,
}

/// Refuses the settings that would have no effect on this kind of file.
fn refuse(call: &Call, settings: &[&str], kind: &str) -> Result<()> {
    for setting in settings {
        let is_set = match *setting {
            "header_bytes" => !fields::chosen(call)?.is_empty(),
            _ => call.get::<Option<Value>>(setting)?.is_some(),
        };
        ensure_input!(!is_set, "`{setting}` does not apply to {kind}; remove it");
    }
    Ok(())
}

fn open(call: &Call, path: &Path) -> Result<Contents> {
    let mut input = Input::open(path)?;
    let stated: Option<String> = call.get("format")?;
    let Some(format) = stated.as_deref().or(detect::format(&mut input)?) else {
        return Ok(Contents::Other);
    };
    ensure_input!(input.size > 0, "the file is empty; copy or export it again");
    let order = call.get::<Option<String>>("byte_order")?;
    let order = order.map(|order| if order == "big" { Order::Big } else { Order::Little });
    let chosen = fields::chosen(call)?;
    let format: Box<dyn TraceFile> = match format {
        "segy" => Box::new(Segy::open(&mut input, order, &chosen)?),
        "su" => Box::new(Segy::open_su(&mut input, order, &chosen)?),
        "miniseed" => return Ok(Contents::Continuous(miniseed::read(&mut input)?)),
        "segd" => {
            let file = segd::Segd::open(&mut input)?;
            if file.is_receiver_gather || call.get::<Option<PathBuf>>("shot_times")?.is_some() {
                return Ok(Contents::Continuous(file.recording()?));
            }
            refuse(call, &["header_bytes", "byte_order"], "SEG-D")?;
            Box::new(file)
        }
        "mala" => {
            refuse(call, &["header_bytes", "byte_order"], "MALA radar")?;
            Box::new(mala::Mala::open(call, &input)?)
        }
        _ => {
            ensure_input!(chosen.is_empty(), "`header_bytes` is for SEG-Y and SU; this is SEG-2");
            Box::new(seg2::Seg2::open(&mut input, order)?)
        }
    };
    let key = call.get::<Option<String>>("gather_by")?;
    let key = key.map(|key| Vec::from_iter(COLUMNS.iter().position(|&column| column == key)));
    let index = Index::new(&*format, &mut input, key.as_deref())?;
    let (path, delay) = (path.to_owned(), call.get("delay")?);
    let negate_delay = call.get::<Option<bool>>("negate_delay")? == Some(true);
    ensure_input!(
        !negate_delay || Option::is_none(&delay),
        "set `delay` or `negate_delay`, not both"
    );
    let file =
        RecordFile { path, format, index, unknown: Vec::new(), shot: None, delay, negate_delay };
    Ok(Contents::Shots(Box::new(file)))
}

/// Whether a file seems to be of a format that is read.
pub fn is_record_file(path: &Path) -> Result<bool> {
    Ok(detect::format(&mut Input::open(path)?)?.is_some())
}

pub fn run(call: &Call) -> Result<Record> {
    let paths = mala::one_file_each(call, call.get("path")?);
    let opened = host::parallel_map(paths.len(), |place| open(call, &paths[place]));
    let (mut files, mut recordings, mut others) = (Vec::new(), Vec::new(), Vec::new());
    for (path, contents) in paths.iter().zip(opened) {
        match contents.with_context(|| path.display().to_string())? {
            Contents::Shots(file) => files.push(*file),
            Contents::Continuous(recording) => recordings.push((path.clone(), recording)),
            Contents::Other => others.push(path),
        }
    }
    let read = files.iter().map(|file| &file.path).chain(recordings.iter().map(|file| &file.0));
    pass_over(call, &others, &read.map(|path| extension(path)).collect::<Vec<_>>())?;
    let is_cut = call.get::<Option<PathBuf>>("shot_times")?.is_some();
    let records = if !recordings.is_empty() && (is_cut || files.is_empty()) {
        refuse(
            call,
            &["header_bytes", "byte_order", "gather_by", "interval", "negate_delay"],
            "nodes' files",
        )?;
        let unused = "these are shot records, and are passed over as `shot_times` is set";
        let doubts = recordings
            .iter()
            .flat_map(|(path, of)| of.doubts.iter().map(move |&doubt| (path, doubt)));
        warn_once(call, doubts.chain(files.iter().map(|file| (&file.path, unused))));
        continuous::records(call, recordings)?
    } else {
        refuse(call, &continuous::SETTINGS, "files of shot records, only to nodes' files")?;
        let unused = "this is a node's recording, and is passed over as `shot_times` is not set";
        warn_once(call, recordings.iter().map(|(path, _)| (path, unused)));
        shot_records(call, files)?
    };
    Ok(outputs! { "records" => records })
}

/// Tells of the files that are not read; `read` has the extensions of those that are.
fn pass_over(call: &Call, others: &[&PathBuf], read: &[String]) -> Result<()> {
    let mut others: Vec<_> = others.iter().map(|path| (path, detect::other_format(path))).collect();
    sort::by_key(&mut others, |(_, known)| known.is_none());
    for (path, known) in others {
        let (name, is_empty) =
            (path.display(), path.metadata().is_ok_and(|about| about.len() == 0));
        let (cause, remedy) = match known {
            _ if is_empty => ("the file is empty".into(), "copy or export it again"),
            Some((format, remedy)) => (format!("this is {format}, which is not read"), remedy),
            None => (
                "this is not SEG-2, SEG-Y, SU, SEG-D, miniSEED or MALA radar".into(),
                "convert it to SEG-Y with the recorder's software, or set `format`",
            ),
        };
        ensure_input!(!read.is_empty(), "{name}: {cause}; {remedy}");
        if PYREFRA_CORRECTIONS.contains(&file_name(path).as_str()) {
            call.warn(format!(
                "{name}: PyRefra's corrections are not applied; `correct_triggers=true` finds \
                 wrong triggers, and `select` leaves out channels"
            ));
        } else if extension(path) == "geo" {
            call.note(format!("{name} is not a record; {remedy}"));
        } else if read.contains(&extension(path)) {
            call.warn(format!("{name}: {cause}, so it is passed over; is a shot lost?"));
        } else {
            call.note(format!("{name}: {cause}, so it is passed over"));
        }
    }
    Ok(())
}

/// Gives each warning once, for all the files that it concerns.
fn warn_once<'a>(call: &Call, doubts: impl Iterator<Item = (&'a PathBuf, &'static str)>) {
    let mut paths = std::collections::BTreeMap::<_, Vec<_>>::new();
    doubts.for_each(|(path, doubt)| paths.entry(doubt).or_default().push(path));
    for (doubt, paths) in paths {
        let more = (paths.len() > 1).then(|| format!(" and {} more", paths.len() - 1));
        call.warn(format!("{}{}: {doubt}", file_name(paths[0]), more.unwrap_or_default()));
    }
}

fn shot_records(call: &Call, mut files: Vec<RecordFile>) -> Result<Records> {
    let has_y = files.iter().any(|file| [SY, RY].iter().any(|&y| file.index.presence.has(y)));
    // A whole spread is never auxiliary, though a lone sensor's three channels may be.
    let traces: usize = files.iter().map(|file| file.index.presence.traces).sum();
    let is_mislabelled = traces > 3 && files.iter().all(|file| file.index.is_all_auxiliary);
    let interval: Option<f64> = call.get("interval")?;
    for file in &mut files {
        file.unknown = file.index.presence.unknown(has_y, file.format.states_zero());
        let doubts = &mut file.index.doubts;
        if is_mislabelled {
            file.unknown.push(AUXILIARY);
            doubts.push("every trace is marked as auxiliary; they are read as seismic");
        }
        if file.delay.is_some() {
            doubts.retain(|&doubt| doubt != mala::NO_TIME_ZERO && doubt != fields::TIME_SCALAR);
        }
        if interval.is_none() && file.index.runs.iter().any(|run| run.interval.is_nan()) {
            doubts.push("no sample interval is stated, so 1 ms is assumed; set `interval`");
        }
        for run in &mut file.index.runs {
            let own = if run.interval.is_nan() { ASSUMED_INTERVAL } else { run.interval };
            run.interval = interval.unwrap_or(own);
        }
    }
    warn_once(
        call,
        files.iter().flat_map(|file| file.index.doubts.iter().map(|&doubt| (&file.path, doubt))),
    );
    number_shots(call, &mut files);
    Ok(Records::new(FileSet::new(files)))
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
