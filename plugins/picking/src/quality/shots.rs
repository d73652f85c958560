//! A pick table as shots, each with the first arrivals that are to be checked.

use std::collections::HashMap;
use tomoflow_geo::stats::{median, range, robust_deviation};
use tomoflow_geo::{Point, distance};
use tomoflow_numerics::sort;
use tomoflow_sdk::{Result, Table};

/// A valid first arrival.
#[derive(Clone, Copy)]
pub struct Arrival {
    pub row: usize,
    pub receiver: Point,
    /// From the source, in a straight line.
    pub distance: f64,
    pub time: f64,
    /// 0 if it is unknown.
    pub error: f64,
}

/// The picks that share a source position and, if there is one, a shot number.
pub struct Shot {
    pub number: f64,
    pub source: Point,
    /// Without positions, channel numbers stand in for them along x.
    pub located: bool,
    /// All of the shot's rows, checked or not.
    pub rows: Vec<usize>,
    /// In order along `axis`.
    pub arrivals: Vec<Arrival>,
    /// The usual distance between neighbouring receivers.
    pub spacing: f64,
    /// The axis along which the receivers extend furthest.
    axis: usize,
}

/// The points in three columns, with an unknown y or z as 0.
fn points(table: &Table, [x, y, z]: [&str; 3]) -> Result<Vec<Point>> {
    let (x, y, z) = (table.numbers_or_nan(x)?, table.numbers_or_nan(y)?, table.numbers_or_nan(z)?);
    let known = |value: f64| if value.is_finite() { value + 0.0 } else { 0.0 };
    Ok((0..table.rows()).map(|row| [x[row], known(y[row]), known(z[row])]).collect())
}

/// The shots, in the order in which they first appear.
pub fn gather(picks: &Table) -> Result<Vec<Shot>> {
    let (sources, receivers) =
        (points(picks, ["sx", "sy", "sz"])?, points(picks, ["rx", "ry", "rz"])?);
    // Shots and channels may have names; positions then tell them apart.
    let label = |name| picks.numbers_or_nan(name).unwrap_or_else(|_| vec![f64::NAN; picks.rows()]);
    let (numbers, channels, times) = (label("shot"), label("channel"), picks.numbers("t")?);
    let (errors, valid, phases) = (
        picks.numbers_or_nan("err")?,
        picks.numbers_or_nan("valid")?,
        picks.numbers_or_nan("phase")?,
    );
    let (mut groups, mut places) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for row in 0..picks.rows() {
        let key = (numbers[row].to_bits(), sources[row].map(f64::to_bits));
        let place = *places.entry(key).or_insert(groups.len());
        groups.resize_with(places.len(), Vec::new);
        groups[place].push(row);
    }
    let shot = |(index, rows): (usize, Vec<usize>)| {
        let (source, first) = (sources[rows[0]], rows[0]);
        let located = rows.iter().any(|&row| distance(source, receivers[row]) > 0.0);
        let arrival = |&row: &usize| {
            let receiver = if located { receivers[row] } else { [channels[row], 0.0, 0.0] };
            let distance = if located { distance(source, receiver) } else { receiver[0] };
            let checked = (times[row] + distance).is_finite()
                && valid[row] != 0.0
                && phases[row].max(0.0) == 0.0;
            checked.then_some(Arrival {
                row,
                receiver,
                distance,
                time: times[row],
                error: errors[row].max(0.0),
            })
        };
        let arrivals = rows.iter().filter_map(arrival).collect();
        let number = if numbers[first].is_finite() { numbers[first] } else { index as f64 + 1.0 };
        Shot::new(number, source, located, rows, arrivals)
    };
    Ok(groups.into_iter().enumerate().map(shot).collect())
}

impl Shot {
    fn new(
        number: f64,
        source: Point,
        located: bool,
        rows: Vec<usize>,
        mut arrivals: Vec<Arrival>,
    ) -> Self {
        let extent = [0, 1, 2].map(|axis| {
            let (low, high) = range(arrivals.iter().map(|arrival| arrival.receiver[axis]));
            high - low
        });
        let axis = (0..3).max_by(|&one, &other| extent[one].total_cmp(&extent[other])).unwrap_or(0);
        sort::by_number(&mut arrivals, |arrival| arrival.receiver[axis]);
        let mut shot = Self { number, source, located, rows, arrivals, spacing: 0.0, axis };
        let gaps = shot.arrivals.iter().filter_map(|from| {
            let next =
                shot.nearest(from.receiver, 1, f64::INFINITY, |to| to.receiver != from.receiver);
            next.first().map(|next| distance(from.receiver, next.receiver))
        });
        shot.spacing = median(gaps).max(0.0);
        shot
    }

    /// Up to `count` accepted arrivals within reach of a point, nearest first.
    pub fn nearest(
        &self,
        point: Point,
        count: usize,
        mut reach: f64,
        accept: impl Fn(&Arrival) -> bool,
    ) -> Vec<Arrival> {
        let along = |arrival: &Arrival| arrival.receiver[self.axis] - point[self.axis];
        let (before, after) =
            self.arrivals.split_at(self.arrivals.partition_point(|arrival| along(arrival) < 0.0));
        let mut found: Vec<(f64, Arrival)> = Vec::new();
        for step in 0.. {
            let pair = [before.iter().nth_back(step), after.get(step)]
                .map(|arrival| arrival.filter(|arrival| along(arrival).abs() <= reach));
            if pair.iter().all(Option::is_none) {
                break;
            }
            for arrival in pair.into_iter().flatten() {
                let apart = distance(point, arrival.receiver);
                if apart <= reach && accept(arrival) {
                    found
                        .insert(found.partition_point(|known| known.0 <= apart), (apart, *arrival));
                    found.truncate(count);
                    reach = found.get(count - 1).map_or(reach, |last| last.0);
                }
            }
        }
        found.into_iter().map(|(_, arrival)| arrival).collect()
    }

    /// Whether two points lie to the same side of the source.
    pub fn same_side(&self, one: Point, other: Point) -> bool {
        !self.located || dot(self.source, one, other) > 0.0
    }
}

/// (one − origin) · (other − origin).
pub fn dot(origin: Point, one: Point, other: Point) -> f64 {
    (0..3).map(|axis| (one[axis] - origin[axis]) * (other[axis] - origin[axis])).sum()
}

/// The median, midway between the middle two of an even number; NaN if there is no value.
pub fn midpoint_median(values: impl IntoIterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.into_iter().collect();
    (median(values.iter().copied()) - median(values.iter().map(|value| -value))) / 2.0
}

/// The standard deviation about 0 of Gaussian values, from their median size; 0 if there is none.
pub fn scatter(values: impl IntoIterator<Item = f64>) -> f64 {
    robust_deviation(values).max(0.0)
}

/// The time at a distance on the line through some arrivals, by Theil and Sen's median slope.
pub fn extrapolate(arrivals: &[Arrival], distance: f64) -> f64 {
    let slopes = arrivals.iter().enumerate().flat_map(|(index, one)| {
        let slope =
            move |other: &Arrival| (other.time - one.time) / (other.distance - one.distance);
        arrivals[..index].iter().map(slope)
    });
    let slope = midpoint_median(slopes);
    midpoint_median(
        arrivals.iter().map(|arrival| arrival.time + slope * (distance - arrival.distance)),
    )
}
