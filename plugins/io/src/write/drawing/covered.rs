//! The part of a section through which rays pass: in each column, the nodes from its highest ray
//! to its lowest.

use std::ops::RangeInclusive;
use tomoflow_geo::Velocity;

/// Gaps between rays up to twice this share of the section's length count as covered.
const GAP_RADIUS: f64 = 0.025;

/// Each covered column's first node, and its covered levels. `row` counts sections in y. A model
/// with no coverage has none.
pub fn columns(model: &Velocity, row: usize) -> Vec<(usize, RangeInclusive<usize>)> {
    let Some(coverage) = &model.coverage else { return Vec::new() };
    let [_, columns, levels] = model.grid.shape();
    let top = |column: usize| (row * columns + column) * levels;
    let ends = |column: usize| {
        let mut hit = (0..levels).filter(|level| coverage[top(column) + level] > 0.0);
        hit.next().map(|first| (first, hit.next_back().unwrap_or(first)))
    };
    let mut hit = (0..columns).filter(|&column| ends(column).is_some());
    let Some((left, right)) = hit.next().zip(hit.next_back()) else { return Vec::new() };
    let ends: Vec<_> = (left..=right).map(|column| ends(column).unwrap_or((0, 0))).collect();
    let radius = (GAP_RADIUS * columns as f64).ceil() as isize;
    let firsts = closed(&Vec::from_iter(ends.iter().map(|end| levels - end.0)), radius);
    let lasts = closed(&Vec::from_iter(ends.iter().map(|end| end.1)), radius);
    let spans = firsts.into_iter().zip(lasts).map(|(first, last)| levels - first..=last);
    (left..=right).map(top).zip(spans).collect()
}

/// Morphological closing, which fills dips: the running minimum of the running maximum.
fn closed(values: &[usize], radius: isize) -> Vec<usize> {
    let count = values.len() as isize;
    let around = |at: isize| at - radius..=at + radius;
    let most = |at| around(at).map(|at| values[at.clamp(0, count - 1) as usize]).max().unwrap_or(0);
    let dilated: Vec<_> = (-radius..count + radius).map(most).collect();
    let windows = dilated.windows(2 * radius as usize + 1);
    windows.map(|window| window.iter().copied().min().unwrap_or(0)).collect()
}

/// The closed outline of a 2-D model's covered ground, as distance and elevation; perhaps empty.
pub fn outline(model: &Velocity) -> Vec<[f64; 2]> {
    let point = |node: usize| {
        let [x, y, z] = model.grid.position(node);
        [x, z.min(model.grid.ground.elevation(x, y))]
    };
    let columns = columns(model, 0);
    let upper = columns.iter().map(|(top, levels)| point(top + levels.start()));
    let lower = columns.iter().rev().map(|(top, levels)| point(top + levels.end()));
    upper.clone().chain(lower).chain(upper.take(1)).collect()
}
