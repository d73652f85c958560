//! Level layers from the branches of a line's mean curve of time against offset.

use crate::column::{Column, Layer};
use tomoflow_geo::stats;

/// The curve's points: so many of equal counts, and more wherever offset grows by this factor.
const POINTS: usize = 20;
const WIDEST_POINT: f64 = 1.3;
/// Each branch is at least this much faster than the one before.
const LEAST_CONTRAST: f64 = 1.1;
/// The values tried for g x / 2v, the bend of the top layer's branch at its last offset x, and the
/// factor on its squared misfit for each step along them.
const BENDS: [f64; 8] = [1e-3, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0];
const BEND_COST: f64 = 1.15;

#[derive(Clone, Copy)]
struct Point {
    offset: f64,
    time: f64,
    weight: f64,
}

/// t = intercept + slowness · x. The first is (2 / gradient) asinh(gradient · slowness · x / 2).
#[derive(Clone, Copy, Default)]
struct Branch {
    misfit: f64,
    intercept: f64,
    slowness: f64,
    gradient: f64,
    /// The slope at its last point.
    last_slowness: f64,
}

/// `count` layers for some picks (offset, time). If the curve has fewer branches, the others are
/// guesses under them, for the inversion to judge.
pub fn column(picks: &mut [(f64, f64)], count: usize, base: f64) -> Column {
    let points = mean_curve(picks);
    let fitted = (1..=count).rev().find_map(|count| best(&points, 0, count, f64::INFINITY));
    let (_, branches) = fitted.expect("one branch fits any points");
    let first = branches[0];
    let top = Layer { top: 0.0, velocity: first.slowness.recip(), gradient: first.gradient };
    let mut column = Column { layers: vec![top], base };
    for at in 1..count {
        let above = column.layers[at - 1];
        let (mut thin, mut thick) = (above.top + 0.01 * (base - above.top), base);
        let Some(branch) = branches.get(at) else {
            let top = above.top + 0.25 * (base - above.top);
            column.layers.push(Layer {
                top,
                velocity: 1.3 * above.velocity_at(top),
                gradient: 0.0,
            });
            continue;
        };
        thick = thin + 0.8 * (thick - thin);
        for _ in 0..30 {
            let middle = 0.5 * (thin + thick);
            let is_early = column.intercept(branch.slowness, middle) < branch.intercept
                && LEAST_CONTRAST.sqrt() * above.velocity_at(middle) * branch.slowness < 1.0;
            *(if is_early { &mut thin } else { &mut thick }) = middle;
        }
        column.layers.push(Layer { top: thin, velocity: branch.slowness.recip(), gradient: 0.0 });
    }
    column
}

/// Medians of runs of picks, which bad picks do not move.
fn mean_curve(picks: &mut [(f64, f64)]) -> Vec<Point> {
    tomoflow_numerics::sort::by_number(picks, |pick| pick.0);
    let (most, mut rest, mut points) = (picks.len().div_ceil(POINTS), &*picks, Vec::new());
    while let Some(&(nearest, _)) = rest.first() {
        let within = rest.partition_point(|pick| pick.0 <= WIDEST_POINT * nearest);
        let run;
        (run, rest) = rest.split_at(within.min(most).max(3).min(rest.len()));
        let offset = run[run.len() / 2].0;
        let time = offset * stats::median(run.iter().map(|(offset, time)| time / offset));
        points.push(Point { offset, time, weight: (run.len() as f64).sqrt() / time });
    }
    points
}

/// The best `count` branches from a point on, whose slopes fall from under `steepest`.
fn best(points: &[Point], from: usize, count: usize, steepest: f64) -> Option<(f64, Vec<Branch>)> {
    let first_end = if count == 1 { points.len() } else { from + 1 + usize::from(from > 0) };
    let with_end = |end: usize| {
        let branch = if from == 0 { direct(&points[..end]) } else { straight(&points[from..end])? };
        let next = branch.last_slowness / LEAST_CONTRAST;
        let (misfit, mut others) = match count {
            _ if branch.slowness > steepest => return None,
            1 => (0.0, Vec::new()),
            _ => best(points, end, count - 1, next)?,
        };
        others.insert(0, branch);
        Some((misfit + branch.misfit, others))
    };
    let ends = first_end..=points.len().checked_sub(2 * (count - 1))?;
    ends.filter_map(with_end).min_by(|a, b| a.0.total_cmp(&b.0))
}

fn sum(points: &[Point], term: impl Fn(&Point) -> f64) -> f64 {
    points.iter().map(|point| point.weight * term(point)).sum()
}

fn direct(points: &[Point]) -> Branch {
    let last = points[points.len() - 1].offset;
    let with_bend = |(at, bend): (usize, &f64)| {
        let shape = |point: &Point| last / bend * (bend * point.offset / last).asinh();
        let slowness = sum(points, |point| shape(point) * point.time)
            / sum(points, |point| shape(point).powi(2));
        let misfit = sum(points, |point| (point.time - slowness * shape(point)).powi(2));
        Branch {
            misfit: misfit * BEND_COST.powi(at as i32),
            intercept: 0.0,
            slowness,
            gradient: 2.0 * bend / (slowness * last),
            last_slowness: slowness / bend.hypot(1.0),
        }
    };
    // Two points or fewer would fit any bend.
    let bends = BENDS[..if points.len() > 2 { BENDS.len() } else { 1 }].iter().enumerate();
    bends.map(with_bend).min_by(|a, b| a.misfit.total_cmp(&b.misfit)).unwrap_or_default()
}

fn straight(points: &[Point]) -> Option<Branch> {
    let total = sum(points, |_| 1.0);
    let (x, t) = (sum(points, |at| at.offset) / total, sum(points, |at| at.time) / total);
    let spread = sum(points, |at| (at.offset - x).powi(2));
    // Lateral changes can level the far end of the curve.
    let slowness = (sum(points, |at| (at.offset - x) * (at.time - t)) / spread).max(0.12 * t / x);
    let misfit = sum(points, |at| (at.time - t - slowness * (at.offset - x)).powi(2));
    let intercept = t - slowness * x;
    (spread > 1e-9 * total * x * x && intercept > 0.0).then_some(Branch {
        misfit,
        intercept,
        slowness,
        gradient: 0.0,
        last_slowness: slowness,
    })
}
