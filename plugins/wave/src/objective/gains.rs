//! The factor on each predicted trace, from the stations' strengths and the decay with distance.

use super::likeness::Likeness;
use super::strengths::{Ratio, Strengths};
use tomoflow_geo::stats;

/// In nepers. If the strengths leave more scatter in the amplitudes, those are not acoustic.
/// Otherwise each trace keeps its miss, up to a limit.
const MOST_SCATTER: f64 = 0.4;
const MOST_MISS: f64 = 0.7;

pub struct Gains {
    pub strengths: Strengths,
    /// For each trace, without the strengths' `level`.
    pub factors: Vec<f64>,
    /// False if each trace had to be scaled on its own.
    pub trusts_amplitudes: bool,
}

impl Gains {
    /// The decay goes into the factors, unless it is left to a damping that varies.
    pub fn fit(
        likenesses: &[Likeness],
        ratios: &[Ratio],
        is_on_land: bool,
        damping_varies: bool,
    ) -> Self {
        let strengths = Strengths::fit(ratios);
        let fitted =
            || (0..ratios.len()).filter(|&at| likenesses[at].is_used() && ratios[at].is_fitted);
        let middle = stats::median(fitted().map(|at| ratios[at].distance));
        let expected = |at: usize| {
            let distance = if damping_varies { middle } else { ratios[at].distance };
            strengths.stations[at].iter().sum::<f64>() - strengths.decay * distance
        };
        let miss = |at: usize| ratios[at].logarithm - strengths.level - expected(at);
        let trusts_amplitudes =
            !is_on_land && stats::robust_deviation(fitted().map(miss)) < MOST_SCATTER;
        let kept = if trusts_amplitudes { MOST_MISS } else { 0.0 };
        let factor = |at: usize| {
            let miss = if likenesses[at].is_used() { miss(at) } else { 0.0 };
            (expected(at) + miss - miss.clamp(-kept, kept)).exp()
        };
        Self { factors: (0..ratios.len()).map(factor).collect(), strengths, trusts_amplitudes }
    }
}
