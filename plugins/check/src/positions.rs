//! Positions that the times contradict.

use crate::arrivals::{Arrival, Arrivals, Gather, across, place};
use crate::input::Origin;
use crate::velocities::Limits;
use crate::{Doubt, MOST_NAMED, metres};
use tomoflow_geo::stats::{median, quantile, range};
use tomoflow_geo::{Point, distance};
use tomoflow_numerics::sort;

/// A sensor is stray if its shortest path is this many times the usual one.
const FAR: f64 = 4.0;
/// From a true distant shot, offset over time is less than this many times that within the spread.
const FASTER: f64 = 6.0;

fn remedy(origin: Origin) -> &'static str {
    match origin {
        Origin::Table => "Correct the positions in the picks or in their `geometry`",
        Origin::Records { .. } => "Set `geometry` to a table of the true positions",
    }
}

/// Gathers whose earliest arrivals are not their nearest.
pub fn contradicted(arrivals: &Arrivals, origin: Origin) -> Option<Doubt> {
    let wrong =
        arrivals.gathers.iter().filter_map(|gather| Some((gather, apex(gather, arrivals)?)));
    let wrong: Vec<(&Gather, Point)> = wrong.collect();
    let describe = |&(gather, apex): &(&Gather, Point)| {
        let [stated, found] = [gather.origin, apex].map(|point| place(arrivals.survey, point));
        format!("{} is stated at {stated}, and is earliest near {found}", gather.name)
    };
    let named: Vec<String> = wrong.iter().rev().take(MOST_NAMED).map(describe).collect();
    let is_early =
        matches!(origin, Origin::Records { delays } if delays.iter().any(|one| one.1 < 0.0));
    let cut_off =
        ". If the gathers show breaks before time 0, which cannot be picked, raise `delay`";
    let text = format!(
        "in {} of {} gathers the earliest trace is far from the stated source: {}. The positions \
         may be station numbers, or the spread reversed. {}{}",
        wrong.len(),
        arrivals.gathers.len(),
        named.join("; "),
        remedy(origin),
        if is_early { cut_off } else { "" }
    );
    (!wrong.is_empty()).then_some(Doubt("positions", text))
}

/// Where a gather is earliest, if that is plainly not beside its origin. The time at a place is the
/// median of three neighbours, so that a bad pick decides nothing.
fn apex(gather: &Gather, &Arrivals { spacing, error, .. }: &Arrivals) -> Option<Point> {
    let mut by_time: Vec<Arrival> = gather.arrivals.clone();
    sort::by_number(&mut by_time, |arrival| arrival.time);
    if by_time.len() < 6 || gather.is_in_hole() {
        return None;
    }
    let time_at = |point: Point| {
        let mut around = gather.arrivals.clone();
        sort::by_number(&mut around, |arrival| distance(arrival.end, point));
        median(around[..3].iter().map(|arrival| arrival.time))
    };
    let candidates = by_time[..5].iter().map(|arrival| (arrival, time_at(arrival.end)));
    let (apex, earliest) = candidates.min_by(|one, other| one.1.total_cmp(&other.1))?;
    let (nearest, late) = (gather.arrivals[0].offset, by_time[by_time.len() * 9 / 10].time);
    let lag = time_at(gather.origin) - earliest;
    let is_far = apex.offset > (nearest + 1.5 * spacing).max(1.5 * nearest);
    // A wrong elevation makes a near sensor seem far; the check of steps names it.
    let is_by_cliff = gather.arrivals.iter().any(|one| {
        let (width, rise) = (across(one.end, apex.end), (one.end[2] - apex.end[2]).abs());
        width < 2.5 * spacing && rise > width.max(spacing)
    });
    // From a distant shot, a patch of fast ground can be reached a little sooner than nearer soil.
    (is_far
        && !is_by_cliff
        && lag > (0.15 * (late - apex.time)).max(0.2 * earliest).max(2.0 * error))
    .then_some(apex.end)
}

/// A sensor that lies far from all the others, with times no later than theirs, or impossibly early.
pub fn stray(arrivals: &Arrivals, origin: Origin) -> Option<Doubt> {
    let survey = arrivals.survey;
    let mut by_row = vec![None; survey.count()];
    arrivals.all().for_each(|arrival| by_row[arrival.row] = Some(arrival));
    let usual_offset = median(arrivals.all().map(|arrival| arrival.offset));
    let mut strays = Vec::new();
    for (noun, stations) in [("shot", survey.by_source()), ("receiver", survey.by_receiver())] {
        for (point, rows) in stations {
            let own = || rows.iter().filter_map(|&row| by_row[row]);
            let nearest = range(own().map(|arrival| arrival.offset)).0;
            if nearest.is_finite() && nearest > FAR * usual_offset {
                strays.push((noun, point, nearest, median(own().map(|arrival| arrival.time))));
            }
        }
    }
    let others = arrivals.all().filter(|one| one.offset <= FAR * usual_offset && one.time > 0.0);
    let latest = quantile(others.clone().map(|arrival| arrival.time), 0.95);
    let limits = Limits::of(median(arrivals.velocities()), usual_offset);
    let fastest =
        limits.fastest.min(FASTER * quantile(others.map(|one| one.offset / one.time), 0.95));
    strays.retain(|&(.., nearest, time)| time <= latest || nearest > fastest * time);
    let &(noun, point, nearest, _) = strays.first()?;
    let more = (strays.len() > 1).then(|| format!(" So do {} more.", strays.len() - 1));
    let invalid = match origin {
        Origin::Table => "give its picks `valid` 0",
        Origin::Records { .. } => "leave an auxiliary trace out with `select`",
    };
    let text = format!(
        "the {noun} at {}, elevation {} m lies {} m or more from the other ends of its picks, yet \
         they are far too early for that; it stretches the grid.{} {}, or {invalid}",
        place(survey, point),
        metres(point[2]),
        metres(nearest),
        more.unwrap_or_default(),
        remedy(origin)
    );
    Some(Doubt("positions", text))
}
