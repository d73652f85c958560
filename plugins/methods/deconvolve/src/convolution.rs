//! Each trace convolved with one wavelet: d(t) = Σ w(τ) r(t − τ), with r zero outside the trace.

use crate::section::{self, Section};
use crate::wavelet;
use tomoflow_sdk::{host, prelude::*};

/// The samples that one task filters, about.
const TASK: usize = 32_768;

#[derive(Clone)]
pub struct Convolution {
    wavelet: Array,
    /// The lag of the wavelet's first sample.
    first_lag: isize,
    length: usize,
    count: usize,
}

impl Convolution {
    /// For `count` samples in traces of some length.
    pub fn new(wavelet: &Sampled, length: usize, count: usize) -> Self {
        let first_lag = (wavelet.axes[0].origin / wavelet.axes[0].step).round() as isize;
        Self { wavelet: wavelet.values.clone(), first_lag, length, count }
    }

    /// Adds the convolution for a direction of 1, and the correlation for −1.
    fn add(&self, input: &[f64], output: &mut [f64], direction: isize) {
        let length = self.length;
        host::parallel_chunks(output, TASK.div_ceil(length) * length, |offset, traces| {
            for (output, input) in traces.chunks_mut(length).zip(input[offset..].chunks(length)) {
                for (weight, lag) in self.wavelet.iter().zip(self.first_lag..) {
                    let shift = lag.unsigned_abs().min(length);
                    let (to, from) = if direction * lag > 0 { (shift, 0) } else { (0, shift) };
                    let pairs = output[to..].iter_mut().zip(&input[from..]);
                    pairs.for_each(|(sum, sample)| *sum += weight * sample);
                }
            }
        });
    }
}

impl LinearOperator for Convolution {
    fn shape(&self) -> (usize, usize) {
        (self.count, self.count)
    }

    fn add_forward(&self, x: &[f64], y: &mut [f64]) -> Result<()> {
        self.add(x, y, 1);
        Ok(())
    }

    fn add_adjoint(&self, y: &[f64], x: &mut [f64]) -> Result<()> {
        self.add(y, x, -1);
        Ok(())
    }
}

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
