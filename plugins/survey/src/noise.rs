//! Synthetic picks: predicted times with seeded noise.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use tomoflow_geo::stats;
use tomoflow_sdk::prelude::*;

/// What `forward.predict` adds to a pick table.
const PREDICTED_COLUMNS: [&str; 5] = ["used", "predicted", "residual", "error_used", "outlier"];

pub fn node() -> Node {
    Node::new(
        "survey.noise",
        "Turns predicted times into picks with Gaussian or uniform noise.",
        run,
    )
    .input(Input::of::<Table>("predicted", "A pick table with a column `predicted`."))
    .param(
        Param::number("error", "The part of the standard deviation that all picks share.")
            .unit("s")
            .default(0.0)
            .min(0),
    )
    .param(
        Param::number("relative_error", "The part that grows with the time.")
            .default(0.0)
            .min(0)
            .max(1),
    )
    .param(
        Param::number("peak_error", "A part that all picks share, as a share of the longest time.")
            .default(0.0)
            .min(0)
            .max(1),
    )
    .param(
        Param::choice(
            "distribution",
            &["gaussian", "uniform"],
            "Uniform noise reaches √3 standard deviations.",
        )
        .default("gaussian"),
    )
    .param(Param::integer("seed", "The same seed gives the same noise.").default(1).min(0))
    .output(Output::of::<Table>("picks", "The pick table with `t`, and `err` if there is noise."))
    .example(Example::new().set("error", 0.0005))
}

fn run(call: &Call) -> Result<Record> {
    let predicted: Table = call.get("predicted")?;
    let (absolute, relative): (f64, f64) = (call.get("error")?, call.get("relative_error")?);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(call.get::<usize>("seed")? as u64);
    let exact = predicted.numbers("predicted")?;
    let longest = stats::range(exact.iter().copied()).1.max(0.0);
    let absolute = absolute + call.get::<f64>("peak_error")? * longest;
    let uniform = call.get::<String>("distribution")? == "uniform";
    let mut draw = || -> f64 {
        if uniform {
            3_f64.sqrt() * random.random_range(-1.0..1.0)
        } else {
            random.sample(StandardNormal)
        }
    };
    let errors: Array = exact.iter().map(|time| absolute + relative * time).collect();
    let times: Array =
        exact.iter().zip(errors.iter()).map(|(time, error)| time + error * draw()).collect();
    let mut kept =
        predicted.columns().filter(|(name, _)| !PREDICTED_COLUMNS.contains(name) && *name != "err");
    let picks = kept
        .try_fold(Table::new(), |table, (name, column)| table.with(name, column.clone()))?
        .with("t", times)?;
    Ok(
        outputs! { "picks" => if absolute + relative > 0.0 { picks.with("err", errors)? } else { picks } },
    )
}
