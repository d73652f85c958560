//! `moveout.synthetic`: a CMP gather over level layers.

use crate::ray::LayerStack;
use tomoflow_geo::{Gather, Records};
use tomoflow_numerics::wavelet::ricker;
use tomoflow_sdk::ndarray::Array2;
use tomoflow_sdk::{prelude::*, testing::noise};

const SAMPLES_A_PERIOD: f64 = 16.0;
const MOST_SAMPLES: f64 = 2e7;

pub fn node() -> Node {
    let help = "Makes a CMP gather over level layers: a Ricker wavelet at each exact reflection \
                time, and white noise.";
    let fields = [
        Param::number("thickness", "The layer's thickness.").unit("m").positive(),
        Param::number("velocity", "Its velocity.").unit("m/s").positive(),
        Param::boolean("reflects", "Whether its base gives an event.").default(true),
    ];
    let spacing = Param::number("spacing", "The first offset, and the step.").unit("m");
    let frequency = Param::number("frequency", "The wavelet's peak.").unit("Hz");
    let noise = Param::number("noise", "The RMS of the noise over the wavelet's height.");
    let truth =
        "A row a layer: `top`, `thickness`, `velocity`, and at its base `t0`, `rms_velocity`.";
    Node::new("moveout.synthetic", help, run)
        .param(Param::group("layers", "The layers, from the top.", fields).list())
        .param(Param::integer("traces", "How many offsets.").default(48).min(1).max(10_000))
        .param(spacing.positive().default(25))
        .param(frequency.positive().default(30))
        .param(noise.min(0).max(100).default(0.1))
        .param(Param::integer("seed", "Chooses the noise.").min(0).default(1))
        .output(Output::of::<Records>("gather", "The gather."))
        .output(Output::of::<Table>("truth", truth))
        .example(Example::new().set("layers", json!([{"thickness": 500, "velocity": 2000}])))
}

fn run(call: &Call) -> Result<Record> {
    let layers: Vec<Record> = call.get("layers")?;
    ensure_input!((1..=1000).contains(&layers.len()), "give from 1 to 1000 `layers`");
    let (count, spacing, frequency): (usize, f64, f64) =
        (call.get("traces")?, call.get("spacing")?, call.get("frequency")?);
    let offsets: Vec<f64> = (1..=count).map(|at| at as f64 * spacing).collect();
    let (mut thickness, mut slowness, mut truth, mut events) = (vec![], vec![], vec![], vec![]);
    let (mut top, mut t0, mut sum, mut end) = (0.0, 0.0, 0.0, 0.0);
    for layer in &layers {
        let (height, velocity): (f64, f64) = (layer.get("thickness")?, layer.get("velocity")?);
        thickness.push(height);
        slowness.push(velocity.recip());
        (t0, sum) = (t0 + 2.0 * height / velocity, sum + 2.0 * height * velocity);
        truth.push([top, height, velocity, t0, f64::sqrt(sum / t0)]);
        top += height;
        let stack = LayerStack { thickness: &thickness, slowness: &slowness };
        let times: Vec<f64> = offsets.iter().map(|&x| stack.ray_to(x).1).collect();
        end = times[count - 1].max(end);
        events.extend((layer.get::<Option<bool>>("reflects")? != Some(false)).then_some(times));
    }
    let interval = 1.0 / (SAMPLES_A_PERIOD * frequency);
    let length = (end + 4.0 / frequency) / interval;
    ensure_input!(
        length * count as f64 <= MOST_SAMPLES,
        "the gather would have over {MOST_SAMPLES} samples; lower `frequency` or `traces`"
    );
    let (length, level) = (length as usize, 3f64.sqrt() * call.get::<f64>("noise")?);

    let random = noise(count * length, call.get::<usize>("seed")? as u64);
    let headers = Table::new().with("offset", offsets)?.with("delay", vec![0.0; count])?;
    let mut samples = Array2::zeros([count, length]);
    for (((trace, at), sample), noise) in samples.indexed_iter_mut().zip(random) {
        let event = |times: &Vec<f64>| ricker(frequency, at as f64 * interval - times[trace]);
        *sample = (events.iter().map(event).sum::<f64>() + level * noise) as f32;
    }
    let gather = Gather::from_array(headers, samples, interval)?;
    Ok(outputs! {
        "gather" => Records::new(vec![gather]),
        "truth" => Table::from_rows(["top", "thickness", "velocity", "t0", "rms_velocity"], &truth)?,
    })
}
