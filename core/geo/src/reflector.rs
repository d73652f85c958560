//! Reflectors under a line: depth points, joined by cubics.
//!
//! They travel as a table with `phase, x, z`, a row for each depth point, in local coordinates.

use crate::knots::locate;
use tomoflow_sdk::{Array, Result, Table, ensure_input};

/// A curve with a continuous slope through at least two depth points. The slope at a point is that
/// of the chord between its neighbours. Beyond the ends the curve runs straight on.
#[derive(Clone, Debug, PartialEq)]
pub struct Reflector {
    /// The phase of its picks, from 1.
    pub phase: u32,
    /// Increasing.
    pub x: Vec<f64>,
    pub z: Vec<f64>,
    /// Each point's row in the table that it came from.
    pub rows: Vec<usize>,
}

impl Reflector {
    /// A reflector whose elevation at each of some increasing `x` is given by a function.
    pub fn new(phase: u32, x: Vec<f64>, elevation: impl Fn(f64) -> f64) -> Self {
        let z = x.iter().map(|&x| elevation(x)).collect();
        Self { phase, rows: (0..x.len()).collect(), x, z }
    }

    /// The reflectors of a table whose rows are in any order, by phase.
    pub fn all(table: &Table) -> Result<Vec<Self>> {
        let (phases, x, z) = (table.numbers("phase")?, table.numbers("x")?, table.numbers("z")?);
        for (row, &phase) in phases.iter().enumerate() {
            ensure_input!(
                phase >= 1.0 && f64::from(phase as u32) == phase,
                "depth point {} has phase {phase}; number the reflectors from 1, as in the picks",
                row + 1
            );
            ensure_input!(
                x[row].is_finite() && z[row].is_finite(),
                "depth point {} lacks its position; give it, or remove the row",
                row + 1
            );
        }
        let mut rows: Vec<usize> = (0..table.rows()).collect();
        rows.sort_by(|&a, &b| phases[a].total_cmp(&phases[b]).then(x[a].total_cmp(&x[b])));
        let reflector = |rows: &[usize]| {
            let phase = phases[rows[0]] as u32;
            ensure_input!(
                rows.len() > 1,
                "reflector {phase} has one depth point; give two or more"
            );
            for pair in rows.windows(2) {
                ensure_input!(
                    x[pair[0]] < x[pair[1]],
                    "depth points {} and {} of reflector {phase} both lie at x = {} m; remove one",
                    pair[0] + 1,
                    pair[1] + 1,
                    x[pair[0]]
                );
            }
            let column = |all: &Array| rows.iter().map(|&row| all[row]).collect();
            Ok(Self { phase, x: column(x), z: column(z), rows: rows.to_vec() })
        };
        rows.chunk_by(|&a, &b| phases[a] == phases[b]).map(reflector).collect()
    }

    /// The table of some reflectors, one after another.
    pub fn table(reflectors: &[Self]) -> Result<Table> {
        let column = |value: fn(&Self, usize) -> f64| -> Array {
            let each = reflectors.iter();
            each.flat_map(|one| (0..one.x.len()).map(move |point| value(one, point))).collect()
        };
        Table::new()
            .with("phase", column(|one, _| f64::from(one.phase)))?
            .with("x", column(|one, point| one.x[point]))?
            .with("z", column(|one, point| one.z[point]))
    }

    /// The same points at the elevations of their rows in a table's column.
    pub fn moved(&self, elevations: &[f64]) -> Self {
        Self { z: self.rows.iter().map(|&row| elevations[row]).collect(), ..self.clone() }
    }

    /// The first and last x.
    pub fn span(&self) -> (f64, f64) {
        (self.x[0], self.x[self.x.len() - 1])
    }

    /// The elevation at x.
    pub fn elevation(&self, x: f64) -> f64 {
        self.weights(x).map(|(point, weight)| weight * self.z[point]).sum()
    }

    /// dz/dx.
    pub fn slope(&self, x: f64) -> f64 {
        let (first, _, slopes) = self.basis(x);
        self.spread(first, slopes).map(|(point, weight)| weight * self.z[point]).sum()
    }

    /// The depth points that make up the elevation at x, and their weights, which sum to 1.
    pub fn weights(&self, x: f64) -> impl Iterator<Item = (usize, f64)> + use<> {
        let (first, weights, _) = self.basis(x);
        self.spread(first, weights)
    }

    fn spread(&self, first: usize, four: [f64; 4]) -> impl Iterator<Item = (usize, f64)> + use<> {
        let count = self.x.len();
        (0..4)
            .map(move |at| ((first + at).wrapping_sub(1), four[at]))
            .filter(move |&(point, _)| point < count)
    }

    /// The interval's first point, then the weights in elevation and in slope of the point before
    /// it, its two ends, and the point after it.
    fn basis(&self, x: f64) -> (usize, [f64; 4], [f64; 4]) {
        let (first, t) = locate(&self.x, x);
        let width = self.x[first + 1] - self.x[first];
        let secant = [0.0, -1.0, 1.0, 0.0];
        let before = first.checked_sub(1).map(|point| width / (self.x[first + 1] - self.x[point]));
        let after = self.x.get(first + 2).map(|next| width / (next - self.x[first]));
        // The rise over the interval at each end's slope. An end interval is a parabola.
        let mirrored = |other: [f64; 4]| std::array::from_fn(|at| 2.0 * secant[at] - other[at]);
        let (left, right) =
            match (before.map(|c| [-c, 0.0, c, 0.0]), after.map(|c| [0.0, -c, 0.0, c])) {
                (Some(left), Some(right)) => (left, right),
                (Some(left), None) => (left, mirrored(left)),
                (None, Some(right)) => (mirrored(right), right),
                (None, None) => (secant, secant),
            };
        let mix = |[chord, from, to]: [f64; 3]| -> [f64; 4] {
            std::array::from_fn(|at| chord * secant[at] + from * left[at] + to * right[at])
        };
        let rest = 1.0 - t;
        let slopes = mix([6.0 * t * rest, rest * (1.0 - 3.0 * t), t * (3.0 * t - 2.0)])
            .map(|weight| weight / width);
        let mut weights = mix([t * t * (3.0 - 2.0 * t), t * rest * rest, -t * t * rest]);
        weights[1] += 1.0;
        let beyond = x - x.clamp(self.x[first], self.x[first + 1]);
        (first, std::array::from_fn(|at| weights[at] + beyond * slopes[at]), slopes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_and_evenly_sampled_parabolas_are_exact() {
        let line = Reflector::new(1, vec![0.0, 1.0, 7.0, 7.5], |x| 3.0 - 0.2 * x);
        let bowl = Reflector::new(1, vec![0.0, 2.5, 5.0, 7.5], |x| x * x);
        for x in [0.0, 0.3, 2.5, 4.1, 7.2, 7.5] {
            assert!((line.elevation(2.0 * x - 4.0) - (3.8 - 0.4 * x)).abs() < 1e-12);
            assert!((bowl.elevation(x) - x * x).abs() + (bowl.slope(x) - 2.0 * x).abs() < 1e-12);
        }
    }

    #[test]
    fn a_table_in_any_order_is_grouped_and_a_repeated_point_is_refused() {
        let both = [2, 1].map(|phase| Reflector::new(phase, vec![0.0, 4.0], |x| -x));
        let table = Reflector::table(&both).unwrap();
        let read = Reflector::all(&table.select(&[1, 3, 0, 2])).unwrap();
        assert_eq!((read[0].phase, &read[0].rows, &read[1].z), (1, &vec![3, 1], &vec![0.0, -4.0]));
        let fault = Reflector::all(&table.select(&[0, 1, 1])).unwrap_err().to_string();
        assert!(fault.contains("depth points 2 and 3 of reflector 2"), "{fault}");
    }
}
