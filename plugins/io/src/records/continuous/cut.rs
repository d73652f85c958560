//! Which samples of which streams make each gather.

use super::recording::{NOWHERE, Piece, Recording, Shot, Stream, is_same_interval};
use super::time::{self, Time};
use crate::records::index::MOST_GATHER_SAMPLES;
use std::collections::BTreeMap;
use std::ops::Range;
use tomoflow_numerics::sort;
use tomoflow_sdk::{Result, ensure_input, host};

/// A trace may lack this many samples, as its ends are rounded to its own.
const MOST_MISSING: usize = 2;

/// A trace to be.
pub struct Cut {
    pub stream: usize,
    pub pieces: Range<usize>,
    /// The time of its first sample.
    pub first: Time,
    pub has_gap: bool,
}

/// A gather to be.
pub struct Plan {
    pub shot: Shot,
    /// The time at which its traces start, to within a sample.
    pub from: Time,
    pub samples: usize,
    pub cuts: Vec<Cut>,
}

impl Cut {
    /// Each piece, the samples that it gives, and where the first of them goes in the trace.
    pub fn parts<'a>(
        &self,
        stream: &'a Stream,
        samples: usize,
    ) -> impl Iterator<Item = (&'a Piece, Range<usize>, usize)> {
        let (first, mut last) = (self.first, None::<(&Piece, i64)>);
        stream.pieces[self.pieces.clone()].iter().filter_map(move |piece| {
            let at = match last {
                Some((earlier, at)) if stream.joins(earlier, piece) => at + earlier.count as i64,
                _ => stream.samples_between(first, piece.start),
            };
            last = Some((piece, at));
            let (from, to) = (at.max(0), (at + piece.count as i64).min(samples as i64));
            (from < to).then(|| (piece, (from - at) as usize..(to - at) as usize, from as usize))
        })
    }

    fn missing(&self, stream: &Stream, samples: usize) -> usize {
        let (mut reached, mut missing) = (0, 0);
        for (_, given, at) in self.parts(stream, samples) {
            missing += at.saturating_sub(reached);
            reached = reached.max(at + given.len());
        }
        missing + samples - reached
    }
}

/// Adds a trace to the last gather, or starts another if the trace does not suit it.
fn add(plans: &mut Vec<Plan>, streams: &[Stream], like: Plan, cut: Cut) -> Result<()> {
    ensure_input!(
        like.samples <= MOST_GATHER_SAMPLES,
        "a trace of station {} would have {} samples, and the limit is {MOST_GATHER_SAMPLES}; cut \
         the recording into shot records with `shot_times`, or set a shorter `record_length`",
        streams[cut.stream].station.label(),
        like.samples
    );
    let interval = |cut: &Cut| streams[cut.stream].interval;
    let key = |plan: &Plan| (plan.shot.number, plan.shot.time, plan.samples);
    match plans.last_mut() {
        Some(plan)
            if key(plan) == key(&like)
                && is_same_interval(interval(&plan.cuts[0]), interval(&cut))
                && plan.cuts.len() < MOST_GATHER_SAMPLES / plan.samples =>
        {
            plan.cuts.push(cut)
        }
        _ => plans.push(Plan { cuts: vec![cut], ..like }),
    }
    Ok(())
}

/// The pieces that lie between two times, when none lasts longer than `longest`.
fn between(stream: &Stream, longest: Time, from: Time, to: Time) -> Range<usize> {
    let after = |time: Time| stream.pieces.partition_point(|piece| piece.start < time);
    let first =
        (after(from - longest)..after(to)).find(|&at| stream.end(&stream.pieces[at]) > from);
    first.map_or(0..0, |first| first..after(to))
}

fn middle(mut times: Vec<Time>) -> Option<Time> {
    sort::by(&mut times, Ord::cmp);
    times.get(times.len() / 2).copied()
}

/// Gathers from so many seconds before each shot to so many after, or as much of that as most
/// streams hold. The pieces are in order of time.
pub fn at_shots(streams: &[Stream], shots: &[Shot], window: [f64; 2]) -> Result<Vec<Plan>> {
    let longest = |stream: &Stream| {
        stream.span(stream.pieces.iter().map(|piece| piece.count).max().unwrap_or(0) as f64)
    };
    let longest: Vec<_> = streams.iter().map(longest).collect();
    let ([before, after], mut plans) = (window.map(time::from_seconds), Vec::new());
    for shot in shots {
        host::check_cancelled()?;
        let (from, to) = (shot.time - before, shot.time + after);
        let held = |(stream, &longest): (&Stream, _)| {
            let pieces = &stream.pieces[between(stream, longest, from, to)];
            Some((pieces.first()?.start, pieces.iter().map(|piece| stream.end(piece)).max()?))
        };
        let (starts, ends) = streams.iter().zip(&longest).filter_map(held).unzip();
        let Some((start, end)) = middle(starts).zip(middle(ends)) else { continue };
        let (from, to) = (start.clamp(from, shot.time), end.min(to));
        for (place, stream) in streams.iter().enumerate().filter(|_| to > shot.time) {
            let (pieces, samples) =
                (between(stream, longest[place], from, to), stream.samples_between(from, to));
            if pieces.is_empty() || samples < 1 {
                continue;
            }
            let (anchor, samples) = (stream.pieces[pieces.start].start, samples as usize);
            let first = anchor + stream.span(stream.samples_between(anchor, from) as f64);
            let mut cut = Cut { stream: place, pieces, first, has_gap: false };
            cut.has_gap = cut.missing(stream, samples) > MOST_MISSING;
            add(
                &mut plans,
                streams,
                Plan { shot: shot.clone(), from, samples, cuts: vec![] },
                cut,
            )?;
        }
    }
    Ok(plans)
}

/// Each unbroken run of a file's samples as a trace. Those that start together are one shot.
pub fn as_stored(recording: &Recording) -> Result<Vec<Plan>> {
    let (streams, mut cuts) = (&recording.streams, Vec::new());
    for (place, stream) in streams.iter().enumerate() {
        let joins = |one: &Piece, next: &Piece| {
            !recording.is_sliced && one.file == next.file && stream.joins(one, next)
        };
        let mut at = 0;
        for run in stream.pieces.chunk_by(joins) {
            let (pieces, first) = (at..at + run.len(), run[0].start);
            cuts.push(Cut { stream: place, pieces, first, has_gap: false });
            at += run.len();
        }
    }
    let pieces = |cut: &Cut| &streams[cut.stream].pieces[cut.pieces.clone()];
    sort::by_key(&mut cuts, |cut| (cut.first, pieces(cut)[0].file));
    // Files that were written with no time all start together, and repeat their channels.
    let (mut from, mut repeats, mut keyed) = (Time::MIN / 2, BTreeMap::new(), Vec::new());
    for cut in cuts {
        if cut.first - from >= streams[cut.stream].span(1.0) {
            from = cut.first;
        }
        let repeat = repeats.entry((from, cut.stream)).and_modify(|count| *count += 1).or_insert(0);
        keyed.push(((from, *repeat), cut));
    }
    let mut numbers: BTreeMap<_, f64> = keyed.iter().map(|(key, _)| (*key, 0.0)).collect();
    numbers.values_mut().zip(1..).for_each(|(number, next)| *number = next.into());
    // One station's traces make no shot gather, so they keep the file's order.
    let is_lone = streams.iter().all(|stream| stream.station == streams[0].station);
    sort::by_key(&mut keyed, |(key, cut)| {
        ((!is_lone).then_some(*key), pieces(cut)[0].file, pieces(cut)[0].at)
    });
    let mut plans = Vec::new();
    for (key @ (from, _), cut) in keyed {
        let shot = Shot { number: numbers[&key], time: from, position: NOWHERE };
        let samples = pieces(&cut).iter().map(|piece| piece.count).sum();
        add(&mut plans, streams, Plan { shot, from, samples, cuts: vec![] }, cut)?;
    }
    Ok(plans)
}
