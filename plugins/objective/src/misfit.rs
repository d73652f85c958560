//! Misfits on gathers. Below, p and o are a trace's predicted and observed samples, each times its
//! weight.

use tomoflow_sdk::misfit::{Comparison, Gather, Misfit};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{add_scaled, difference, dot, norm, scale};

pub fn node(name: &str, help: &str, run: fn(&Call) -> Result<Record>) -> Node {
    Node::new(name, help, run)
        .output(Output::of::<Misfit>("misfit", "The misfit."))
        .example(Example::new())
}

pub fn least_squares_node() -> Node {
    let help = "The sum of the squared differences between the predicted and the observed samples.";
    node("misfit.least-squares", help, |_| by_trace(|_| Box::new(least_squares)))
}

pub fn normalised_node() -> Node {
    let help = "The same after each predicted trace is scaled to the energy of the observed one, so \
                that unknown strengths of sources and receivers do not matter.";
    node("misfit.normalised", help, |_| by_trace(|_| Box::new(normalised)))
}

/// A trace's value, and its derivative with respect to p.
type TraceMisfit = Box<dyn Fn(&[f64], &[f64]) -> (f64, Vec<f64>)>;

/// The sum over a gather's traces of the misfit that `for_length` makes for their length.
pub fn by_trace(for_length: fn(usize) -> TraceMisfit) -> Result<Record> {
    let misfit = Misfit::new(move |gather: &Gather| {
        let of = for_length(gather.samples());
        let [p, o] = [&gather.predicted, &gather.observed].map(|all| gather.weighted(all));
        let (mut value, mut derivative) = (0.0, Vec::with_capacity(p.len()));
        for (p, o) in p.chunks(gather.samples()).zip(o.chunks(gather.samples())) {
            let (own, slopes) = of(p, o);
            value += own;
            derivative.extend(slopes);
        }
        let source = Array::from(gather.weighted(&derivative));
        Ok(Comparison { value, adjoint_source: source.reshaped(gather.observed.shape())? })
    });
    Ok(outputs! { "misfit" => misfit })
}

/// |p − o|².
fn least_squares(p: &[f64], o: &[f64]) -> (f64, Vec<f64>) {
    let mut residual = difference(p, o);
    let value = dot(&residual, &residual);
    scale(&mut residual, 2.0);
    (value, residual)
}

/// |a p − o|² = 2 |o|² − 2 a p·o, with a = |o| / |p|. A prediction of zeros scores as one that is
/// unrelated to o.
fn normalised(p: &[f64], o: &[f64]) -> (f64, Vec<f64>) {
    let (gain, mut derivative) = (norm(o) / norm(p), vec![0.0; p.len()]);
    if !gain.is_finite() {
        return (2.0 * dot(o, o), derivative);
    }
    add_scaled(&mut derivative, -2.0 * gain, o);
    add_scaled(&mut derivative, 2.0 * gain * dot(p, o) / dot(p, p), p);
    (p.iter().zip(o).map(|(p, o)| (gain * p - o).powi(2)).sum(), derivative)
}
