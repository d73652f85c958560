//! Picks beyond a jump in a shot's curve.
//!
//! A wave that has reached one receiver reaches the next through the ground between them, so their
//! times differ by at most their distance times its slowness.

use super::shots::{Arrival, Shot};
use crate::window::near_slowness;
use std::collections::HashMap;
use tomoflow_geo::distance;
use tomoflow_numerics::sort;

/// The ground between two receivers may be this many times as slow as that near the sources.
const SLOWER: f64 = 3.0;
/// Receivers differ in the ground under them, so a step of this share of the time is no jump.
const STEP: f64 = 0.3;

fn of_shot(shot: &Shot, slowness: f64) -> Vec<usize> {
    let is_jump = |one: &Arrival, other: &Arrival| {
        let allowed = slowness * distance(one.receiver, other.receiver)
            + STEP * one.time.min(other.time).abs()
            + 3.0 * one.error.hypot(other.error);
        (one.time - other.time).abs() > allowed
    };
    let mut outwards = shot.arrivals.clone();
    sort::by_number(&mut outwards, |arrival| arrival.distance);
    // For each pick, the last sound one on the way to it from the source. The first on each side
    // has none, as nothing confirms it.
    let mut last_sound: HashMap<usize, Arrival> = HashMap::new();
    let mut rows = Vec::new();
    for arrival in outwards {
        let is_nearer = |other: &Arrival| {
            other.distance < arrival.distance && shot.same_side(arrival.receiver, other.receiver)
        };
        let Some(before) = shot.nearest(arrival.receiver, 1, arrival.distance, is_nearer).pop()
        else {
            continue;
        };
        let sound = last_sound.get(&before.row).copied().filter(|sound| {
            let stays_off = sound.row != before.row && !is_jump(&before, &arrival);
            stays_off || is_jump(sound, &arrival)
        });
        rows.extend(sound.map(|_| arrival.row));
        last_sound.insert(arrival.row, sound.unwrap_or(arrival));
    }
    rows
}

/// The rows from each jump outwards, until the curve jumps back. `slowest` is in m/s.
pub fn find(shots: &[Shot], slowest: Option<f64>) -> Vec<usize> {
    let located = || shots.iter().filter(|shot| shot.located);
    let picks = |shot: &Shot| shot.arrivals.iter().map(|one| [one.distance, one.time]).collect();
    let near = near_slowness(located().map(picks).collect());
    let of = |(shot, near)| of_shot(shot, slowest.map_or(SLOWER * near, f64::recip));
    located().zip(near).flat_map(of).collect()
}
