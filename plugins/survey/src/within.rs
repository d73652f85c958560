//! Puts picks on the line and under the ground of another survey, so that one grid serves both.

use crate::geometry::{on_line, points, rest_on};
use tomoflow_geo::{Point, Survey, stats};
use tomoflow_sdk::prelude::*;

/// A sensor that lies beyond the site by less than this share of a spacing is moved to its edge.
const MARGIN: f64 = 0.25;

pub fn place(call: &Call, all: Survey, site: &Survey) -> Result<Survey> {
    let (valid, frame) = (site.valid_part(), site.frame);
    let (stations, spacing) = (valid.stations(), valid.station_spacing());
    let burial = |[x, y, z]: Point| site.ground.elevation(x, y) - z;
    let spans = [0, 1].map(|axis| stats::range(stations.iter().map(|station| station[axis])));
    let deepest =
        (stats::range(stations.iter().copied().map(burial)).1 + MARGIN * spacing).max(spacing);
    let listed =
        [points(&valid.picks, ["sx", "sy", "sz"])?, points(&valid.picks, ["rx", "ry", "rz"])?];
    let stray =
        stats::range(listed.iter().flatten().map(|&point| frame.to_local(point)[1].abs())).1;
    let elevations: String = call.get("elevations")?;
    let is_unlevelled = all.valid_part().stations().iter().all(|station| station[2] == 0.0);
    let is_draped = elevations == "topography"
        || (elevations == "auto"
            && is_unlevelled
            && call.get::<Option<Table>>("topography")?.is_some_and(|table| table.rows() > 0));
    let place = |point: Point| {
        let is_off_line = site.dimensions == 2 && frame.to_local(point)[1].abs() > stray + spacing;
        let local = if site.dimensions == 2 { on_line(frame, point) } else { point };
        let [x, y] = [0, 1].map(|axis| local[axis].clamp(spans[axis].0, spans[axis].1));
        let is_beyond = (x - local[0]).hypot(y - local[1]) > MARGIN * spacing;
        let (moved, on_ground) = ([x, y, local[2]], rest_on(&site.ground, [x, y, 0.0]));
        let is_at_level = is_draped || (-spacing..=deepest).contains(&burial(moved));
        let placed = if is_draped || burial(moved) < 0.0 { on_ground } else { moved };
        (is_at_level && !is_off_line && !is_beyond).then_some(placed)
    };
    let mut flags = vec![0.0; all.count()];
    all.valid_picks().into_iter().for_each(|pick| flags[pick] = 1.0);
    let (wanted, mut ends) = (flags.iter().sum::<f64>(), Vec::new());
    for (pick, flag) in flags.iter_mut().enumerate() {
        let placed = place(all.source(pick)).zip(place(all.receiver(pick)));
        *flag *= f64::from(placed.is_some());
        // See `Survey::is_outside`.
        ends.push(placed.unwrap_or((stations[0], stations[0])));
    }
    let (kept, mut picks) = (flags.iter().sum::<f64>(), all.picks.clone());
    ensure_input!(
        kept > 0.0 || wanted == 0.0,
        "the surveys do not overlap: these sensors span {}, and those of the first survey {}. Give both \
         in the same coordinates, datum and unit",
        extent(&all.stations()),
        extent(&listed.concat())
    );
    if kept < wanted {
        call.warn(format!(
            "{} of {wanted} picks reach beyond the first survey, and are not fitted",
            wanted - kept
        ));
        picks = picks.with("valid", flags)?;
    }
    let (sources, receivers): (Vec<Point>, Vec<Point>) = ends.into_iter().unzip();
    if is_draped {
        for (name, points) in [("sz", &sources), ("rz", &receivers)] {
            picks = picks.with(name, points.iter().map(|point| point[2]).collect::<Array>())?;
        }
    }
    let [sources, receivers] = [sources, receivers].map(|points| points.into_flattened().into());
    Ok(Survey { picks, sources, receivers, phases: all.phases, ..site.clone() })
}

/// The box round some points, in words.
pub fn extent(points: &[Point]) -> String {
    let span = |axis: usize| {
        let (low, high) = stats::range(points.iter().map(|point| point[axis] + 0.0));
        format!("{} = {low:.1} to {high:.1}", ["x", "y", "z"][axis])
    };
    format!("{} m", [0, 1, 2].map(span).join(", "))
}
