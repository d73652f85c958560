//! A section or a volume as lines, and the window of time that is used.

use std::ops::Range;
use tomoflow_geo::{Records, Wells};
use tomoflow_numerics::traces::is_live;
use tomoflow_sdk::{Axis, prelude::*};

const SHORTEST_WINDOW: usize = 16;
/// The inversion of a line holds some 450 bytes for each sample.
const MOST_SAMPLES: usize = 20_000_000;

record! {
    pub struct Volume as "volume" {
        pub lines: Records,
        /// The number of traces before each line, and then of all.
        pub before: Vec<usize>,
        /// Of the whole traces.
        pub time: Axis,
        pub length: usize,
        /// The window's first sample, and how many it has.
        pub first: usize,
        pub samples: usize,
        /// The line on which the weights are set, and that the report shows.
        pub key: usize,
        pub file: String,
    }
}

pub fn port() -> Input {
    Input::of::<Volume>("volume", "The section or volume, and its window.")
}

impl Volume {
    pub fn line_count(&self) -> usize {
        self.before.len() - 1
    }

    pub fn traces_in(&self, line: usize) -> usize {
        self.before[line + 1] - self.before[line]
    }

    pub fn window(&self) -> Range<usize> {
        self.first..self.first + self.samples
    }

    pub fn window_axis(&self) -> Axis {
        Axis { origin: self.time.at(self.first), ..self.time.clone() }
    }

    /// The line of a trace that is counted from 1, and its place there.
    pub fn locate(&self, trace: usize) -> Option<(usize, usize)> {
        let line = self.before.partition_point(|&before| before < trace).checked_sub(1)?;
        (line < self.line_count()).then(|| (line, trace - 1 - self.before[line]))
    }

    /// Values for each sample of a line's window, on its axes.
    pub fn holding(&self, line: usize, label: &str, values: Array) -> Result<Sampled> {
        let across = Axis::new("Trace", "", (self.before[line] + 1) as f64, 1.0);
        let values = values.reshaped(&[self.traces_in(line), self.samples])?;
        Sampled::new(values, vec![across, self.window_axis()], label, "")
    }

    /// A line's amplitudes in the window.
    pub fn section(&self, line: usize) -> Result<Sampled> {
        let gather = self.lines.gather(line)?;
        let (file, first, Axis { origin, step, .. }) =
            (&self.file, self.before[line] + 1, &self.time);
        ensure_input!(
            (gather.sample_count(), gather.interval) == (self.length, *step),
            "{file}: trace {first} has {} samples at {} s, and trace 1 has {} at {step} s; resample and pad the \
             traces to one length and interval",
            gather.sample_count(),
            gather.interval,
            self.length
        );
        for (delay, trace) in gather.headers.numbers("delay")?.iter().zip(first..) {
            ensure_input!(
                delay == origin,
                "{file}: trace {trace} starts at {delay} s, and trace 1 at {origin} s; shift and pad the traces to \
                 one delay (bytes 109 and 110 of a SEG-Y trace header)"
            );
        }
        let windows = gather.samples.chunks(self.length).flat_map(|trace| &trace[self.window()]);
        self.holding(line, "Amplitude", windows.map(|&sample| f64::from(sample)).collect())
    }
}

/// Some of a section's traces.
pub fn traces_of(section: &Sampled, traces: &Range<usize>) -> Result<Sampled> {
    let length = section.view2()?.ncols();
    let values = Array::from(section.values[traces.start * length..traces.end * length].to_vec());
    Ok(Sampled { values: values.reshaped(&[traces.len(), length])?, ..section.clone() })
}

pub fn node() -> Node {
    let help = "Chooses the window of time in a section or a volume, and the volume's key line, \
                which sets the weights and is shown in the report.";
    let line =
        "The key line, counted from 1. By default, that of the first well, or the middle one.";
    Node::new("impedance.window", help, run)
        .input(Input::of::<Records>("lines", "A gather for each line."))
        .input(Input::of::<Wells>("wells", "The wells on it.").optional())
        .param(
            Param::number("window", "The first and last two-way time to use; all if unset.")
                .unit("s")
                .list()
                .optional(),
        )
        .param(Param::integer("line", line).min(1).optional())
        .output(Output::of::<Volume>("volume", "The lines and their window."))
        .output(Output::of::<Sampled>("section", "The key line in the window."))
        .check(|call| window(call).map(drop))
        .example(Example::new())
}

fn window(call: &Call) -> Result<Option<(f64, f64)>> {
    match call.get::<Option<Vec<f64>>>("window")?.unwrap_or_default()[..] {
        [] => Ok(None),
        [from, to] if from < to => Ok(Some((from, to))),
        _ => Err(bad_input!("`window` is two times in seconds, the earlier first, as in 1.2,1.8")),
    }
}

fn run(call: &Call) -> Result<Record> {
    let (lines, mut before): (Records, _) = (call.get("lines")?, vec![0]);
    for line in 0..lines.count()? {
        before.push(before[line] + lines.headers(line)?.rows());
    }
    ensure_input!(
        before.len() > 1 && before.is_sorted_by(|a, b| a < b),
        "the section has a line with no traces"
    );
    let gather = lines.gather(0)?;
    let time = Axis::new("Time", "s", gather.header("delay", 0), gather.interval);
    let (length, file) = (gather.sample_count(), gather.headers.texts_or_empty("file").remove(0));
    let (start, end) = (time.origin, time.at(length.max(1) - 1));
    let (from, to) = window(call)?.unwrap_or((start, end));
    let first = (time.place(from) - 1e-6).ceil().max(0.0) as usize;
    let samples = ((time.place(to) + 1.0 + 1e-6) as usize).min(length).saturating_sub(first);
    ensure_input!(
        samples >= SHORTEST_WINDOW,
        "{file}: the traces span {start:.3} to {end:.3} s, so the window from {from} to {to} s holds {samples} \
         samples, and needs {SHORTEST_WINDOW}; give `window` in seconds, or set `transpose` if columns are the traces"
    );
    if from < start - time.step || to > end + time.step {
        call.note(format!(
            "{file}: `window` is cut to the traces, which span {start:.3} to {end:.3} s"
        ));
    }
    let mut volume = Volume { lines, before, time, length, first, samples, key: 0, file };
    let (count, file) = (volume.line_count(), &volume.file);
    let largest = (0..count).map(|line| volume.traces_in(line) * samples).max().unwrap_or(0);
    ensure_input!(
        largest <= MOST_SAMPLES,
        "{file}: a line has {largest} samples, and the limit is {MOST_SAMPLES}; narrow `window`. A volume \
         must be sorted by inline or crossline, with those numbers in bytes 189 and 193"
    );
    let wells = call.get::<Option<Wells>>("wells")?.map_or(Vec::new(), |of| of.wells);
    let of_well = wells.first().and_then(|well| volume.locate(well.trace)).map(|(line, _)| line);
    let key =
        call.get::<Option<usize>>("line")?.map(|line| line - 1).or(of_well).unwrap_or(count / 2);
    ensure_input!(key < count, "{file}: it has {count} lines, so `line` cannot be {}", key + 1);
    if count > 1 {
        call.note(format!("{file} is a volume of {count} lines; line {} is the key line", key + 1));
    }
    let section = volume.section(key)?;
    ensure_input!(
        section.values.iter().any(|&value| is_live(value)),
        "{file}: every sample of line {} in the window is zero or missing; choose another `window` or `line`",
        key + 1
    );
    volume.key = key;
    Ok(outputs! { "volume" => volume, "section" => section })
}
