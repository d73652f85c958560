//! Picks that leave the curve of their neighbours in a shot.
//!
//! A curve bends and steps where the ground does, so a pick is sound if it continues its nearer
//! neighbours, or its farther ones, or lies between the two.

use super::shots::{Arrival, Shot, extrapolate, midpoint_median, scatter};
use std::collections::HashMap;
use tomoflow_geo::stats::{median, range};
use tomoflow_numerics::sort;
use tomoflow_sdk::host::parallel_map;

const NEIGHBOURS: usize = 10;
/// Scatter grows with offset, so it is measured in this many bands of distance.
const BANDS: usize = 4;
/// No pick is an outlier by less than this share of the survey's median time.
const LEAST_SHARE: f64 = 0.05;

struct Comparison {
    arrival: Arrival,
    shot: usize,
    /// The time less that of the line through all neighbours.
    residual: f64,
    /// The time less that of the line through the nearest two.
    roughness: f64,
    /// How far the time lies outside all that the neighbours allow.
    excess: f64,
}

fn compare(shot: &Shot, index: usize, shift: f64, arrival: Arrival) -> Option<Comparison> {
    let beside = |other: &Arrival| {
        other.row != arrival.row && shot.same_side(arrival.receiver, other.receiver)
    };
    let around = shot.nearest(arrival.receiver, NEIGHBOURS, 12.0 * shot.spacing, beside);
    if around.len() < 4 {
        return None;
    }
    let (nearer, farther): (Vec<Arrival>, Vec<Arrival>) =
        around.iter().partition(|other| other.distance < arrival.distance);
    let line = |arrivals: &[Arrival]| {
        extrapolate(&arrivals[..arrivals.len().min(NEIGHBOURS / 2)], arrival.distance)
    };
    let mut allowed =
        [&around[..], &around[..4]].map(|some| extrapolate(some, arrival.distance)).to_vec();
    allowed
        .extend([&nearer, &farther].map(|side| if side.len() < 3 { f64::NAN } else { line(side) }));
    if nearer.len() < 3 {
        // Near the source the curve bends most: it may run straight from there to a neighbour.
        let direct =
            |other: &Arrival| shift + (other.time - shift) * arrival.distance / other.distance;
        allowed.push(if shot.located {
            midpoint_median(farther.iter().take(3).map(direct))
        } else {
            arrival.time
        });
    }
    if farther.len() < 3 {
        // At its far end the curve may just have met a faster layer, and so be nearly level.
        allowed.extend(nearer.first().map(|last| last.time));
    }
    let (residual, (low, high)) = (arrival.time - allowed[0], range(allowed));
    let excess = arrival.time - arrival.time.max(low).min(high);
    let roughness = arrival.time - extrapolate(&around[..2], arrival.distance);
    residual.is_finite().then_some(Comparison { arrival, shot: index, residual, roughness, excess })
}

/// The scatter of picks. Bends inflate the long lines' residuals, and uneven layouts the short ones'.
fn noise(some: &[Comparison]) -> f64 {
    let (long, short) = (some.iter().map(|one| one.residual), some.iter().map(|one| one.roughness));
    let (long, short) = (scatter(long), scatter(short));
    if short > 0.0 { long.min(short) } else { long }
}

/// The rows of the outliers. `shifts` has the excess time of each shot.
pub fn find(shots: &[Shot], shifts: &[f64], threshold: f64) -> Vec<usize> {
    let of_shot = |index: usize| -> Vec<Comparison> {
        let shot = &shots[index];
        shot.arrivals
            .iter()
            .filter_map(|&arrival| compare(shot, index, shifts[index], arrival))
            .collect()
    };
    let by_shot = parallel_map(shots.len(), of_shot);
    let shot_scatter: Vec<f64> = by_shot.iter().map(|shot| noise(shot)).collect();
    let mut all: Vec<Comparison> = by_shot.into_iter().flatten().collect();
    sort::by_number(&mut all, |one| one.arrival.distance);
    let least = LEAST_SHARE * median(all.iter().map(|one| one.arrival.time.abs()));

    // A delay that a receiver shows in most shots is in the ground beneath it.
    let station = |one: &Comparison| one.arrival.receiver.map(f64::to_bits);
    let mut stations: HashMap<_, Vec<f64>> = HashMap::new();
    all.iter().for_each(|one| stations.entry(station(one)).or_default().push(one.residual));
    let delays: HashMap<_, f64> = stations
        .into_iter()
        .map(|(station, residuals)| {
            (station, if residuals.len() < 3 { 0.0 } else { midpoint_median(residuals) })
        })
        .collect();

    let mut rows = Vec::new();
    for band in all.chunks(all.len().div_ceil(BANDS).max(1)) {
        let band_scatter = noise(band);
        let is_outlier = |one: &&Comparison| {
            let limit = (threshold * band_scatter.max(shot_scatter[one.shot]))
                .max(least)
                .max(3.0 * one.arrival.error);
            one.excess.abs().min((one.residual - delays[&station(one)]).abs()) > limit
        };
        rows.extend(band.iter().filter(is_outlier).map(|one| one.arrival.row));
    }
    rows
}
