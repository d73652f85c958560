//! Depths that were given as elevations, and elevations that were left out.

use crate::arrivals::{Arrival, Arrivals, Gather, across, in_holes, place};
use crate::input::Origin;
use crate::velocities::{Limits, WATER};
use crate::{Doubt, metres, speed};
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_geo::{Point, distance};

/// The sources or the receivers of the arrivals.
struct Sensors {
    noun: &'static str,
    /// The columns of their elevation and of their depth.
    columns: [&'static str; 2],
    in_holes: Vec<Point>,
    heights: (f64, f64),
}

impl Sensors {
    fn both(arrivals: &Arrivals) -> [Self; 2] {
        let survey = arrivals.survey;
        let mut is_arrival = vec![false; survey.count()];
        arrivals.all().for_each(|arrival| is_arrival[arrival.row] = true);
        let kinds = [
            ("shot", ["sz", "source_depth"], survey.by_source()),
            ("receiver", ["rz", "receiver_depth"], survey.by_receiver()),
        ];
        kinds.map(|(noun, columns, stations)| {
            let used = stations.iter().filter(|(_, rows)| rows.iter().any(|&row| is_arrival[row]));
            let points: Vec<Point> = used.map(|(point, _)| *point).collect();
            Self {
                noun,
                columns,
                heights: range(points.iter().map(|point| point[2])),
                in_holes: in_holes(&points),
            }
        })
    }
}

pub fn mistaken(arrivals: &Arrivals, origin: Origin) -> Option<Doubt> {
    let [shots, receivers] = &Sensors::both(arrivals);
    // With sensors on ground that is not at 0, a change of sign is not enough.
    let as_depths = |kinds: &[&Sensors], ground: (f64, f64)| {
        let names = kinds.iter().map(|kind| format!("`{}`", kind.columns[1]));
        let names = names.collect::<Vec<_>>().join(" and ");
        let how = match origin {
            _ if ground.0.abs().max(ground.1.abs()) > arrivals.spacing => {
                format!(
                    "subtract them from the elevation of the ground in `{}`",
                    kinds[0].columns[0]
                )
            }
            Origin::Table => format!("set `z_direction=down`, or name them {names} in the file"),
            Origin::Records { .. } => format!("give them as {names} in a `geometry` table"),
        };
        format!("z is elevation, up. If these are depths, {how}")
    };
    for (kind, other) in [(receivers, shots), (shots, receivers)] {
        let found = (hole_in_air(kind, other, arrivals))
            .or_else(|| hole_upside_down(kind, other, arrivals))
            .or_else(|| bed_in_air(kind, other, arrivals));
        if let Some(evidence) = found {
            return Some(Doubt(
                "elevations",
                format!("{evidence}. {}", as_depths(&[kind], other.heights)),
            ));
        }
        let found = left_out(kind, other, arrivals);
        if let Some(text) = found.or_else(|| one_hole_in_depths(kind, other, arrivals, origin)) {
            return Some(Doubt("elevations", text));
        }
    }
    if let Some(text) = left_afloat(arrivals) {
        return Some(Doubt("elevations", text));
    }
    let evidence = panel_upside_down(shots, receivers, arrivals)?;
    Some(Doubt("elevations", format!("{evidence}. {}", as_depths(&[shots, receivers], (0.0, 0.0)))))
}

/// Whether only one kind of sensor has been given elevations.
pub fn are_missing(arrivals: &Arrivals) -> bool {
    let [shots, receivers] = &Sensors::both(arrivals);
    left_out(shots, receivers, arrivals).or_else(|| left_out(receivers, shots, arrivals)).is_some()
}

/// A column of sensors that stands on the ground, where the other kind lies along it.
fn hole_in_air(kind: &Sensors, other: &Sensors, arrivals: &Arrivals) -> Option<String> {
    let (hole, ground) = (&kind.in_holes, other.heights.1);
    let (foot, top) = range(hole.iter().map(|point| point[2]));
    let rises = foot >= 0.0 && top - ground > (0.6 * (top - foot)).max(1.5 * arrivals.spacing);
    let survey = arrivals.survey;
    // Shots may lie in a tunnel or a valley, under ground that is known.
    let &[x, y, _] = hole.first()?;
    let is_covered = survey.ground_is_measured && survey.ground.elevation(x, y) > top;
    (rises && !is_covered && foot < 0.5 * top && other.in_holes.is_empty()).then(|| {
        let (at, height) = (place(survey, hole[0]), metres(top - ground));
        format!("a column of {}s at {at} rises {height} m above every {}", kind.noun, other.noun)
    })
}

/// A hole in which waves from straight above reach the bottom first.
fn hole_upside_down(kind: &Sensors, other: &Sensors, arrivals: &Arrivals) -> Option<String> {
    let is_reversed = |gather: &Gather| {
        let is_steep = |one: &&Arrival| {
            (gather.origin[2] - one.end[2]).abs() > 2.0 * across(gather.origin, one.end)
        };
        let times: Vec<f64> = gather.arrivals.iter().filter(is_steep).map(|one| one.time).collect();
        let third = Some(times.len() / 3).filter(|&third| third > 1 && gather.is_in_hole())?;
        let [near, far] = [&times[..third], &times[times.len() - third..]];
        Some(median(near.iter().copied()) > 1.1 * median(far.iter().copied()))
    };
    let votes: Vec<bool> = arrivals.gathers.iter().filter_map(is_reversed).collect();
    let reversed = votes.iter().filter(|&&vote| vote).count();
    let is_hole = kind.heights.0 >= 0.0 && !kind.in_holes.is_empty() && other.in_holes.is_empty();
    (is_hole && 2 * reversed > votes.len()).then(|| {
        format!(
            "in the borehole, the {}s farthest from a {} have the earliest times",
            kind.noun, other.noun
        )
    })
}

/// Whether `other` is all at 0, and `kind` is spread out well above it.
fn stands_over(kind: &Sensors, other: &Sensors, arrivals: &Arrivals) -> bool {
    other.heights.0.abs().max(other.heights.1.abs()) <= 0.05 * kind.heights.0
        && kind.heights.0 > 0.5 * arrivals.spacing
        && kind.in_holes.is_empty()
}

/// Sensors on the seabed, with the depth of the water for their elevation.
fn bed_in_air(kind: &Sensors, other: &Sensors, arrivals: &Arrivals) -> Option<String> {
    let is_water = WATER.contains(&quantile(arrivals.velocities(), 0.02));
    (stands_over(kind, other, arrivals) && is_water).then(|| {
        format!(
            "the {}s stand {} m or more above the {}s, and the nearest picks have the velocity of water",
            kind.noun,
            metres(kind.heights.0),
            other.noun
        )
    })
}

/// One kind has elevations and the other has none. The nearest picks are then far too early.
fn left_out(kind: &Sensors, other: &Sensors, arrivals: &Arrivals) -> Option<String> {
    if !stands_over(kind, other, arrivals) || other.heights != (0.0, 0.0) {
        return None;
    }
    let velocity = |one: &Arrival| one.offset / one.time;
    let ratio = |gather: &Gather| {
        Some(velocity(gather.arrivals.first()?) / velocity(gather.arrivals.last()?))
    };
    (median(arrivals.gathers.iter().filter_map(ratio)) > 1.5).then(|| {
        format!(
            "every {} has elevation 0, {} m or more under the {}s, which the times contradict. Give \
             `{}`, or set `topography` and `elevations=topography`",
            other.noun,
            metres(kind.heights.0),
            kind.noun,
            other.columns[0]
        )
    })
}

/// Two holes that share no elevation, whose times follow the distances once one is turned over.
fn one_hole_in_depths(
    kind: &Sensors,
    other: &Sensors,
    arrivals: &Arrivals,
    origin: Origin,
) -> Option<String> {
    let ((foot, top), survey) = (kind.heights, arrivals.survey);
    let is_apart = other.heights.1 <= foot || other.heights.0 >= top;
    let is_like_depths = (0.0..0.5 * top).contains(&foot);
    if !is_apart || !is_like_depths || kind.in_holes.is_empty() || other.in_holes.is_empty() {
        return None;
    }
    let ground = if other.heights.1 <= foot { 0.0 } else { other.heights.1 + foot };
    let turned = |one: &Arrival| {
        let mut ends = [survey.source(one.row), survey.receiver(one.row)];
        let end = &mut ends[usize::from(kind.noun == "receiver")];
        end[2] = ground - end[2];
        distance(ends[0], ends[1])
    };
    let fit = |length: &dyn Fn(&Arrival) -> f64| {
        correlation(&arrivals.all().map(|one| [length(one), one.time]).collect::<Vec<_>>())
    };
    let [elevation, depth] = kind.columns;
    let remedy = match origin {
        _ if ground != 0.0 => {
            format!("subtract them from the elevation of the ground in `{elevation}`")
        }
        Origin::Table => format!("name that column `{depth}`, in the file or in `column_names`"),
        Origin::Records { .. } => format!("give them as `{depth}` in a `geometry` table"),
    };
    (fit(&turned) > fit(&|one| one.offset).max(0.0) + 0.2).then(|| {
        format!(
            "the {}s lie from z = {} to {} m and the {}s from {} to {} m, but the times are those \
             of holes side by side. If `{elevation}` holds depths, {remedy}",
            kind.noun,
            metres(foot),
            metres(top),
            other.noun,
            metres(other.heights.0),
            metres(other.heights.1)
        )
    })
}

/// Pearson's coefficient.
fn correlation(pairs: &[[f64; 2]]) -> f64 {
    let mean = [0, 1].map(|at| pairs.iter().map(|pair| pair[at]).sum::<f64>() / pairs.len() as f64);
    let product = |a: usize, b: usize| -> f64 {
        pairs.iter().map(|pair| (pair[a] - mean[a]) * (pair[b] - mean[b])).sum()
    };
    product(0, 1) / (product(0, 0) * product(1, 1)).sqrt()
}

/// All sensors float over a stated bed, but the nearest picks have crossed the water once.
fn left_afloat(arrivals: &Arrivals) -> Option<String> {
    let survey = arrivals.survey;
    let height = |[x, y, z]: Point| z - survey.ground.elevation(x, y);
    let has_crossed = |gather: &&Gather| {
        gather.arrivals.first().is_some_and(|one| {
            let depth = height(gather.origin).min(height(one.end));
            let velocity = one.offset.hypot(depth) / one.time;
            depth > one.offset && (0.9 * WATER.start..1.1 * WATER.end).contains(&velocity)
        })
    };
    let crossed = arrivals.gathers.iter().filter(has_crossed).count();
    (survey.ground_is_measured && 3 * crossed > arrivals.gathers.len()).then(|| {
        "shots and receivers all float, but the nearest picks have the time of a path down to the \
         bed. If the receivers lie on it, set `on_seabed=receivers`; if the shots do, name those"
            .into()
    })
}

/// Holes that rise from about 0. They seldom end just at the datum, so only a trend in the velocity
/// can speak for them.
fn panel_upside_down(shots: &Sensors, receivers: &Sensors, arrivals: &Arrivals) -> Option<String> {
    let (foot, top) =
        range([shots.heights, receivers.heights].into_iter().flat_map(<[f64; 2]>::from));
    let in_third = |from: f64| {
        let third = foot + from * (top - foot)..=foot + (from + 0.34) * (top - foot);
        let level = arrivals.gathers.iter().filter(|gather| third.contains(&gather.origin[2]));
        let paths =
            level.flat_map(|gather| &gather.arrivals).filter(|one| third.contains(&one.end[2]));
        median(paths.map(|one| one.offset / one.time))
    };
    let (lower, upper) = (in_third(0.0), in_third(0.66));
    // Ground is usually fastest at depth; radar has no such rule. A specimen may stand on z = 0.
    let upright = match Limits::of(lower, top - foot) {
        Limits::GROUND => lower / upper,
        Limits::RADAR if top > 2.0 => 1.0,
        _ => return None,
    };
    let highest_foot = if upright < 0.9 { 0.3 } else { 0.15 } * top;
    let are_holes = [shots, receivers].iter().all(|kind| !kind.in_holes.is_empty());
    (are_holes && (0.0..highest_foot).contains(&foot) && upright < 1.05).then(|| {
        format!(
            "the boreholes rise from z = {} to {} m, with {} at their top and {} at their foot",
            metres(foot),
            metres(top),
            speed(upper),
            speed(lower)
        )
    })
}
