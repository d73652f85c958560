//! Whether the wells agree. One wavelet fitted to wells that do not is an average that suits none.

use super::align::Search;
use super::fit::Basis;
use super::{Tie, correlation};
use tomoflow_geo::stats::range;
use tomoflow_numerics::wavelet::Shape;
use tomoflow_sdk::prelude::*;

/// A well suffers from the others if they multiply the unexplained share of its trace by the first
/// of these, and add the second.
const MUCH_MORE: (f64, f64) = (2.0, 0.1);
/// A held-out tie this far under the best well's is much worse.
const MUCH_WORSE: f64 = 0.3;
/// A well's own phase counts if it ties this well alone.
const GOOD_TIE: f64 = 0.75;
const REMEDY: &str = "Tie each well alone, and check its `trace`, its times and the section's polarity there; raise \
                      `max_shift` if its checkshots may be further off, or leave it out";

/// The held-out tie and the phase that a well gives by itself.
fn alone(search: &Search, basis: &Basis, well: &Tie) -> Option<(f64, f64)> {
    let placing = search.align(&drop, std::slice::from_ref(&well.log)).ok()?[0];
    let equations = [basis.equations(&well.log, placing, search.window)];
    let fitted = basis.fit(&equations).ok()?;
    let tie = correlation(&equations[0].observed, &fitted.wells[0].1);
    Some((tie, Shape::of(&fitted.wavelet.values).phase))
}

/// `held_out` has each well's tie with the common wavelet.
pub fn check(call: &Call, search: &Search, basis: &Basis, wells: &[Tie], held_out: &[f64]) {
    if wells.len() < 2 {
        return;
    }
    let unexplained = |tie: f64| 1.0 - tie.max(0.0).powi(2);
    let (best, mut signs, mut phases) = (range(held_out.iter().copied()).1, Vec::new(), Vec::new());
    for (well, &joint) in wells.iter().zip(held_out) {
        let (name, (own, phase)) = (&well.log.name, alone(search, basis, well).unwrap_or_default());
        if unexplained(joint) > MUCH_MORE.0 * unexplained(own) + MUCH_MORE.1 {
            signs.push(format!("{name} ties {own:.2} alone but {joint:.2} with the others"));
        } else if joint < best - MUCH_WORSE {
            signs.push(format!("{name} ties {joint:.2} and the best well {best:.2}"));
        }
        if own >= GOOD_TIE {
            phases.push((name, phase));
        }
    }
    // Over 90° apart.
    let mut pairs = phases.iter().flat_map(|one| phases.iter().map(move |other| (one, other)));
    if let Some((one, other)) = pairs.find(|(a, b)| (a.1 - b.1).cos() < 0.0) {
        let [first, second] = [one.1, other.1].map(|phase| phase.to_degrees().round() as i32);
        signs.push(format!(
            "alone, {} gives a phase of {first}° and {} of {second}°",
            one.0, other.0
        ));
    }
    let timed = wells.iter().filter(|well| well.log.has_checkshots);
    let (earliest, latest) = range(timed.map(|well| 1e3 * well.placing.shift));
    if !signs.is_empty() {
        call.warn(format!("doubtful wavelet: the wells disagree: {}. {REMEDY}", signs.join("; ")));
    } else if latest - earliest > 0.5 * 1e3 * search.period * search.window.step {
        call.warn(format!(
            "the wells' shifts run from {earliest:.0} to {latest:.0} ms, over half a period apart; check the datum of \
             their checkshots, or lower `max_shift` if you trust them"
        ));
    }
}
