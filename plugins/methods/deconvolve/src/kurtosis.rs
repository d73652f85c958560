//! The constant phase whose removal makes the section most spiky (Levy and Oldenburg, 1987).
//!
//! For the analytic signal a, y = Re(a exp(−iφ)) has E[y⁴] = ⅜ E|a|⁴ + ½ Re(exp(−2iφ) E[a³ ā]), as
//! terms in a² and a⁴ average out. It is largest at φ = ½ arg Σ a³ ā, so no scan is needed.

use crate::band::Band;
use crate::section::Section;
use crate::wavelet;
use tomoflow_numerics::{fourier::Complex64, taper::ramp};
use tomoflow_sdk::prelude::*;

/// Neighbouring traces share their reflectors, so the error is judged between spans of time.
const SPANS: usize = 12;
/// The share of the variance that the spans show: ¾ for their tapers, less a degree of freedom.
const OVERLAP: f64 = 0.75 - 1.0 / SPANS as f64;
/// Degrees. With a larger standard error, the phase is not settled.
const LARGEST_ERROR: f64 = 7.5;
/// With a lower excess kurtosis, the section is too near Gaussian to show a phase.
const LEAST_KURTOSIS: f64 = 0.5;

pub struct Phase {
    pub radians: f64,
    /// The standard error, in degrees.
    error: f64,
    /// The least and the largest excess kurtosis over all phases.
    kurtosis: [f64; 2],
}

impl Phase {
    pub fn of(section: &Section, band: &Band) -> Result<Self> {
        let (mut spans, mut fourth, mut count) = ([Complex64::ZERO; SPANS], 0.0, 0.0);
        let traces = band.whitened(section)?;
        let live = || traces.iter().filter(|of| !of.1.is_empty());
        let first = live().map(|of| of.0).min().unwrap_or(0);
        let length = live().map(|of| of.0 + of.1.len()).max().unwrap_or(1) - first;
        for (at, sample) in live().flat_map(|(start, trace)| (start - first..).zip(trace)) {
            // The spans overlap, as the two halves of one reflection have opposite phases.
            let place = (at * (SPANS - 1)) as f64 / length as f64;
            let (term, share) = (sample * sample * sample.norm_sqr(), ramp(place.fract()));
            spans[place as usize] += term * (1.0 - share);
            spans[place as usize + 1] += term * share;
            (fourth, count) = (fourth + sample.norm_sqr().powi(2), count + 1.0);
        }
        let sum: Complex64 = spans.iter().sum();
        let across: f64 = spans.iter().map(|span| (span * sum.conj()).im.powi(2)).sum();
        let error = 0.5 * (across / OVERLAP).sqrt() / sum.norm_sqr();
        let kurtosis = [-0.5, 0.5].map(|side| (0.375 * fourth + side * sum.norm()) / count - 3.0);
        Ok(Self { radians: 0.5 * sum.arg(), error: error.to_degrees().min(90.0), kurtosis })
    }

    /// Tells the user, and gives the table `estimate`.
    pub fn estimate(&self, call: &Call) -> Result<Table> {
        let (Self { error, kurtosis: [least, most], .. }, phase) =
            (self, self.radians.to_degrees());
        let found = format!(
            "{phase:.0}° ± {error:.0}°, and the excess kurtosis runs from {least:.2} to {most:.2}"
        );
        let is_settled = *error <= LARGEST_ERROR && *most >= LEAST_KURTOSIS;
        match is_settled {
            true => call.note(format!("the phase is {found}; the polarity is unknown")),
            false => call.warn(format!(
                "the section does not settle the phase: it is {found}. There are too few separate reflectors, or the \
                 phase is not constant; tie a well, or try a longer `window` or `method=cumulant`"
            )),
        }
        let names = ["phase", "phase_error", "phase_settled", "kurtosis_least", "kurtosis_most"];
        Table::from_rows(names, &[[phase, *error, f64::from(is_settled), *least, *most]])
    }
}

pub fn node() -> Node {
    let help = "Estimates a wavelet with the section's spectrum and the constant phase that \
                maximises kurtosis. Its peak is 1, and its sign is unknown.";
    let estimate = "One row: `phase` and `phase_error` in degrees, `phase_settled`, `kurtosis_least` and `kurtosis_most`.";
    let run = |call: &Call| {
        let section = Section::of(call)?;
        let band = Band::of(call, &section)?;
        let phase = Phase::of(&section, &band)?;
        Ok(
            outputs! { "wavelet" => band.wavelet(band.half, &|_| phase.radians)?, "estimate" => phase.estimate(call)? },
        )
    };
    wavelet::with_ports(Node::new("wavelet.kurtosis", help, run))
        .param(Band::length_param())
        .output(Output::of::<Table>("estimate", estimate))
        .example(Example::new())
}
