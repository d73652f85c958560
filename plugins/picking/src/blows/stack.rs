//! The samples of a stack of blows.

use crate::trace::Trace;
use tomoflow_geo::Gather;
use tomoflow_geo::stats::quantile;
use tomoflow_numerics::interpolate::cubic;

/// A trace counts less if its power is more than this many times that of the usual blow.
const LOUD: f64 = 2.0;

/// One record of a stack.
pub struct Blow {
    pub gather: usize,
    /// The seconds by which its waves are later than the stack's.
    pub lag: f64,
    /// To the first blow's polarity.
    pub is_opposite: bool,
}

/// A trace about its mean, and its power; none if it is dead.
pub fn live(gather: &Gather, trace: usize) -> Option<(Vec<f64>, f64)> {
    let values = || gather.trace(trace).iter().map(|&value| f64::from(value));
    let count = gather.sample_count() as f64;
    let mean = values().sum::<f64>() / count;
    let samples: Vec<f64> = values().map(|value| value - mean).collect();
    let power = samples.iter().map(|value| value * value).sum::<f64>() / count;
    let is_marked = gather.header("dead", trace).abs() > 0.0;
    (power > 0.0 && !is_marked).then_some((samples, power))
}

/// One trace's weighted mean over some blows, at the first blow's times and with its polarity.
fn mean(blows: &[(&Blow, Gather)], trace: usize, takes: impl Fn(&Blow) -> bool) -> Vec<f64> {
    let first = &blows[0].1;
    let taken = blows.iter().filter(|(blow, _)| takes(blow));
    let taken: Vec<_> =
        taken.filter_map(|(blow, gather)| Some((blow, gather, live(gather, trace)?))).collect();
    let usual = quantile(taken.iter().map(|(_, _, (_, power))| *power), 0.49);
    let (mut sums, mut total) = (vec![0.0; first.sample_count()], f64::MIN_POSITIVE);
    for (blow, gather, (samples, power)) in &taken {
        let weight = (LOUD * usual / power).min(1.0);
        let sign = if blow.is_opposite { -1.0 } else { 1.0 };
        let start = first.header("delay", trace) - gather.header("delay", trace) + blow.lag;
        let start = start / first.interval;
        // Before its start a trace is mirrored, as silence there would look like an onset.
        let sample = |at: f64| samples.get(at.abs() as usize).copied().unwrap_or(0.0);
        for (index, sum) in sums.iter_mut().enumerate() {
            let at = index as f64 + start;
            let around = [-1.0, 0.0, 1.0, 2.0].map(|step| sample(at.floor() + step));
            *sum += sign * weight * cubic(around, at - at.floor());
        }
        total += weight;
    }
    sums.into_iter().map(|sum| sum / total).collect()
}

/// What reverses between two sides, of which the second is already turned over.
///
/// The blows never match, so some P wave is left in their difference D. It is muted where their sum
/// S is the stronger: the result is D · D² / (D² + S²), with the powers taken over `window` samples.
fn reversing(one: &[f64], other: &[f64], window: f64) -> Vec<f64> {
    let norm = |side: &[f64]| side.iter().map(|value| value * value).sum::<f64>().sqrt();
    let balance = norm(one) / norm(other);
    if !balance.is_normal() {
        return one.iter().zip(other).map(|(a, b)| a + b).collect();
    }
    let [difference, sum] = [balance, -balance].map(|factor| {
        Trace::new(one.iter().zip(other).map(|(a, b)| (a + factor * b) / 2.0).collect(), 0)
    });
    let muted = |(at, value): (usize, &f64)| {
        let around = sum.window(at as f64 - window / 2.0, at as f64 + window / 2.0 + 1.0);
        let [kept, lost] = [&difference, &sum].map(|part| part.power(around.clone()).max(0.0));
        value * kept / (kept + lost + f64::MIN_POSITIVE)
    };
    difference.samples.iter().enumerate().map(muted).collect()
}

/// The traces of a stack, end to end. `period` is in seconds.
pub fn samples(blows: &[(&Blow, Gather)], period: f64, shear: bool) -> Vec<f32> {
    let first = &blows[0].1;
    let is_paired = shear && blows.iter().any(|(blow, _)| blow.is_opposite);
    let stacked = |trace| {
        if !is_paired {
            return mean(blows, trace, |_| true);
        }
        let [one, other] =
            [false, true].map(|side| mean(blows, trace, |blow| blow.is_opposite == side));
        reversing(&one, &other, period / 4.0 / first.interval)
    };
    (0..first.trace_count()).flat_map(stacked).map(|value| value as f32).collect()
}
