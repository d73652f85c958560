//! One source, its receivers, and when they record.

use tomoflow_geo::Point;

/// Sample k is at `start + k · interval` seconds after the shot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sampling {
    pub start: f64,
    pub interval: f64,
    pub count: usize,
}

impl Sampling {
    /// The time of a sample.
    pub fn time(&self, sample: usize) -> f64 {
        self.start + sample as f64 * self.interval
    }

    /// The time of the last sample.
    pub fn end(&self) -> f64 {
        self.time(self.count.saturating_sub(1))
    }
}

/// What a receiver measures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sensor {
    Pressure,
    /// Upward particle velocity times density: −∫ ∂u/∂z dt.
    Geophone,
}

/// Positions are in the grid's frame.
#[derive(Clone, Debug)]
pub struct Shot {
    pub source: Point,
    pub receivers: Vec<Point>,
    pub sampling: Sampling,
    pub sensor: Sensor,
    /// The source is a downward force, such as a hammer, and not an explosion.
    pub force: bool,
}
