//! Picks that may lie on the air wave. Soil can be as slow as sound, so this is no doubt.

use crate::arrivals::{Arrivals, Gather};
use crate::speed;
use std::ops::Range;
use tomoflow_geo::stats::median;

/// m/s, in air from −20 to 40 °C.
const SOUND: Range<f64> = 318.0..357.0;
/// A gather shows its direct wave if its nearest sensor is within this many spacings.
const NEAR: f64 = 4.0;

/// A warning, if most gathers start at the speed of sound.
pub fn picked(arrivals: &Arrivals) -> Option<String> {
    let is_near = |gather: &&Gather| {
        gather.arrivals.first().is_some_and(|one| one.offset <= NEAR * arrivals.spacing)
            && !gather.is_in_hole()
    };
    let near = arrivals.gathers.iter().filter(is_near);
    let found: Vec<f64> = near.clone().filter_map(|one| sound_speed(one, arrivals)).collect();
    (2 * found.len() > near.count()).then(|| {
        format!(
            "the picks may be on the air wave: in {} of {} gathers the nearest lie on a line \
             through the shot at {}, the speed of sound. Look at the gathers. If a slower, stronger \
             wave follows them, set `air_wave=true`; should they stay, correct them and set \
             `picks`. If none follows, the soil has that velocity",
            found.len(),
            arrivals.gathers.len(),
            speed(median(found.iter().copied()))
        )
    })
}

/// The velocity of the picks at the three nearest distances, if they lie on a line of sound.
fn sound_speed(gather: &Gather, &Arrivals { spacing, error, .. }: &Arrivals) -> Option<f64> {
    let apart = gather.arrivals.iter().filter(|one| one.offset > 0.05 * spacing);
    let nearest = apart.clone().next()?.offset;
    let near: Vec<_> =
        apart.take_while(|one| one.offset < nearest + 2.5 * spacing).take(30).collect();
    let pairs = near.iter().flat_map(|one| near.iter().map(move |other| (one, other)));
    let pairs = pairs.filter(|(one, other)| other.offset - one.offset > 1.5 * spacing);
    let velocity = median(pairs.map(|(a, b)| (b.offset - a.offset) / (b.time - a.time)));
    // A pick is a little early on a sharp onset, and late after a filter.
    let room = (3.0 * error).max(0.5 * spacing / velocity);
    let is_on_line = near.iter().all(|one| (one.time - one.offset / velocity).abs() < room);
    (near.len() >= 3 && SOUND.contains(&velocity) && is_on_line).then_some(velocity)
}
