//! A survey's first arrivals, gather by gather.

use crate::metres;
use std::collections::BTreeMap;
use tomoflow_geo::stats::{median, range};
use tomoflow_geo::{Point, Survey, distance};
use tomoflow_numerics::sort;
use tomoflow_sdk::Result;

#[derive(Clone, Copy)]
pub struct Arrival {
    pub row: usize,
    /// The end of the path that the gather does not share.
    pub end: Point,
    pub offset: f64,
    pub time: f64,
}

pub struct Gather {
    /// As in `shot 3`.
    pub name: String,
    pub shot: Option<f64>,
    pub origin: Point,
    /// By offset.
    pub arrivals: Vec<Arrival>,
}

impl Gather {
    /// Whether its sensors lie down a hole, and not along the ground.
    pub fn is_in_hole(&self) -> bool {
        let ends = || self.arrivals.iter().map(|arrival| arrival.end);
        // One mistyped elevation stands steeply over many others, so it takes two.
        let is_stacked = |one: Point| {
            let is_steep = |&other: &Point| (one[2] - other[2]).abs() > 2.0 * across(one, other);
            ends().filter(is_steep).nth(1).is_some()
        };
        let sample = ends().step_by(self.arrivals.len().div_ceil(20).max(1));
        3 * sample.clone().filter(|&end| is_stacked(end)).count() > sample.count()
    }
}

pub struct Arrivals<'a> {
    pub survey: &'a Survey,
    /// By shot; by receiver if those are far fewer, as on the seabed.
    pub gathers: Vec<Gather>,
    pub spacing: f64,
    /// The median of the picks' errors; 0 if they state none.
    pub error: f64,
}

impl<'a> Arrivals<'a> {
    /// Leaves out invalid picks, and the times 0, −1 and −999 that stand for none.
    pub fn new(survey: &'a Survey) -> Result<Self> {
        let [times, valid, shots, errors] =
            ["t", "valid", "shot", "err"].map(|name| survey.picks.numbers(name).ok());
        let time = |row: usize| times.map_or(f64::NAN, |times| times[row]);
        let latest = range((0..survey.count()).map(time)).1;
        let is_arrival = |&row: &usize| {
            survey.phases[row] == 0
                && valid.is_none_or(|valid| valid[row] != 0.0)
                && (-latest..=latest).contains(&time(row))
                && ![0.0, -1.0].contains(&time(row))
        };
        let (by_source, by_receiver) = (survey.by_source(), survey.by_receiver());
        let of_shots = by_source.len() <= 2 * by_receiver.len();
        let mut gathers = Vec::new();
        for (origin, rows) in if of_shots { by_source } else { by_receiver } {
            // Headers that were never updated give many shots one position.
            let mut numbered: BTreeMap<Option<i64>, Vec<Arrival>> = BTreeMap::new();
            for row in rows.into_iter().filter(is_arrival) {
                let number = shots.map(|shots| shots[row]).filter(|n| of_shots && n.is_finite());
                let end = if of_shots { survey.receiver(row) } else { survey.source(row) };
                let arrival = Arrival { row, end, offset: distance(origin, end), time: time(row) };
                numbered.entry(number.map(|number| number as i64)).or_default().push(arrival);
            }
            for (number, mut arrivals) in numbered {
                sort::by_number(&mut arrivals, |arrival| arrival.offset);
                let name = match number {
                    Some(number) => format!("shot {number}"),
                    None => (if of_shots { "a shot" } else { "a receiver" }).into(),
                };
                gathers.push(Gather {
                    name,
                    shot: number.map(|number| number as f64),
                    origin,
                    arrivals,
                });
            }
        }
        let rows = gathers.iter().flat_map(|gather| &gather.arrivals).map(|arrival| arrival.row);
        let error = errors.map_or(0.0, |errors| median(rows.map(|row| errors[row])).max(0.0));
        Ok(Self { survey, gathers, spacing: survey.station_spacing(), error })
    }

    pub fn all(&self) -> impl Iterator<Item = &Arrival> + Clone {
        self.gathers.iter().flat_map(|gather| &gather.arrivals)
    }

    /// Offset over time, where both are positive.
    pub fn velocities(&self) -> impl Iterator<Item = f64> + Clone {
        self.all().map(|arrival| arrival.offset / arrival.time).filter(|&velocity| velocity > 0.0)
    }
}

/// The points that stand steeply above or under two others, from a sample of a few hundred.
pub fn in_holes(points: &[Point]) -> Vec<Point> {
    let is_stacked = |&one: &Point| {
        let steep = |&&other: &&Point| (one[2] - other[2]).abs() > 3.0 * across(one, other);
        points.iter().filter(steep).nth(1).is_some()
    };
    points.iter().step_by(points.len().div_ceil(500).max(1)).copied().filter(is_stacked).collect()
}

/// The distance between two points on the map.
pub fn across(from: Point, to: Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// A point's place on the map, in the user's coordinates.
pub fn place(survey: &Survey, point: Point) -> String {
    let [x, y, _] = survey.frame.to_user(point).map(metres);
    if y == 0.0 { format!("x = {x} m") } else { format!("({x}, {y})") }
}
