//! Signs that a line's impedance is not to be relied on.

use crate::kind::Kind;
use crate::logs::depth::gardner;
use tomoflow_geo::stats::{median, range};
use tomoflow_numerics::traces::unmuted;
use tomoflow_sdk::prelude::*;

/// Even coal and basalt lie within this factor of the background's range.
const FARTHEST: f64 = 4.0;
/// Mutes over a smaller share of the window are usual, and only noted.
const USUAL_MUTE: f64 = 0.25;
const TOO_STRONG: &str = "Its amplitudes are too large for the wavelet: remove spikes and balance or zero such \
                          traces, or check the wavelet's size";

/// The trace and the time of a sample.
fn place(line: &Sampled, at: usize) -> String {
    let length = line.values.shape()[1];
    format!("trace {} at {:.3} s", line.axes[0].at(at / length), line.axes[1].at(at % length))
}

/// Results are written in single precision.
pub fn check_finite(impedance: &Sampled) -> Result<()> {
    match impedance.values.iter().position(|&value| !(value as f32).is_normal()) {
        Some(at) => {
            Err(bad_input!("the impedance overflows on {}. {TOO_STRONG}", place(impedance, at)))
        }
        None => Ok(()),
    }
}

pub fn far_from_background(impedance: &Sampled, background: &[f64]) -> Option<String> {
    let ((low, high), values) = (range(background.iter().copied()), &impedance.values);
    let factor = |value: f64| (value / high).max(low / value);
    let worst =
        (0..values.len()).max_by(|&a, &b| factor(values[a]).total_cmp(&factor(values[b])))?;
    let is_far = |trace: &&[f64]| trace.iter().any(|&value| factor(value) > FARTHEST);
    let count = values.chunks(values.shape()[1]).filter(is_far).count();
    (count > 0).then(|| {
        format!(
            "doubtful impedance: on {count} of {} traces it lies far outside the background's {low:.1e} to {high:.1e} \
             kg/m²/s, and is {:.1e} on {}. {TOO_STRONG}",
            values.shape()[0],
            values[worst],
            place(impedance, worst)
        )
    })
}

/// With no logs, only the background shows the velocity. Gardner's impedance grows as its power 1.25.
pub fn past_critical(kind: Kind, background: &[f64]) -> Option<String> {
    let slowness = kind.ray_parameter?;
    let velocity = (median(background.iter().copied()) / gardner(1.0)).powf(0.8);
    (slowness * velocity >= 1.0).then(|| {
        format!(
            "doubtful ray parameter: {slowness:e} s/m is past critical in rock faster than {:.0} m/s, and the \
             background implies about {velocity:.0} m/s; `ray_parameter` is sin(angle) / velocity, so under {:.1e}",
            slowness.recip(),
            velocity.recip()
        )
    })
}

/// Counts the samples at which the section says nothing.
pub fn tell_of_missing(call: &Call, section: &Sampled) {
    let (length, mut dead, mut muted, mut missing) = (section.values.shape()[1], Vec::new(), 0, 0);
    for (at, trace) in section.values.chunks(length).enumerate() {
        let live = &trace[unmuted(trace)];
        if live.is_empty() {
            dead.push(section.axes[0].at(at));
        } else {
            muted += length - live.len();
            missing += live.iter().filter(|value| !value.is_finite()).count();
        }
    }
    let filled = "the impedance there comes from the background and the neighbours, not from data";
    if let Some(first) = dead.first() {
        let (count, all) = (dead.len(), section.values.shape()[0]);
        call.warn(format!(
            "{count} of {all} traces are dead, the first being trace {first}; {filled}"
        ));
    }
    if missing > 0 {
        call.warn(format!("the traces lack a number at {missing} of their samples; {filled}"));
    }
    let share = muted as f64 / section.values.len() as f64;
    let mutes = format!("{:.0} % of the window is muted; {filled}", 100.0 * share);
    if share > USUAL_MUTE {
        call.warn(format!("{mutes}. Narrow `window` to leave it out"));
    } else if share >= 0.01 {
        call.note(mutes);
    }
}
