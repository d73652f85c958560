//! The rows of ∫ (∂m/∂x + dip · ∂m/∂v)² + (∂m/∂v)² + damping² m², in a section's coordinates.

use crate::section::Section;
use tomoflow_sdk::prelude::*;

/// Plane-wave annihilators: each sample less the value where its bed meets the next column, and
/// the same for the column before, so that neither direction is favoured. `dip` takes x and v.
/// The second result is each row's own sample.
pub fn along(section: &Section, dip: impl Fn(f64, f64) -> f64) -> (SparseMatrix, Vec<usize>) {
    let (x, vertical) = (section.x(), section.vertical());
    let (mut rows, mut owners) = (SparseRows::new(section.len()), Vec::new());
    for sample in 0..section.len() {
        let [column, level] = section.place(sample);
        for other in [column.wrapping_sub(1), column + 1].into_iter().filter(|&at| at < x.len()) {
            let (step, from) = (x[other] - x[column], vertical[level]);
            let middle = x[column] + 0.5 * step;
            let met = from + step * dip(middle, from + 0.5 * step * dip(middle, from));
            let Some(taps) = interpolation(section, sample, other, met) else { continue };
            let conductance = 0.5 * section.width(sample, 1) / (step.abs() * section.scale(0));
            let root = (conductance * section.stiffness(sample)).sqrt();
            rows.add(sample, root);
            rows.push(taps.into_iter().map(|(tap, weight)| (tap, -root * weight)));
            owners.push(sample);
        }
    }
    (rows.finish(), owners)
}

/// Lagrange's weights for a place in a column: cubic, as linear weights would blur thin beds, but
/// linear beside an edge. There are none outside the section, or outside the zone of `sample`.
fn interpolation(
    section: &Section,
    sample: usize,
    column: usize,
    met: f64,
) -> Option<Vec<(usize, f64)>> {
    let (vertical, (above, share)) = (section.vertical(), section.locate(met));
    let slack = 1e-9 * (vertical[above + 1] - vertical[above]);
    if met < vertical[0] - slack || met > vertical[vertical.len() - 1] + slack {
        return None;
    }
    let nearest = above + share.round() as usize;
    let choices = if (share - share.round()).abs() < 1e-9 {
        [Some(nearest..nearest + 1), None]
    } else {
        [above.checked_sub(1).map(|first| first..first + 4), Some(above..above + 2)]
    };
    let usable = |level: usize| {
        level < vertical.len() && section.joins(sample, section.sample(column, level))
    };
    let levels = choices.into_iter().flatten().find(|levels| levels.clone().all(usable))?;
    let weight = |level: usize| -> f64 {
        let others = levels.clone().filter(|&other| other != level);
        others.map(|other| (met - vertical[other]) / (vertical[level] - vertical[other])).product()
    };
    Some(levels.clone().map(|level| (section.sample(column, level), weight(level))).collect())
}

/// Vertical differences and damping, which make the filters definite.
pub fn across(section: &Section, damping: f64) -> SparseMatrix {
    let (vertical, mut rows) = (section.vertical(), SparseRows::new(section.len()));
    for sample in 0..section.len() {
        let (level, stiffness) = (section.place(sample)[1], section.stiffness(sample));
        rows.push([(sample, damping * (stiffness * section.area(sample)).sqrt())]);
        if level + 1 < vertical.len() && section.joins(sample, sample + 1) {
            let distance = (vertical[level + 1] - vertical[level]) * section.scale(1);
            let root = (stiffness * section.width(sample, 0) / distance).sqrt();
            rows.push([(sample, -root), (sample + 1, root)]);
        }
    }
    rows.finish()
}
