//! A wave takes the same time in both directions, so one shot's picks can guide another's.

use crate::gathers::{Picked, Row, distance};
use crate::track::Hint;
use std::collections::HashMap;
use tomoflow_geo::stats::{median, range};
use tomoflow_numerics::sort;

/// What another gather says of a trace.
struct Reciprocal {
    row: usize,
    gather: usize,
    time: f64,
    error: f64,
}

fn offset(row: &Row) -> f64 {
    distance(row.source, row.receiver)
}

/// For each gather, the surest valid pick with source and receiver swapped, on each trace that has one.
fn reciprocals(gathers: &[Picked]) -> Vec<Vec<Reciprocal>> {
    let steps = gathers.iter().flat_map(|gather| gather.rows.windows(2));
    let steps = steps.map(|pair| distance(pair[0].receiver, pair[1].receiver));
    let spacing = median(steps.filter(|&step| step > 0.0));
    let rows = gathers.iter().enumerate();
    let rows = rows.flat_map(|(at, gather)| gather.rows.iter().map(move |row| (at, row)));
    let extent = |axis: usize| {
        let (low, high) = range(rows.clone().map(|(_, row)| row.receiver[axis]));
        high - low
    };
    let axis = usize::from(extent(1) > extent(0));
    let cell = |point: [f64; 3]| (point[axis] / spacing).floor() as i32 as i64;
    // Near the source, half a spacing changes the time too much for the ends to be swapped.
    let is_far = |row: &Row| offset(row) > 4.0 * spacing;
    let mut by_ends: HashMap<_, Vec<_>> = HashMap::new();
    for (at, row) in rows.clone().filter(|(_, row)| row.valid && is_far(row)) {
        by_ends.entry((cell(row.source), cell(row.receiver))).or_default().push((at, row));
    }
    let reciprocal = |(row, own): (usize, &Row)| {
        is_far(own).then_some(())?;
        let (source, receiver) = (cell(own.receiver), cell(own.source));
        let cells = (0..9).map(|around| (source + around / 3 - 1, receiver + around % 3 - 1));
        let swapped = cells.filter_map(|ends| by_ends.get(&ends)).flatten().filter(|(_, other)| {
            distance(other.source, own.receiver).max(distance(other.receiver, own.source))
                <= 0.75 * spacing
        });
        let &(gather, other) = swapped.min_by(|a, b| a.1.error.total_cmp(&b.1.error))?;
        // Refracted times grow about as the root of the offset.
        let time = other.time * (offset(own) / offset(other)).sqrt();
        Some(Reciprocal { row, gather, time, error: other.error })
    };
    let of = |gather: &Picked| gather.rows.iter().enumerate().filter_map(reciprocal).collect();
    gathers.iter().map(of).collect()
}

/// The time that nearly all of a gather's picks have in excess: a fault of the trigger, and not
/// of the picker, which `pick.quality` reports.
fn shift(gather: &Picked, reciprocals: &[Reciprocal]) -> f64 {
    let valid = reciprocals.iter().filter(|other| gather.rows[other.row].valid);
    let mut excess: Vec<f64> =
        valid.map(|other| gather.rows[other.row].time - other.time).collect();
    sort::by_number(&mut excess, |excess| excess.abs());
    excess.get(excess.len() / 5).copied().unwrap_or(0.0)
}

/// For each trace of each gather, the time in seconds that the other gathers expect, where its own
/// pick is not valid or lies on another phase.
pub fn hints(gathers: &[Picked]) -> Vec<Vec<Hint>> {
    let reciprocals = reciprocals(gathers);
    let shifts: Vec<f64> = gathers.iter().zip(&reciprocals).map(|(a, b)| shift(a, b)).collect();
    let of_gather = |(at, Picked { rows, period }): (usize, &Picked)| {
        let known = |other: &Reciprocal| {
            (other.row, other.time + shifts[at] - shifts[other.gather], other.error)
        };
        let known: Vec<_> = reciprocals[at].iter().map(known).collect();
        let mut hints = vec![None; rows.len()];
        let mut suggest = |row: usize, time: f64, error: f64| {
            let own = &rows[row];
            let late = own.time - time;
            // Of two breaks that are about as sure, the earlier is the first arrival.
            let yields = error < if late > 0.0 { 1.5 } else { 0.5 } * own.error;
            let differs = late.abs() > (0.33 * period).max(2.0 * error);
            if own.flag == "noisy" || (differs && yields) {
                hints[row] = Some(time);
            }
        };
        known.iter().for_each(|&(row, time, error)| suggest(row, time, error));
        // Shots are fewer than receivers, so the traces between them, and just past the last, take
        // times on a line. The curve is about straight over less than its distance from the source.
        for (pair, ends) in known.windows(2).enumerate() {
            let [(first, from, one), (last, to, other)] = [ends[0], ends[1]];
            let span = distance(rows[first].receiver, rows[last].receiver);
            let near = offset(&rows[first]).min(offset(&rows[last]));
            let start = if pair == 0 { 0 } else { first };
            let end = if pair + 2 == known.len() { rows.len() } else { last };
            for row in (start..end).filter(|&row| span < near && row != first && row != last) {
                let [a, b] =
                    [first, last].map(|end| distance(rows[end].receiver, rows[row].receiver));
                let share = 0.5 + (a * a - b * b) / (2.0 * span * span);
                let is_in_line = a * a - (share * span).powi(2) < (0.25 * span).powi(2);
                if is_in_line && (-1.0..=2.0).contains(&share) && offset(&rows[row]) > near {
                    suggest(row, from + share * (to - from), one.max(other));
                }
            }
        }
        hints
    };
    gathers.iter().enumerate().map(of_gather).collect()
}
