//! The regular line or grid on which traces lie, found from their positions in any order.

use crate::records::trace::*;
use std::f64::consts::FRAC_PI_2;
use tomoflow_geo::{Frame, stats};
use tomoflow_sdk::Axis;

type Place = [f64; 2];

pub struct Lattice {
    /// y and x, or only x.
    pub axes: Vec<Axis>,
    pub counts: Vec<usize>,
    /// Absent for a line whose only coordinate is a distance.
    pub frame: Option<Frame>,
    /// The trace at each column, with x fastest.
    pub traces: Vec<usize>,
}

fn apart(one: Place, other: Place) -> f64 {
    (other[0] - one[0]).hypot(other[1] - one[1])
}

fn direction(from: Place, to: Place) -> f64 {
    (to[1] - from[1]).atan2(to[0] - from[0])
}

/// The positions in each pair of fields that is filled.
fn positions(rows: &[Row]) -> impl Iterator<Item = Vec<Place>> {
    let all = [CDP_X, SX, RX].into_iter().map(|x| rows.iter().map(move |row| [row[x], row[x + 1]]));
    all.map(Vec::from_iter).filter(|all| all.iter().any(|&place| apart(all[0], place) > 0.0))
}

pub fn has_positions(rows: &[Row]) -> bool {
    positions(rows).next().is_some()
}

/// The traces in each line of a volume, by the lines' numbers.
pub fn numbered_line(rows: &[Row]) -> Option<usize> {
    let line_of = |key: usize| rows.iter().take_while(|row| row[key] == rows[0][key]).count();
    let lengths = [INLINE, CROSSLINE].map(line_of).into_iter();
    lengths.filter(|&length| is_line_of(length, rows.len())).max()
}

fn is_line_of(length: usize, traces: usize) -> bool {
    length > 1 && length < traces && traces.is_multiple_of(length)
}

/// The same, by the first step that turns from the one before.
fn straight_line(places: &[Place]) -> Option<usize> {
    let turns = |run: &[Place]| (direction(run[0], run[1]) - direction(run[1], run[2])).cos() < 0.5;
    let length = 2 + places.windows(3).position(turns)?;
    is_line_of(length, places.len()).then_some(length)
}

impl Lattice {
    pub fn of(rows: &[Row]) -> Option<Self> {
        positions(rows).find_map(|places| match numbered_line(rows) {
            Some(length) => Self::volume(&places, length),
            None => Self::line(&places).or_else(|| Self::volume(&places, straight_line(&places)?)),
        })
    }

    fn line(places: &[Place]) -> Option<Self> {
        let (first, last) = (places[0], places[places.len() - 1]);
        let (length, count) = (apart(first, last), places.len());
        let step = length / (count - 1) as f64;
        let is_even = |(n, &place): (usize, _)| (apart(first, place) / step - n as f64).abs() < 0.5;
        if !places.iter().enumerate().all(is_even) {
            return None;
        }
        // A line that follows x or y to within half a step keeps that coordinate.
        let follows = |axis: usize| (last[1 - axis] - first[1 - axis]).abs() < step / 2.0;
        let [origin_x, origin_y] = [0, 1].map(|axis| (first[axis] + last[axis]) / 2.0);
        let (frame, [start, end]) = match [0, 1].map(follows) {
            [true, _] => (Frame { origin_y, ..Frame::default() }, [first[0], last[0]]),
            [_, true] => {
                (Frame { origin_x, origin_y: 0.0, rotation: FRAC_PI_2 }, [first[1], last[1]])
            }
            _ => {
                let rotation = direction(first, last);
                (Frame { origin_x: first[0], origin_y: first[1], rotation }, [0.0, length])
            }
        };
        let mut traces: Vec<_> = (0..count).collect();
        if end < start {
            traces.reverse();
        }
        let axes = vec![Axis::new("Distance", "", start.min(end), step)];
        let frame = Some(frame).filter(|frame| *frame != Frame::default());
        Some(Self { axes, counts: vec![count], frame, traces })
    }

    /// `length` traces make the first line. Of the two axes, x is the one nearer to the map's.
    fn volume(places: &[Place], length: usize) -> Option<Self> {
        let angle = direction(places[0], places[length - 1]);
        let quarters = (angle / FRAC_PI_2).round();
        let mut counts = [length, places.len() / length];
        counts.rotate_left(usize::from(quarters % 2.0 != 0.0));
        let rotation = angle - quarters * FRAC_PI_2;
        let frame = match rotation.abs() < 1e-9 {
            true => Frame::default(),
            false => Frame { origin_x: places[0][0], origin_y: places[0][1], rotation },
        };
        let local: Vec<_> = places.iter().map(|&[x, y]| frame.to_local([x, y, 0.0])).collect();
        let [x, y] = [(0, "Distance"), (1, "Cross-line distance")].map(|(axis, label)| {
            let (low, high) = stats::range(local.iter().map(|point| point[axis]));
            Axis::new(label, "", low, (high - low) / (counts[axis] - 1) as f64)
        });
        let mut traces = vec![None; places.len()];
        for (trace, point) in local.iter().enumerate() {
            let at = [x.place(point[0]), y.place(point[1])];
            let [column, line] = at.map(|at| at.round() as usize);
            let is_on = at.iter().all(|at| (at - at.round()).abs() < 0.3) && column < counts[0];
            *traces.get_mut(line.checked_mul(counts[0])? + column).filter(|_| is_on)? = Some(trace);
        }
        let (traces, counts) =
            (traces.into_iter().collect::<Option<_>>()?, vec![counts[1], counts[0]]);
        Some(Self { axes: vec![y, x], counts, frame: Some(frame), traces })
    }
}
