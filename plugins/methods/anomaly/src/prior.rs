//! A weak penalty on large, strong and blurred bodies: the sum of the squares of each semi-axis,
//! amplitude and edge over its usual value.
//!
//! A few rays fit a long, faint body or a thin, strong one about as well as the body that they
//! crossed. The penalty, a few variances in all, chooses the modest one among such equals.

use crate::scene::{AMPLITUDE, EDGE, Layout, RADII, Scene};
use tomoflow_sdk::inverse::{Observations, Regulariser};
use tomoflow_sdk::prelude::*;

pub fn params() -> [Param; 3] {
    let size =
        "The semi-axis that costs as much as one pick's error, as a share of the grid's side.";
    let contrast = "The amplitude that costs as much, as a share of the background.";
    [
        Param::number("usual_size", size).default(0.12).min(1e-3),
        Param::number("usual_contrast", contrast).default(0.3).min(1e-3),
        Param::number("usual_edge", "The edge that costs as much.").default(0.4).min(1e-3),
    ]
}

/// Errors that are only assumed give it nothing to be weighed against, so then it is nil.
pub fn penalty(
    call: &Call,
    layout: &Layout,
    side: f64,
    background: f64,
    data: &Observations,
) -> Result<Regulariser> {
    let mut body = [0.0; 11];
    if data.errors_are_assumed != Some(true) {
        body[AMPLITUDE] = (call.get::<f64>("usual_contrast")? * background).recip();
        body[EDGE] = call.get::<f64>("usual_edge")?.recip();
        body[RADII..RADII + 3].fill((call.get::<f64>("usual_size")? * side).recip());
    }
    let factors = layout.pack(&Scene { background: [0.0; 4], bodies: vec![body; layout.bodies] });
    Ok(Regulariser::new(SparseMatrix::diagonal(factors), None))
}
