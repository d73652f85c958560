//! What a node recorded: for each of its channels, pieces that start at known times.

use super::steim;
use super::time::{self, Time};
use crate::records::encoding::Encoding;
use crate::records::input::{Input, Order};
use std::collections::BTreeMap;
use std::ops::Range;
use tomoflow_geo::Point;
use tomoflow_sdk::{Result, bad_input};

pub const NOWHERE: Point = [f64::NAN; 3];
/// miniSEED 2 states times to this many seconds.
const TIME_STEP: f64 = 1e-4;

/// In SEG-D the network is the receiver line, and the name is the point.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Station {
    pub network: String,
    pub name: String,
    pub location: String,
}

impl Station {
    /// As in `XX.N12.00`, without the parts that are empty.
    pub fn label(&self) -> String {
        let parts = [&self.network, &self.name, &self.location].map(String::as_str);
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(".")
    }
}

#[derive(Clone, Copy)]
pub enum Packing {
    Plain(Encoding),
    Steim(u8),
}

/// Samples that follow each other, and the bytes that hold them.
pub struct Piece {
    pub file: usize,
    pub start: Time,
    pub count: usize,
    pub at: u64,
    pub length: usize,
    pub packing: Packing,
    pub order: Order,
}

impl Piece {
    /// Some of the samples.
    pub fn read(&self, input: &mut Input, wanted: Range<usize>) -> Result<Vec<f64>> {
        match self.packing {
            Packing::Steim(level) => {
                let bytes = input.bytes(self.at, self.length, "a record")?;
                let all = steim::decode(level, bytes, self.order, self.count)
                    .ok_or_else(|| bad_input!("the file changed while it was read; run again"))?;
                Ok(all[wanted].iter().map(|&sample| sample.into()).collect())
            }
            Packing::Plain(encoding) => {
                // Some encodings pack four samples together.
                let (first, mut samples) = (wanted.start / 4 * 4, Vec::new());
                let (at, count) = (self.at + encoding.bytes(first), wanted.end - first);
                let bytes = input.bytes(at, encoding.bytes(count) as usize, "a record")?;
                encoding.decode(bytes, self.order, count, &mut samples);
                Ok(samples.split_off(wanted.start - first))
            }
        }
    }
}

/// One channel of a station, at one sample interval.
pub struct Stream {
    pub station: Station,
    pub code: String,
    pub interval: f64,
    pub component: f64,
    pub position: Point,
    /// The station's number.
    pub channel: f64,
    pub pieces: Vec<Piece>,
}

impl Stream {
    /// The time that so many samples take.
    pub fn span(&self, samples: f64) -> Time {
        time::from_seconds(samples * self.interval)
    }

    pub fn end(&self, piece: &Piece) -> Time {
        piece.start + self.span(piece.count as f64)
    }

    /// The nearest number of samples from one time to another.
    pub fn samples_between(&self, from: Time, to: Time) -> i64 {
        (time::seconds(to - from) / self.interval).round().clamp(-1e18, 1e18) as i64
    }

    /// Whether no sample is missing between two pieces.
    pub fn joins(&self, earlier: &Piece, later: &Piece) -> bool {
        time::seconds(later.start - self.end(earlier)).abs() <= (self.interval / 2.0).max(TIME_STEP)
    }
}

/// Recorders state a measured rate, which wanders.
pub fn is_same_interval(one: f64, other: f64) -> bool {
    (one / other - 1.0).abs() < 1e-4
}

#[derive(Clone)]
pub struct Shot {
    pub number: f64,
    pub time: Time,
    pub position: Point,
}

#[derive(Default)]
pub struct Recording {
    pub streams: Vec<Stream>,
    places: BTreeMap<(Station, String), Vec<usize>>,
    /// The shots that the recorder itself cut out, and the seconds that it kept before and after.
    pub shots: Vec<Shot>,
    pub window: Option<[f64; 2]>,
    /// Each piece is a trace of its own, even where the next one joins it.
    pub is_sliced: bool,
    pub doubts: Vec<&'static str>,
}

impl Recording {
    pub fn doubt(&mut self, doubt: &'static str) {
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }

    /// The stream of this name and interval, which is added if it is new.
    pub fn stream(&mut self, station: Station, code: String, interval: f64) -> &mut Stream {
        let places = self.places.entry((station.clone(), code.clone())).or_default();
        let is_alike = |&place: &usize| is_same_interval(self.streams[place].interval, interval);
        let place = places.iter().copied().find(is_alike).unwrap_or(self.streams.len());
        if place == self.streams.len() {
            places.push(place);
            let (component, position, channel, pieces) = (f64::NAN, NOWHERE, f64::NAN, Vec::new());
            let stream = Stream { station, code, interval, component, position, channel, pieces };
            self.streams.push(stream);
        }
        &mut self.streams[place]
    }

    /// Takes in the recording of another file.
    pub fn join(&mut self, file: usize, other: Self) {
        for Stream { station, code, interval, component, position, pieces, .. } in other.streams {
            let stream = self.stream(station, code, interval);
            (stream.component, stream.position) = (component, position);
            stream.pieces.extend(pieces.into_iter().map(|piece| Piece { file, ..piece }));
        }
        self.shots.extend(other.shots);
        self.window = self.window.or(other.window);
        self.is_sliced |= other.is_sliced;
    }
}
