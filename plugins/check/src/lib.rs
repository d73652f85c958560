//! Asks whether the input and the result of a flow are physically possible.
//!
//! Each node passes its input on unchanged, so that its warnings reach the report. A warning that
//! starts with "doubtful" makes the report's verdict `doubtful`.

mod air_wave;
mod arrivals;
mod crosstalk;
mod elevations;
mod fit;
mod input;
mod model;
mod moveout;
mod positions;
mod shift;
mod shot_times;
mod steps;
mod velocities;
mod water;

use tomoflow_sdk::{Call, Plugin};

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("check", env!("CARGO_PKG_VERSION"))
        .node(input::survey_node())
        .node(input::picks_node())
        .node(model::node())
        .node(moveout::node())
}

/// A warning names this many gathers.
const MOST_NAMED: usize = 3;

/// What is in doubt, then the evidence and the remedy.
struct Doubt(&'static str, String);

impl Doubt {
    /// Warns, unless a node upstream doubts the same thing.
    fn raise(self, call: &Call) {
        let start = format!("doubtful {}:", self.0);
        if !call.upstream_warnings().iter().any(|warning| warning.starts_with(&start)) {
            call.warn(format!("{start} {}", self.1));
        }
    }
}

/// Whether a node upstream has raised a doubt.
fn is_doubted(call: &Call) -> bool {
    call.upstream_warnings().iter().any(|warning| warning.starts_with("doubtful "))
}

/// A number to some significant figures, as it would be typed.
fn rounded(value: f64, figures: usize) -> f64 {
    format!("{value:.*e}", figures - 1).parse::<f64>().map_or(value, |value| value + 0.0)
}

fn duration(seconds: f64) -> String {
    let (factor, unit) = match seconds.abs() {
        1.0.. => (1.0, "s"),
        0.0 | 1e-4.. => (1e3, "ms"),
        1e-6.. => (1e6, "µs"),
        _ => (1e9, "ns"),
    };
    format!("{} {unit}", rounded(seconds * factor, 3))
}

fn speed(velocity: f64) -> String {
    match velocity {
        1e7.. => format!("{} m/ns", rounded(velocity * 1e-9, 3)),
        _ => format!("{} m/s", rounded(velocity, 3)),
    }
}

fn metres(length: f64) -> f64 {
    (length * 100.0).round() / 100.0 + 0.0
}
