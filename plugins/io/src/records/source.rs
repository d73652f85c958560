//! Gathers read from indexed files as they are asked for.

use super::index::{Index, READ_AHEAD, Run};
use super::input::Input;
use super::trace::*;
use std::path::{Path, PathBuf};
use tomoflow_geo::{Gather, GatherSource};
use tomoflow_sdk::{Array, Context, Result, Table, bad_input};

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn table(rows: &[Row]) -> Result<Table> {
    COLUMNS.iter().enumerate().try_fold(Table::new(), |table, (column, name)| {
        table.with(name, rows.iter().map(|row| row[column]).collect::<Array>())
    })
}

/// A gather that keeps its `exact` samples, if it has any that single precision rounds.
pub fn gather(headers: Table, samples: Vec<f32>, exact: Vec<f64>, interval: f64) -> Result<Gather> {
    let is_rounded =
        exact.iter().zip(&samples).any(|(exact, &near)| (exact - f64::from(near)).abs() > 0.0);
    let gather = Gather::new(headers, samples, interval)?;
    Ok(Gather { exact: is_rounded.then(|| exact.into()), ..gather })
}

pub struct RecordFile {
    pub path: PathBuf,
    pub format: Box<dyn TraceFile>,
    pub index: Index,
    /// The columns that the file leaves unfilled.
    pub unknown: Vec<usize>,
    /// The number of its first shot, in place of the file's own.
    pub shot: Option<f64>,
    pub delay: Option<f64>,
    pub negate_delay: bool,
}

impl RecordFile {
    /// Whether only the source's position tells its shots apart.
    pub fn is_sorted_by_source(&self) -> bool {
        self.index.key.contains(&SX)
    }

    fn complete(&self, run: &Run, place: usize, mut row: Row) -> Row {
        self.unknown.iter().for_each(|&column| row[column] = f64::NAN);
        if is_auxiliary(&row) {
            row[DEAD] = 1.0;
            // A time break or a sweep has no receiver, though an uphole geophone may.
            if !row[RX].is_normal() && !row[RY].is_normal() {
                [RX, RY, RZ, OFFSET].into_iter().for_each(|column| row[column] = f64::NAN);
            }
            if [SX, SY, RX, RY].iter().all(|&column| !row[column].is_normal()) {
                row[SX..=SZ].fill(f64::NAN);
            }
        }
        if row[COMPONENT] == 0.0 {
            row[COMPONENT] = f64::NAN;
        }
        if let Some(first) = self.shot {
            row[SHOT] = first + if self.is_sorted_by_source() { run.ordinal as f64 } else { 0.0 };
        }
        if row[CHANNEL].is_nan() {
            row[CHANNEL] = (run.earlier + place + 1) as f64;
        }
        if row[OFFSET].is_nan() {
            row[OFFSET] = offset(&row);
        }
        row[DELAY] =
            self.delay.unwrap_or(if self.negate_delay { 0.0 - row[DELAY] } else { row[DELAY] });
        row
    }

    /// The headers of a run. `visit` sees each trace in turn.
    fn read(
        &self,
        run: &Run,
        mut visit: impl FnMut(&mut Input, &Trace) -> Result<()>,
    ) -> Result<Table> {
        let mut rows = Vec::with_capacity(run.traces);
        let mut walk = || -> Result<()> {
            let (mut input, mut cursor) = (Input::open(&self.path)?, run.cursor);
            for place in 0..run.traces {
                let trace = self.format.trace(&mut input, cursor)?;
                let trace = trace
                    .filter(|trace| trace.samples == run.samples)
                    .ok_or_else(|| bad_input!("the file changed while it was read; run again"))?;
                visit(&mut input, &trace)?;
                rows.push(self.complete(run, place, trace.row));
                cursor = trace.next;
            }
            Ok(())
        };
        walk().with_context(|| self.path.display().to_string())?;
        table(&rows)?.with("file", vec![file_name(&self.path); run.traces])
    }

    pub fn gather(&self, run: &Run) -> Result<Gather> {
        let (mut samples, mut exact) = (Vec::with_capacity(run.traces * run.samples), Vec::new());
        let order = self.format.order();
        let headers = self.read(run, |input, trace| {
            let length = trace.encoding.bytes(trace.samples) as usize;
            input.read_ahead = READ_AHEAD.min(run.traces.saturating_mul(length + 1024));
            let bytes = input.bytes(trace.at, length, "a trace's samples")?;
            trace.encoding.decode::<f32>(bytes, order, trace.samples, &mut samples);
            if run.is_wide {
                trace.encoding.decode::<f64>(bytes, order, trace.samples, &mut exact);
            }
            Ok(())
        })?;
        gather(headers, samples, exact, run.interval)
    }
}

pub struct FileSet {
    files: Vec<RecordFile>,
    /// The number of gathers up to the end of each file.
    ends: Vec<usize>,
}

impl FileSet {
    pub fn new(files: Vec<RecordFile>) -> Self {
        let add = |total: &mut usize, file: &RecordFile| {
            *total += file.index.runs.len();
            Some(*total)
        };
        Self { ends: files.iter().scan(0, add).collect(), files }
    }

    fn find(&self, gather: usize) -> (&RecordFile, &Run) {
        let place = self.ends.partition_point(|&end| end <= gather);
        let (file, runs) = (&self.files[place], &self.files[place].index.runs);
        (file, &runs[gather + runs.len() - self.ends[place]])
    }
}

impl GatherSource for FileSet {
    fn count(&self) -> usize {
        self.ends.last().copied().unwrap_or(0)
    }

    fn gather(&self, index: usize) -> Result<Gather> {
        let (file, run) = self.find(index);
        file.gather(run)
    }

    fn headers(&self, index: usize) -> Result<Table> {
        let (file, run) = self.find(index);
        file.read(run, |_, _| Ok(()))
    }
}
