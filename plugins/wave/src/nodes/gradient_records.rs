//! `wave.gradient-records`: exact traces where velocity rises linearly with depth.
//!
//! For v = v₀ + g · depth and a traveltime τ, a line source gives G = Q(cosh gτ) / 2π, where Q is
//! Legendre's function of the second kind and of degree ν − ½, with ν² = ¼ − ω²/g².

use super::{pulse_port, sampling};
use crate::frequency::{Band, traces};
use crate::{Sensor, Shot, Wavelet};
use ndarray::Array2;
use std::f64::consts::PI;
use tomoflow_geo::{Gather, Point, Records, distance};
use tomoflow_numerics::fourier::Complex64;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Gives the exact records of line sources in an unbounded medium whose velocity rises \
                linearly with depth. They take the positions and sampling of other records.";
    Node::new("wave.gradient-records", help, run)
        .input(Input::of::<Records>("records", "A gather for each shot, along x."))
        .input(pulse_port())
        .param(Param::number("velocity", "At z = 0.").unit("m/s").positive())
        .param(Param::number("gradient", "The rise with depth.").unit("1/s").positive())
        .output(Output::of::<Records>("exact", "The exact records."))
        .example(Example::new().set("velocity", 600).set("gradient", 50))
}

/// ∫ exp(−νt) / √(2 cosh t − 2 cosh ξ) dt / 2π from ξ up, along the path t = ξ + s²/ν.
fn green(nu: Complex64, xi: f64) -> Complex64 {
    const STEP: f64 = 0.1;
    let term = |at: u32| {
        let s = STEP * (f64::from(at) + 0.5);
        let half = 0.5 * s * s / nu;
        // Each root on the branch that is continuous along the path.
        let roots = (xi + half).sqrt()
            * ((xi + half).sinh() / (xi + half)).sqrt()
            * (half.sinh() / half).sqrt();
        (-s * s).exp() / roots
    };
    (-nu * xi).exp() * STEP / (PI * (2.0 * nu).sqrt()) * (0..40).map(term).sum::<Complex64>()
}

fn run(call: &Call) -> Result<Record> {
    let (velocity, gradient): (f64, f64) = (call.get("velocity")?, call.get("gradient")?);
    let wavelet = Wavelet::from_table(&call.get("source_pulse")?)?;
    let gathers = call.get::<Records>("records")?.each(|_, gather| {
        let point = |[x, z]: [&str; 2], trace| -> Point {
            [gather.header(x, trace), 0.0, gather.header(z, trace)]
        };
        let receivers: Vec<Point> =
            (0..gather.trace_count()).map(|trace| point(["rx", "rz"], trace)).collect();
        let shot = Shot {
            source: point(["sx", "sz"], 0),
            receivers,
            sampling: sampling(&gather)?,
            sensor: Sensor::Pressure,
            force: false,
        };
        let band = Band::new(1.2 * wavelet.highest(), 2.0 * (shot.sampling.end() - wavelet.start))?;
        let shape = (band.omegas.len(), shot.receivers.len());
        let responses = Array2::from_shape_fn(shape, |(frequency, trace)| {
            let ends = [shot.source, shot.receivers[trace]];
            let [one, other] = ends.map(|[_, _, z]| velocity - gradient * z);
            let xi = (1.0 + (gradient * distance(ends[0], ends[1])).powi(2) / (2.0 * one * other))
                .acosh();
            green((0.25 - (band.omegas[frequency] / gradient).powi(2)).sqrt(), xi)
        });
        let exact = traces(&band.synthesis(&shot, &wavelet)?, responses.view());
        ensure_input!(
            exact.iter().all(|sample| sample.is_finite()),
            "each station needs a position where the velocity is positive"
        );
        Gather::from_array(gather.headers, exact, gather.interval)
    })?;
    Ok(outputs! { "exact" => Records::new(gathers) })
}
