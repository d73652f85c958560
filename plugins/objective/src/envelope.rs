//! The misfit of envelopes (Bozdağ, Trampert and Tromp, 2011). It is blind to phase, so it has no
//! false minimum a period away.

use crate::misfit::{by_trace, node as misfit_node};
use tomoflow_numerics::filter::analytic;
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{difference, dot};

/// Envelopes are rounded near zero, at this share of the observed trace's RMS.
const ROUNDING: f64 = 0.01;

pub fn node() -> Node {
    let help = "The sum of the squared differences between the traces' envelopes. It tolerates a \
                start that is more than half a period off, and resolves less.";
    misfit_node("misfit.envelope", help, |_| {
        by_trace(|samples| {
            let fourier = Fourier::new(fast_length(2 * samples));
            Box::new(move |p, o| compare(&fourier, p, o))
        })
    })
}

/// H x. The transform is antisymmetric: Hᵀ = −H.
fn hilbert(fourier: &Fourier, trace: &[f64]) -> Vec<f64> {
    analytic(fourier, trace, &|_| 1.0).iter().map(|value| value.im).collect()
}

/// |E(p) − E(o)|², with E(x)² = x² + (H x)² + ε².
fn compare(fourier: &Fourier, p: &[f64], o: &[f64]) -> (f64, Vec<f64>) {
    let floor = (ROUNDING.powi(2) * dot(o, o) / o.len() as f64).max(f64::MIN_POSITIVE);
    let envelope = |x: &[f64], turned: &[f64]| -> Vec<f64> {
        x.iter().zip(turned).map(|(x, turned)| (x * x + turned * turned + floor).sqrt()).collect()
    };
    let turned = hilbert(fourier, p);
    let own = envelope(p, &turned);
    let residual = difference(&own, &envelope(o, &hilbert(fourier, o)));
    let scaled = |x: &[f64]| -> Vec<f64> {
        (0..x.len()).map(|at| 2.0 * residual[at] * x[at] / own[at]).collect()
    };
    (dot(&residual, &residual), difference(&scaled(p), &hilbert(fourier, &scaled(&turned))))
}
