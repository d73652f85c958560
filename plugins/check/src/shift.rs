//! A time that every pick has in excess, from the time at which the curves meet zero offset.

use crate::arrivals::{Arrival, Arrivals, Gather, across};
use crate::input::Origin;
use crate::velocities::Limits;
use crate::{Doubt, duration, rounded, speed};
use tomoflow_geo::Point;
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_numerics::sort;

/// A gather shows its intercept if its nearest sensor is within this many spacings.
const NEAR: f64 = 6.0;
/// Between boreholes, the longest paths may be this many times as fast as the shortest.
const FASTER_WHEN_LONG: f64 = 1.2;
/// The share of a level path's time from which a shift is doubted. An upright contact between two
/// rocks, one twice as fast as the other, gives 0.16.
const LEAST_BETWEEN_HOLES: f64 = 0.2;

/// The line t = intercept + slope × offset through a gather's nearest picks.
struct Line {
    intercept: f64,
    slope: f64,
    nearest: f64,
    picks: usize,
    /// The time of a pick at the source itself.
    at_source: Option<f64>,
    shot: Option<f64>,
    is_in_hole: bool,
}

impl Line {
    /// By the median of the slopes between pairs of picks.
    fn new(gather: &Gather, spacing: f64) -> Option<Self> {
        let at_source = gather.arrivals.partition_point(|one| one.offset < 0.05 * spacing);
        let (at_source, others) = gather.arrivals.split_at(at_source);
        let nearest = others.first().filter(|one| one.offset <= NEAR * spacing)?.offset;
        let reach = nearest + nearest.max(1.5 * spacing);
        let near = &others[..others.partition_point(|one| one.offset <= reach).min(30)];
        let pairs = near.iter().flat_map(|one| near.iter().map(move |other| (one, other)));
        let apart = pairs.filter(|(one, other)| other.offset - one.offset > 0.4 * spacing);
        let slope = median(apart.map(|(a, b)| (b.time - a.time) / (b.offset - a.offset)));
        let intercept = median(near.iter().map(|one| one.time - slope * one.offset));
        let at_source = at_source.first().map(|one| one.time);
        let (shot, is_in_hole) = (gather.shot, gather.is_in_hole());
        slope.is_finite().then_some(Self {
            intercept,
            slope,
            nearest,
            picks: near.len(),
            at_source,
            shot,
            is_in_hole,
        })
    }
}

/// Where each gather that shows it meets zero offset, with the gather's origin.
pub fn intercepts(arrivals: &Arrivals) -> Vec<(Point, f64)> {
    let line =
        |gather: &Gather| Some((gather.origin, Line::new(gather, arrivals.spacing)?.intercept));
    arrivals.gathers.iter().filter_map(line).collect()
}

/// A shift, and what shows it.
type Finding = (f64, String);

/// In tilted anisotropic beds, the paths between holes cannot show a shift.
pub fn common(arrivals: &Arrivals, origin: Origin, is_tilted: bool) -> Option<Doubt> {
    let lines = arrivals.gathers.iter().filter_map(|gather| Line::new(gather, arrivals.spacing));
    let lines: Vec<Line> = lines.collect();
    let found = from_intercepts(&lines, arrivals);
    if let Origin::Records { delays } = origin
        && let Some(doubt) = flipped(&lines, arrivals, delays)
    {
        return Some(doubt);
    }
    let is_rough = found.is_none() || lines.iter().any(|line| line.is_in_hole);
    let in_holes =
        || with_angle(arrivals).or_else(|| between_holes(arrivals)).filter(|_| !is_tilted);
    let (shift, evidence) = found.or_else(in_holes)?;
    let mut remedy = match origin {
        Origin::Table => format!(
            "If the trigger or the recorder's delay was wrong, set `time_shift={}`, or add that to \
             its present value",
            rounded(-shift, 3)
        ),
        Origin::Records { delays } => {
            let delay = median(delays.iter().map(|(_, delay)| *delay));
            let is_spurious = (shift / delay - 1.0).abs() < 0.1;
            let is_flipped = is_rough && (0.6..1.5).contains(&(shift / (2.0 * delay)));
            if is_flipped {
                let remedy = format!(
                    "That is about twice the records' delay: set `delay={}` and pick again",
                    -delay
                );
                return Some(doubt(shift, &format!("{evidence}. {remedy}")));
            }
            let mended = if is_spurious { 0.0 } else { rounded(delay - rounded(shift, 3), 4) };
            format!(
                "The records are read as starting at {delay} s; if that or the trigger is wrong, \
                 set `delay={mended}` and pick again"
            )
        }
    };
    if is_rough {
        remedy += &format!(
            ". In boreholes that figure is rough: `delays=shots` with `delay_spread={}` finds the rest",
            rounded(shift.abs(), 1)
        );
    }
    Some(doubt(shift, &format!("{evidence}. {remedy}")))
}

fn doubt(shift: f64, reason: &str) -> Doubt {
    let (size, way) = (duration(shift.abs()), if shift > 0.0 { "late" } else { "early" });
    Doubt("times", format!("the picks are about {size} too {way}: {reason}"))
}

/// A delay of the wrong sign shifts a gather by twice that delay. Soil that is too thin for the
/// sensors to see may add a little.
fn flipped(lines: &[Line], arrivals: &Arrivals, delays: &[(f64, f64)]) -> Option<Doubt> {
    let usual = median(delays.iter().map(|(_, delay)| *delay));
    let delay_of = |line: &Line| {
        delays.iter().find(|(shot, _)| Some(*shot) == line.shot).map_or(usual, |(_, delay)| *delay)
    };
    let delayed: Vec<&Line> = lines.iter().filter(|line| delay_of(line) != 0.0).collect();
    let is_flipped = |line: &&&Line| {
        let (size, excess) = (delay_of(line).abs(), line.intercept - 2.0 * delay_of(line));
        let soil = (line.slope * arrivals.spacing).clamp(0.0, size);
        size > arrivals.error && (-0.4 * size..0.4 * size + soil).contains(&excess)
    };
    let agreeing: Vec<&&Line> = delayed.iter().filter(is_flipped).collect();
    if 2 * agreeing.len() <= delayed.len() {
        return None;
    }
    let remedy = match delays.iter().all(|(_, delay)| *delay == usual) {
        true => format!("delay of {usual} s, whose sign is wrong: set `delay={}`", -usual),
        false => "own delays, whose sign is wrong: set `negate_delay=true`".into(),
    };
    let reason =
        format!("their curves meet zero offset at twice the records' {remedy} and pick again");
    Some(doubt(median(agreeing.iter().map(|line| 2.0 * delay_of(line))), &reason))
}

/// A positive intercept can also be a slow layer too thin for the sensors to see, so it needs more
/// evidence. No ground gives a negative one.
fn from_intercepts(lines: &[Line], arrivals: &Arrivals) -> Option<Finding> {
    let usual = |value: fn(&Line) -> f64| median(lines.iter().map(value));
    let (shift, slope) = (usual(|line| line.intercept), usual(|line| line.slope).max(0.0));
    let agreeing = || lines.iter().filter(|line| (line.intercept / shift - 1.0).abs() < 0.4);
    let is_usual = 3 * agreeing().count() >= 2 * lines.len()
        && 4 * lines.len() >= arrivals.gathers.len()
        && agreeing().map(|line| line.picks).sum::<usize>() >= 4;
    // A line that falls with offset rests on a late pick beside the source, and shows no shift.
    let falls = -usual(|line| line.slope) * arrivals.spacing > 0.1 * shift.abs();
    if !is_usual || falls || shift.abs() < arrivals.error {
        return None;
    }
    let (nearest, step) = (usual(|line| line.nearest), slope * arrivals.spacing);
    let evidence = format!("their curves meet zero offset at {}", duration(shift));
    if shift < 0.0 {
        let is_clear = -shift > (0.6 * step).max(0.3 * slope * nearest);
        return (is_clear && !lines.iter().any(|line| line.is_in_hole))
            .then_some((shift, evidence));
    }
    // Picks at the sources measure the shift, and leave the rest of the intercept to the ground.
    let is_seen = 3 * lines.iter().filter_map(|line| line.at_source).count() >= lines.len();
    let seen = if is_seen { usual(|line| line.at_source.unwrap_or(f64::NAN)) } else { f64::NAN };
    if (seen / shift - 1.0).abs() < 0.3 && shift > 0.8 * step {
        return Some((seen, evidence));
    } else if seen < 0.3 * shift {
        return None;
    }
    // The slower the layer would have to be, the less it needs to stand out from the slope. A slope
    // that no ground has is a matter of units.
    let top = nearest / (shift + slope * nearest);
    let floor = if top > 1e6 { Limits::RADAR.slowest / 4.0 } else { Limits::GROUND.slowest };
    (slope * floor < 1.0 && top < 6.0 * floor && top * slope * (top / floor).max(2.0) < 1.0).then(
        || {
            (
                shift.min(seen),
                format!("{evidence}, which needs a top layer slower than {}", speed(top)),
            )
        },
    )
}

/// In level beds, no steep path is faster than the fastest level one at the depths that it spans.
/// With a shift τ, t / L = s + τ / L, so the longer path is. That bounds τ from below, and most
/// closely where the level paths are most alike.
fn with_angle(arrivals: &Arrivals) -> Option<Finding> {
    let in_holes = arrivals.gathers.iter().filter(|gather| gather.is_in_hole());
    let paths = in_holes.flat_map(|gather| gather.arrivals.iter().map(|one| (gather.origin, one)));
    let mut paths: Vec<_> = paths.filter(|(_, one)| one.time > 0.0).collect();
    let width = median(paths.iter().map(|(from, one)| across(*from, one.end)));
    paths.retain(|(from, one)| (across(*from, one.end) / width - 1.0).abs() < 0.15);
    let rise = (0.15 * width).max(0.55 * arrivals.spacing);
    let level = paths.iter().filter(|(from, one)| (from[2] - one.end[2]).abs() <= rise);
    let level = level.map(|(from, one)| (0.5 * (from[2] + one.end[2]), one.time / one.offset));
    let mut level: Vec<(f64, f64)> = level.collect();
    sort::by_number(&mut level, |(elevation, _)| *elevation);
    let reach = (level.len() / 30).max(1);
    let smoothed = (0..level.len()).map(|at| {
        let around = &level[at.saturating_sub(reach)..level.len().min(at + reach + 1)];
        median(around.iter().map(|(_, slowness)| *slowness))
    });
    let smoothed: Vec<f64> = smoothed.collect();

    // The contrast among the level paths, the shift, and the time of the fastest.
    let bounds = paths.iter().filter_map(|(from, one)| {
        let (low, high) = range([from[2], one.end[2]]);
        let spanned =
            level.partition_point(|one| one.0 < low)..level.partition_point(|one| one.0 <= high);
        let width = across(*from, one.end);
        let is_steep = (1.2..2.0).contains(&(one.offset / width));
        // Beds beyond the last level path may be faster.
        let is_known = spanned.len() > 2
            && (level[spanned.start].0 - low).max(high - level[spanned.end - 1].0) <= 2.0 * rise;
        (is_steep && is_known).then(|| {
            let (least, most) = range(smoothed[spanned].iter().copied());
            let shift = (least - one.time / one.offset) / (width.recip() - one.offset.recip());
            (most / least, shift, least * width)
        })
    });
    let mut bounds: Vec<(f64, f64, f64)> = bounds.collect();
    sort::by_number(&mut bounds, |bound| bound.0);
    let best = &bounds[..bounds.len() / 4];
    let share = median(best.iter().map(|(_, shift, time)| shift / time));
    let evidence = "steep paths between the holes are faster than any level one at their depths. \
                    Anisotropy with a fast vertical, or an upright slow zone, does that too";
    (best.len() >= 8 && share > LEAST_BETWEEN_HOLES)
        .then(|| (median(best.iter().map(|bound| bound.1)), evidence.into()))
}

/// A level path through the fastest bed is the fastest of all, unless a shift slows short paths.
fn between_holes(arrivals: &Arrivals) -> Option<Finding> {
    let in_holes: Vec<&Gather> = arrivals.gathers.iter().filter(|one| one.is_in_hole()).collect();
    let origins = range(in_holes.iter().map(|gather| gather.origin[2]));
    let ends = range(in_holes.iter().flat_map(|one| &one.arrivals).map(|one| one.end[2]));
    let shared = origins.0.max(ends.0)..=origins.1.min(ends.1);
    let level = in_holes.iter().filter(|gather| shared.contains(&gather.origin[2]));
    let paths = level.flat_map(|gather| &gather.arrivals);
    let paths: Vec<&Arrival> =
        paths.filter(|one| shared.contains(&one.end[2]) && one.time > 0.0).collect();
    if paths.len() < 50 || shared.end() - shared.start() < 4.0 * arrivals.spacing {
        return None;
    }
    // The offset and the time of a fast path among those of a range of lengths.
    let fast = |from: f64, to: f64, share: f64| {
        let [from, to] = [from, to].map(|at| quantile(paths.iter().map(|one| one.offset), at));
        let some = || paths.iter().filter(|one| (from..=to).contains(&one.offset));
        let velocity = quantile(some().map(|one| one.offset / one.time), share);
        let offset = median(some().map(|one| one.offset));
        (offset, offset / velocity)
    };
    let (short, long) = (fast(0.0, 0.3, 0.98), fast(0.85, 1.0, 0.9));
    let ratio = (long.0 / long.1) / (short.0 / short.1);
    let shift = short.1 - short.0 * (long.1 - short.1) / (long.0 - short.0);
    let evidence = format!(
        "long paths between the holes are {:.0} % faster than the fastest short ones",
        100.0 * (ratio - 1.0)
    );
    (ratio > FASTER_WHEN_LONG && shift.is_finite()).then_some((shift.min(short.1), evidence))
}
