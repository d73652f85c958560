//! Wavelets: arrays along time at the section's interval, with a sample at time 0.

use crate::band::Band;
use crate::section::{self, Section};
use crate::spectrum::{STEPS, fourier};
use std::f64::consts::PI;
use tomoflow_numerics::wavelet;
use tomoflow_sdk::{Axis, Column, prelude::*};

pub const MOST_SAMPLES: usize = 1001;
/// For a minimum phase, amplitudes are raised to this share of the largest before their logarithm
/// is taken.
const WATER_LEVEL: f64 = 0.003;

pub fn port() -> Input {
    Input::of::<Sampled>("wavelet", "The wavelet, at the section's sample interval.")
}

pub fn with_ports(node: Node) -> Node {
    node.input(section::port())
        .output(Output::of::<Sampled>("wavelet", "The wavelet, at the section's sample interval."))
}

/// A wavelet of which `lead` samples come before time 0.
pub fn array(samples: Vec<f64>, lead: f64, interval: f64) -> Sampled {
    let axes = vec![Axis::new("Time", "s", -lead * interval, interval)];
    Sampled { values: samples.into(), axes, label: "Wavelet".into(), unit: String::new() }
}

pub fn check_length(samples: f64, remedy: &str) -> Result<()> {
    ensure_input!(
        samples <= MOST_SAMPLES as f64,
        "the wavelet would have {samples:.0} samples, and the limit is {MOST_SAMPLES}; {remedy}"
    );
    Ok(())
}

pub fn ricker_node() -> Node {
    let run = |call: &Call| {
        let wavelet = ricker(call.get("frequency")?, Section::of(call)?.time.step)?;
        Ok(outputs! { "wavelet" => wavelet })
    };
    with_ports(Node::new("wavelet.ricker", "A zero-phase Ricker wavelet with a peak of 1.", run))
        .param(Param::number("frequency", "The peak of its spectrum.").unit("Hz").positive())
        .example(Example::new().set("frequency", 30))
}

/// A Ricker wavelet, out to 1.2 periods on each side.
pub fn ricker(frequency: f64, interval: f64) -> Result<Sampled> {
    let highest = 0.25 / interval;
    ensure_input!(
        frequency <= highest,
        "a Ricker wavelet of {frequency} Hz is aliased at an interval of {interval} s; keep \
         `frequency` under {highest:.0} Hz, or check `interval`"
    );
    let lead = (1.2 / (frequency * interval)).ceil();
    check_length(2.0 * lead + 1.0, "check `frequency` and `interval`")?;
    let sample = |at: usize| wavelet::ricker(frequency * interval, at as f64 - lead);
    Ok(array((0..=2 * lead as usize).map(sample).collect(), lead, interval))
}

pub fn spectrum_node() -> Node {
    let help = "Estimates the wavelet from the section's mean spectrum, less the noise. It takes \
                the reflectivity to be white, and has a peak of 1.";
    with_ports(Node::new("wavelet.spectrum", help, estimate))
        .param(
            Param::choice(
                "phase",
                &["zero", "minimum"],
                "The phase, which a spectrum cannot tell.",
            )
            .default("zero"),
        )
        .param(Band::length_param())
        .example(Example::new())
        .example(Example::new().set("phase", "minimum"))
}

fn estimate(call: &Call) -> Result<Record> {
    let band = Band::of(call, &Section::of(call)?)?;
    let wavelet = match call.get::<String>("phase")?.as_str() {
        "zero" => band.wavelet(band.half, &|_| 0.0),
        _ => {
            let least = WATER_LEVEL * largest(&band.amplitudes);
            let both_sides = band.amplitudes.iter().chain(band.amplitudes[1..STEPS].iter().rev());
            let raised: Vec<f64> = both_sides.map(|amplitude| amplitude.max(least)).collect();
            let phases = fourier().minimum_phase(&raised);
            band.wavelet(0, &|step| phases[step])
        }
    };
    Ok(outputs! { "wavelet" => wavelet? })
}

pub fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

pub fn supplied_node() -> Node {
    let help = "Takes a wavelet from a table, and keeps its amplitude. Two columns are time and \
                amplitude, and are resampled. One is amplitudes at the section's interval, with \
                time 0 at the largest.";
    with_ports(Node::new("wavelet.supplied", help, supplied))
        .input(Input::of::<Table>("pulse", "The wavelet's samples, a row each."))
        .example(Example::new())
}

fn supplied(call: &Call) -> Result<Record> {
    let (table, interval): (Table, f64) = (call.get("pulse")?, Section::of(call)?.time.step);
    let mut columns = Vec::new();
    for (name, column) in table.columns() {
        match column {
            Column::Numbers(numbers) if numbers.iter().all(|number| number.is_finite()) => {
                columns.push(numbers);
            }
            _ => {
                return Err(bad_input!("the wavelet's column `{name}` needs a number in each row"));
            }
        }
    }
    let wavelet = match columns[..] {
        [samples] => {
            check_length(samples.len() as f64, "shorten it")?;
            let peak = largest(samples);
            let lead = samples.iter().position(|sample| sample.abs() == peak).unwrap_or(0);
            call.note(format!(
                "the wavelet has no times, so its largest sample, number {}, is time 0",
                lead + 1
            ));
            array(samples.to_vec(), lead as f64, interval)
        }
        [times, samples] => resampled(times, samples, interval)?,
        _ => {
            let count = columns.len();
            return Err(bad_input!(
                "the wavelet has {count} columns; give time and amplitude, or amplitude alone"
            ));
        }
    };
    ensure_input!(largest(&wavelet.values) > 0.0, "the wavelet is zero everywhere");
    Ok(outputs! { "wavelet" => wavelet })
}

/// By sinc interpolation, cut off at the lower of the two Nyquist frequencies.
fn resampled(times: &[f64], samples: &[f64], interval: f64) -> Result<Sampled> {
    let (first, last) = (times.first().map_or(0.0, |&at| at), times.last().map_or(0.0, |&at| at));
    let step = (last - first) / (times.len() as f64 - 1.0);
    ensure_input!(
        step > 0.0 && times.windows(2).all(|pair| ((pair[1] - pair[0]) / step - 1.0).abs() < 0.05),
        "the wavelet's first column must be times that rise in equal steps"
    );
    let (from, to) = ((first / interval).round(), (last / interval).round());
    check_length(to - from + 1.0, "if its times are milliseconds, name their column `t_ms`")?;
    let width = step.max(interval);
    let sample = |at: usize| {
        let term = |(row, sample): (usize, &f64)| {
            let angle = PI * ((from + at as f64) * interval - first - row as f64 * step) / width;
            sample * if angle.abs() < 1e-9 { 1.0 } else { angle.sin() / angle }
        };
        samples.iter().enumerate().map(term).sum::<f64>() * step / width
    };
    Ok(array((0..=(to - from) as usize).map(sample).collect(), -from, interval))
}
