//! Pickers that look at one trace at a time.

use crate::prepared::{CLEAR_SNR, Channel, Pick, PreparedGather};
use crate::trace::{Trace, best};

/// A trace that ends a period after its window, and is searched from the window's start.
fn within_window(Channel { clean, allowed, delay, .. }: &Channel, period: f64) -> Trace {
    let kept = clean.window(allowed.start() - delay, allowed.end() - delay + period);
    let start = kept.start.max(clean.shot);
    Trace::new(clean.samples[..kept.end.max(start + 1)].to_vec(), start)
}

/// Picks each trace with a detector, which gives a sample of the trace or nothing.
fn each(prepared: &PreparedGather, detect: impl Fn(&Trace) -> Option<f64>) -> Vec<Option<Pick>> {
    let picks = prepared.channels.iter().map(|channel| {
        let trace = within_window(channel, prepared.period);
        let time = detect(&trace)?;
        // A clear rise elsewhere may be the true break, so the error must reach towards it.
        let disagreement = 0.5 * (time - trace.first_rise() as f64).abs();
        Some(channel.pick(time + channel.delay, disagreement, prepared.period))
    });
    picks.collect()
}

/// The onset at the first time that the short-term power is `threshold` times the long-term.
pub fn sta_lta(
    prepared: &PreparedGather,
    short: f64,
    long: f64,
    threshold: f64,
) -> Vec<Option<Pick>> {
    let (short, long) = (short * prepared.period, long * prepared.period);
    each(prepared, |trace| {
        let background = trace.background(prepared.period);
        let triggers = |&at: &f64| {
            let before = trace.window(at - short - long, at - short);
            // The trace's background stands in for what a short lead-in lacks.
            let known = (before.len() as f64 / prepared.period).min(1.0);
            let noise = known * trace.power(before) + (1.0 - known) * background;
            trace.power(trace.window(at - short, at)) > threshold * (noise + 1e-7)
        };
        let trigger = (trace.shot + 1..trace.len()).map(|at| at as f64).find(triggers)?;
        Some(trace.onset_near(trigger, prepared.period))
    })
}

/// The earliest clear minimum of Akaike's criterion ahead of the trace's peak.
pub fn aic(prepared: &PreparedGather) -> Vec<Option<Pick>> {
    each(prepared, |trace| Some(trace.onset_near(trace.first_rise() as f64, prepared.period)))
}

/// The onset at the first clear peak in the ratio of the power in a window after a time to all the power before.
pub fn energy_ratio(prepared: &PreparedGather, window: f64) -> Vec<Option<Pick>> {
    let window = window * prepared.period;
    each(prepared, |trace| {
        let background = trace.background(prepared.period);
        let ratio = |at: f64| {
            let before = trace.window(0.0, at);
            let known = (before.len() as f64 / window).min(1.0);
            let noise = trace.power(before) + (1.0 - known) * background + 1e-7;
            (at, trace.power(trace.window(at, at + window)) / noise)
        };
        let ratios: Vec<_> = (trace.shot..trace.len()).map(|at| ratio(at as f64)).collect();
        // Ground roll often has the greatest ratio of all, so the first clear one is taken.
        let clear = ratios.iter().position(|ratio| ratio.1 > CLEAR_SNR * CLEAR_SNR);
        let among =
            clear.map_or(0..ratios.len(), |at| at..ratios.len().min(at + 1 + window as usize));
        let top = best(ratios[among].iter().copied())?;
        Some(trace.onset_near(top + 0.25 * window, prepared.period))
    })
}
