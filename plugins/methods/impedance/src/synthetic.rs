//! A section and two wells with a known answer: folded beds, a fault, a rotated Ricker wavelet and
//! white noise. The traces come from exact coefficients at exact times.

use crate::logs::depth::gardner;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use tomoflow_geo::{Checkshots, Gather, Records, Well, Wells};
use tomoflow_numerics::wavelet::{ricker, rotated};
use tomoflow_numerics::{interpolate::or_zero, vector::norm};
use tomoflow_sdk::{Axis, prelude::*};

const FIRST_TIME: f64 = 1.0;
/// The beds reach so far above and below the section, in seconds.
const MARGIN: f64 = 0.15;
/// The wavelet's table has this step, and so many samples at each side of time 0.
const PULSE: (f64, usize) = (0.00025, 320);
const FREQUENCY: f64 = 30.0;
/// Metres between a log's samples.
const LOG_STEP: f64 = 0.5;

pub fn node() -> Node {
    let help = "Makes a section over folded and faulted beds, with two wells, a Ricker \
                wavelet of 30 Hz and white noise.";
    Node::new("impedance.synthetic", help, run)
        .param(Param::integer("traces", "How many traces.").default(100).min(4).max(2000))
        .param(Param::integer("samples", "The samples in a trace.").default(300).min(100).max(5000))
        .param(
            Param::number("interval", "The time between samples.")
                .unit("s")
                .default(0.002)
                .min(0.001)
                .max(0.004),
        )
        .param(Param::number("phase", "The wavelet's phase.").unit("degrees").default(30))
        .param(
            Param::number("noise", "The noise, as a share of the clean section's RMS.")
                .default(0.15)
                .min(0)
                .max(10),
        )
        .param(
            Param::number("shift", "How much too early the checkshots are.")
                .unit("s")
                .default(0.006)
                .min(-0.1)
                .max(0.1),
        )
        .param(Param::integer("seed", "Chooses the beds and the noise.").default(1).min(0))
        .output(Output::of::<Records>("lines", "The section, as one gather."))
        .output(Output::of::<Wells>("wells", "A fifth of the way from each end."))
        .output(Output::of::<Sampled>("truth", "The acoustic impedance."))
        .output(Output::of::<Records>("impedances", "The same, as one gather."))
        .output(Output::of::<Table>("pulse", "The wavelet, as `t` and `amplitude`."))
        .example(Example::new())
}

/// A bed's top in two-way time, and its velocity.
type Bed = (f64, f64);

fn impedance(velocity: f64) -> f64 {
    velocity * gardner(velocity)
}

fn well(beds: &[Bed], trace: usize, name: &str, shift: f64) -> Well {
    let (mut time, mut depth, mut rows) = (beds[0].0, 1000.0, Vec::new());
    while let Some(&[(_, velocity), _]) = beds.windows(2).find(|pair| time < pair[1].0) {
        rows.push([depth, time - shift, velocity]);
        (time, depth) = (time + 2.0 * LOG_STEP / velocity, depth + LOG_STEP);
    }
    let curve = |step: usize, of: fn(&[f64; 3]) -> f64| {
        rows.iter().step_by(step).map(of).collect::<Array>()
    };
    Well {
        name: name.into(),
        file: name.into(),
        trace: trace + 1,
        depth: curve(1, |row| row[0]),
        slowness: curve(1, |row| row[2].recip()),
        shear_slowness: Some(curve(1, |row| 2.0 / row[2])),
        density: Some(curve(1, |row| gardner(row[2]))),
        checkshots: Some(Checkshots {
            file: name.into(),
            depth: curve(100, |row| row[0]),
            time: curve(100, |row| row[1]),
        }),
    }
}

fn run(call: &Call) -> Result<Record> {
    let (traces, length): (usize, usize) = (call.get("traces")?, call.get("samples")?);
    let interval: f64 = call.get("interval")?;
    let mut random = ChaCha8Rng::seed_from_u64(call.get::<usize>("seed")? as u64);
    let (time, mut flat, mut top) =
        (Axis::new("Time", "s", FIRST_TIME, interval), Vec::new(), FIRST_TIME - MARGIN);
    while top < time.at(length) + MARGIN {
        flat.push((top, (2000.0 + 700.0 * top.min(3.0)) * random.random_range(0.87..1.13)));
        top += 0.004 + 0.045 * random.random::<f64>().powi(2);
    }
    let beds = |trace: usize| -> Vec<Bed> {
        let x = trace as f64 / traces as f64;
        let relief = (0.025 * (5.0 * x).cos() + if x > 0.55 { 0.012 } else { 0.0 })
            * (traces as f64 / 50.0).min(1.0);
        flat.iter()
            .map(|&(top, velocity)| {
                (top + relief, velocity * (1.0 + 0.03 * (4.0 * x + 300.0 * top).sin()))
            })
            .collect()
    };
    let lags: Vec<f64> =
        (0..=2 * PULSE.1).map(|at| (at as f64 - PULSE.1 as f64) * PULSE.0).collect();
    let zero_phase: Vec<f64> = lags.iter().map(|&lag| ricker(FREQUENCY, lag)).collect();
    let pulse = rotated(&zero_phase, call.get::<f64>("phase")?.to_radians());
    let (mut section, mut truth) = (Vec::new(), Vec::new());
    for beds in (0..traces).map(beds) {
        for time in (0..length).map(|at| time.at(at)) {
            let (mut amplitude, mut mean) = (0.0, impedance(beds[0].1).ln());
            for pair in beds.windows(2) {
                let ([above, below], lag) =
                    ([pair[0].1, pair[1].1].map(impedance), time - pair[1].0);
                amplitude += (below - above) / (below + above)
                    * or_zero(&pulse, lag / PULSE.0 + PULSE.1 as f64);
                mean += (below / above).ln() * (lag / interval + 0.5).clamp(0.0, 1.0);
            }
            section.push(amplitude);
            truth.push(mean.exp());
        }
    }
    let noise = call.get::<f64>("noise")? * norm(&section) / (section.len() as f64).sqrt();
    section.iter_mut().for_each(|value| *value += noise * random.sample::<f64, _>(StandardNormal));
    let headers = Table::new()
        .with("delay", vec![FIRST_TIME; traces])?
        .with("file", vec![String::from("the example"); traces])?;
    let records = |values: &[f64]| -> Result<Records> {
        Ok(Records::new(vec![Gather::new(
            headers.clone(),
            values.iter().map(|&value| value as f32).collect(),
            interval,
        )?]))
    };
    let shift = call.get("shift")?;
    let wells = [(traces / 5, "West"), (4 * traces / 5, "East")]
        .map(|(trace, name)| well(&beds(trace), trace, name, shift));
    let axes = vec![Axis::new("Trace", "", 1.0, 1.0), time];
    Ok(outputs! {
        "lines" => records(&section)?,
        "wells" => Wells { wells: wells.into() },
        "impedances" => records(&truth)?,
        "truth" => Sampled::new(Array::from(truth).reshaped(&[traces, length])?, axes, "Acoustic impedance", "kg/m²/s")?,
        "pulse" => Table::new().with("t", lags)?.with("amplitude", pulse)?,
    })
}
