//! A gather made ready for picking, and the picks made on it. Times are in samples after the shot.

use crate::trace::Trace;

/// The clarity from which a break stands by itself; noise alone seldom reaches it.
pub const CLEAR: f64 = 4.0;

/// A live trace.
pub struct Station {
    /// The trace's row in its gather.
    pub row: usize,
    pub raw: Trace,
    pub clean: Trace,
    /// The time of the first sample.
    pub delay: f64,
    /// Metres from the source; NaN if unknown.
    pub offset: f64,
}

/// The live traces of a gather, with neighbours next to each other.
pub struct Spread {
    pub stations: Vec<Station>,
    /// The dominant period of the first arrivals.
    pub period: f64,
}

/// A first break.
#[derive(Clone, Copy)]
pub struct Pick {
    pub time: f64,
    /// One standard deviation.
    pub error: f64,
    pub noisy: bool,
    pub reversed: bool,
}

impl Station {
    /// A pick judged by its own trace. `doubt` is how far other evidence puts the break from it.
    pub fn pick(&self, time: f64, doubt: f64, period: f64) -> Pick {
        let clarity = self.clean.clarity(time - self.delay, period);
        // Noise hides the start of the first lobe for a time that falls with the clarity.
        let hidden = period * (0.03 + 0.5 / clarity.max(1.0));
        let error = hidden.hypot(doubt).hypot(0.5);
        Pick { time, error, noisy: clarity < CLEAR, reversed: false }
    }
}
