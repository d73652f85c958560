//! Ray paths, for drawing and for checks.

use crate::Point;
use tomoflow_sdk::{Array, Result, anyhow::ensure, record};

record! {
    /// A polyline for each pick, from source to receiver. One that was not traced is empty.
    pub struct Rays as "rays" checked by Rays::check {
        /// Path `i` is the points `starts[i]..starts[i + 1]`.
        starts: Array<i64>,
        /// Local x, y, z of each point.
        points: Array,
        /// The number of rays that did not reach their source, and were closed by a straight line.
        pub failed: usize,
    }
}

impl Rays {
    fn check(&self) -> Result<()> {
        ensure!(
            self.starts.first() == Some(&0)
                && self.starts.is_sorted()
                && self.starts.last().map(|&end| 3 * end as usize) == Some(self.points.len()),
            "the rays' starts do not match their points"
        );
        Ok(())
    }

    /// Packs a path for each pick.
    pub fn new(paths: &[Vec<Point>], failed: usize) -> Self {
        let ends = paths.iter().scan(0, |end, path| {
            *end += path.len() as i64;
            Some(*end)
        });
        let points = paths.iter().flatten().flatten().copied().collect();
        Self { starts: std::iter::once(0).chain(ends).collect(), points, failed }
    }

    /// The number of paths.
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// One pick's path.
    pub fn path(&self, pick: usize) -> &[Point] {
        &self.points.as_chunks().0[self.starts[pick] as usize..self.starts[pick + 1] as usize]
    }
}
