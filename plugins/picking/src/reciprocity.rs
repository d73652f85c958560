//! A wave takes the same time in both directions, so one shot's pick can guide another's.

use crate::gathers::{Picked, distance};
use crate::track::Hint;
use std::collections::HashMap;
use tomoflow_geo::stats::{median, range};

/// For each trace of each gather, the time in seconds that a reciprocal pick twice as sure expects,
/// where the two differ by more than a third of a period.
pub fn hints(gathers: &[Picked]) -> Vec<Vec<Hint>> {
    let steps = gathers.iter().flat_map(|gather| gather.rows.windows(2));
    let steps = steps.map(|pair| distance(pair[0].receiver, pair[1].receiver));
    let spacing = median(steps.filter(|&step| step > 0.0));
    let rows = || gathers.iter().flat_map(|gather| &gather.rows);
    let extent = |axis: usize| {
        let (low, high) = range(rows().map(|row| row.receiver[axis]));
        high - low
    };
    let axis = usize::from(extent(1) > extent(0));
    let cell = |point: [f64; 3]| (point[axis] / spacing).floor() as i32 as i64;
    // Near the source, half a spacing changes the time too much for the ends to be swapped.
    let is_far = |source, receiver| distance(source, receiver) > 4.0 * spacing;
    let mut by_ends: HashMap<_, Vec<_>> = HashMap::new();
    for row in rows().filter(|row| row.valid && is_far(row.source, row.receiver)) {
        by_ends.entry((cell(row.source), cell(row.receiver))).or_default().push(row);
    }
    let hints = gathers.iter().map(|gather| {
        let hints = gather.rows.iter().map(|row| {
            is_far(row.source, row.receiver).then_some(())?;
            let (source, receiver) = (cell(row.receiver), cell(row.source));
            let cells = (0..9).map(|around| (source + around / 3 - 1, receiver + around % 3 - 1));
            let surer = cells.filter_map(|ends| by_ends.get(&ends)).flatten().filter(|other| {
                distance(other.source, row.receiver).max(distance(other.receiver, row.source))
                    <= 0.75 * spacing
                    && (!row.valid || other.error < 0.5 * row.error)
            });
            let offset = distance(row.source, row.receiver);
            // Refracted times grow about as the root of the offset.
            let expected = median(surer.map(|other| {
                other.time * (offset / distance(other.source, other.receiver)).sqrt()
            }));
            ((expected - row.time).abs() > gather.period / 3.0).then_some(expected)
        });
        hints.collect()
    });
    hints.collect()
}
