//! One pass over a file's trace headers, which checks them and finds its gathers.

use super::encoding::Encoding;
use super::input::Input;
use super::presence::Presence;
use super::trace::*;
use tomoflow_sdk::{Context, Result, ensure_input, host};

/// A longer gather is split: this many samples take 64 MiB.
pub const MOST_GATHER_SAMPLES: usize = 1 << 24;
const MOST_GATHER_TRACES: usize = 1 << 16;
/// How a file is sorted is judged from this many traces.
const JUDGED_TRACES: usize = 4096;
/// Below this many bytes a trace, reading everything is quicker than seeking each header.
const SHORT_TRACE: u64 = 4096;
/// Evenly spaced headers are read on all threads, in so many blocks of so many traces.
const BLOCKS: usize = 16;
const BLOCK: usize = 512;
pub const READ_AHEAD: usize = 1 << 17;

/// Neighbouring traces of one key, length and interval.
pub struct Run {
    pub cursor: u64,
    pub traces: usize,
    pub samples: usize,
    pub interval: f64,
    /// Single precision may round the samples.
    pub is_wide: bool,
    /// The changes of key, and the traces of this key, that came before.
    pub ordinal: usize,
    pub earlier: usize,
}

pub struct Index {
    pub runs: Vec<Run>,
    /// Of the seismic traces, and of the auxiliary ones.
    pub presence: Presence,
    auxiliary: Presence,
    pub is_all_auxiliary: bool,
    /// The columns that are constant in a gather.
    pub key: Vec<usize>,
    pub doubts: Vec<&'static str>,
}

fn same(key: &[usize], left: &Row, right: &Row) -> bool {
    key.iter().all(|&column| left[column].total_cmp(&right[column]).is_eq())
}

/// The first of shot, source position and cdp that changes, but not at nearly every trace.
fn sorting(file: &dyn TraceFile, input: &mut Input) -> Vec<usize> {
    let (mut rows, mut cursor) = (Vec::new(), file.first());
    while let (true, Ok(Some(trace))) = (rows.len() < JUDGED_TRACES, file.trace(input, cursor)) {
        rows.extend(Some(trace.row).filter(|row| !is_auxiliary(row) || row[SHOT].abs() > 0.0));
        cursor = trace.next;
    }
    let runs = |key: &[usize]| rows.chunk_by(|left, right| same(key, left, right)).count();
    let groups = |key: &[usize]| 3 * runs(key) <= 2 * rows.len();
    let source: &[usize] = &[SX, SY, SZ];
    let has_shot = rows.iter().any(|row| row[SHOT].abs() > 0.0);
    let is_one_shot = has_shot && runs(&[SHOT]) == 1 && runs(source) == 1;
    let keys = [&[SHOT], source, &[CDP]];
    let changing = keys.into_iter().find(|key| !is_one_shot && runs(key) > 1 && groups(key));
    let steady = || keys.into_iter().find(|key| key.len() == 1 && runs(key) == 1);
    changing.or_else(steady).unwrap_or_default().to_vec()
}

/// The traces from `cursor` on, for as long as each lies `stride` after the last and can be read.
fn evenly_spaced(file: &dyn TraceFile, input: &Input, cursor: u64, stride: u64) -> Vec<Vec<Trace>> {
    let block = |block: usize| {
        let Ok(mut own) = Input::open(&input.path) else { return Vec::new() };
        own.read_ahead = input.read_ahead;
        let trace = |place: usize| {
            let cursor = cursor.checked_add(stride.checked_mul(place as u64)?)?;
            let trace = file.trace(&mut own, cursor).ok()??;
            (trace.next == cursor.checked_add(stride)?).then_some(trace)
        };
        (block * BLOCK..(block + 1) * BLOCK).map_while(trace).collect()
    };
    let mut blocks = host::parallel_map(BLOCKS, block);
    // Past a block that ends early, the cursors were only guesses.
    blocks.truncate(1 + blocks.iter().take_while(|block| block.len() == BLOCK).count());
    blocks
}

impl Index {
    /// With no `key`, the file's own sorting is found.
    pub fn new(file: &dyn TraceFile, input: &mut Input, key: Option<&[usize]>) -> Result<Self> {
        let key = key.map_or_else(|| sorting(file, input), <[usize]>::to_vec);
        let (presence, auxiliary) = (Presence::new(), Presence::new());
        let mut index = Self {
            runs: vec![],
            presence,
            auxiliary,
            is_all_auxiliary: false,
            key,
            doubts: vec![],
        };
        let (mut cursor, mut last) = (file.first(), [f64::NAN; COLUMNS.len()]);
        let (mut stride, mut alike) = (0, 0);
        let mut ahead = Vec::new().into_iter().flatten();
        for number in 1_u64.. {
            let mut trace = ahead.next();
            if trace.is_none() && alike >= BLOCK {
                ahead = evenly_spaced(file, input, cursor, stride).into_iter().flatten();
                trace = ahead.next();
            }
            if trace.is_none() {
                trace = file.trace(input, cursor).with_context(|| format!("trace {number}"))?;
            }
            let Some(trace) = trace else { break };
            ensure_input!(
                (1..=MOST_SAMPLES).contains(&trace.samples),
                "trace {number} claims {} samples, and 1 to {MOST_SAMPLES} are read; check \
                 `format` and `byte_order`",
                trace.samples
            );
            let is_short = trace.encoding.bytes(trace.samples) < SHORT_TRACE;
            input.read_ahead = if is_short { READ_AHEAD } else { 0 };
            // An auxiliary trace that lacks the key stays in the gather that it lies in.
            let is_keyless = index.key.iter().all(|&key| !trace.row[key].is_normal());
            let row = if is_auxiliary(&trace.row) && is_keyless { last } else { trace.row };
            index.add(cursor, &trace, same(&index.key, &last, &row))?;
            let step = trace.next.wrapping_sub(cursor);
            (stride, alike) = (step, if step == stride { alike + 1 } else { 0 });
            (cursor, last) = (trace.next, row);
        }
        if index.presence.traces == 0 {
            std::mem::swap(&mut index.presence, &mut index.auxiliary);
            index.is_all_auxiliary = true;
        }
        Ok(index)
    }

    fn add(&mut self, cursor: u64, trace: &Trace, same_key: bool) -> Result<()> {
        match is_auxiliary(&trace.row) {
            true => self.auxiliary.add(&trace.row),
            false => self.presence.add(&trace.row),
        }
        self.doubts.extend(trace.doubt.filter(|doubt| !self.doubts.contains(doubt)));
        let (samples, interval) = (trace.samples, trace.interval);
        let is_wide = Encoding::is_wide(trace.encoding);
        let (ordinal, earlier) = match self.runs.last_mut() {
            None => (0, 0),
            Some(run) if !same_key => (run.ordinal + 1, 0),
            Some(run) => {
                let has_room = run.traces < MOST_GATHER_TRACES.min(MOST_GATHER_SAMPLES / samples);
                if has_room && run.samples == samples && run.interval.total_cmp(&interval).is_eq() {
                    run.traces += 1;
                    run.is_wide |= is_wide;
                    return Ok(());
                }
                (run.ordinal, run.earlier + run.traces)
            }
        };
        self.runs.push(Run { cursor, traces: 1, samples, interval, is_wide, ordinal, earlier });
        host::check_cancelled()
    }
}
