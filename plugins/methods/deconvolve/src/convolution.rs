//! Each trace convolved with one wavelet: d(t) = Σ w(τ) r(t − τ), with r zero outside the trace.

use crate::section::{self, Section};
use crate::wavelet;
use tomoflow_numerics::filter::Convolution;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new("forward.convolution", "Convolves each trace of a reflectivity with a wavelet.", run)
        .input(section::port())
        .input(wavelet::port())
        .output(Output::of::<MapHandle>("convolution", "From the reflectivity to the section."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (section, wavelet): (_, Sampled) = (Section::of(call)?, call.get("wavelet")?);
    let interval = section.time.step;
    ensure_input!(
        matches!(&wavelet.axes[..], [time] if (time.step / interval - 1.0).abs() < 1e-3)
            && wavelet.values.iter().all(|sample| sample.is_finite()),
        "the wavelet must be one trace of finite samples at the section's interval, {interval} s"
    );
    let operator = Convolution::new(&wavelet, section.length, section.array.values.len());
    ensure_input!(
        operator.first_lag.unsigned_abs() < section.length,
        "the wavelet starts at {} s, farther from 0 than a trace is long; check its times",
        wavelet.axes[0].origin
    );
    let map = MapHandle::linear(Operator::new(operator));
    Ok(outputs! { "convolution" => map.taking(vec![section.reflectivity_field()])? })
}
