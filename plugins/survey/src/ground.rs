//! The ground surface, from the sensors or from a topography table.

use crate::{seabed, terrain};
use tomoflow_geo::{Point, Surface, Survey, distance, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// A sensor under another at a steeper slope than this is in a hole.
const STEEPEST_GROUND: f64 = 2.0;
/// Fewer sensors, or steeper steps, may as well be scattered inside the rock.
const FEWEST_IN_A_SPREAD: usize = 8;
const STEEPEST_SPREAD: f64 = 1.5;

/// The ground under which every sensor lies, and whether they plainly trace its relief.
///
/// The more numerous of the sources and the receivers give the surface. Those of the other kind
/// raise and extend it, but leave no notch where they are buried.
pub fn from_sensors(survey: &Survey) -> (Surface, bool) {
    let (stations, spacing) = (survey.stations(), survey.station_spacing());
    let underground = underground(&stations);
    let at_surface = |groups: Vec<(Point, Vec<usize>)>| -> Vec<Point> {
        let is_open =
            |point: &Point| !underground[stations.partition_point(|station| station < point)];
        groups.into_iter().map(|(point, _)| point).filter(is_open).collect()
    };
    let (mut many, mut few) = (at_surface(survey.by_receiver()), at_surface(survey.by_source()));
    if few.len() > many.len() {
        std::mem::swap(&mut many, &mut few);
    }
    if many.is_empty() {
        // Boreholes alone: leave rays some room over the top sensors, but not past depth 0.
        let highest = stats::range(stations.iter().map(|station| station[2])).1;
        let roof = highest + 2.0 * spacing;
        return (Surface::flat(if highest <= 0.0 { roof.min(0.0) } else { roof }), false);
    }
    if survey.dimensions == 3 {
        return areal(survey, &stations, many, few);
    }
    let traced = profile(many.clone());
    let height = |point: &Point| point[2] - traced.elevation(point[0], 0.0);
    let beyond = |point: &Point| point[0] < many[0][0] || point[0] > many[many.len() - 1][0];
    // Shots at sea, over receivers on the bed.
    let are_at_sea = few.iter().any(|point| !beyond(point))
        && few.iter().all(|point| height(point) > spacing / 2.0);
    let knots = if are_at_sea {
        few
    } else {
        many.iter().copied().chain(few.into_iter().filter(beyond)).collect()
    };
    let ground = raised(&profile(knots), &stations);

    let gentle = |pair: &[Point]| {
        (pair[1][2] - pair[0][2]).abs() <= STEEPEST_SPREAD * (pair[1][0] - pair[0][0])
    };
    let near = |point: &Point| {
        let past = (many[0][0] - point[0]).max(point[0] - many[many.len() - 1][0]).max(0.0);
        height(point).abs() <= spacing + STEEPEST_SPREAD * past
    };
    let has_relief = many.iter().any(|point| point[2] != many[0][2]);
    let is_spread = many.len() >= FEWEST_IN_A_SPREAD
        && many.windows(2).all(gentle)
        && stations.iter().all(near);
    (ground, is_spread && has_relief)
}

/// As for a line, from the stations of each kind that are in no borehole.
fn areal(
    survey: &Survey,
    stations: &[Point],
    mut many: Vec<Point>,
    few: Vec<Point>,
) -> (Surface, bool) {
    let (traced, spacing) = (terrain::through(&many, survey), survey.station_spacing());
    let height = |&[x, y, z]: &Point| z - traced.elevation(x, y);
    let is_spread = many.len() >= FEWEST_IN_A_SPREAD
        && traced.z.len() > 1
        && stations.iter().all(|station| height(station).abs() <= 2.0 * spacing);
    if few.iter().all(|point| height(point) > spacing / 2.0) && few.len() > 2 {
        many = few;
    } else {
        let is_apart =
            |point: &Point| many.iter().all(|other| across(point, other) > 2.0 * spacing);
        many.extend(few.into_iter().filter(is_apart).collect::<Vec<_>>());
    }
    (terrain::raised(&terrain::through(&many, survey), stations, survey), is_spread)
}

/// The distance between two points on the map.
fn across(from: &Point, to: &Point) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// Flags each station that is buried, or is the top of a borehole. Stations are ordered by x.
fn underground(stations: &[Point]) -> Vec<bool> {
    let highest = stats::range(stations.iter().map(|station| station[2])).1;
    let nearest_above = |here @ &[x, _, z]: &Point| {
        let reach = (highest - z) / STEEPEST_GROUND;
        let nearby = stations.partition_point(|other| other[0] < x - reach)
            ..stations.partition_point(|other| other[0] <= x + reach);
        let gap = |other: &usize| distance(stations[*other], *here);
        nearby
            .filter(|&other| {
                stations[other][2] - z > STEEPEST_GROUND * across(&stations[other], here)
            })
            .min_by(|left, right| gap(left).total_cmp(&gap(right)))
    };
    let above: Vec<Option<usize>> = stations.iter().map(nearest_above).collect();
    let mut flags: Vec<bool> = above.iter().map(Option::is_some).collect();
    for top in above.iter().filter_map(|&next| above[next?]) {
        flags[top] = true;
    }
    flags
}

/// The polyline through the highest point at each x.
pub fn profile(mut points: Vec<Point>) -> Surface {
    sort::by(&mut points, |left, right| {
        (left[0] + 0.0).total_cmp(&(right[0] + 0.0)).then(right[2].total_cmp(&left[2]))
    });
    points.dedup_by(|next, kept| next[0] == kept[0]);
    Surface::profile(&points.iter().map(|point| (point[0], point[2])).collect::<Vec<_>>())
}

/// The ground, lifted to each station that stands above it.
fn raised(ground: &Surface, stations: &[Point]) -> Surface {
    let knots = ground.x.iter().zip(ground.z.iter()).map(|(&x, &z)| [x, 0.0, z]);
    let above = stations.iter().copied().filter(|&[x, _, z]| z > ground.elevation(x, 0.0));
    let lifted = profile(knots.chain(above).collect());
    // A new end knot can lower the level ground beyond it, never below a station that it lifted.
    if lifted == *ground { lifted } else { raised(&lifted, stations) }
}

/// The measured ground, lifted where a sensor stands a little above it.
pub fn from_topography(call: &Call, survey: &Survey, measured: &Surface) -> Result<Surface> {
    let (stations, spacing) = (survey.stations(), survey.station_spacing());
    let (lowest, highest) =
        stats::range(stations.iter().map(|&[x, y, z]| z - measured.elevation(x, y)));
    if let Some(cause) = seabed::suggested(survey, measured) {
        ensure_input!(highest <= 2.0 * spacing, "{cause}");
        call.warn(format!("doubtful elevations: {cause}"));
    }
    ensure_input!(
        highest <= 2.0 * spacing,
        "sensors stand up to {highest:.2} m above the topography. Give both in one datum and unit, \
         or set `elevations: topography` to put the sensors on the ground"
    );
    if highest > 0.1 * spacing {
        call.warn(format!(
            "sensors stand up to {highest:.2} m above the topography, which was lifted to meet them"
        ));
    }
    if highest < -2.0 * spacing {
        call.warn(format!(
            "every sensor lies {:.2} to {:.2} m under the topography; if they stood on the ground, \
             set `elevations: topography`",
            -highest, -lowest
        ));
    }
    Ok(lifted(measured, &stations, survey))
}

/// The ground of a line or an area, lifted to each of these stations that stands above it.
pub fn lifted(ground: &Surface, stations: &[Point], survey: &Survey) -> Surface {
    if survey.dimensions == 3 {
        terrain::raised(ground, stations, survey)
    } else {
        raised(ground, stations)
    }
}
