//! The generalised wavelet (Wang, 2015): minus a Gaussian's derivative of any order u.
//!
//! Its amplitude is (f / f₀)^u exp(−f² / f₀²), which peaks at f₀ √(u / 2), and its phase is
//! π (1 + u / 2). The order 2 gives Ricker's wavelet.

use crate::band::Band;
use crate::kurtosis::Phase;
use crate::section::Section;
use crate::spectrum::{STEPS, Spectrum};
use crate::wavelet::{self, largest};
use std::f64::consts::PI;
use tomoflow_numerics::vector::{dot, norm};
use tomoflow_sdk::prelude::*;

const ORDERS: (f64, f64) = (0.05, 30.0);
/// A spectrum that correlates less with the section's does not describe it.
const FAIR_LIKENESS: f64 = 0.985;

pub fn node() -> Node {
    let help = "Fits a generalised wavelet to the mean and the deviation of the section's power \
                spectrum, less the noise. It takes the reflectivity to be white, and has a peak of 1.";
    let phase = "The phase: found by `kurtosis`, `zero`, or that of the Gaussian's `derivative`.";
    let estimate = "One row: `order`, `peak_frequency` in Hz, `phase` in degrees, and the columns of `wavelet.kurtosis`.";
    wavelet::with_ports(Node::new("wavelet.generalised", help, run))
        .param(
            Param::choice("phase", &["kurtosis", "zero", "derivative"], phase).default("kurtosis"),
        )
        .param(Band::length_param())
        .output(Output::of::<Table>("estimate", estimate))
        .example(Example::new())
}

/// Γ(u + 1) / Γ(u + ½), by recurrence up to where its asymptotic series is exact enough.
fn gamma_ratio(order: f64) -> f64 {
    let x = order + 20.0;
    let series =
        x.sqrt() * (1.0 + 1.0 / (8.0 * x) + 1.0 / (128.0 * x * x) - 5.0 / (1024.0 * x.powi(3)));
    (0..20)
        .map(|step| order + f64::from(step))
        .fold(series, |ratio, u| ratio * (u + 0.5) / (u + 1.0))
}

/// u and f₀ from the mean and the standard deviation of the power spectrum.
pub fn from_moments(mean: f64, deviation: f64) -> (f64, f64) {
    let (mut low, mut high) = ORDERS;
    for _ in 0..50 {
        let order = 0.5 * (low + high);
        let is_wider =
            (order + 0.5) / gamma_ratio(order).powi(2) - 1.0 > (deviation / mean).powi(2);
        (low, high) = if is_wider { (order, high) } else { (low, order) };
    }
    (low, 2.0 * mean.hypot(deviation) / (2.0 * low + 1.0).sqrt())
}

fn run(call: &Call) -> Result<Record> {
    let section = Section::of(call)?;
    let (mut band, mut power) =
        (Band::of(call, &section)?, Spectrum::detailed(section.traces(), section.length).signal());
    // Noise that stands over its floor, far from the band, would rule the deviation.
    let peak =
        band.amplitudes.iter().position(|&size| size == largest(&band.amplitudes)).unwrap_or(0);
    let end = (peak..=STEPS).find(|&step| band.amplitudes[step] == 0.0).unwrap_or(STEPS);
    power[end..].fill(0.0);
    let moment = |of: &dyn Fn(f64) -> f64| {
        power.iter().zip(0..).map(|(power, step)| power * of(f64::from(step))).sum::<f64>()
            / power.iter().sum::<f64>()
    };
    let mean = moment(&|step| step);
    let (order, reference) = from_moments(mean, moment(&|step| (step - mean).powi(2)).sqrt());
    let (phase, estimate) = match call.get::<String>("phase")?.as_str() {
        "kurtosis" => {
            let phase = Phase::of(&section, &band)?;
            (phase.radians, phase.estimate(call)?)
        }
        name => {
            let phase =
                if name == "zero" { 0.0 } else { (0.5 * PI * order).rem_euclid(2.0 * PI) - PI };
            (phase, Table::from_rows(["phase"], &[[phase.to_degrees()]])?)
        }
    };
    let fitted: Vec<f64> = (0..=STEPS)
        .map(|step| step as f64 / reference)
        .map(|f| f.powf(order) * (-f * f).exp())
        .collect();
    let likeness = dot(&fitted, &band.amplitudes) / (norm(&fitted) * norm(&band.amplitudes));
    let frequency = reference * (0.5 * order).sqrt() / (2.0 * STEPS as f64 * section.time.step);
    call.note(format!("the order is {order:.2}, and the peak is at {frequency:.1} Hz"));
    if likeness < FAIR_LIKENESS {
        call.warn(format!(
            "the generalised wavelet's spectrum correlates only {likeness:.2} with the section's, which may have been \
             shaped by filters or by thin beds; `method=kurtosis` keeps the section's own"
        ));
    }
    band.amplitudes = fitted;
    Ok(outputs! {
        "wavelet" => band.wavelet(band.half, &|_| phase)?,
        "estimate" => estimate.with("order", vec![order])?.with("peak_frequency", vec![frequency])?,
    })
}
