//! The misfit of the lag at which two traces correlate best (Luo and Schuster, 1991).

use crate::misfit::{by_trace, node as misfit_node};
use tomoflow_numerics::fourier::{Fourier, fast_length};
use tomoflow_numerics::interpolate::vertex;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "The sum of the squared lags at which the traces correlate best, scaled to equal \
                least squares for a small delay. It tolerates a start that is periods off, if each \
                trace holds one main arrival.";
    misfit_node("misfit.lag", help, |_| {
        by_trace(|samples| {
            let fourier = Fourier::new(fast_length(2 * samples + 2));
            Box::new(move |p, o| compare(&fourier, p, o))
        })
    })
}

/// |o′|² τ², where c(τ) = Σ p(t) o(t − τ) peaks. τ is the vertex of a parabola through three lags.
fn compare(fourier: &Fourier, p: &[f64], o: &[f64]) -> (f64, Vec<f64>) {
    let (own, other) = (fourier.spectrum(p), fourier.spectrum(o));
    let correlation = fourier.signal(own.iter().zip(other).map(|(p, o)| p * o.conj()).collect());
    let at = |lag: isize| correlation[lag.rem_euclid(correlation.len() as isize) as usize];
    let reach = p.len() as isize;
    let peak = (-reach..=reach).fold(0, |best, lag| if at(lag) > at(best) { lag } else { best });
    let three = [at(peak - 1), at(peak), at(peak + 1)];
    let (shift, curvature) = (vertex(three).0, three[0] - 2.0 * three[1] + three[2]);
    if curvature >= 0.0 {
        return (0.0, vec![0.0; p.len()]);
    }
    let lag = peak as f64 + shift;
    let steepness: f64 = o.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
    let delayed = |t: isize, lag: isize| usize::try_from(t - lag).ok().and_then(|t| o.get(t));
    // ∂τ/∂c at the three lags.
    let slopes = [0.5 - shift, 2.0 * shift, -0.5 - shift].map(|slope| slope / curvature);
    let derivative = |t: isize| {
        let terms = (peak - 1..).zip(slopes).filter_map(|(lag, by)| Some(by * delayed(t, lag)?));
        2.0 * steepness * lag * terms.sum::<f64>()
    };
    (steepness * lag * lag, (0..reach).map(derivative).collect())
}
