//! Positions and times of day, which before revision 3 each maker keeps in blocks of its own.

use super::header::{BLOCK, Header, SERCEL, SMARTSOLO, binary};
use crate::records::continuous::recording::{NOWHERE, Shot};
use crate::records::continuous::time::{self, Time};
use crate::records::input::{Fields, Order};
use tomoflow_geo::Point;

/// The types of revision 3's blocks, in their last byte.
const TIME_STAMP: u8 = 0x42;
const COORDINATES: [u8; 2] = [0x51, 0x52];

pub struct Places {
    pub source: Point,
    pub receiver: Point,
    /// Seconds from the shot to the first sample, where the channel set does not say.
    pub delay: f64,
    /// The time of day at the trace's time zero.
    pub zero: Option<Time>,
    /// In a receiver gather, the shot that the trace was cut for.
    pub shot: Option<Shot>,
    pub doubt: Option<&'static str>,
}

/// Recorders fill what they do not know with zeros, ones or a huge number.
fn known([x, y, z]: Point) -> Point {
    let is_placed = x.abs() < 1e9 && y.abs() < 1e9 && (x != 0.0 || y != 0.0);
    let z = if z.abs() < 1e5 { z } else { f64::NAN };
    if is_placed { [x, y, z] } else { NOWHERE }
}

fn fields(bytes: &[u8]) -> Fields<'_> {
    Fields(bytes, Order::Big)
}

/// The first valid position that is not in degrees.
fn on_map(blocks: &[u8]) -> Point {
    let valid = |block: &&[u8]| COORDINATES.contains(&block[BLOCK - 1]) && block[26] == 1;
    let points = blocks.chunks_exact(BLOCK).filter(valid);
    let mut points = points.map(|block| known([1, 9, 17].map(|byte| fields(block).f64(byte))));
    points.find(|[x, y, _]| x.abs().max(y.abs()) > 400.0).unwrap_or(NOWHERE)
}

impl Places {
    /// `blocks` are the extensions of the trace's header.
    pub fn of(header: &Header, blocks: &[u8], interval: f64) -> Self {
        let (source, receiver) = (NOWHERE, NOWHERE);
        let mut places = Self { source, receiver, delay: 0.0, zero: None, shot: None, doubt: None };
        let count = blocks.len() / BLOCK;
        match header.maker {
            _ if header.revision == 3 => places.standard(header, blocks),
            _ if header.is_fairfield() && count >= 5 => places.fairfield(fields(blocks)),
            SERCEL if count >= 2 => places.sercel(header, fields(blocks), interval),
            SMARTSOLO if count >= 3 => places.smartsolo(fields(blocks)),
            _ => {}
        }
        places
    }

    fn standard(&mut self, header: &Header, blocks: &[u8]) {
        (self.source, self.receiver) = (on_map(&header.general[2 * BLOCK..]), on_map(blocks));
        self.doubt = self.receiver[0].is_finite().then_some(
            "the coordinates are read as easting, northing and elevation in metres, whatever their \
             reference system; give a geometry table if they are not",
        );
        let third = header.general.get(2 * BLOCK..3 * BLOCK);
        let stamp = blocks.chunks_exact(BLOCK).find(|block| block[BLOCK - 1] == TIME_STAMP);
        let is_relative = third.is_some_and(|third| third[29] != 0);
        let stamp = stamp.or(third).filter(|_| !is_relative);
        self.zero = stamp.map(|block| time::from_gps(fields(block).u64(1) as i64));
    }

    /// The 408 and 428 systems, whose extended header repeats the interval.
    fn sercel(&mut self, header: &Header, blocks: Fields, interval: f64) {
        let extended = fields(&header.extended);
        if extended.0.len() == 32 * BLOCK && f64::from(extended.u32(5)) == (interval * 1e6).round()
        {
            let point = |of: Fields, x| known([of.f64(x), of.f64(x + 8), of.f32(x + 16).into()]);
            (self.source, self.receiver) = (point(extended, 573), point(blocks, BLOCK + 1));
            self.delay = f64::from(extended.i32(81).max(0)) / 1e3;
        }
    }

    fn smartsolo(&mut self, blocks: Fields) {
        self.zero = Some(time::from_gps(blocks.u64(BLOCK + 1) as i64));
        self.receiver =
            known([1, 5, 9].map(|byte| f64::from(blocks.i32(2 * BLOCK + byte)) / 100.0));
    }

    /// Blocks 2 and 5 have the shot and the receiver, as planned and as laid, in decimetres.
    fn fairfield(&mut self, blocks: Fields) {
        let point = |block: usize| {
            let length = |byte| f64::from(blocks.i32(block * BLOCK + byte)) / 10.0;
            let [laid, planned] =
                [18, 10].map(|x| known([length(x), length(x + 4), 0.0 - length(26)]));
            if laid[0].is_nan() { planned } else { laid }
        };
        let (time, number) = (Time::from(blocks.u64(2 * BLOCK + 1)) * 1000, blocks.u32(BLOCK + 5));
        (self.zero, self.receiver) = (Some(time), point(4));
        // Slices of continuous time have a shot number too, but no position.
        if number > 0 && !point(1)[0].is_nan() {
            self.shot = Some(Shot { number: number.into(), time, position: point(1) });
            self.delay = 0.0 - binary(blocks.0, 3 * BLOCK + 1, 4) as f64 / 1e3;
        }
        if self.delay < 0.0 {
            self.doubt = Some("each trace is taken to start a guard band before its shot's time");
        } else if self.receiver[2].abs() > 0.0 {
            self.doubt = Some(
                "the receivers' depths are read as metres below 0; if they are elevations, give \
                 `stations` or `geometry`",
            );
        }
    }
}
