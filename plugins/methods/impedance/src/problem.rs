//! One line as data, unknowns and a forward operator; and an optimiser's answer as impedance.
//!
//! Reflectors just outside the window reach into it, so each trace gains half a period of unknowns
//! at each end, where there are no data.

use crate::doubts;
use crate::forward::Reflections;
use crate::kind::{self, Kind};
use crate::scales::{self, Scales};
use crate::tie::Ties;
use tomoflow_numerics::traces;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

/// For regularisers that smooth both ways: so many traces count as much as one period.
const TRACES_PER_PERIOD: f64 = 50.0;

record! {
    pub struct Problem as "impedance-problem" {
        pub section: Sampled,
        pub scales: Scales,
        pub data: Observations,
        pub model: Parameterisation,
        pub forward: MapHandle,
        /// On the unknowns' samples.
        pub dips: Sampled,
    }
}

pub fn port() -> Input {
    Input::of::<Problem>("problem", "From `impedance.problem`.")
}

fn margin(scales: &Scales, length: usize) -> usize {
    ((0.5 * scales.period).ceil() as usize).min(length)
}

impl Problem {
    /// `start` holds impedances.
    pub fn new(
        section: Sampled,
        start: &Sampled,
        dips: &Sampled,
        wavelet: &Sampled,
        scales: Scales,
    ) -> Result<Self> {
        let (traces, length) = section.view2()?.dim();
        let margin = margin(&scales, length);
        let (shape, count) = ([traces, length + 2 * margin], traces * (length + 2 * margin));
        let padded = |values: &[f64], outside: Option<f64>| -> Vec<f64> {
            let mut padded = Vec::with_capacity(count);
            for trace in values.chunks(length) {
                padded.resize(padded.len() + margin, outside.unwrap_or(trace[0]));
                padded.extend_from_slice(trace);
                padded.resize(padded.len() + margin, outside.unwrap_or(trace[length - 1]));
            }
            padded
        };
        let amplitudes = padded(&section.values, Some(0.0));
        let data = Observations {
            values: traces::filled(&amplitudes).into(),
            errors: vec![scales.noise; count].into(),
            used: amplitudes.chunks(shape[1]).flat_map(traces::used).map(u8::from).collect(),
            unit: String::new(),
            error_model: scales.error_model.clone(),
            // The noise is that in the band, so χ² over all frequencies may be far under 1.
            errors_are_assumed: Some(true),
        };
        let field = || vec![Field::new("log-impedance", "", count)];
        let block = traces::block("log-impedance", &shape, scales.period.recip());
        let model = Parameterisation {
            map: traces::scaling(scales.unit, count).giving(field())?,
            start: padded(&start.values, None)
                .iter()
                .map(|impedance| impedance.ln() / scales.unit)
                .collect(),
            lower: vec![f64::NEG_INFINITY; count].into(),
            upper: vec![f64::INFINITY; count].into(),
            blocks: vec![Block { anisotropy: Some(TRACES_PER_PERIOD), ..block }],
        };
        let forward = MapHandle::linear(Operator::new(Reflections::new(wavelet, shape[1], count)))
            .taking(field())?;
        let mut dips = Sampled {
            values: Array::from(padded(&dips.values, None)).reshaped(&shape)?,
            ..dips.clone()
        };
        dips.axes[1].origin -= margin as f64 * dips.axes[1].step;
        Ok(Self { section, scales, data, model, forward, dips })
    }

    /// Values on the unknowns' samples, without the margins.
    fn cropped(&self, values: &[f64], label: &str, unit: &str) -> Result<Sampled> {
        let length = self.section.view2()?.ncols();
        let margin = margin(&self.scales, length);
        let inside =
            values.chunks(length + 2 * margin).flat_map(|trace| &trace[margin..margin + length]);
        let values = inside.copied().collect::<Array>().reshaped(self.section.values.shape())?;
        Sampled::new(values, self.section.axes.clone(), label, unit)
    }

    pub fn impedance(&self, solution: &Solution, label: &str) -> Result<Sampled> {
        let logarithms = self.model.map.evaluate(&solution.parameters)?;
        self.cropped(
            &logarithms.iter().map(|value| value.exp()).collect::<Vec<_>>(),
            label,
            "kg/m²/s",
        )
    }
}

pub fn node() -> Node {
    let help = "States the inversion of a section for ln(impedance). It measures the noise and the \
                RMS reflectivity, and scales the data and the unknowns by them, so that one set of \
                strengths suits any section.";
    Node::new("impedance.problem", help, run)
        .input(Input::of::<Sampled>("section", "One line, trace by sample."))
        .input(Input::of::<Sampled>("wavelet", "With the section's interval and amplitudes."))
        .input(Input::of::<Sampled>(
            "background",
            "The impedance to start from, on the same samples.",
        ))
        .input(Input::of::<Sampled>("slopes", "From `dips.plane-wave`."))
        .input(
            Input::of::<Ties>("ties", "What they leave of the traces counts as noise.").optional(),
        )
        .params(Scales::params())
        .output(Output::of::<Problem>("problem", "The whole, for `impedance.result`."))
        .output(Output::of::<Observations>("data", "The samples and their errors."))
        .output(Output::of::<Parameterisation>(
            "model",
            "The unknowns. Their last axis counts the wavelet's periods.",
        ))
        .output(Output::of::<MapHandle>("forward", "From ln(impedance) to the section."))
        .output(Output::of::<Sampled>("dips", "On the unknowns' samples."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let [section, wavelet, start, dips] =
        ["section", "wavelet", "background", "slopes"].map(|port| call.get::<Sampled>(port));
    let (section, wavelet, start, dips) = (section?, wavelet?, start?, dips?);
    let shape = section.values.shape();
    ensure_input!(
        matches!(shape, &[traces, length] if traces > 0 && length >= 4)
            && start.values.shape() == shape
            && dips.values.shape() == shape,
        "the section must be one line, and the background and the dips must have its shape, {shape:?}"
    );
    ensure_input!(
        start.values.iter().all(|value| value.is_finite() && *value > 0.0),
        "the background must be positive"
    );
    scales::check_wavelet(&wavelet, section.axes[1].step)?;
    doubts::tell_of_missing(call, &section);
    let scales = Scales::measure(call, &section, &wavelet, &dips)?;
    let problem = Problem::new(section, &start, &dips, &wavelet, scales)?;
    let Problem { data, model, forward, dips, .. } = problem.clone();
    Ok(
        outputs! { "problem" => problem, "data" => data, "model" => model, "forward" => forward, "dips" => dips },
    )
}

pub fn result_node() -> Node {
    Node::new(
        "impedance.result",
        "Turns an optimiser's answer into impedance, with its residual.",
        result,
    )
    .input(port())
    .input(Input::of::<Solution>("impedance_fit", "The optimiser's answer."))
    .input(kind::port())
    .output(Output::of::<Sampled>("impedance", "On the section's axes, in kg/m²/s."))
    .output(Output::of::<Sampled>(
        "residual",
        "The section less its prediction; NaN where it is not fitted.",
    ))
    .example(Example::new())
}

fn result(call: &Call) -> Result<Record> {
    let (problem, solution): (Problem, Solution) =
        (call.get("problem")?, call.get("impedance_fit")?);
    let (data, predicted) =
        (&problem.data, problem.forward.after(&problem.model.map)?.evaluate(&solution.parameters)?);
    let left =
        |at: usize| if data.used[at] == 1 { data.values[at] - predicted[at] } else { f64::NAN };
    let kind = Kind::of(call)?;
    let impedance = problem.impedance(&solution, &kind.label())?;
    doubts::check_finite(&impedance)?;
    let start = problem.model.map.evaluate(&problem.model.start)?;
    let background: Vec<f64> = start.iter().map(|value| value.exp()).collect();
    let far = doubts::far_from_background(&impedance, &background);
    far.into_iter()
        .chain(doubts::past_critical(kind, &background))
        .for_each(|doubt| call.warn(doubt));
    Ok(outputs! {
        "impedance" => impedance,
        "residual" => problem.cropped(&(0..predicted.len()).map(left).collect::<Vec<_>>(), "Residual", "")?,
    })
}
