//! Picks that other blows at the same position contradict.

use super::shots::{Arrival, Shot};
use std::collections::BTreeMap;
use tomoflow_geo::stats::median;

/// No two picks disagree by less than this share of the survey's median time.
const LEAST_SHARE: f64 = 0.1;

/// Of the picks of one source and receiver, the rows that disagree with the earliest two that agree,
/// or all if no two do. Noise seldom gives the same early pick twice, but a later wave often does.
fn contradicted(picks: &[Arrival], least: f64) -> Vec<usize> {
    let agree = |one: &Arrival, other: &Arrival| {
        (one.time - other.time).abs() <= least.max(2.0 * one.error.min(other.error))
    };
    let with = |one: Arrival| picks.iter().filter(move |other| agree(&one, other));
    let confirmed = picks.iter().filter(|one| with(**one).count() > 1);
    let earliest = confirmed.min_by(|one, other| one.time.total_cmp(&other.time));
    let is_sound = |one: &Arrival| {
        earliest.is_some_and(|earliest| with(*earliest).any(|other| agree(one, other)))
    };
    picks.iter().filter(|one| !is_sound(one)).map(|one| one.row).collect()
}

/// The contradicted rows. `shifts` has the excess time of each shot.
pub fn find(shots: &[Shot], shifts: &[f64]) -> Vec<usize> {
    let mut paths: BTreeMap<_, Vec<Arrival>> = BTreeMap::new();
    for (shot, shift) in shots.iter().zip(shifts).filter(|(shot, _)| shot.located) {
        for &arrival in &shot.arrivals {
            let ends = [shot.source, arrival.receiver].map(|end| end.map(f64::to_bits));
            paths.entry(ends).or_default().push(Arrival { time: arrival.time - shift, ..arrival });
        }
    }
    let least = LEAST_SHARE * median(paths.values().flatten().map(|one| one.time.abs()));
    let repeated = paths.values().filter(|picks| picks.len() > 1);
    repeated.flat_map(|picks| contradicted(picks, least)).collect()
}
