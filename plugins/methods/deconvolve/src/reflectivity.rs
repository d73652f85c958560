//! Reflectivity samples as unknowns, and an optimiser's answer as sections.

use crate::section::{self, Section};
use crate::spectrum::{STEPS, Spectrum, fourier};
use crate::wavelet;
use tomoflow_numerics::traces;
use tomoflow_sdk::inverse::{Norm, Parameterisation, Solution};
use tomoflow_sdk::prelude::*;

pub fn gaussian_node() -> Node {
    let help = "The sum of squares, named as a constraint: `norm.least-squares`.";
    Node::new("norm.gaussian", help, |_| Ok(outputs! { "norm" => Norm::least_squares() }))
        .output(Output::of::<Norm>("norm", "The norm."))
        .example(Example::new())
}

pub fn samples_node() -> Node {
    let help = "An unknown for each sample of a section, starting from 0. Its unit is the RMS of \
                a white reflectivity that would explain the section, so no setting depends on \
                the amplitudes.";
    Node::new("model.reflectivity", help, samples)
        .input(section::port())
        .input(wavelet::port())
        .output(Output::of::<Parameterisation>("samples", "The unknowns."))
        .example(Example::new())
}

fn samples(call: &Call) -> Result<Record> {
    let (section, wavelet): (_, Sampled) = (Section::of(call)?, call.get("wavelet")?);
    let unit =
        section.rms() / wavelet.values.iter().map(|sample| sample * sample).sum::<f64>().sqrt();
    ensure_input!(unit.is_normal(), "the wavelet or the section is zero, or too large to square");
    let (shape, count) = (section.array.values.shape(), section.array.values.len());
    let samples = Parameterisation {
        map: traces::scaling(unit, count).giving(vec![section.reflectivity_field()])?,
        start: vec![0.0; count].into(),
        lower: vec![f64::NEG_INFINITY; count].into(),
        upper: vec![f64::INFINITY; count].into(),
        blocks: vec![traces::block("reflectivity", shape, 1.0)],
    };
    Ok(outputs! { "samples" => samples })
}

pub fn result_node() -> Node {
    let help =
        "Turns an optimiser's answer into a reflectivity section, with its residual and spectra.";
    Node::new("reflectivity.result", help, result)
        .input(section::port())
        .input(wavelet::port())
        .input(Input::of::<Parameterisation>("samples", "The unknowns."))
        .input(Input::of::<MapHandle>("convolution", "The forward operator."))
        .input(Input::of::<Solution>("inverted", "The optimiser's answer."))
        .output(Output::of::<Sampled>("reflectivity", "On the section's axes. With the wavelet, it gives the section's amplitudes."))
        .output(Output::of::<Sampled>("residual", "The section less its prediction; 0 where it is not fitted."))
        .output(Output::of::<Table>("spectra", "By `frequency`, the amplitude of the `section`, `wavelet`, `reflectivity` and `residual`."))
        .example(Example::new())
}

fn result(call: &Call) -> Result<Record> {
    let (section, wavelet): (_, Sampled) = (Section::of(call)?, call.get("wavelet")?);
    let (samples, inverted): (Parameterisation, Solution) =
        (call.get("samples")?, call.get("inverted")?);
    let reflectivity = samples.map.evaluate(&inverted.parameters)?;
    let predicted = call.get::<MapHandle>("convolution")?.evaluate(&reflectivity)?;
    let pairs = section.array.values.iter().zip(&predicted).zip(section.used());
    let residual: Vec<f64> = pairs
        .map(|((given, predicted), used)| if used { given - predicted } else { 0.0 })
        .collect();
    let amplitudes = |values: &[f64]| -> Array {
        let spectrum = Spectrum::detailed(values.chunks(section.length), section.length);
        spectrum.0.iter().map(|power| power.sqrt()).collect()
    };
    let frequency = |step: usize| 0.5 * step as f64 / (STEPS as f64 * section.time.step);
    let response = fourier().spectrum(&wavelet.values);
    let spectra = Table::new()
        .with("frequency", (0..=STEPS).map(frequency).collect::<Array>())?
        .with("section", amplitudes(&section.array.values))?
        .with("wavelet", response[..=STEPS].iter().map(|bin| bin.norm()).collect::<Array>())?
        .with("reflectivity", amplitudes(&reflectivity))?
        .with("residual", amplitudes(&residual))?;
    Ok(outputs! {
        "reflectivity" => section.holding("Reflectivity", reflectivity)?,
        "residual" => section.holding("Residual", residual)?,
        "spectra" => spectra,
    })
}
