//! Ground that lies under water, where sensors may float above it.

use crate::geometry::{drape, measured_ground};
use crate::ground;
use tomoflow_geo::{Point, Surface, Survey, stats};
use tomoflow_sdk::prelude::*;

/// Makes the seabed the survey's ground. It is lifted only to sensors on the shore.
pub fn settle(call: &Call, table: &Table, survey: &mut Survey) -> Result<()> {
    ensure_input!(
        call.get::<String>("elevations")? != "topography",
        "with a seabed, set `on_seabed` to the sensors that lie on it, in place of `elevations`"
    );
    let sea: Table = call.get("sea").context("`seabed` needs `sea`, from the same node")?;
    let level = stats::median(sea.numbers("level")?.iter().copied());
    let bed = match table.numbers("z")?[..] {
        [elevation] => Surface::flat(elevation),
        _ => measured_ground(call, table, survey)?,
    };
    if let Some(kind) = call.get::<Option<String>>("on_seabed")? {
        drape(survey, &bed, [kind != "receivers", kind != "shots"])?;
    }
    let (stations, spacing) = (survey.stations(), survey.station_spacing());
    let height = |&[x, y, z]: &Point| z - bed.elevation(x, y);
    let dry: Vec<Point> = stations.iter().copied().filter(|station| station[2] > level).collect();
    // Between a bed's points the shore may be a little out of place.
    let is_aloft = |point: &&Point| height(point) > (2.0 * (point[2] - level)).min(2.0 * spacing);
    if let Some(point @ &[x, _, z]) =
        dry.iter().find(is_aloft).filter(|point| height(point) > 0.01 * spacing)
    {
        return Err(bad_input!(
            "the sensor at x = {x:.2} m, elevation {z:.2} m stands over the water's surface at {level} m, \
             and {:.2} m over the seabed. Set `water_level`, or give all elevations in one datum",
            height(point)
        ));
    }
    if stations.iter().all(|station| height(station) < -spacing) {
        call.warn("every sensor lies under the seabed; unless they are in boreholes, give both in one datum");
    }
    (survey.ground, survey.ground_is_measured) = (ground::lifted(&bed, &dry, survey), true);
    Ok(())
}

/// The advice to give if one kind of sensor lies on the topography, and the other floats over it.
pub fn suggested(survey: &Survey, ground: &Surface) -> Option<String> {
    let spacing = survey.station_spacing();
    let [shots, receivers] = [survey.by_source(), survey.by_receiver()].map(|stations| {
        let heights = stations.iter().map(|&([x, y, z], _)| z - ground.elevation(x, y));
        stats::median(heights.map(|height| height.max(0.0)))
    });
    let (resting, floating) =
        if shots > receivers { ("receivers", "shots") } else { ("shots", "receivers") };
    let (low, high) = (shots.min(receivers), shots.max(receivers));
    (high > 0.5 * spacing && low < 0.1 * high).then(|| {
        format!(
            "the {resting} lie on the topography already, and the {floating} about {high:.2} m above it. \
             If they are in water, give this table as `seabed` in place of `topography`, in \
             `refraction` or `crosshole`; otherwise give both elevations in one datum"
        )
    })
}
