//! Linear interpolation along an axis whose steps may vary.

/// `count` values from `first`, a `step` apart.
pub fn even_steps(first: f64, step: f64, count: usize) -> Vec<f64> {
    (0..count).map(|index| first + index as f64 * step).collect()
}

/// Increasing coordinates, with a table that finds the interval of any position at once.
#[derive(Clone, Debug)]
pub struct Knots {
    coordinates: Vec<f64>,
    inverse_steps: Vec<f64>,
    buckets_per_metre: f64,
    /// The interval in which each of some equal buckets starts.
    buckets: Vec<u32>,
}

impl Knots {
    /// Prepares at least one coordinate.
    pub fn new(coordinates: &[f64]) -> Self {
        let (count, first) = (4 * coordinates.len(), coordinates[0]);
        let width = (coordinates[coordinates.len() - 1] - first) / count as f64;
        let start = |bucket: usize| locate(coordinates, first + bucket as f64 * width).0 as u32;
        Self {
            coordinates: coordinates.to_vec(),
            inverse_steps: coordinates.windows(2).map(|pair| 1.0 / (pair[1] - pair[0])).collect(),
            buckets_per_metre: if width > 0.0 { 1.0 / width } else { 0.0 },
            buckets: (0..count).map(start).collect(),
        }
    }

    /// The knot before a position and the weight of the one after. Past an end, the end's value
    /// holds. With a single knot the weight is 0.
    #[inline(always)]
    pub fn locate(&self, position: f64) -> (usize, f64) {
        let Some(last) = self.inverse_steps.len().checked_sub(1) else { return (0, 0.0) };
        let bucket = ((position - self.coordinates[0]) * self.buckets_per_metre) as u32 as usize;
        let mut interval = self.buckets[bucket.min(self.buckets.len() - 1)] as usize;
        // A bucket seldom holds two knots, so one step with no branch is nearly always enough.
        interval += usize::from((interval < last) & (position > self.coordinates[interval + 1]));
        while interval < last && position > self.coordinates[interval + 1] {
            interval += 1;
        }
        let weight = (position - self.coordinates[interval]) * self.inverse_steps[interval];
        (interval, weight.clamp(0.0, 1.0))
    }
}

/// As [`Knots::locate`], by bisection, for a few look-ups.
pub(crate) fn locate(coordinates: &[f64], position: f64) -> (usize, f64) {
    if coordinates.len() < 2 {
        return (0, 0.0);
    }
    let after =
        coordinates.partition_point(|&knot| knot <= position).clamp(1, coordinates.len() - 1);
    let (low, high) = (coordinates[after - 1], coordinates[after]);
    (after - 1, ((position - low) / (high - low)).clamp(0.0, 1.0))
}

pub(crate) fn increases(coordinates: &[f64]) -> bool {
    !coordinates.is_empty()
        && coordinates.iter().all(|coordinate| coordinate.is_finite())
        && coordinates.windows(2).all(|pair| pair[0] < pair[1])
}

/// Interpolates `values`, x fastest in rows of `row_len`, at a located x and y.
#[inline]
pub(crate) fn bilinear(values: &[f64], row_len: usize, x: (usize, f64), y: (usize, f64)) -> f64 {
    let along = |row: usize| {
        let first = row * row_len + x.0;
        if x.1 > 0.0 {
            values[first] + x.1 * (values[first + 1] - values[first])
        } else {
            values[first]
        }
    };
    if y.1 > 0.0 { along(y.0) * (1.0 - y.1) + along(y.0 + 1) * y.1 } else { along(y.0) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_agrees_with_bisection() {
        let coordinates = [-3.0, -2.9, -2.85, 0.0, 7.0, 7.01, 40.0];
        let knots = Knots::new(&coordinates);
        for position in even_steps(-5.003, 0.0071, 7000) {
            let (fast, slow) = (knots.locate(position), locate(&coordinates, position));
            assert!((fast.0 as f64 + fast.1 - slow.0 as f64 - slow.1).abs() < 1e-9, "{position}");
        }
        assert_eq!(Knots::new(&[2.0]).locate(5.0), (0, 0.0));
    }
}
