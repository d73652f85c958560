//! Recordings of nodes, which know the time of day but no shots, cut into shot records.

mod cut;
pub mod miniseed;
pub mod recording;
mod source;
mod stations;
mod steim;
mod tables;
pub mod time;

use crate::text::quoted;
use cut::Plan;
use recording::{Recording, Shot, Stream};
use std::collections::BTreeSet;
use std::path::PathBuf;
use tables::Stations;
use tomoflow_geo::{Point, Records, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

pub const SETTINGS: [&str; 4] = ["shot_times", "stations", "record_length", "pretrigger"];
/// A record lasts this many seconds, and as long as this velocity needs for the longest offset.
const LEAST_LENGTH: f64 = 0.5;
const SLOW: f64 = 1000.0;
/// Seconds, where offsets are unknown.
const USUAL_LENGTH: f64 = 2.0;
const MOST_LISTED: usize = 8;

pub fn params() -> [Param; 4] {
    let length = "How long a record cut from nodes lasts after its shot. If unset, 0.5 s and 1 s \
                  for each km of the survey, or 2 s where there are no positions.";
    let before = "How long before its shot such a record starts; a tenth of its length if unset.";
    [
        Param::path("shot_times", "A table `shot, time, x, y, z`, in UTC, that cuts nodes' files."),
        Param::path("stations", "A table `station, x, y, z` of the nodes."),
        Param::number("record_length", length).unit("s").positive().max(3600),
        Param::number("pretrigger", before).unit("s").min(0).max(3600),
    ]
    .map(Param::optional)
}

/// The first few names, and how many are left.
fn listed(names: impl IntoIterator<Item = String>) -> String {
    let names: Vec<_> = names.into_iter().collect();
    let shown: Vec<_> = names.iter().take(MOST_LISTED).map(|name| quoted(name)).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        rest => format!("{} and {rest} more", shown.join(", ")),
    }
}

pub fn records(call: &Call, files: Vec<(PathBuf, Recording)>) -> Result<Records> {
    let (mut all, mut paths) = (Recording::default(), Vec::new());
    for (path, recording) in files {
        all.join(paths.len(), recording);
        paths.push(path);
    }
    ensure_input!(!all.streams.is_empty(), "{}: it holds no samples", paths[0].display());
    let table: Option<PathBuf> = call.get("stations")?;
    let table = table.map(|path| Stations::read(call, &path)).transpose()?;
    stations::name_components(&mut all.streams);
    match &table {
        Some(table) => stations::place(call, &mut all.streams, table)?,
        None => stations::number(&mut all.streams),
    }
    let plans = match call.get::<Option<PathBuf>>("shot_times")? {
        Some(path) => {
            let shots = tables::shots(call, &path, table.as_ref())?;
            if shots.iter().all(|shot| shot.time % time::SECOND == 0) {
                call.note("every shot time is a whole second; has a spreadsheet rounded them?");
            }
            at_shots(call, &mut all, &shots)
        }
        None if all.shots.is_empty() => as_stored(call, &all, &paths),
        None => {
            let shots = distinct(std::mem::take(&mut all.shots));
            at_shots(call, &mut all, &shots)
        }
    }?;
    let (streams, delay) = (all.streams, call.get("delay")?);
    let has_shot_times = call.get::<Option<PathBuf>>("shot_times")?.is_some();
    Ok(Records::new(source::Cuts { paths, streams, plans, delay, has_shot_times }))
}

/// The shots that many receiver gathers repeat, once each. They are counted if numbers recur.
fn distinct(mut shots: Vec<Shot>) -> Vec<Shot> {
    sort::by_key(&mut shots, |shot| shot.time);
    shots.dedup_by(|one, kept| {
        one.number == kept.number && one.time - kept.time < time::SECOND / 10
    });
    if !super::are_distinct(shots.iter().map(|shot| shot.number).collect()) {
        shots.iter_mut().zip(1..).for_each(|(shot, number)| shot.number = f64::from(number));
    }
    shots
}

fn as_stored(call: &Call, all: &Recording, paths: &[PathBuf]) -> Result<Vec<Plan>> {
    for setting in ["record_length", "pretrigger"] {
        ensure_input!(
            call.get::<Option<f64>>(setting)?.is_none(),
            "`{setting}` needs `shot_times`"
        );
    }
    if call.get::<Option<f64>>("delay")?.is_none() {
        call.warn(
            "nodes' files (miniSEED, SEG-D receiver gathers) hold no shot times, so each trace's \
             start is taken for one; set `shot_times` to a table `shot, time, x, y, z` to cut them \
             into shot records, or `delay` if they are cut already",
        );
    }
    let mut plans = cut::as_stored(all)?;
    // Where each file is one shot, its name gives the number, as for other formats.
    let file = |cut: &cut::Cut| all.streams[cut.stream].pieces[cut.pieces.start].file;
    let named = |plan: &Plan| {
        let is_one_file = plan.cuts.iter().all(|cut| file(cut) == file(&plan.cuts[0]));
        super::number_in_name(&paths[file(&plan.cuts[0])]).filter(|_| is_one_file)
    };
    let numbers: Option<Vec<_>> = plans.iter().map(named).collect();
    if let Some(numbers) = numbers.filter(|numbers| super::are_distinct(numbers.clone())) {
        plans.iter_mut().zip(numbers).for_each(|(plan, number)| plan.shot.number = number);
    }
    Ok(plans)
}

/// The seconds to keep before and after each shot.
fn window(call: &Call, all: &Recording, shots: &[Shot]) -> Result<[f64; 2]> {
    let reach = |axis: usize| {
        let (west, east) = stats::range(shots.iter().map(|shot| shot.position[axis]));
        let (first, last) = stats::range(all.streams.iter().map(|stream| stream.position[axis]));
        Some((east - first).max(last - west)).filter(|reach| reach.is_finite())
    };
    let by_offset = |along: f64| {
        let longest = along.hypot(reach(1).unwrap_or(0.0)).hypot(reach(2).unwrap_or(0.0));
        ((LEAST_LENGTH + longest / SLOW).min(600.0) * 10.0).ceil() / 10.0
    };
    let usual = all.window.map_or(reach(0).map_or(USUAL_LENGTH, by_offset), |own| own[1]);
    let after = call.get::<Option<f64>>("record_length")?.unwrap_or(usual);
    let usual = all.window.map_or(after / 10.0, |own| own[0]);
    Ok([call.get::<Option<f64>>("pretrigger")?.unwrap_or(usual), after])
}

fn at_shots(call: &Call, all: &mut Recording, shots: &[Shot]) -> Result<Vec<Plan>> {
    stations::keep_fastest(call, &mut all.streams);
    sort::by(&mut all.streams, |one, other| {
        let order = |key: fn(&Stream) -> f64| key(one).total_cmp(&key(other));
        let rate = order(|stream| (stream.interval as f32).into());
        rate.then(order(|stream| stream.channel)).then(order(|stream| stream.component))
    });
    for stream in &mut all.streams {
        sort::by_key(&mut stream.pieces, |piece| piece.start);
    }
    let (source, receiver) = (shots[0].position, all.streams[0].position);
    for (axis, name) in [(1, "a y"), (2, "an elevation")] {
        let lacks = |one: Point, other: Point| one[axis].is_nan() && other[axis].abs() > 0.0;
        ensure_input!(
            (source[0] + receiver[0]).is_nan()
                || !(lacks(source, receiver) || lacks(receiver, source)),
            "only one of the shots and the stations has {name}; give both in the same coordinates"
        );
    }
    let window @ [before, after] = window(call, all, shots)?;
    let plans = cut::at_shots(&all.streams, shots, window)?;
    report_losses(call, &all.streams, shots, &plans)?;
    call.note(format!(
        "the records are cut from {before:.3} s before each shot to {after:.3} s after"
    ));
    Ok(plans)
}

fn report_losses(call: &Call, streams: &[Stream], shots: &[Shot], plans: &[Plan]) -> Result<()> {
    let span = |times: Vec<time::Time>| {
        let [first, last] = [times.iter().min(), times.iter().max()].map(|time| time.copied());
        format!("{} to {}", time::written(first.unwrap_or(0)), time::written(last.unwrap_or(0)))
    };
    let ends = |stream: &Stream| {
        [stream.pieces[0].start, stream.end(&stream.pieces[stream.pieces.len() - 1])]
    };
    let recorded = span(streams.iter().flat_map(ends).collect());
    ensure_input!(
        !plans.is_empty(),
        "no shot was recorded: the shots run from {}, and the nodes from {recorded}; give the \
         times in UTC, or with their zone, as in 10:00:03.25+02:00",
        span(shots.iter().map(|shot| shot.time).collect())
    );
    let found: BTreeSet<_> = plans.iter().map(|plan| plan.shot.time).collect();
    let (kept, lost): (Vec<_>, Vec<_>) = shots.iter().partition(|shot| found.contains(&shot.time));
    if !lost.is_empty() {
        let lost = listed(lost.iter().map(|shot| shot.number.to_string()));
        call.warn(format!("no node recorded the shots {lost}; the nodes ran from {recorded}"));
    }
    let (mut counts, mut gaps) = (vec![0; streams.len()], Vec::new());
    for cut in plans.iter().flat_map(|plan| &plan.cuts) {
        counts[cut.stream] += 1;
        gaps.extend(cut.has_gap.then(|| streams[cut.stream].station.label()));
    }
    if !gaps.is_empty() {
        let (count, names) = (gaps.len(), listed(BTreeSet::from_iter(gaps)));
        call.warn(format!("{count} traces have gaps and are marked dead, at the stations {names}"));
    }
    let absent = streams.iter().zip(counts).filter(|(_, count)| *count < kept.len());
    let absent: BTreeSet<_> = absent.map(|(stream, _)| stream.station.label()).collect();
    if !absent.is_empty() {
        call.note(format!("the stations {} did not record every shot", listed(absent)));
    }
    Ok(())
}
