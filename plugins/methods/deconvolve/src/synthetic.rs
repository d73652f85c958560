//! A section with a known answer: undulating reflectors, a Ricker wavelet and white noise.

use crate::wavelet::ricker;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use std::f64::consts::TAU;
use tomoflow_numerics::{filter::Convolution, wavelet::rotated};
use tomoflow_sdk::{Axis, prelude::*};

const INTERVAL: f64 = 0.004;
/// The mean distance between reflectors, in samples.
const GAP: usize = 16;

pub fn node() -> Node {
    let help = "Makes a section at 4 ms from sparse spikes, a Ricker wavelet and white noise.";
    Node::new("reflectivity.synthetic", help, run)
        .param(Param::integer("traces", "How many traces.").default(48).min(1).max(2000))
        .param(Param::integer("samples", "The samples in a trace.").default(250).min(64).max(5000))
        .param(
            Param::number("frequency", "The wavelet's peak frequency.")
                .unit("Hz")
                .default(30)
                .min(5)
                .max(60),
        )
        .param(
            Param::number("noise", "The noise, as a share of the clean section's RMS.")
                .default(0.1)
                .min(0)
                .max(10),
        )
        .param(Param::number("phase", "The wavelet's phase.").unit("degrees").default(0))
        .param(Param::integer("seed", "Chooses the reflectors and the noise.").default(1).min(0))
        .output(Output::of::<Sampled>("section", "The noisy section."))
        .output(Output::of::<Sampled>("truth", "The spikes."))
        .output(Output::of::<Table>("pulse", "The wavelet, as `t` and `amplitude`."))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (traces, length): (usize, usize) = (call.get("traces")?, call.get("samples")?);
    let mut random = ChaCha8Rng::seed_from_u64(call.get::<usize>("seed")? as u64);
    let mut spikes = vec![0.0; traces * length];
    for reflector in 1..length / GAP {
        let size = random.random_range(0.05..0.25) * if random.random() { 1.0 } else { -1.0 };
        let (cycles, phase) = (random.random_range(0.4..1.2), random.random_range(0.0..TAU));
        for (trace, samples) in spikes.chunks_mut(length).enumerate() {
            let swing = (TAU * cycles * trace as f64 / traces as f64 + phase).sin();
            samples[((reflector as f64 + 0.45 * swing) * GAP as f64).round() as usize] += size;
        }
    }
    let (mut wavelet, phase): (_, f64) =
        (ricker(call.get("frequency")?, INTERVAL)?, call.get("phase")?);
    if phase != 0.0 {
        wavelet.values = rotated(&wavelet.values, phase.to_radians()).into();
    }
    let mut section =
        Operator::new(Convolution::new(&wavelet, length, spikes.len())).forward(&spikes)?;
    let rms =
        (section.iter().map(|value| value * value).sum::<f64>() / section.len() as f64).sqrt();
    let noise = rms * call.get::<f64>("noise")?;
    section.iter_mut().for_each(|value| *value += noise * random.sample::<f64, _>(StandardNormal));
    let array = |label: &str, values: Vec<f64>| -> Result<Sampled> {
        let axes = vec![Axis::new("Trace", "", 1.0, 1.0), Axis::new("Time", "s", 0.0, INTERVAL)];
        Sampled::new(Array::from(values).reshaped(&[traces, length])?, axes, label, "")
    };
    let times: Array = (0..wavelet.values.len()).map(|at| wavelet.axes[0].at(at)).collect();
    Ok(outputs! {
        "section" => array("Amplitude", section)?,
        "truth" => array("Reflectivity", spikes)?,
        "pulse" => Table::new().with("t", times)?.with("amplitude", wavelet.values)?,
    })
}
