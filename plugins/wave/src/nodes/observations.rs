//! `wave.reflections`: the samples that a migration fits, and its unknowns.

use super::{pulse_port, sampling, straight_time};
use crate::Wavelet;
use crate::recording::positions;
use crate::wavelet::RICKER_BAND;
use tomoflow_geo::{Records, Velocity, memory};
use tomoflow_numerics::taper::ramp;
use tomoflow_sdk::fields::Field;
use tomoflow_sdk::inverse::{Block, Observations, Parameterisation};
use tomoflow_sdk::prelude::*;

/// The error of a sample, over the RMS of those that are fitted.
const ERROR: f64 = 0.1;
/// With the copies that a solver makes.
const BYTES_A_SAMPLE: f64 = 80.0;

pub fn node() -> Node {
    let help = "Lists the samples of shot records for a migration, and gives its unknowns: a relative \
                change in slowness at each node. Dead traces are left out.";
    Node::new("wave.reflections", help, run)
        .input(Input::of::<Records>("records", "A gather for each shot."))
        .input(Input::of::<Velocity>("velocity", "A smooth model."))
        .input(pulse_port())
        .param(
            Param::boolean("mute", "Leave out each trace until its direct wave has passed.")
                .default(true),
        )
        .output(Output::of::<Observations>("reflected", "All the traces, end to end."))
        .output(Output::of::<Parameterisation>("scatterers", "The unknowns, which start at 0."))
        .example(Example::new().set("mute", false))
}

fn run(call: &Call) -> Result<Record> {
    let (records, model): (Records, Velocity) = (call.get("records")?, call.get("velocity")?);
    let (wavelet, mutes): (_, bool) =
        (Wavelet::from_table(&call.get("source_pulse")?)?, call.get("mute")?);
    let (velocity_at, period, passed) =
        (model.interpolator(), RICKER_BAND / wavelet.highest(), wavelet.end());
    let (count, mut values, mut weights) = (records.count()?, Vec::new(), Vec::new());
    for index in 0..count {
        let gather = records.gather(index)?;
        if index == 0 {
            let bytes = BYTES_A_SAMPLE * (count * gather.samples.len()) as f64;
            memory::ensure_fits(
                bytes,
                "migrating these records",
                "migrate fewer shots at a time with `select`",
            )?;
        }
        let (sampling, (source, receivers)) =
            (sampling(&gather)?, positions(&gather.headers, &model.grid, model.frame)?);
        for (trace, receiver) in receivers.into_iter().enumerate() {
            let samples = gather.trace(trace);
            let is_dead = gather.header("dead", trace) > 0.0
                || samples.iter().all(|&one| one == 0.0)
                || samples.iter().any(|one| !one.is_finite());
            let start = if mutes {
                straight_time(&velocity_at, source, receiver) + passed
            } else {
                f64::NEG_INFINITY
            };
            for (at, &sample) in samples.iter().enumerate() {
                weights.push(if is_dead {
                    0.0
                } else {
                    ramp((sampling.time(at) - start) / period)
                });
                values.push(if is_dead { 0.0 } else { f64::from(sample) });
            }
        }
    }
    let power: f64 =
        values.iter().zip(&weights).map(|(value, weight)| (value * weight).powi(2)).sum();
    ensure_input!(
        power > 0.0,
        "the records hold nothing after their direct waves; check the model, or set `mute` to false"
    );
    let error = ERROR * (power / weights.iter().sum::<f64>()).sqrt();
    let reflected = Observations {
        values: values.into(),
        errors: weights.iter().map(|weight| error / weight.max(1e-6)).collect(),
        used: weights.iter().map(|&weight| u8::from(weight > 1e-6)).collect(),
        unit: String::new(),
        error_model: "a tenth of the reflections' RMS".into(),
        errors_are_assumed: Some(true),
    };
    let (grid, name) = (&model.grid, "image");
    let axes = [&grid.y, &grid.x, &grid.depth]
        .into_iter()
        .filter(|axis| axis.len() > 1)
        .cloned()
        .collect();
    let block = Block {
        name: name.into(),
        unit: "1".into(),
        offset: 0,
        axes,
        zones: None,
        anisotropy: None,
        stiffness: None,
    };
    let unknowns =
        Parameterisation::unbounded(Field::new(name, "1", grid.nodes()), vec![0.0; grid.nodes()])?;
    Ok(
        outputs! { "reflected" => reflected, "scatterers" => Parameterisation { blocks: vec![block], ..unknowns } },
    )
}
