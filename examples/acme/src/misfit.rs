//! A misfit on gathers that ignores the amplitude of each trace.

use tomoflow_sdk::misfit::{Comparison, Gather, Misfit};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::vector::{dot, normalise};

pub fn node() -> Node {
    let run = |_: &Call| Ok(outputs! { "misfit" => Misfit::new(compare) });
    Node::new("acme.correlation", "Sums 1 − the correlation of each pair of traces.", run)
        .output(Output::of::<Misfit>("misfit", "The misfit."))
        .example(Example::new())
}

/// With c = p̂ · ô for the unit traces p̂ and ô, ∂(1 − c)/∂p = (c p̂ − ô) / |p|.
fn compare(gather: &Gather) -> Result<Comparison> {
    let [mut observed, mut predicted] =
        [&gather.observed, &gather.predicted].map(|traces| gather.weighted(traces));
    let (samples, mut value, mut source) = (gather.samples(), 0.0, Vec::new());
    for (observed, predicted) in observed.chunks_mut(samples).zip(predicted.chunks_mut(samples)) {
        let (recorded, length) = (normalise(observed), normalise(predicted));
        let correlation = dot(observed, predicted);
        value += if recorded > 0.0 { 1.0 - correlation } else { 0.0 };
        let factor = if length > 0.0 { length.recip() } else { 0.0 };
        source
            .extend(predicted.iter().zip(&*observed).map(|(p, o)| (correlation * p - o) * factor));
    }
    Ok(Comparison { value, adjoint_source: gather.weighted(&source).into() })
}
