//! The wavelet whose phase matches the section's cumulants.

use crate::band::Band;
use crate::cumulant::Moments;
use crate::section::Section;
use crate::spectrum::STEPS;
use crate::wavelet;
use std::f64::consts::PI;
use tomoflow_numerics::wavelet::Shape;
use tomoflow_sdk::inverse::{Observations, Solution};
use tomoflow_sdk::prelude::*;

/// With more of the cumulant left over, the phase is not settled.
const LARGEST_MISFIT: f64 = 0.17;
/// Further terms fit the cumulants' own errors, so they must leave under this share of the misfit
/// of a constant phase.
const LEAST_GAIN: f64 = 0.65;

pub fn node() -> Node {
    let help = "The wavelet with the section's spectrum and the phase that matches its cumulants. \
                Its sign and delay are unknown: it is centred on time 0, with a peak of 1.";
    let estimate =
        "One row: the nearest constant `phase` in degrees, `phase_settled`, and `cumulant_misfit`.";
    wavelet::with_ports(Node::new("wavelet.matched", help, run))
        .input(Input::of::<Observations>("cumulants", "From `wavelet.cumulants`."))
        .input(Input::of::<Solution>("matched", "The optimiser's answer."))
        .param(Band::length_param())
        .output(Output::of::<Table>("estimate", estimate))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let band = Band::of(call, &Section::of(call)?)?;
    let (moments, data, terms): (_, Observations, _) =
        (Moments::new(&band), call.get("cumulants")?, call.get::<Solution>("matched")?.parameters);
    ensure_input!(
        (data.values.len(), terms.len()) == moments.shape(),
        "`cumulants` and `matched` must come from `wavelet.cumulants`"
    );
    let misfit_of = |terms: &[f64]| {
        let mut predicted = vec![0.0; data.values.len()];
        let whole = data.rms_and_chi2(&predicted).1;
        moments
            .evaluate(terms, &mut predicted)
            .map(|()| (data.rms_and_chi2(&predicted).1 / whole).sqrt())
    };
    let constants = (0..180).map(|degrees| [f64::from(degrees).to_radians(), 0.0]);
    let (constant, misfit) = (moments.best_of(&data, constants.collect()), misfit_of(&terms)?);
    let is_constant = misfit > LEAST_GAIN * misfit_of(&constant)?;
    let terms = if is_constant { constant } else { terms.to_vec() };
    if is_constant {
        call.note("a phase that varies with frequency fits little better than a constant one, which is kept");
    }
    let shape = Shape::of(&band.wavelet(band.half, &|step| moments.phase(&terms, step))?.values);
    let sign = if shape.phase.cos() < 0.0 { PI } else { 0.0 };
    let advance = PI * (shape.centre - band.half as f64) / STEPS as f64;
    let wavelet = band
        .wavelet(band.half, &|step| moments.phase(&terms, step) + advance * step as f64 + sign)?;
    let (phase, is_settled) = (shape.phase.tan().atan().to_degrees(), misfit <= LARGEST_MISFIT);
    let left = format!("the fit leaves {:.0} % of the cumulants unexplained", 100.0 * misfit);
    match is_settled {
        true => call.note(format!("{left}; its polarity and delay are unknown")),
        false => call.warn(format!(
            "the section does not settle the phase: {left}. There are too few separate reflectors; tie a well, or try a longer `window`"
        )),
    }
    let estimate = Table::from_rows(
        ["phase", "phase_settled", "cumulant_misfit"],
        &[[phase, f64::from(is_settled), misfit]],
    )?;
    Ok(outputs! { "wavelet" => wavelet, "estimate" => estimate })
}
