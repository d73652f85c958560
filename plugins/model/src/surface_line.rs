//! The picks of a surface line, and the 1-D profile that they give. Grids and starts both use it.

use crate::profile::Profile;
use crate::time_curve::SurfacePick;
use tomoflow_geo::{Point, Survey};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

/// More picks than this say nothing new about a mean profile.
pub const MOST_PICKS: usize = 4000;

/// How far under the ground a point lies.
pub fn burial(survey: &Survey, [x, y, z]: Point) -> f64 {
    survey.ground.elevation(x, y) - z
}

/// Whether both ends of a pick lie within a tenth of its offset of the ground.
pub fn is_surface_pick(survey: &Survey, pick: usize) -> bool {
    let deeper = burial(survey, survey.source(pick)).max(burial(survey, survey.receiver(pick)));
    deeper <= 0.1 * survey.offset(pick)
}

/// Whether most picks have both ends at the ground.
pub fn is_surface_line(survey: &Survey) -> bool {
    2 * (0..survey.count()).filter(|&pick| is_surface_pick(survey, pick)).count() > survey.count()
}

/// The used first arrivals, by offset.
pub fn first_arrivals(survey: &Survey, data: &Observations) -> Result<Vec<usize>> {
    ensure_input!(
        data.values.len() == survey.count(),
        "the observations must come from this survey"
    );
    let usable = |&row: &usize| {
        survey.phases[row] == 0 && survey.offset(row) > 0.0 && data.values[row] > 0.0
    };
    let rows = data.used_rows().filter(usable);
    // Offsets to 0.1 %, so that rounded coordinates give the same order.
    let key = |row: usize| {
        let ends = [survey.source(row), survey.receiver(row)].map(|end| end.map(f64::to_bits));
        ((survey.offset(row).ln() * 1e3).round() as i64, data.values[row].to_bits(), ends)
    };
    let mut keyed: Vec<_> = rows.map(|row| (key(row), row)).collect();
    sort::by(&mut keyed, Ord::cmp);
    Ok(keyed.into_iter().map(|(_, row)| row).collect())
}

/// The profile under a surface line, and the depth of its deepest ray.
pub fn diving_profile(
    survey: &Survey,
    data: &Observations,
    rows: &[usize],
) -> Option<(Profile, f64)> {
    let surface_pick = |&row: &usize| SurfacePick {
        offset: survey.offset(row),
        time: data.values[row],
        ends: [survey.source(row)[0], survey.receiver(row)[0]],
    };
    let diving = rows.iter().filter(|&&row| is_surface_pick(survey, row));
    let picks: Vec<_> =
        diving.step_by(rows.len().div_ceil(MOST_PICKS).max(1)).map(surface_pick).collect();
    (is_surface_line(survey) && !picks.is_empty()).then(|| Profile::diving(&picks))
}
