//! A weak penalty on large, strong and blurred bodies: Σ (p / usual p)² over each semi-axis,
//! amplitude and edge.
//!
//! With few rays, a long, weak body or a thin, strong one fits about as well as the true one. The
//! penalty adds a few units to χ², enough to prefer the moderate body among models that fit
//! equally.

use crate::parameters::{AMPLITUDE, BodyModel, EDGE, Layout, RADII};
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

/// It is zero if the errors are only assumed, as the misfit then has no scale to weigh it against.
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
    let factors =
        layout.pack(&BodyModel { background: [0.0; 4], bodies: vec![body; layout.bodies] });
    Ok(Regulariser::new(SparseMatrix::diagonal(factors), None))
}
