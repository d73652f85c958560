//! Where each pick's source and receiver lie.

use crate::{Frame, Point, Surface, distance, stats};
use std::collections::HashMap;
use tomoflow_sdk::{Array, Result, Table, anyhow::ensure, record};

record! {
    /// A pick table with its geometry worked out. Every array has a row for each pick, in order.
    pub struct Survey as "survey" checked by Survey::check {
        /// As the user gave it.
        pub picks: Table,
        pub frame: Frame,
        /// 2 or 3.
        pub dimensions: usize,
        /// Local x, y, z of each pick's source.
        pub sources: Array,
        pub receivers: Array,
        /// 0 for the first arrival, n for reflector n.
        pub phases: Array<u32>,
        pub ground: Surface,
        /// True if a topography table or a spread with relief gives the ground. Otherwise a
        /// supplied model may reach above it.
        pub ground_is_measured: bool,
    }
}

impl Survey {
    fn check(&self) -> Result<()> {
        let count = self.count();
        ensure!(
            count > 0
                && self.picks.rows() == count
                && [&self.sources, &self.receivers]
                    .iter()
                    .all(|points| points.len() == 3 * count && points.iter().all(|x| x.is_finite())),
            "a survey needs picks, each with a source and a receiver"
        );
        Ok(())
    }

    /// The number of picks.
    pub fn count(&self) -> usize {
        self.phases.len()
    }

    /// A pick's source.
    #[inline]
    pub fn source(&self, pick: usize) -> Point {
        self.sources.as_chunks().0[pick]
    }

    /// A pick's receiver.
    #[inline]
    pub fn receiver(&self, pick: usize) -> Point {
        self.receivers.as_chunks().0[pick]
    }

    /// The straight distance from a pick's source to its receiver.
    pub fn offset(&self, pick: usize) -> f64 {
        distance(self.source(pick), self.receiver(pick))
    }

    /// The picks whose `valid` is not 0.
    pub fn valid_picks(&self) -> Vec<usize> {
        let valid = self.picks.numbers("valid").ok();
        (0..self.count()).filter(|&pick| valid.is_none_or(|valid| valid[pick] != 0.0)).collect()
    }

    /// The survey without its invalid picks; all of it if the others have no extent.
    pub fn valid_part(&self) -> Self {
        let picks = self.valid_picks();
        let first = picks.first().map(|&pick| self.source(pick));
        let moves =
            |&pick: &usize| [self.source(pick), self.receiver(pick)].map(Some) != [first; 2];
        if picks.len() == self.count() || !picks.iter().any(moves) {
            return self.clone();
        }
        Self {
            picks: self.picks.select(&picks),
            sources: picks.iter().flat_map(|&pick| self.source(pick)).collect(),
            receivers: picks.iter().flat_map(|&pick| self.receiver(pick)).collect(),
            phases: picks.iter().map(|&pick| self.phases[pick]).collect(),
            ..self.clone()
        }
    }

    /// Whether a pick is invalid and lies beyond the valid ones. Both its ends are then put on one
    /// of their sensors, so that it enlarges no grid, and a time predicted for it means nothing.
    pub fn is_outside(&self, pick: usize) -> bool {
        let value = |name: &str| self.picks.numbers(name).ok().map(|values| values[pick]);
        self.source(pick) == self.receiver(pick)
            && value("valid") == Some(0.0)
            && ["sx", "sy", "sz"].map(value) != ["rx", "ry", "rz"].map(value)
    }

    /// Each distinct source with its picks, ordered by position, so that row order is immaterial.
    pub fn by_source(&self) -> Vec<(Point, Vec<usize>)> {
        group(&self.sources)
    }

    /// Each distinct receiver with its picks, ordered by position.
    pub fn by_receiver(&self) -> Vec<(Point, Vec<usize>)> {
        group(&self.receivers)
    }

    /// The distinct positions of sources and receivers, in order.
    pub fn stations(&self) -> Vec<Point> {
        let both = [&self.sources[..], &self.receivers[..]].concat();
        group(&both).into_iter().map(|(point, _)| point).collect()
    }

    /// The usual distance between neighbours among the sources or the receivers, whichever are
    /// more. It is the length that the survey can hope to resolve.
    pub fn station_spacing(&self) -> f64 {
        let (sources, receivers) = (self.by_source(), self.by_receiver());
        let more = if sources.len() > receivers.len() { sources } else { receivers };
        let spread: Vec<Point> = more.into_iter().map(|(point, _)| point).collect();
        let points = if spread.len() > 1 { spread } else { self.stations() };
        // The second nearest, as the nearest may be the same spot surveyed twice. A few hundred
        // points are enough for a median.
        let rank = usize::from(points.len() > 4);
        stats::median(points.iter().step_by(points.len().div_ceil(300)).filter_map(|&point| {
            let mut gaps: Vec<f64> = points.iter().map(|&other| distance(point, other)).collect();
            (gaps.len() > rank + 1)
                .then(|| *gaps.select_nth_unstable_by(rank + 1, f64::total_cmp).1)
        }))
    }
}

fn group(coordinates: &[f64]) -> Vec<(Point, Vec<usize>)> {
    let mut groups: HashMap<[u64; 3], (Point, Vec<usize>)> = HashMap::new();
    for (row, point) in coordinates.as_chunks::<3>().0.iter().enumerate() {
        // Adding 0 turns −0 into 0.
        let point = point.map(|coordinate| coordinate + 0.0);
        groups.entry(point.map(f64::to_bits)).or_insert((point, Vec::new())).1.push(row);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by(|(left, _), (right, _)| {
        left.partial_cmp(right).unwrap_or(std::cmp::Ordering::Equal)
    });
    groups
}
