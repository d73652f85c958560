//! `pick.errors`: errors of the size that the picks' own scatter shows.
//!
//! The scatter n about neighbours is each pick's own error. The scatter r of reciprocal times also
//! holds what neighbours share, part of which a model takes up. So the scatter is √((n² + r²) / 2).

use super::reciprocity;
use super::shots::{self, Arrival, Shot, scatter};
use crate::words::duration;
use std::collections::HashMap;
use tomoflow_geo::Records;
use tomoflow_geo::stats::median;
use tomoflow_sdk::prelude::*;

/// With fewer comparisons of neighbours than this, the errors stay as they are.
const FEWEST: usize = 10;
/// Without reciprocal pairs, r is taken to be this many times n.
const SHARED: f64 = 1.5;
/// That estimate counts as much as this many reciprocal pairs.
const PAIRS_WORTH: f64 = 3.0;
/// The error as a share of the scatter. The best model fits some noise too, so one that left the
/// whole scatter would be too smooth.
const LEFT: f64 = 0.85;
/// The least error, in samples.
const FLOOR: f64 = 0.3;
/// And as a share of the median time: a grid models no time more exactly.
const LEAST_SHARE: f64 = 0.003;

pub fn node() -> Node {
    let help = "Scales the errors of first breaks to the scatter of their reciprocal times and of \
                neighbouring picks. Picks that were less sure than the rest stay so, and \
                those with `manual` 1 keep their errors.";
    Node::new("pick.errors", help, run)
        .input(Input::of::<Table>("picks", "A pick table. Without `err`, all are equally sure."))
        .input(
            Input::of::<Records>("records", "Their records, whose sampling sets the least error.")
                .optional(),
        )
        .output(Output::of::<Table>("picks", "The same rows, with a new `err`."))
        .example(Example::new())
}

/// Each pick's distance from the line through its two neighbours, scaled so that it has the
/// standard deviation of one pick, with its receiver.
fn roughness(shot: &Shot) -> impl Iterator<Item = ([u64; 3], f64)> {
    shot.arrivals.iter().filter_map(|arrival| {
        let [nearer, farther] = [-1.0, 1.0].map(|way: f64| {
            let lies = |other: &Arrival| {
                way * (other.distance - arrival.distance) > 0.0
                    && shot.same_side(arrival.receiver, other.receiver)
            };
            shot.nearest(arrival.receiver, 1, 2.5 * shot.spacing, lies).pop()
        });
        let (nearer, farther) = (nearer?, farther?);
        let share = (arrival.distance - nearer.distance) / (farther.distance - nearer.distance);
        let off = arrival.time - nearer.time - share * (farther.time - nearer.time);
        let gain = (1.0 + share * share + (1.0 - share).powi(2)).sqrt();
        Some((arrival.receiver.map(f64::to_bits), off / gain))
    })
}

/// The scatter of picks about their neighbours. What the shots share at a receiver is in the
/// ground, so where it is less, the scatter between shots counts.
fn neighbour_scatter(shots: &[Shot]) -> Option<f64> {
    let all: Vec<_> = shots.iter().flat_map(roughness).collect();
    let mut last = HashMap::new();
    let change = |&(at, off): &(_, f64)| Some((off - last.insert(at, off)?) / 2_f64.sqrt());
    let changes: Vec<f64> = all.iter().filter_map(change).collect();
    let between = if changes.len() < FEWEST { f64::NAN } else { scatter(changes) };
    (all.len() >= FEWEST).then(|| scatter(all.iter().map(|one| one.1)).min(between))
}

/// The error of the usual pick, from the two scatters.
fn usual_error(call: &Call, shots: &[Shot], neighbours: f64, least: f64) -> f64 {
    let pairs = reciprocity::pairs(shots);
    let reciprocal = scatter(pairs.iter().map(|pair| pair.difference())) / 2_f64.sqrt();
    let trust = pairs.len() as f64 / (pairs.len() as f64 + PAIRS_WORTH);
    let whole = trust * reciprocal.powi(2) + (1.0 - trust) * (SHARED * neighbours).powi(2);
    let usual = (LEFT * neighbours.powi(2).midpoint(whole).sqrt()).max(least);
    let by_pairs = match pairs.len() {
        0 => "there are no reciprocal pairs".into(),
        1 => format!("one reciprocal pair shows {}", duration(reciprocal)),
        count => format!("{count} reciprocal pairs show {}", duration(reciprocal)),
    };
    let [usual_text, neighbours] = [usual, neighbours].map(duration);
    call.note(format!(
        "the usual error is {usual_text}: neighbours show {neighbours}, and {by_pairs}"
    ));
    usual
}

fn run(call: &Call) -> Result<Record> {
    let picks: Table = call.get("picks")?;
    let shots = shots::gather(&picks)?;
    let Some(neighbours) = neighbour_scatter(&shots) else {
        call.note("too few picks have neighbours to show their scatter, so the errors stay");
        return Ok(outputs! { "picks" => picks });
    };
    let interval = match call.get::<Option<Records>>("records")? {
        Some(records) if records.count()? > 0 => records.gather(0)?.interval,
        _ => 0.0,
    };
    let arrivals = || shots.iter().flat_map(|shot| &shot.arrivals);
    let least = (FLOOR * interval).max(LEAST_SHARE * median(arrivals().map(|one| one.time.abs())));
    let usual = usual_error(call, &shots, neighbours, least);
    let stated = median(arrivals().map(|one| one.error).filter(|&error| error > 0.0));
    let calibrated = |(error, time): (f64, &f64)| match error / stated {
        _ if time.is_nan() => error,
        // What a pick has above the usual error is doubt of its own, which the scatter of the
        // others cannot disprove.
        ratio if ratio > 0.0 => (ratio * usual).max(usual + error - stated).max(least),
        _ => usual,
    };
    let errors = picks.numbers_or_nan("err")?.into_iter().zip(picks.numbers("t")?.iter());
    let mut errors: Vec<f64> = errors.map(calibrated).collect();
    // No scatter shows a lead or lag that all picks share. The ground under the stations takes it
    // up, but not within a spacing or so of the source, so there the stated error stays.
    for shot in shots.iter().filter(|shot| shot.located) {
        for Arrival { row, distance, .. } in &shot.arrivals {
            let common = stated / (1.0 + (distance / shot.spacing).powi(2));
            errors[*row] = errors[*row].hypot(common.max(0.0));
        }
    }
    let given = picks.numbers_or_nan("err")?.into_iter().zip(picks.numbers_or_nan("manual")?);
    for (error, (own, manual)) in errors.iter_mut().zip(given) {
        if manual == 1.0 && own > 0.0 {
            *error = own;
        }
    }
    Ok(outputs! { "picks" => picks.with("err", errors)? })
}
