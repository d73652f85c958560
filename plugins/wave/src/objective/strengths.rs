//! Splits each trace's ratio of observed to modelled amplitude among its shot, its receiver and its
//! distance: ln ratio = level + shot + receiver − decay · distance.

use tomoflow_geo::{Point, distance};

/// Shots and receivers are drawn to the mean as if by so many well-fitted traces.
const SHRINKAGE: [f64; 2] = [0.3, 2.0];
const SWEEPS: usize = 100;

/// What one trace says.
#[derive(Clone, Copy)]
pub struct Ratio {
    pub gather: usize,
    pub source: Point,
    pub receiver: Point,
    pub logarithm: f64,
    /// 0 if it says nothing.
    pub weight: f64,
}

pub struct Strengths {
    /// The logarithm that all traces share.
    pub level: f64,
    /// In 1/m.
    pub decay: f64,
    /// For each trace, the logarithms of its shot's strength and of its receiver's.
    pub stations: Vec<[f64; 2]>,
}

impl Strengths {
    /// Weighted least squares, one kind of unknown at a time.
    pub fn fit(ratios: &[Ratio]) -> Self {
        let mut receivers = std::collections::HashMap::new();
        let mut number = |receiver: Point| {
            let next = receivers.len();
            *receivers.entry(receiver.map(|along| (along + 0.0).to_bits())).or_insert(next)
        };
        let groups: Vec<[usize; 2]> =
            ratios.iter().map(|one| [one.gather, number(one.receiver)]).collect();
        let count = groups.iter().flatten().max().map_or(0, |last| last + 1);
        let distances: Vec<f64> =
            ratios.iter().map(|one| distance(one.source, one.receiver)).collect();
        let used = || ratios.iter().enumerate().filter(|(_, one)| one.weight > 0.0);
        let total = used().map(|(_, one)| one.weight).sum::<f64>().max(f64::MIN_POSITIVE);
        let mean = |of: &dyn Fn(usize) -> f64| {
            used().map(|(at, one)| one.weight * of(at)).sum::<f64>() / total
        };
        let middle = mean(&|at| distances[at]);
        // Distances that hardly differ cannot tell a decay.
        let variance = mean(&|at| (distances[at] - middle).powi(2)) + (0.01 * middle).powi(2);
        let (mut terms, mut level, mut decay) = ([vec![0.0; count], vec![0.0; count]], 0.0, 0.0);
        for _ in 0..SWEEPS {
            let rest = |at: usize| {
                ratios[at].logarithm - terms[0][groups[at][0]] - terms[1][groups[at][1]]
            };
            let centre = mean(&rest);
            decay = -mean(&|at| (rest(at) - centre) * (distances[at] - middle))
                / variance.max(f64::MIN_POSITIVE);
            level = centre + decay * middle;
            for kind in 0..2 {
                let mut sums = vec![(0.0, SHRINKAGE[kind]); count];
                for (at, one) in used() {
                    let others =
                        level - decay * distances[at] + terms[1 - kind][groups[at][1 - kind]];
                    let sum = &mut sums[groups[at][kind]];
                    *sum = (sum.0 + one.weight * (one.logarithm - others), sum.1 + one.weight);
                }
                terms[kind] = sums.into_iter().map(|(sum, weight)| sum / weight).collect();
            }
        }
        let stations = groups.iter().map(|&[shot, receiver]| [terms[0][shot], terms[1][receiver]]);
        Self { level, decay, stations: stations.collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use tomoflow_sdk::testing::noise;

    #[test]
    fn strengths_and_decay_come_back_and_a_trace_of_no_weight_does_not_count() {
        let (shots, receivers) = (noise(30, 1), noise(40, 2));
        let ratio = |at: usize| {
            let (gather, channel) = (at / 40, at % 40);
            let (source, receiver) =
                ([4.0 * gather as f64, 0.0, 0.0], [3.0 * channel as f64, 0.0, -9.0]);
            let stations = 0.2 * (shots[gather] + receivers[channel]);
            let logarithm = 3.0 + stations - 0.01 * distance(source, receiver);
            let (logarithm, weight) = if at == 7 { (f64::NAN, 0.0) } else { (logarithm, 1.0) };
            Ratio { gather, source, receiver, logarithm, weight }
        };
        let found = Strengths::fit(&Vec::from_iter((0..1200).map(ratio)));
        assert!((found.decay - 0.01).abs() < 1e-4, "{}", found.decay);
        let apart = |kind: usize, at: usize| found.stations[at][kind] - found.stations[0][kind];
        assert!((apart(0, 200) - 0.2 * (shots[5] - shots[0])).abs() < 0.01);
        assert!((apart(1, 7) - 0.2 * (receivers[7] - receivers[0])).abs() < 0.03);
    }
}
