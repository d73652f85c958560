//! The nodes that model and image shot records.

mod born;
mod gradient_records;
mod image;
mod observations;
mod properties;
mod pulse;
mod records;
mod spool;

use crate::Sampling;
use tomoflow_geo::{Gather, Point, Records, Velocity, between, distance, stats};
use tomoflow_sdk::prelude::*;

pub fn all() -> [Node; 7] {
    [
        pulse::node(),
        properties::node(),
        records::node(),
        gradient_records::node(),
        born::node(),
        observations::node(),
        image::node(),
    ]
}

fn pulse_port() -> Input {
    Input::of::<Table>("source_pulse", "The wavelet, as `t, amplitude`.")
}

/// When a gather's traces were recorded.
fn sampling(gather: &Gather) -> Result<Sampling> {
    let (start, latest) = stats::range(gather.headers.numbers("delay")?.iter().copied());
    ensure_input!(
        start == latest,
        "the traces of a shot start from {start} to {latest} s after it, and must start together; set `delay`"
    );
    Ok(Sampling { start, interval: gather.interval, count: gather.sample_count() })
}

/// The time along the straight line between two points.
fn straight_time(velocity_at: &dyn Fn(Point) -> f64, from: Point, to: Point) -> f64 {
    const PIECES: u32 = 32;
    let slowness = |piece| {
        velocity_at(between(from, to, (f64::from(piece) + 0.5) / f64::from(PIECES))).recip()
    };
    (0..PIECES).map(slowness).sum::<f64>() * distance(from, to) / f64::from(PIECES)
}

/// The longest such time of any trace.
fn longest_time(records: &Records, model: &Velocity) -> Result<f64> {
    let (velocity_at, mut longest) = (model.interpolator(), 0.0_f64);
    for index in 0..records.count()? {
        let (source, receivers) =
            crate::recording::positions(&records.headers(index)?, &model.grid, model.frame)?;
        longest = receivers
            .iter()
            .map(|&to| straight_time(&velocity_at, source, to))
            .fold(longest, f64::max);
    }
    Ok(longest)
}
