//! Classes of unsigned offset. A trace is shared between the two whose centres enclose it, which
//! evens out the midpoints in each class when shots are far apart.

use tomoflow_geo::{Survey, stats};
use tomoflow_numerics::sort;
use tomoflow_sdk::prelude::*;

/// The fewest and the most classes, by default.
const COUNT: [f64; 2] = [10.0, 24.0];
/// The width of a class over the image's depth, past which the stretch mute would leave the upper
/// half of the image too few of them.
const WIDEST: f64 = 0.125;
/// The fewest that show a curvature.
pub const FEWEST: usize = 3;

record! {
    pub struct Class {
        /// The RMS offset of its traces.
        pub offset: f64,
        pub first_midpoint: f64,
        pub last_midpoint: f64,
        /// The length of line for each trace; 0 if the class is empty.
        pub share: f64,
    }
}

record! {
    pub struct Classes {
        pub nearest: f64,
        pub width: f64,
        /// The usual gap between the midpoints of a class, which sets the aliasing.
        pub midpoint_gap: f64,
        pub all: Vec<Class>,
    }
}

/// The gaps between the distinct values, in order.
fn gaps(mut values: Vec<f64>, tolerance: f64) -> Vec<f64> {
    sort::numbers(&mut values);
    values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > tolerance).collect()
}

impl Classes {
    /// For an image that goes down to `depth`.
    pub fn new(
        survey: &Survey,
        depth: f64,
        count: Option<usize>,
        longest: Option<f64>,
    ) -> Result<Self> {
        let ends = |trace: usize| [survey.source(trace)[0], survey.receiver(trace)[0]];
        let mut traces: Vec<[f64; 2]> = (0..survey.count())
            .map(ends)
            .map(|[from, to]| [0.5 * (from + to), (to - from).abs()])
            .collect();
        traces.retain(|trace| longest.is_none_or(|longest| trace[1] <= longest));
        let (nearest, farthest) = stats::range(traces.iter().map(|trace| trace[1]));
        let tolerance = 1e-4 * farthest;
        let distinct = gaps(traces.iter().map(|trace| trace[1]).collect(), tolerance).len() + 1;
        ensure_input!(
            distinct >= FEWEST,
            "the traces have fewer than {FEWEST} different offsets, so they show no moveout; give \
             prestack records, and check their positions and `max_offset`"
        );
        let spacing = |end: usize| {
            stats::median(gaps(
                (0..survey.count()).map(|trace| ends(trace)[end]).collect(),
                tolerance,
            ))
        };
        ensure_input!(
            (spacing(0) + spacing(1)).is_finite(),
            "the records have one source or one receiver position; migration velocity analysis needs \
             a line of each. For a single gather, use the flow `rms-velocity`"
        );
        // At twice the sparser stations' spacing, the midpoints of a class leave no holes.
        let sparser = spacing(0).max(spacing(1));
        let width = (WIDEST * depth).clamp(sparser, 2.0 * sparser);
        let suited = ((farthest - nearest) / width).round().clamp(COUNT[0], COUNT[1]);
        let count = count.unwrap_or((suited as usize).min(distinct));
        let mut classes = Self {
            nearest,
            width: (farthest - nearest) / count as f64,
            midpoint_gap: 0.0,
            all: Vec::new(),
        };
        let (mut sums, mut midpoints) = (vec![[0.0; 2]; count], vec![Vec::new(); count]);
        for &[midpoint, offset] in &traces {
            for (class, weight) in classes.among(count, offset) {
                sums[class][0] += weight;
                sums[class][1] += weight * offset * offset;
                midpoints[class].extend((weight > 0.3).then_some(midpoint));
            }
        }
        let class = |(index, ([weight, squares], midpoints)): (usize, ([f64; 2], &Vec<f64>))| {
            let (first_midpoint, last_midpoint) = stats::range(midpoints.iter().copied());
            if last_midpoint > first_midpoint {
                let share = (last_midpoint - first_midpoint) / weight;
                Class { offset: (squares / weight).sqrt(), first_midpoint, last_midpoint, share }
            } else {
                Class {
                    offset: classes.centre(index),
                    first_midpoint: 0.0,
                    last_midpoint: 0.0,
                    share: 0.0,
                }
            }
        };
        classes.all = sums.into_iter().zip(&midpoints).enumerate().map(class).collect();
        // The length-weighted mean gap, Σ gap² / Σ gap, leaving out holes in the survey.
        let usual_gap = |midpoints: Vec<f64>| {
            let mut gaps = gaps(midpoints, tolerance);
            gaps.retain(|&gap| gap <= 1.5 * sparser);
            gaps.iter().map(|gap| gap * gap).sum::<f64>() / gaps.iter().sum::<f64>()
        };
        classes.midpoint_gap = stats::median(midpoints.into_iter().map(usual_gap)).min(sparser);
        Ok(classes)
    }

    pub fn centre(&self, class: usize) -> f64 {
        self.nearest + (class as f64 + 0.5) * self.width
    }

    pub fn farthest(&self) -> f64 {
        self.nearest + self.all.len() as f64 * self.width
    }

    fn among(&self, count: usize, offset: f64) -> [(usize, f64); 2] {
        let place = ((offset - self.centre(0)) / self.width).clamp(0.0, (count - 1) as f64);
        let lower = (place as usize).min(count - 2);
        [(lower, 1.0 - (place - lower as f64)), (lower + 1, place - lower as f64)]
    }

    /// The two classes of an offset, and the length of line that a trace stands for in each.
    pub fn of(&self, offset: f64) -> Option<[(usize, f64); 2]> {
        let scaled = |(class, weight): (usize, f64)| (class, weight * self.all[class].share);
        (offset <= self.farthest() * (1.0 + 1e-6))
            .then(|| self.among(self.all.len(), offset).map(scaled))
    }
}
