//! miniSEED 2 (SEED manual 2.4, chapter 8) and 3: records that each hold a piece of one channel.

use super::recording::{Packing, Piece, Recording, Station};
use super::steim;
use super::time::{self, Time};
use crate::records::encoding::Encoding;
use crate::records::index::READ_AHEAD;
use crate::records::input::{Fields, Input, Order};
use tomoflow_sdk::{Result, bad_input, ensure_input, host};

/// The bytes of the fixed header in version 2, and in version 3.
const FIXED: usize = 48;
const FIXED_3: usize = 40;
/// Blockettes are sought in this many bytes of a record.
const HEAD: u64 = 4096;
const CONVERT: &str = "rewrite it with ObsPy: read(FILE).write(NEW, 'MSEED', encoding='STEIM2')";

/// What a record's header says.
struct Header {
    station: Station,
    code: String,
    start: Time,
    /// Samples a second; 0 in a log.
    rate: f64,
    count: usize,
    encoding: u8,
    order: Order,
    /// Where the samples start, and the record ends.
    data: usize,
    length: usize,
    is_time_doubtful: bool,
}

/// The time at a byte of a header: year, day, hour, minute and second.
fn stated_time(header: Fields, byte: usize) -> Option<Time> {
    let (year, day) = (header.u16(byte), header.u16(byte + 2));
    let [hour, minute, second] = [3, 4, 5].map(|place| header.0[byte + place].into());
    let is_date = (1900..=2100).contains(&year) && (1..=366).contains(&day);
    let clock = time::clock(hour, minute, second).filter(|_| is_date)?;
    Some(time::day(year.into(), day.into()) + clock)
}

fn is_numbered(bytes: &[u8]) -> bool {
    bytes.len() >= FIXED && bytes[..6].iter().all(|byte| matches!(byte, b'0'..=b'9' | b' ' | 0))
}

/// The byte order of a version 2 header is the one in which its date is a date.
fn version_2(bytes: &[u8]) -> Option<(Order, Time)> {
    let is_data = is_numbered(bytes) && b"DRQM".contains(&bytes[6]) && b" \0".contains(&bytes[7]);
    let dated = |order| Some((order, stated_time(Fields(bytes, order), 21)?));
    is_data.then(|| dated(Order::Big).or(dated(Order::Little)))?
}

fn version_3(bytes: &[u8]) -> Option<Time> {
    let is_marked = bytes.len() >= FIXED_3 && bytes.starts_with(b"MS\x03");
    is_marked.then(|| stated_time(Fields(bytes, Order::Little), 9))?
}

/// Full SEED has the same records, after headers of text.
fn is_volume(start: &[u8]) -> bool {
    is_numbered(start) && start[6..].starts_with(b"V 0")
}

pub fn is_miniseed(start: &[u8]) -> bool {
    // A recorder may begin with blank records.
    let blank = |block: &&[u8]| is_numbered(block) && block[6..].iter().all(|&byte| byte == b' ');
    let rest = &start[start.chunks(128).take_while(blank).map(<[u8]>::len).sum()..];
    version_2(rest).is_some() || version_3(rest).is_some() || is_volume(start)
}

fn name(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).replace(char::is_control, "").trim().to_owned()
}

fn header_2(bytes: &[u8], order: Order, mut start: Time) -> Option<Header> {
    let fixed = Fields(bytes, order);
    // A negative number divides.
    let factor = |byte| match f64::from(fixed.i16(byte)) {
        number if number < 0.0 => -1.0 / number,
        number => number,
    };
    let mut rate = factor(33) * if fixed.i16(35) == 0 { 1.0 } else { factor(35) };
    let is_corrected = bytes[36] & 2 != 0;
    let correction = if is_corrected { 0 } else { fixed.i32(41) };
    start += (Time::from(fixed.u16(29)) + Time::from(correction)) * 100_000;
    let (mut at, mut last, mut layout) = (usize::from(fixed.u16(47)), FIXED - 1, None);
    while let Some(blockette) = bytes.get(at..at + 8).filter(|_| at > last) {
        let fields = Fields(blockette, order);
        match fields.u16(1) {
            100 if fields.f32(5) > 0.0 => rate = fields.f32(5).into(),
            1000 => layout = Some((blockette[4], blockette[5], blockette[6])),
            1001 => start += Time::from(blockette[5] as i8) * 1000,
            _ => {}
        }
        (last, at) = (at, fields.u16(3).into());
    }
    let (encoding, word_order, power) = layout.filter(|layout| (6..=24).contains(&layout.2))?;
    let [network, station, location, code] =
        [18..20, 8..13, 13..15, 15..18].map(|field| name(&bytes[field]));
    Some(Header {
        station: Station { network, name: station, location },
        code,
        start,
        rate,
        count: fixed.u16(31).into(),
        encoding,
        order: [Order::Little, Order::Big].get(usize::from(word_order)).map_or(order, |&own| own),
        data: fixed.u16(45).into(),
        length: 1 << power,
        is_time_doubtful: bytes[38] & 0x80 != 0,
    })
}

fn header_3(bytes: &[u8], start: Time) -> Option<Header> {
    let fixed = Fields(bytes, Order::Little);
    let identifier = name(bytes.get(FIXED_3..FIXED_3 + usize::from(bytes[33]))?);
    let parts: Vec<_> = identifier.trim_start_matches("FDSN:").splitn(4, '_').collect();
    let [network, name, location, code] =
        parts.try_into().unwrap_or(["", &identifier, "", ""]).map(|part| part.replace('_', ""));
    let data = FIXED_3 + usize::from(bytes[33]) + usize::from(fixed.u16(35));
    Some(Header {
        station: Station { network, name, location },
        code,
        start: start + Time::from(fixed.u32(5)),
        rate: if fixed.f64(17) < 0.0 { -1.0 / fixed.f64(17) } else { fixed.f64(17) },
        count: fixed.u32(25) as usize,
        encoding: bytes[15],
        order: if bytes[15] >= 10 { Order::Big } else { Order::Little },
        data,
        length: data.checked_add(fixed.u32(37) as usize)?,
        is_time_doubtful: bytes[3] & 2 != 0,
    })
}

fn packing(encoding: u8) -> Option<Packing> {
    Some(match encoding {
        1..=3 => Packing::Plain(Encoding::Signed(usize::from(encoding) + 1)),
        4 => Packing::Plain(Encoding::Float),
        5 => Packing::Plain(Encoding::Double),
        10 | 11 => Packing::Steim(encoding - 9),
        _ => return None,
    })
}

/// Lists a file's records. One that is damaged becomes a gap, as nodes' files often end so.
pub fn read(input: &mut Input) -> Result<Recording> {
    const DAMAGED: &str = "some records are damaged, and are passed over";
    const CUT: &str = "the file is cut short, so its last record is passed over";
    input.read_ahead = READ_AHEAD;
    let (mut recording, mut at, mut obstacle) = (Recording::default(), 0, None);
    let mut in_text = is_volume(input.bytes(0, input.size.min(HEAD) as usize, "its start")?);
    while at < input.size {
        let bytes = input.bytes(at, (input.size - at).min(HEAD) as usize, "a record")?;
        let header = match version_2(bytes) {
            Some((order, start)) => header_2(bytes, order, start).or_else(|| {
                obstacle = Some("its records lack blockette 1000, the layout".to_owned());
                None
            }),
            None => version_3(bytes).and_then(|start| header_3(bytes, start)),
        };
        let Some(header) = header else {
            if !in_text && !matches!(bytes[0], 0 | 0xff | b' ' | b'0'..=b'9') {
                recording.doubt(DAMAGED);
            }
            at += 1;
            continue;
        };
        in_text = false;
        host::check_cancelled()?;
        if header.length as u64 > input.size - at {
            // Another record after this one would show that its length is wrong.
            recording.doubt(CUT);
            at += FIXED_3 as u64;
            in_text = true;
            continue;
        }
        let (from, length) = (at + header.data as u64, header.length.saturating_sub(header.data));
        at += header.length as u64;
        if header.encoding == 0 || header.count == 0 || header.rate == 0.0 {
            continue;
        }
        let Some(packing) = packing(header.encoding) else {
            obstacle = Some(format!("its samples are in encoding {}", header.encoding));
            recording.doubt("some records are in an encoding that is not read");
            continue;
        };
        let Header { start, count, order, rate, .. } = header;
        let is_sound = header.data >= FIXED_3
            && length > 0
            && (1e-6..=1e9).contains(&rate)
            && match packing {
                Packing::Plain(encoding) => encoding.bytes(count) <= length as u64,
                Packing::Steim(level) => {
                    let bytes = input.bytes(from, length, "a record")?;
                    steim::decode(level, bytes, order, count).is_some()
                }
            };
        if !is_sound {
            recording.doubt(DAMAGED);
            continue;
        }
        if header.is_time_doubtful {
            recording.doubt("the recorder marks its own clock as doubtful; check the picks' times");
        }
        let piece = Piece { file: 0, start, count, at: from, length, packing, order };
        recording.stream(header.station, header.code, 1.0 / rate).pieces.push(piece);
    }
    if let Some(obstacle) = obstacle.filter(|_| recording.streams.is_empty()) {
        return Err(bad_input!("this miniSEED is not read, as {obstacle}; {CONVERT}"));
    }
    ensure_input!(
        !recording.streams.is_empty() || recording.doubts.is_empty(),
        "this miniSEED file is cut short or damaged, and holds no whole record; copy it again"
    );
    Ok(recording)
}
