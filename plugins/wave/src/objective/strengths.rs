//! Splits each trace's ratio of observed to modelled amplitude among its shot, its receiver and its
//! distance: ln ratio = level + shot + receiver − decay · distance.

use std::collections::HashMap;
use tomoflow_geo::Point;

/// A receiver is shared if so many traces come from it. Fewer cannot tell it from the medium.
const SHARED: usize = 3;
/// A station is drawn to the mean as if by so many well-fitted traces; more if it is not shared.
const SHRINKAGE: f64 = 0.1;
const UNSHARED_SHRINKAGE: f64 = 2.0;
const SWEEPS: usize = 100;

/// What one trace says.
#[derive(Clone, Copy)]
pub struct Ratio {
    pub gather: usize,
    pub receiver: Point,
    pub distance: f64,
    pub logarithm: f64,
    /// 0 if it says nothing.
    pub weight: f64,
    /// A trace that is held out tells only the strength of its own shot.
    pub is_fitted: bool,
}

pub struct Strengths {
    /// The logarithm that all traces share.
    pub level: f64,
    /// In 1/m.
    pub decay: f64,
    /// For each trace, the logarithms of its shot's strength and of its receiver's.
    pub stations: Vec<[f64; 2]>,
    /// For each trace, its receiver's number. So many of the first are shared.
    pub receivers: Vec<usize>,
    pub shared_receivers: usize,
}

/// Numbers the traces' receivers, the shared ones first, and counts those.
fn number_receivers(ratios: &[Ratio]) -> (Vec<usize>, usize) {
    let key = |one: &Ratio| one.receiver.map(|along| (along + 0.0).to_bits());
    let (mut counts, mut numbers) = (HashMap::new(), HashMap::new());
    for one in ratios {
        *counts.entry(key(one)).or_insert(0) += usize::from(one.weight > 0.0 && one.is_fitted);
    }
    let mut number = |one: &Ratio| {
        let next = numbers.len();
        *numbers.entry(key(one)).or_insert(next)
    };
    let shared = ratios.iter().filter(|one| counts[&key(one)] >= SHARED);
    let shared = shared.map(|one| number(one) + 1).max().unwrap_or(0);
    (ratios.iter().map(number).collect(), shared)
}

impl Strengths {
    /// Weighted least squares, one kind of unknown at a time.
    pub fn fit(ratios: &[Ratio]) -> Self {
        let (receivers, shared_receivers) = number_receivers(ratios);
        let groups =
            Vec::from_iter(ratios.iter().zip(&receivers).map(|(one, &at)| [one.gather, at]));
        let count = groups.iter().flatten().max().map_or(0, |last| last + 1);
        let used = || ratios.iter().enumerate().filter(|(_, one)| one.weight > 0.0);
        let fitted = || used().filter(|(_, one)| one.is_fitted);
        let total = fitted().map(|(_, one)| one.weight).sum::<f64>().max(f64::MIN_POSITIVE);
        let mean = |of: &dyn Fn(usize) -> f64| {
            fitted().map(|(at, one)| one.weight * of(at)).sum::<f64>() / total
        };
        let middle = mean(&|at| ratios[at].distance);
        // Distances that hardly differ cannot tell a decay.
        let variance = mean(&|at| (ratios[at].distance - middle).powi(2)) + (0.01 * middle).powi(2);
        let (mut terms, mut level, mut decay) = ([vec![0.0; count], vec![0.0; count]], 0.0, 0.0);
        for _ in 0..SWEEPS {
            let rest = |at: usize| {
                ratios[at].logarithm - terms[0][groups[at][0]] - terms[1][groups[at][1]]
            };
            let centre = mean(&rest);
            decay = -mean(&|at| (rest(at) - centre) * (ratios[at].distance - middle))
                / variance.max(f64::MIN_POSITIVE);
            level = centre + decay * middle;
            for (kind, shared) in [count, shared_receivers].into_iter().enumerate() {
                let pull = |at| (0.0, if at < shared { SHRINKAGE } else { UNSHARED_SHRINKAGE });
                let mut sums = Vec::from_iter((0..count).map(pull));
                for (at, one) in used().filter(|(_, one)| kind == 0 || one.is_fitted) {
                    let others =
                        level - decay * one.distance + terms[1 - kind][groups[at][1 - kind]];
                    let sum = &mut sums[groups[at][kind]];
                    *sum = (sum.0 + one.weight * (one.logarithm - others), sum.1 + one.weight);
                }
                terms[kind] = sums.into_iter().map(|(sum, weight)| sum / weight).collect();
            }
        }
        let stations = groups.iter().map(|&[shot, receiver]| [terms[0][shot], terms[1][receiver]]);
        Self { level, decay, stations: stations.collect(), receivers, shared_receivers }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn strengths_and_decay_come_back_and_traces_of_no_weight_or_held_out_do_not_count() {
        let (shots, receivers) = (noise(30, 1), noise(40, 2));
        let ratio = |at: usize| {
            let (gather, channel) = (at / 40, at % 40);
            let (source, receiver) =
                ([4.0 * gather as f64, 0.0, 0.0], [3.0 * channel as f64, 0.0, -9.0]);
            let stations = 0.2 * (shots[gather] + receivers[channel]);
            let distance = tomoflow_geo::distance(source, receiver);
            let logarithm = 3.0 + stations - 0.01 * distance + f64::from(gather == 29) * distance;
            let (logarithm, weight) = if at == 7 { (f64::NAN, 0.0) } else { (logarithm, 1.0) };
            Ratio { gather, receiver, distance, logarithm, weight, is_fitted: gather < 29 }
        };
        let found = Strengths::fit(&Vec::from_iter((0..1200).map(ratio)));
        assert!((found.decay - 0.01).abs() < 1e-4, "{}", found.decay);
        let apart = |kind: usize, at: usize| found.stations[at][kind] - found.stations[0][kind];
        assert!((apart(0, 200) - 0.2 * (shots[5] - shots[0])).abs() < 0.01);
        assert!((apart(1, 7) - 0.2 * (receivers[7] - receivers[0])).abs() < 0.03);
    }
}
