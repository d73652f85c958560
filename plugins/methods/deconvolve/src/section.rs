//! A stacked section, and its samples as observations.

use crate::spectrum::Spectrum;
use tomoflow_geo::stats::robust_deviation;
use tomoflow_numerics::traces::{self, is_live};
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Observations, Regulariser};
use tomoflow_sdk::{Axis, prelude::*};

/// An inversion holds some 400 bytes for each sample.
const MOST_SAMPLES: usize = 20_000_000;
const SHORTEST_TRACE: usize = 16;
/// The least estimate of the noise, over the section's RMS. Filters hide noise from the estimate,
/// and no wavelet is exact.
const LEAST_NOISE: f64 = 0.05;

pub fn port() -> Input {
    Input::of::<Sampled>("section", "The stacked section. Time is its last axis.")
}

/// Traces of one length, laid end to end.
pub struct Section {
    pub array: Sampled,
    pub time: Axis,
    /// The samples in a trace.
    pub length: usize,
}

impl Section {
    pub fn of(call: &Call) -> Result<Self> {
        let array: Sampled = call.get("section")?;
        let (count, length) = (array.values.len(), array.values.shape().last().map_or(0, |&n| n));
        ensure_input!(
            length >= SHORTEST_TRACE && count > 0,
            "the section's traces have {length} samples, and need {SHORTEST_TRACE}; if its \
             columns are the traces, set `transpose`"
        );
        ensure_input!(
            count <= MOST_SAMPLES,
            "the section has {count} samples, and the limit is {MOST_SAMPLES}; invert it in parts"
        );
        let time = array.axes[array.axes.len() - 1].clone();
        ensure_input!(time.step > 0.0, "the section's sample interval must be positive");
        ensure_input!(
            array.values.iter().any(|&value| is_live(value)),
            "every sample of the section is zero or missing"
        );
        let section = Self { array, time, length };
        ensure_input!(
            section.rms().is_normal(),
            "the section's amplitudes are too large or too small to square; rescale them"
        );
        Ok(section)
    }

    pub fn traces(&self) -> impl Iterator<Item = &[f64]> {
        self.array.values.chunks(self.length)
    }

    /// For each sample, whether it is a measurement: neither missing nor in a mute.
    pub fn used(&self) -> impl Iterator<Item = bool> {
        self.traces().flat_map(traces::used)
    }

    pub fn rms(&self) -> f64 {
        let used = self.array.values.iter().zip(self.used()).filter(|(_, used)| *used);
        let (sum, count) =
            used.fold((0.0, 0.0), |(sum, count), (value, _)| (sum + value * value, count + 1.0));
        (sum / count).sqrt()
    }

    /// Other values on the same axes.
    pub fn holding(&self, label: &str, values: Vec<f64>) -> Result<Sampled> {
        let values = Array::from(values).reshaped(self.array.values.shape())?;
        Ok(Sampled { values, label: label.into(), ..self.array.clone() })
    }

    /// The model's field: a reflection coefficient for each sample.
    pub fn reflectivity_field(&self) -> Field {
        Field::new("reflectivity", "", self.array.values.len())
    }
}

pub fn node() -> Node {
    let help = "Makes a section's samples the data to fit. Missing samples, and zeros at the ends \
                of a trace, are left out. Unless it is given, the noise is measured near the \
                Nyquist frequency.";
    Node::new("reflectivity.observations", help, run)
        .input(port())
        .input(Input::of::<Regulariser>("continuity", "From `dips.continuity`. What neighbouring traces do not share then counts as noise too.").optional())
        .param(
            Param::number("noise", "The noise's standard deviation, in the section's amplitudes.")
                .positive()
                .optional(),
        )
        .param(
            Param::number(
                "relative_noise",
                "The noise as a share of the section's RMS: 0.1 is 10 %.",
            )
            .positive()
            .max(1)
            .optional(),
        )
        .output(Output::of::<Observations>("amplitudes", "The samples and their errors."))
        .check(|call| {
            let is_set = |name| call.get::<Option<f64>>(name).map(|value| value.is_some());
            ensure_input!(
                !(is_set("noise")? && is_set("relative_noise")?),
                "set `noise` or `relative_noise`, not both"
            );
            Ok(())
        })
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let section = Section::of(call)?;
    let (values, rms) = (&section.array.values, section.rms());
    let relative = call.get::<Option<f64>>("relative_noise")?.map(|share| share * rms);
    let (noise, source) = match call.get::<Option<f64>>("noise")?.or(relative) {
        Some(noise) => (noise, "as set"),
        None => match Spectrum::detailed(section.traces(), section.length).floor().sqrt() {
            floor if floor > LEAST_NOISE * rms => (floor, "from the highest frequencies"),
            _ => (LEAST_NOISE * rms, "the least that is assumed"),
        },
    };
    let (noise, source) = match call.get::<Option<Regulariser>>("continuity")? {
        Some(continuity) if source != "as set" => {
            let changes = continuity.operator.forward(&traces::filled(values))?;
            // A difference of two traces has twice the variance of one.
            match robust_deviation(changes.into_iter().filter(|change| *change != 0.0))
                / 2_f64.sqrt()
            {
                lateral if lateral > noise => (lateral, "from neighbouring traces"),
                _ => (noise, source),
            }
        }
        _ => (noise, source),
    };
    let error_model = format!("{:.1} % of the section's RMS, {source}", 100.0 * noise / rms);
    call.note(format!("the noise is {error_model}"));
    if noise > 0.8 * rms {
        call.warn("the noise is about as strong as the whole section, so little is left to fit; if that is wrong, set a lower `noise` or `relative_noise`");
    }
    let missing = values.iter().filter(|value| !value.is_finite()).count();
    if missing > 0 {
        call.warn(format!("{missing} samples are not finite numbers, and are left out"));
    }
    let amplitudes = Observations {
        values: traces::filled(values).into(),
        errors: vec![noise; values.len()].into(),
        used: section.used().map(u8::from).collect(),
        unit: section.array.unit.clone(),
        error_model,
        errors_are_assumed: Some(false),
    };
    Ok(outputs! { "amplitudes" => amplitudes })
}
