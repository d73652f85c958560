//! Pickers that look at one trace at a time.

use crate::spread::{CLEAR, Pick, Spread};
use crate::trace::{Trace, best};

/// Picks each trace with a detector, which gives a sample of the trace or nothing.
fn each(spread: &Spread, detect: impl Fn(&Trace) -> Option<f64>) -> Vec<Option<Pick>> {
    let picks = spread.stations.iter().map(|station| {
        let time = detect(&station.clean)?;
        // A clear rise elsewhere may be the true break, so the error must reach towards it.
        let doubt = 0.5 * (time - station.clean.first_rise() as f64).abs();
        Some(station.pick(time + station.delay, doubt, spread.period))
    });
    picks.collect()
}

/// The onset at the first time that the short-term power is `threshold` times the long-term.
pub fn sta_lta(spread: &Spread, short: f64, long: f64, threshold: f64) -> Vec<Option<Pick>> {
    let (short, long) = (short * spread.period, long * spread.period);
    each(spread, |trace| {
        let background = trace.background(spread.period);
        let triggers = |&at: &f64| {
            let before = trace.window(at - short - long, at - short);
            // The trace's background stands in for what a short lead-in lacks.
            let known = (before.len() as f64 / spread.period).min(1.0);
            let noise = known * trace.power(before) + (1.0 - known) * background;
            trace.power(trace.window(at - short, at)) > threshold * (noise + 1e-7)
        };
        let trigger = (trace.shot + 1..trace.len()).map(|at| at as f64).find(triggers)?;
        Some(trace.onset_near(trigger, spread.period))
    })
}

/// The earliest clear minimum of Akaike's criterion ahead of the trace's peak.
pub fn aic(spread: &Spread) -> Vec<Option<Pick>> {
    each(spread, |trace| Some(trace.onset_near(trace.first_rise() as f64, spread.period)))
}

/// The onset at the first clear peak in the ratio of the power in a window after a time to all the power before.
pub fn energy_ratio(spread: &Spread, window: f64) -> Vec<Option<Pick>> {
    let window = window * spread.period;
    each(spread, |trace| {
        let background = trace.background(spread.period);
        let ratio = |at: f64| {
            let before = trace.window(0.0, at);
            let known = (before.len() as f64 / window).min(1.0);
            let noise = trace.power(before) + (1.0 - known) * background + 1e-7;
            (at, trace.power(trace.window(at, at + window)) / noise)
        };
        let ratios: Vec<_> = (trace.shot..trace.len()).map(|at| ratio(at as f64)).collect();
        // Ground roll often has the greatest ratio of all, so the first clear one is taken.
        let clear = ratios.iter().position(|ratio| ratio.1 > CLEAR * CLEAR);
        let among =
            clear.map_or(0..ratios.len(), |at| at..ratios.len().min(at + 1 + window as usize));
        let top = best(ratios[among].iter().copied())?;
        Some(trace.onset_near(top + 0.25 * window, spread.period))
    })
}
