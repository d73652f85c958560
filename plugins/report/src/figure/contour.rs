//! Labelled contours of a raster, by marching squares.

use super::axis::linear_ticks;
use super::{Colour, ColourScale, Layer, Raster, Xy};
use crate::units::Unit;
use std::collections::BTreeMap;
use tomoflow_numerics::sort;

/// A line through fewer cells than this is left out.
const FEWEST_CELLS: usize = 8;
/// A line through fewer cells than this has no room for a label.
const FEWEST_LABELLED: usize = 30;

/// Contours at a few round values between two limits, in colours that show on the scale's. They
/// stop at cells that are NaN.
pub fn contours(
    raster: &Raster,
    (low, high): (f64, f64),
    unit: Unit,
    scale: &ColourScale,
) -> Vec<Layer> {
    let (mut layers, mut labels) = (Vec::new(), Vec::new());
    let margin = 0.03 * (high - low);
    if margin <= 1e-6 * high.abs() {
        return layers;
    }
    let levels =
        linear_ticks((low + margin) * unit.per_si, (high - margin) * unit.per_si, 8.0, false);
    for (level, text) in levels {
        let level = level / unit.per_si;
        let lines = trace(raster, level);
        let longest = lines.iter().max_by_key(|line| line.len());
        if let Some(line) = longest.filter(|line| line.len() >= FEWEST_LABELLED) {
            let places = [8, 6, 10, 4, 12, 7, 9, 2, 14].map(|part| line[line.len() * part / 16]);
            labels.push((text, places.to_vec()));
        }
        let on_dark = scale.colour(level).is_some_and(Colour::is_dark);
        let colour = if on_dark { Colour::WHITE } else { Colour::INK };
        layers.push(Layer::lines(lines, colour).size(0.7).opacity(0.6));
    }
    layers.push(Layer::labels(labels));
    layers
}

/// The lines along which a raster has a value.
fn trace(raster: &Raster, level: f64) -> Vec<Vec<Xy>> {
    let (columns, values) = (raster.columns, &raster.cells);
    // An edge joins two neighbouring cells; the lines join edges.
    let mut links: BTreeMap<[usize; 2], Vec<[usize; 2]>> = BTreeMap::new();
    let above: Vec<bool> = values.iter().map(|&value| value > level).collect();
    for first in crossed_squares(&above, columns) {
        let [a, b, c, d] = [first, first + 1, first + columns + 1, first + columns];
        if b % columns == 0 || (values[a] + values[b] + values[c] + values[d]).is_nan() {
            continue;
        }
        let edges = [[a, b], [b, c], [d, c], [a, d]].into_iter();
        let crossed: Vec<_> = edges.filter(|&[from, to]| above[from] != above[to]).collect();
        for &[one, other] in crossed.as_chunks().0 {
            links.entry(one).or_default().push(other);
            links.entry(other).or_default().push(one);
        }
    }
    let crossing = |edge: [usize; 2]| -> Xy {
        let share = (level - values[edge[0]]) / (values[edge[1]] - values[edge[0]]);
        let [from, to] = edge.map(|cell| raster.centre(cell % columns, cell / columns));
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    };
    // Open lines are followed from an end; what is then left are loops.
    let mut starts: Vec<_> = links.iter().map(|(&edge, next)| (next.len(), edge)).collect();
    sort::by(&mut starts, Ord::cmp);
    let mut lines = Vec::new();
    for (_, start) in starts {
        let (mut line, mut previous, mut next) = (Vec::new(), start, Some(start));
        while let Some(edge) = next {
            line.push(crossing(edge));
            next =
                links.remove(&edge).and_then(|ends| ends.into_iter().find(|&end| end != previous));
            previous = edge;
        }
        if line.len() >= FEWEST_CELLS {
            lines.push(line);
        }
    }
    lines
}

/// The top left cells of the squares whose corners differ. Most rows of squares have long runs of
/// none, which are passed over whole.
fn crossed_squares(above: &[bool], columns: usize) -> impl Iterator<Item = usize> {
    const RUN: usize = 32;
    let count = above.len().saturating_sub(columns + 1);
    let differ = move |first: usize, len: usize| {
        let corner = |offset: usize| &above[first + offset..][..len];
        [1, columns, columns + 1].into_iter().any(|offset| corner(offset) != corner(0))
    };
    let runs = (0..count).step_by(RUN).map(move |first| first..count.min(first + RUN));
    runs.filter(move |run| differ(run.start, run.len()))
        .flatten()
        .filter(move |&first| differ(first, 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cone_gives_a_circle_which_a_gap_opens() {
        let cone = Raster::sample([-2.0, -2.0], [2.0, 2.0], [50, 40], |[x, y]| x.hypot(y));
        let lines = trace(&cone, 1.5);
        assert_eq!(lines.len(), 1);
        assert_eq!(lines[0].first(), lines[0].last());
        assert!(lines[0].iter().all(|[x, y]| (x.hypot(*y) - 1.5).abs() < 2e-3));

        let lines = trace(&cone.map(|at, &value| if at % 50 > 30 { f64::NAN } else { value }), 1.5);
        assert_eq!(lines.len(), 1);
        assert!(lines[0].first() != lines[0].last() && lines[0].iter().all(|[x, _]| *x < 0.5));
    }
}
