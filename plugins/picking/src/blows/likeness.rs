//! How one blow's record matches another's, by the cross-correlation of all their traces.

use super::stack::live;
use crate::trace::best;
use tomoflow_geo::Gather;
use tomoflow_geo::stats::quantile;
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::interpolate::vertex;
use tomoflow_numerics::vector::add_scaled;

/// The correlation from which two traces hold the same wave, at some lag.
const CLEAR: f64 = 0.7;

pub struct Likeness {
    /// The seconds by which the second blow's waves are later.
    pub lag: f64,
    /// At that lag, negative for opposite polarity. It is that of the better half of the traces,
    /// as the far ones may hold little but noise.
    pub correlation: f64,
    /// The mean period of what the two share, in seconds.
    pub period: f64,
}

impl Likeness {
    /// None if the two differ in their sampling, share no live trace, or have different moveouts.
    pub fn of(first: &Gather, second: &Gather) -> Option<Self> {
        (first.interval == second.interval).then_some(())?;
        let fourier = Fourier::new(fast_length(first.sample_count() + second.sample_count()));
        let length = fourier.length();
        let spectrum = |gather, trace| {
            let (mut samples, power) = live(gather, trace)?;
            let norm = (power * samples.len() as f64).sqrt();
            samples.iter_mut().for_each(|value| *value /= norm);
            Some(fourier.spectrum(&samples))
        };
        let of_trace = |trace| {
            let (one, other) = (spectrum(first, trace)?, spectrum(second, trace)?);
            Some(fourier.signal(one.iter().zip(other).map(|(a, b)| a.conj() * b).collect()))
        };
        let correlations: Vec<_> = (0..first.trace_count()).filter_map(of_trace).collect();
        let mut sum = vec![0.0; length];
        correlations.iter().for_each(|one| add_scaled(&mut sum, 1.0, one));
        let peak = best(sum.iter().map(|value| value.abs()).enumerate())?;
        let sign = sum[peak].signum();
        let around = |step: usize| sign * sum[(peak + step) % length];
        let shift = vertex([length - 1, 0, 1].map(around)).0;
        let lag = peak as f64 - if peak < second.sample_count() { 0.0 } else { length as f64 };
        // A correlation first crosses zero a quarter of a period from its peak.
        let quarter = (1..length).find(|&step| around(step) <= 0.0)?;
        // A shot from elsewhere may match on one side. On the other, clear waves are out of step.
        let clear = correlations.iter().filter(|one| one.iter().any(|value| value.abs() > CLEAR));
        let is_out_of_step =
            |one: &&Vec<f64>| sign * one[peak] < 0.0 && one[peak].abs() < CLEAR / 2.0;
        let out_of_step = clear.clone().filter(is_out_of_step).count();
        (out_of_step <= 1.max(clear.count() / 10)).then_some(())?;
        let start = second.header("delay", 0) - first.header("delay", 0);
        (!correlations.is_empty()).then(|| Self {
            lag: (lag + shift) * first.interval + start,
            correlation: sign * quantile(correlations.iter().map(|one| sign * one[peak]), 0.75),
            period: 4.0 * quarter as f64 * first.interval,
        })
    }
}
