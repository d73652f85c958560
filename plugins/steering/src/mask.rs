//! The mask: 1 where rays pass, and tapering to 0 where none does.

use crate::section::Section;
use tomoflow_geo::stats;
use tomoflow_numerics::filter::blur;
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::{ndarray::Array2, prelude::*};

/// The mask is 1 where the smoothed density of rays exceeds this share of its median.
const FULL_SHARE: f64 = 0.25;

/// The mask of the rays in the start model; 1 everywhere if no forward operator is connected.
pub fn read(call: &Call, model: &Parameterisation, section: &Section) -> Result<Vec<f64>> {
    let Some(forward) = call.get::<Option<MapHandle>>("forward")? else {
        return Ok(vec![1.0; section.len()]);
    };
    let (predicted, jacobian) = forward.after(&model.map)?.linearise(&model.start)?;
    let data: Option<Observations> = call.get("data")?;
    ensure_input!(
        data.as_ref().is_none_or(|data| data.used.len() == predicted.len()),
        "`data` and `forward` differ in length; build both on one survey"
    );
    let used = |row: usize| data.as_ref().is_none_or(|data| data.used[row] != 0);
    let rays: Vec<f64> = (0..predicted.len())
        .map(|row| f64::from(used(row) && predicted[row].is_finite()))
        .collect();
    Ok(tapered(section, &jacobian.adjoint(&rays)?[section.block.range()], call.get("taper")?))
}

fn tapered(section: &Section, sensitivity: &[f64], taper: f64) -> Vec<f64> {
    let density = |sample: usize| sensitivity[sample].abs() / section.area(sample);
    let usual = stats::median((0..section.len()).map(density).filter(|&density| density > 0.0));
    if usual.is_nan() {
        return vec![0.0; section.len()];
    }
    // Capped, so that the dense rays at a station spread no farther than any others.
    let capped = |(column, level)| (density(section.sample(column, level)) / usual).min(1.0);
    let capped = Array2::from_shape_fn(section.shape(), capped);
    let smooth = blur(capped.view(), section.shape().map(|count| taper * count as f64));
    let ramp = |share: f64| share * share * (3.0 - 2.0 * share);
    smooth.iter().map(|density| ramp((density / FULL_SHARE).min(1.0))).collect()
}
