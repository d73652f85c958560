//! Contours, by marching squares.

use crate::sort;
use std::collections::BTreeMap;

/// The lines along which values, in rows of `columns` cells, equal `level`. `position` says where
/// a cell lies. Lines stop at cells that are NaN, and a loop ends on its first point.
pub fn trace(
    values: &[f64],
    columns: usize,
    level: f64,
    position: &dyn Fn(usize) -> [f64; 2],
) -> Vec<Vec<[f64; 2]>> {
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
    let crossing = |edge: [usize; 2]| -> [f64; 2] {
        let share = (level - values[edge[0]]) / (values[edge[1]] - values[edge[0]]);
        let [from, to] = edge.map(position);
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
        if line.len() > 1 {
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
    #[test]
    fn a_ramp_gives_a_straight_line_through_the_cells_own_positions() {
        let position = |cell: usize| [(cell % 2) as f64 * 8.0, (cell / 2) as f64];
        let lines = super::trace(&[0.0, 4.0, 0.0, 4.0, 0.0, f64::NAN], 2, 1.0, &position);
        assert_eq!(lines, [[[2.0, 0.0], [2.0, 1.0]]]);
    }
}
