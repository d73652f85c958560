//! Demultiplexed SEG-D, revisions 0 to 3. A record is its headers, then the traces of each channel
//! set in turn; a file holds one record or many.

mod header;
mod places;

use super::continuous::recording::{Packing, Piece, Recording, Station};
use super::continuous::time;
use super::input::{Fields, Input, Order};
use super::trace::*;
use header::{BLOCK, ChannelSet, Header, binary, decimal, starts_record};
use places::Places;
use tomoflow_sdk::{Context, Result, bad_input, ensure_input, host};

const TRACE_HEADER: usize = 20;
/// The bytes of the label that may precede a tape's first record.
const LABEL: usize = 128;
const DEMULTIPLEXED: [u8; 2] = [0x80, 0x90];

/// A trace, and what a node's recording needs besides.
struct Entry {
    trace: Trace,
    places: Places,
    set: usize,
    /// The receiver's line, point and index.
    receiver: [f64; 3],
}

pub struct Segd {
    order: Order,
    entries: Vec<Entry>,
    pub is_receiver_gather: bool,
}

fn after_label(start: &[u8]) -> usize {
    let is_label = start.len() >= LABEL && start[4..].starts_with(b"SD") && start[7] == b'.';
    if is_label { LABEL } else { 0 }
}

pub fn is_segd(start: &[u8]) -> bool {
    starts_record(&start[after_label(start)..], &DEMULTIPLEXED)
}

pub fn is_multiplexed(start: &[u8]) -> bool {
    starts_record(&start[after_label(start)..], &[0])
}

/// The component of a sensor type: a hydrophone, four kinds of geophone, four of accelerometer.
fn component(sensor: u8) -> f64 {
    match sensor {
        1 => PRESSURE,
        2 | 6 => VERTICAL,
        3 | 5 | 7 | 9 => FIRST_HORIZONTAL,
        4 | 8 => SECOND_HORIZONTAL,
        _ => f64::NAN,
    }
}

/// A line or a point: three bytes, or if those are all ones, five with a fraction.
fn station_number(block: &[u8], byte: usize, wide: usize) -> f64 {
    let signed = |byte, width| ((binary(block, byte, width) << (64 - 8 * width)) as i64) as f64;
    let own = signed(byte, 3) / 2_f64.powi(40);
    if own == -1.0 || own == 0.0 { signed(wide, 5) / 2_f64.powi(40) } else { own }
}

/// The samples of a trace whose header does not count them. Some recorders keep the sample at the
/// end time and some do not, so the place of the next header decides.
fn samples_by_time(
    input: &mut Input,
    header: &Header,
    set: &ChannelSet,
    at: u64,
    own: &[u8],
) -> usize {
    let mut is_followed = |samples: usize| {
        let next = at + header.encoding.bytes(samples);
        let continues = |bytes: &[u8]| bytes[..3] == own[..3] && decimal(bytes, 5, 2).is_some();
        let next_record = input.bytes(next + header.trailer, BLOCK, "a header");
        next_record.is_ok_and(|bytes| starts_record(bytes, &DEMULTIPLEXED))
            || input.bytes(next, 6, "a header").is_ok_and(continues)
            || next + header.trailer == input.size
    };
    set.samples + usize::from(!is_followed(set.samples) && is_followed(set.samples + 1))
}

fn entry(input: &mut Input, header: &Header, set: usize, at: u64) -> Result<Entry> {
    let own = input.bytes(at, TRACE_HEADER, "a trace's header")?.to_vec();
    let number = decimal(&own, 1, 2).unwrap_or(binary(&own, 18, 3));
    ensure_input!(
        (number == header.number || header.is_receiver_gather()) && decimal(&own, 3, 1) > Some(0),
        "no trace of SEG-D record {} starts at byte {at}, where its headers say that one does; it \
         is damaged or of a variant that is not read, so export SEG-Y with the recorder's software",
        header.number
    );
    let at = at + TRACE_HEADER as u64;
    let blocks = input.bytes(at, BLOCK * usize::from(own[9]), "a trace's header")?.to_vec();
    let (at, first) = (at + blocks.len() as u64, blocks.get(..BLOCK).unwrap_or(&[0; BLOCK]));
    let (stated, channels) = (header.revision == 3, &header.sets[set]);
    let samples = match if stated { binary(first, 25, 4) } else { binary(first, 8, 3) } {
        0 if stated => channels.samples,
        0 => samples_by_time(input, header, channels, at, &own),
        samples => samples as usize,
    };
    ensure_input!(channels.interval > 0.0, "the SEG-D headers state no sample interval");
    input.require(at, header.encoding.bytes(samples), "a trace's samples")?;

    let (interval, mut row) = (channels.interval, [f64::NAN; COLUMNS.len()]);
    let places = Places::of(header, &blocks, interval);
    row[SX..=SZ].copy_from_slice(&places.source);
    row[RX..=RZ].copy_from_slice(&places.receiver);
    let skew = f64::from(own[10]) / 256.0 * interval;
    row[DELAY] = skew + if channels.start == 0.0 { places.delay } else { channels.start };
    (row[SHOT], row[COMPONENT]) = (header.number as f64, component(first[20]));
    (row[DEAD], row[AUXILIARY]) = (matches!(own[11], 1 | 2).into(), channels.is_auxiliary.into());
    let (encoding, doubt) = (header.encoding, places.doubt);
    let receiver = [station_number(first, 1, 11), station_number(first, 4, 16), first[6].into()];
    (row[SOURCE_STATION], row[RECEIVER_STATION]) = (header.source_point(), receiver[1]);
    let trace = Trace { row, samples, interval, encoding, at, next: 0, doubt };
    Ok(Entry { trace, places, set, receiver })
}

impl Segd {
    pub fn open(input: &mut Input) -> Result<Self> {
        let start = input.bytes(0, input.size.min(LABEL as u64) as usize, "its start")?;
        let mut at = after_label(start) as u64;
        let mut header = Header::read(input, at)?;
        let is_receiver_gather = header.is_receiver_gather();
        let mut file = Self { order: header.order, entries: Vec::new(), is_receiver_gather };
        loop {
            at = file.add_record(input, &header)? + header.trailer;
            // Tapes and disks fill their last block with zeros.
            while input.bytes(at, 4, "padding").is_ok_and(|bytes| bytes == [0; 4]) {
                at += 4;
            }
            let Ok(next) = input.bytes(at, BLOCK, "the next record") else { break };
            if !starts_record(next, &header.general[2..3]) {
                let doubt = "what follows the last whole record is no SEG-D, and is passed over";
                file.entries.last_mut().into_iter().for_each(|last| last.trace.doubt = Some(doubt));
                break;
            }
            header = Header::read(input, at)?;
        }
        ensure_input!(!file.entries.is_empty(), "the file holds no traces, only SEG-D headers");
        // Not every node says what it writes, but no shot record has one sensor at two times.
        let sensor = |entry: &Entry| (entry.trace.row[SHOT], entry.set, entry.receiver);
        file.is_receiver_gather |= file.entries.windows(2).any(|pair| {
            let times = pair[0].places.zero.zip(pair[1].places.zero);
            sensor(&pair[0]) == sensor(&pair[1]) && times.is_some_and(|(one, next)| one != next)
        });
        Ok(file)
    }

    /// Returns the byte after the record's traces.
    fn add_record(&mut self, input: &mut Input, header: &Header) -> Result<u64> {
        // A channel set counts to 9999, so Fairfield's second extended block counts the slices.
        let slices = header.extended.get(BLOCK..2 * BLOCK).filter(|_| header.is_fairfield());
        let slices = slices.map(|block| u64::from(Fields(block, Order::Big).u32(17)));
        let (mut at, mut counts) = (header.end, [0.0; 2]);
        for (place, set) in header.sets.iter().enumerate() {
            for _ in 0..slices.filter(|&slices| slices > 0).unwrap_or(set.channels) {
                let number = self.entries.len() + 1;
                let mut entry =
                    entry(input, header, place, at).with_context(|| format!("trace {number}"))?;
                // Trace numbers start again in each set.
                counts[usize::from(set.is_auxiliary)] += 1.0;
                entry.trace.row[CHANNEL] = counts[usize::from(set.is_auxiliary)];
                entry.trace.next = number as u64;
                at = entry.trace.at + header.encoding.bytes(entry.trace.samples);
                self.entries.push(entry);
            }
            host::check_cancelled()?;
        }
        Ok(at)
    }

    /// The traces as pieces of their receivers' time.
    pub fn recording(self) -> Result<Recording> {
        let mut recording = Recording::default();
        recording.is_sliced = true;
        for Entry { trace, places, set, receiver: [line, point, index] } in self.entries {
            if is_auxiliary(&trace.row) || trace.row[DEAD] > 0.0 || trace.samples == 0 {
                continue;
            }
            let zero = places.zero.ok_or_else(|| {
                bad_input!(
                    "this SEG-D states no time of day for its traces, so it cannot be cut at shot \
                     times; export miniSEED, or shot gathers, with the recorder's software"
                )
            })?;
            let Trace { row, samples: count, interval, encoding, at, .. } = trace;
            if let Some(shot) = places.shot {
                recording.shots.push(shot);
                let length = count as f64 * interval;
                recording.window = Some([(0.0 - row[DELAY]).max(0.0), length + row[DELAY]]);
            }
            trace.doubt.into_iter().for_each(|doubt| recording.doubt(doubt));
            let location = if index > 1.0 { index.to_string() } else { String::new() };
            let station = Station { network: line.to_string(), name: point.to_string(), location };
            let code = ["Z", "X", "Y", "H"].get((row[COMPONENT] as usize).wrapping_sub(1));
            let code = code.map_or(format!("set {}", set + 1), |&code| code.to_owned());
            let stream = recording.stream(station, code, interval);
            (stream.component, stream.position) = (row[COMPONENT], places.receiver);
            let (start, length) =
                (zero + time::from_seconds(row[DELAY]), encoding.bytes(count) as usize);
            let (packing, order) = (Packing::Plain(encoding), self.order);
            stream.pieces.push(Piece { file: 0, start, count, at, length, packing, order });
        }
        Ok(recording)
    }
}

impl TraceFile for Segd {
    fn order(&self) -> Order {
        self.order
    }

    fn first(&self) -> u64 {
        0
    }

    fn trace(&self, _: &mut Input, cursor: u64) -> Result<Option<Trace>> {
        Ok(self.entries.get(cursor as usize).map(|entry| entry.trace.clone()))
    }
}
