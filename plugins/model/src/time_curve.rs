//! A line's mean curve of time against offset.

use tomoflow_geo::stats;
use tomoflow_numerics::nonnegative;

/// A pick whose ends lie at the ground.
pub struct SurfacePick {
    pub offset: f64,
    pub time: f64,
    /// The x of its source and its receiver.
    pub ends: [f64; 2],
}

/// t(x) = Σ aₖ Lₖ tanh(x / Lₖ) with every aₖ ≥ 0, so that its slope never rises.
pub struct TimeCurve {
    pub longest: f64,
    /// Each Lₖ and aₖ.
    terms: Vec<(f64, f64)>,
}

impl TimeCurve {
    /// Stands for an infinite Lₖ, in longest offsets.
    const INFINITE_LENGTH: f64 = 1e12;

    /// Fits the curve with lateral changes in the overburden removed. The longest offsets join only
    /// the line's ends, so thin overburden there would be taken for fast rock at depth. Each
    /// segment of the line therefore gets a factor on the delay time, t − x t′, as a
    /// surface-consistent static.
    pub fn with_statics_removed(picks: &[SurfacePick]) -> Self {
        const SEGMENTS: usize = 8;
        const ROUNDS: usize = 6;
        let (first, last) = stats::range(picks.iter().flat_map(|pick| pick.ends));
        let segment = |x: f64| {
            (((x - first) / (last - first) * (SEGMENTS - 1) as f64).round() as usize)
                .min(SEGMENTS - 1)
        };
        let mut times: Vec<(f64, f64)> =
            picks.iter().map(|pick| (pick.offset, pick.time)).collect();
        let (mut curve, mut factors) = (Self::fit(&times), [0.0; SEGMENTS]);
        for _ in 0..ROUNDS {
            let delays: Vec<f64> = picks
                .iter()
                .map(|pick| curve.time(pick.offset) - pick.offset * curve.slope(pick.offset))
                .collect();
            let mut shares: [Vec<f64>; SEGMENTS] = Default::default();
            for ((pick, &delay), &(offset, time)) in picks.iter().zip(&delays).zip(&times) {
                if delay > 0.1 * time {
                    let share = (time - curve.time(offset)) / delay;
                    pick.ends.iter().for_each(|&end| shares[segment(end)].push(share));
                }
            }
            for (factor, shares) in
                factors.iter_mut().zip(shares).filter(|(_, shares)| shares.len() > 4)
            {
                *factor = (*factor + 0.6 * stats::median(shares)).clamp(-0.3, 0.3);
            }
            for ((pick, delay), (_, time)) in picks.iter().zip(delays).zip(&mut times) {
                let cover: f64 = pick.ends.iter().map(|&end| factors[segment(end)]).sum();
                *time = (pick.time - cover * delay).max(0.3 * pick.time);
            }
            curve = Self::fit(&times);
        }
        curve
    }

    fn time(&self, offset: f64) -> f64 {
        self.terms.iter().map(|(length, weight)| weight * length * (offset / length).tanh()).sum()
    }

    fn fit(picks: &[(f64, f64)]) -> Self {
        // Medians of short runs, which bad picks do not move.
        let run = picks.len().div_ceil(40);
        let middle = |run: &[(f64, f64)]| {
            let offset = run[run.len() / 2].0;
            (offset, offset * stats::median(run.iter().map(|(offset, time)| time / offset)))
        };
        let points: Vec<(f64, f64)> = picks.chunks(run).map(middle).collect();
        let (shortest, longest) = (points[0].0, picks[picks.len() - 1].0);
        let lengths = std::iter::successors(Some(0.7 * longest), |length| Some(length / 1.5))
            .take_while(|&length| length >= shortest);
        let lengths: Vec<f64> =
            std::iter::once(Self::INFINITE_LENGTH * longest).chain(lengths).collect();
        // Rows are divided by √t: between an absolute and a relative misfit.
        let column = |length: f64| {
            points.iter().map(|(x, t)| length * (x / length).tanh() / t.sqrt()).collect::<Vec<_>>()
        };
        let columns: Vec<Vec<f64>> = lengths.iter().map(|&length| column(length)).collect();
        // No start is faster than this many times the farthest pick's mean velocity.
        let least_slope = points[points.len() - 1].1 / points[points.len() - 1].0 / 3.0;
        let mut floors = vec![0.0; lengths.len()];
        floors[0] = least_slope;
        let data: Vec<f64> = points.iter().map(|(_, t)| t.sqrt()).collect();
        let weights = nonnegative::least_squares(&columns, &data, &floors, 500);
        Self {
            longest,
            terms: lengths.into_iter().zip(weights).filter(|(_, weight)| *weight > 0.0).collect(),
        }
    }

    pub fn slope(&self, offset: f64) -> f64 {
        self.terms.iter().map(|(length, weight)| weight / (offset / length).cosh().powi(2)).sum()
    }
}
