//! Narrow bounds for a first search.
//!
//! Within wide bounds, most local minima are large bodies that mimic a change in the background,
//! such as two slow ones on either side of a true fast one. Small bodies on a robustly fitted
//! background have few such minima, and a local search within the wide bounds can then still
//! enlarge them.

use crate::bounds::Ranges;
use crate::map::{cell_size, middle, side};
use crate::parameters::{EDGE, RADII};
use tomoflow_geo::{Grid, Survey, between, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::inverse::Observations;

/// The greatest semi-axis, as a share of the grid's side.
const RADIUS: f64 = 0.3;
const WIDEST_EDGE: f64 = 0.3;
/// How far the background may stray from the estimate, as a share of it.
const BACKGROUND_RANGE: f64 = 0.02;
/// The share of picks that is taken to miss the bodies.
const TRIMMED_SHARE: f64 = 0.3;
/// A gradient is accepted only if it lowers the trimmed mean square, plus `NOISE`, by this factor.
const GRADIENT_GAIN: f64 = 1.5;
/// The trimmed mean square that noise alone gives, in variances, when half of all picks miss the
/// bodies.
const NOISE: f64 = 0.3;
/// The gradient is fitted only if the rays' midpoints span this share of the grid's depth.
const LEAST_SPAN: f64 = 0.25;
const MOST_PICKS: usize = 500;
const TRIALS: usize = 1000;

/// Narrows the bounds that the survey suggests.
pub fn narrowed(mut ranges: Ranges, survey: &Survey, data: &Observations, grid: &Grid) -> Ranges {
    let (largest, cell) = (RADIUS * side(grid), cell_size(grid));
    ranges.body[RADII..RADII + 3].fill([cell.min(largest), largest]);
    ranges.body[EDGE][1] = WIDEST_EDGE;
    ranges.background[1..3].fill([0.0; 2]);
    if let Some((velocity, gradient)) = background(survey, data, grid) {
        ranges.background[0] =
            [1.0 - BACKGROUND_RANGE, 1.0 + BACKGROUND_RANGE].map(|share| share * velocity);
        ranges.background[3] = [gradient; 2];
    }
    ranges
}

/// The wide bounds, with each gradient frozen that the narrow ones hold at 0. A gradient that the
/// picks do not require trades off against the position of a weak body.
pub fn plain(mut wide: Ranges, narrow: &Ranges) -> Ranges {
    for at in (1..4).filter(|&at| narrow.background[at] == [0.0; 2]) {
        wide.background[at] = [0.0; 2];
    }
    wide
}

/// A straight ray's velocity, its error, and its middle's depth under the sensors' middle.
struct Ray {
    velocity: f64,
    error: f64,
    depth: f64,
}

/// The velocity and gradient that best fit some of the rays, by least trimmed squares over lines
/// through two of them. Nothing under a surface line, where no ray is straight.
fn background(survey: &Survey, data: &Observations, grid: &Grid) -> Option<(f64, f64)> {
    let centre = middle(survey, grid)[2];
    let ray = |row: usize| {
        let [x, y, z] = between(survey.source(row), survey.receiver(row), 0.5);
        let velocity = survey.offset(row) / data.values[row];
        let error = velocity * data.errors[row] / data.values[row];
        Ray { velocity, error, depth: grid.ground.elevation(x, y) - z - centre }
    };
    let mut all: Vec<Ray> = data.used_rows().map(ray).collect();
    sort::by(&mut all, |one, other| {
        one.depth.total_cmp(&other.depth).then(one.velocity.total_cmp(&other.velocity))
    });
    let rays: Vec<&Ray> = all.iter().step_by(all.len().div_ceil(MOST_PICKS)).collect();
    let (top, bottom) = stats::range(rays.iter().map(|ray| ray.depth));
    if bottom - top < LEAST_SPAN * grid.thickness() {
        return None;
    }
    let scored = |(velocity, gradient): (f64, f64)| {
        let square =
            |ray: &&Ray| ((ray.velocity - velocity - gradient * ray.depth) / ray.error).powi(2);
        let mut squares: Vec<f64> = rays.iter().map(square).collect();
        let clear = squares
            .select_nth_unstable_by((TRIMMED_SHARE * rays.len() as f64) as usize, f64::total_cmp);
        (
            (clear.0.iter().sum::<f64>() + *clear.1) / (clear.0.len() + 1) as f64,
            (velocity, gradient),
        )
    };
    let sloping = (0..TRIALS).filter_map(|trial| {
        // The R2 low-discrepancy sequence, which samples the pairs evenly.
        let pick = |step: f64| rays[((trial as f64 * step).fract() * rays.len() as f64) as usize];
        let (one, other) = (pick(0.754_877_666), pick(0.569_840_291));
        let gradient = (other.velocity - one.velocity) / (other.depth - one.depth);
        let is_apart = (other.depth - one.depth).abs() > LEAST_SPAN * (bottom - top);
        is_apart.then(|| scored((one.velocity - gradient * one.depth, gradient)))
    });
    let level = rays.iter().map(|ray| scored((ray.velocity, 0.0)));
    let penalised = |(misfit, line): (f64, _)| {
        let noise = if data.errors_are_assumed == Some(true) { misfit } else { NOISE };
        (GRADIENT_GAIN * (misfit + noise) - noise, line)
    };
    let lines = level.chain(sloping.map(penalised));
    lines.min_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, line)| line)
}
