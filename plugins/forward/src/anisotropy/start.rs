//! A first guess of a tilted ellipse. From isotropic rock an optimiser cannot find it, as times
//! then do not depend on the tilt.

use tomoflow_geo::{Survey, stats};
use tomoflow_numerics::dense::Matrix;
use tomoflow_sdk::inverse::Observations;

/// ε and the tilt, by least squares on straight rays that dip at θ and whose middles lie at z:
/// ln(t / length) = a + b z + c z² − (ε / 2) cos 2(θ − tilt).
pub fn tilted_ellipse(survey: &Survey, data: &Observations) -> [f64; 2] {
    let is_ray = |&pick: &usize| survey.offset(pick) > 0.0 && data.values[pick] > 0.0;
    let picks: Vec<usize> = data.used_rows().filter(is_ray).collect();
    let middle = |&pick: &usize| (survey.source(pick)[2] + survey.receiver(pick)[2]) / 2.0;
    let (low, high) = stats::range(picks.iter().map(middle));
    let terms = |pick: &usize| {
        let (from, to) = (survey.source(*pick), survey.receiver(*pick));
        let (sin, cos) = (2.0 * (from[2] - to[2]).atan2(to[0] - from[0])).sin_cos();
        let z = (middle(pick) - low) / (high - low).max(f64::MIN_POSITIVE);
        [cos, sin, 1.0, z, z * z, (data.values[*pick] / survey.offset(*pick)).ln()]
    };
    let rows: Vec<[f64; 6]> = picks.iter().map(terms).collect();
    let sum = |one: usize, other: usize| rows.iter().map(|row| row[one] * row[other]).sum::<f64>();
    // A little damping leaves at 0 what the rays' directions do not show.
    let damping =
        |one, other| if one == other && one != 2 { 1e-4 * rows.len() as f64 } else { 0.0 };
    let normal = Matrix::from_fn(5, 5, |one, other| sum(one, other) + damping(one, other));
    let Some(found) = normal.solve_cholesky(&Matrix::from_fn(5, 1, |one, _| sum(one, 5))) else {
        return [0.0; 2];
    };
    let (cos, sin) = (-found.values()[0], -found.values()[1]);
    [2.0 * cos.hypot(sin), sin.atan2(cos).to_degrees() / 2.0]
}
