//! The high corners of the bands, from the records' spectrum.

use crate::windows::Windows;
use tomoflow_sdk::prelude::*;

/// Shares of the spectrum's peak: where the first band begins, where the last ends, and where the
/// band of the wavelet and of the predicted records ends.
const FIRST_SHARE: f64 = 0.1;
const LAST_SHARE: f64 = 0.25;
const WHOLE_SHARE: f64 = 0.08;
/// The first corner is this far above where the signal begins, and at least this share of the peak.
const FIRST_CORNER: [f64; 2] = [1.4, 0.4];
/// The first and last corners within short windows, over the dominant frequency. Cutting has spread
/// their spectrum both ways, and a lower band would delay the first arrival into what follows it.
const WINDOWED_CORNERS: [f64; 2] = [1.2, 1.6];
/// A window is short if it holds fewer periods.
const SHORT_WINDOW: f64 = 2.5;
/// The greatest ratio of one corner to the one before.
const BAND_RATIO: f64 = 1.6;
/// No corner lies above this share of the sampling frequency.
const HIGHEST_CORNER: f64 = 0.3;

/// The corners, and that of the band in which the result is judged.
pub fn choose(stated: Vec<f64>, windows: &Windows, interval: f64) -> Result<(Vec<f64>, f64)> {
    let (Windows { spectrum, period, onset, .. }, limit) = (windows, HIGHEST_CORNER / interval);
    let is_short = windows.longest().is_some_and(|length| length - onset < SHORT_WINDOW * period);
    let [first, last] = if is_short {
        WINDOWED_CORNERS.map(|ratio| ratio / period)
    } else {
        let first = FIRST_CORNER[0] * spectrum.range(FIRST_SHARE).0;
        [first.max(FIRST_CORNER[1] * spectrum.peak()), spectrum.range(LAST_SHARE).1]
    };
    let corners = if stated.is_empty() { rising(first, last.min(limit)) } else { stated };
    let (first, last) = (corners[0], corners[corners.len() - 1]);
    ensure_input!(
        last <= limit,
        "`bands` ends at {last} Hz, but samples {interval} s apart carry {limit:.4} Hz at most"
    );
    let whole = spectrum.range(WHOLE_SHARE).1.clamp(last, 1.5 * last).min(limit);
    ensure_input!(
        first >= 4.0 * spectrum.spacing,
        "`bands` begins at {first} Hz, of which the records hold less than two periods"
    );
    Ok((corners, if is_short { last } else { whole }))
}

/// In equal ratios.
fn rising(first: f64, last: f64) -> Vec<f64> {
    let first = first.min(last);
    let steps = ((last / first).ln() / BAND_RATIO.ln()).ceil();
    let corner = |step: usize| last * (first / last).powf((steps - step as f64) / steps.max(1.0));
    (0..=steps as usize).map(corner).collect()
}

pub fn hertz(frequency: f64) -> String {
    match frequency {
        1e6.. => format!("{:.1} MHz", frequency / 1e6),
        100.0.. => format!("{frequency:.0} Hz"),
        _ => format!("{frequency:.1} Hz"),
    }
}
