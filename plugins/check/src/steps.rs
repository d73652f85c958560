//! Steps and spikes in the elevations of a line that its times do not show.

use crate::arrivals::{Arrival, Arrivals, Gather, across, place};
use crate::{Doubt, duration, metres};
use std::collections::BTreeMap;
use tomoflow_geo::Point;
use tomoflow_geo::stats::{median, robust_deviation};
use tomoflow_numerics::sort;

/// A step rises over the slope around it by this many times its width.
const STEEP: f64 = 0.9;
/// The times show a step if they jump by this share of the least delay that it makes.
const SHOWN: f64 = 0.5;
/// A buried shot crosses the soil once, where others cross it twice: it is at most twice as early.
const TOO_EARLY: f64 = 3.0;
const REMEDY: &str = "Correct it, or set `topography` and `elevations=topography`";

/// What one gather shows between two neighbouring sensors.
struct Crossing {
    /// The time between them, less that which the pairs on each side lead one to expect.
    jump: f64,
    /// The least that the difference in their elevations adds to it.
    delay: f64,
    is_uphill: bool,
}

/// Two neighbouring sensors, in order along the line.
struct Pair {
    ends: [Point; 2],
    /// The rise between them, less that of the slope around them.
    rise: f64,
    crossings: Vec<Crossing>,
}

impl Pair {
    fn jump(&self) -> f64 {
        median(self.crossings.iter().map(|one| one.jump))
    }

    /// The delay that is missing. Thin soil on top of a cliff can cancel the climb from one side,
    /// but not from both.
    fn missing_delay(&self, scatter: f64) -> Option<f64> {
        let [from, to] = self.ends;
        if self.rise.abs().min((to[2] - from[2]).abs()) < STEEP * across(from, to) {
            return None;
        }
        let usual = |is_uphill: bool, value: fn(&Crossing) -> f64| {
            median(self.crossings.iter().filter(|one| one.is_uphill == is_uphill).map(value))
        };
        let delay = usual(true, |one| one.delay).max(usual(false, |one| one.delay));
        let jump = usual(true, |one| one.jump).abs().max(usual(false, |one| one.jump).abs());
        (self.crossings.len() > 1 && delay > 3.0 * scatter && jump < SHOWN * delay).then_some(delay)
    }
}

pub fn unseen(arrivals: &Arrivals) -> Option<Doubt> {
    let is_line = arrivals.all().all(|one| one.end[1] == arrivals.gathers[0].origin[1]);
    let text = is_line.then(|| in_spread(arrivals).or_else(|| at_origin(arrivals)))??;
    Some(Doubt("elevations", text))
}

fn in_spread(arrivals: &Arrivals) -> Option<String> {
    let mut pairs = BTreeMap::new();
    arrivals.gathers.iter().for_each(|gather| cross(gather, arrivals.spacing, &mut pairs));
    let scatter = robust_deviation(pairs.values().map(Pair::jump));
    let steps = pairs.values().filter_map(|pair| Some((pair, pair.missing_delay(scatter)?)));
    let (step, delay) = steps.max_by(|one, other| one.1.total_cmp(&other.1))?;
    let [left, right] = step.ends;
    let steps_back = |pair: &&Pair| pair.rise / step.rise < -0.5;
    let is_in = |point: Point, end: usize| {
        let mut beside = pairs.values().filter(|pair| pair.ends[end] == point).peekable();
        beside.peek().is_none() || beside.any(|pair| steps_back(&pair))
    };
    let spike = [(right, 0, step.rise), (left, 1, -step.rise)];
    let (height, survey) = (metres(step.rise.abs()), arrivals.survey);
    let unseen = format!("but the times show none of the {} that this would add", duration(delay));
    Some(match spike.into_iter().find(|&(point, end, _)| is_in(point, end)) {
        Some((point, _, rise)) => format!(
            "the sensor at {}, elevation {} m, is {height} m {} its neighbours, {unseen}. {REMEDY}",
            place(survey, point),
            metres(point[2]),
            if rise > 0.0 { "above" } else { "under" }
        ),
        None => format!(
            "the ground steps by {height} m between the sensors at {} and {}, {unseen}. Give both \
             sides in one datum, or set `topography` and `elevations=topography`",
            place(survey, left),
            place(survey, right)
        ),
    })
}

/// Adds what a gather shows of each pair of its sensors.
fn cross(gather: &Gather, spacing: f64, pairs: &mut BTreeMap<[[u64; 3]; 2], Pair>) {
    let origin = gather.origin;
    let mut along: Vec<&Arrival> = gather.arrivals.iter().collect();
    sort::by_number(&mut along, |one| one.end[0]);
    let width = |at: usize| along[at + 1].end[0] - along[at].end[0];
    let slope = |at: usize| (along[at + 1].end[2] - along[at].end[2]) / width(at);
    let side = |at: usize| (along[at].end[0] - origin[0]).signum();
    let count = along.len().saturating_sub(1);
    for at in 0..count {
        let around = |reach: usize| {
            (at.saturating_sub(reach)..count.min(at + reach + 1)).filter(move |&other| other != at)
        };
        // Sensors down a hole have no width between them.
        if around(1).chain([at]).any(|other| width(other) < 0.3 * spacing) {
            continue;
        }
        let (ends, trend) = ([along[at].end, along[at + 1].end], median(around(3).map(slope)));
        let pair = pairs.entry(ends.map(|end| end.map(f64::to_bits))).or_insert(Pair {
            ends,
            rise: (slope(at) - trend) * width(at),
            crossings: Vec::new(),
        });
        let is_beside = |&other: &usize| side(other) == side(at) && side(other + 1) == side(at);
        let slowness = |at: usize| side(at) * (along[at + 1].time - along[at].time) / width(at);
        let beside = around(1).filter(is_beside).map(slowness);
        let expected = beside.clone().sum::<f64>() / beside.count() as f64;
        if !is_beside(&at) || expected.is_nan() {
            continue;
        }
        // A wave from the low side must climb; one from the high side cuts through the ground.
        let is_uphill = side(at) * slope(at) > 0.0;
        let path = match is_uphill {
            true => width(at) * slope(at).hypot(1.0),
            false => side(at) * (along[at + 1].offset - along[at].offset),
        };
        let usual = median(around(3).filter(is_beside).map(slowness)).max(0.0);
        pair.crossings.push(Crossing {
            jump: (slowness(at) - expected) * width(at),
            delay: usual * (path / trend.hypot(1.0) - width(at)),
            is_uphill,
        });
    }
}

/// A shot far above or under the spread, whose nearest picks are those of a shot on it.
fn at_origin(arrivals: &Arrivals) -> Option<String> {
    let spacing = arrivals.spacing;
    arrivals.gathers.iter().find_map(|gather| {
        let origin = gather.origin;
        let near = gather.arrivals.iter().filter(|one| across(origin, one.end) < 1.6 * spacing);
        let height = median(near.clone().map(|one| origin[2] - one.end[2]));
        let is_apart = |one: &Arrival| (origin[2] - one.end[2]) / height.signum() > 2.0 * spacing;
        if near.clone().count() < 2 || !near.clone().all(is_apart) || gather.is_in_hole() {
            return None;
        }
        let others = arrivals.gathers.iter().filter(|other| other.origin != origin);
        let paths = others.flat_map(|other| &other.arrivals);
        let as_long = paths.filter(|one| (one.offset - height.abs()).abs() < spacing);
        let (usual, own) = (median(as_long.map(|one| one.time)), median(near.map(|one| one.time)));
        (own > 0.0 && usual > TOO_EARLY * own).then(|| {
            format!(
                "{} at {}, elevation {} m, is {} m {} the nearest sensors, but reaches them in {}, \
                 where such a distance takes {}. {REMEDY}",
                gather.name,
                place(arrivals.survey, origin),
                metres(origin[2]),
                metres(height.abs()),
                if height > 0.0 { "above" } else { "under" },
                duration(own),
                duration(usual)
            )
        })
    })
}
