//! `downhole.synthetic`: the times of a test in level layers.

use crate::picks::WAVES;
use crate::ray::Ground;
use tomoflow_sdk::{prelude::*, testing::noise};

pub fn node() -> Node {
    let help = "Makes the P and S times of a downhole test in level layers, with uniform noise.";
    let positive = |name, help, unit| Param::number(name, help).unit(unit).positive();
    let fields = [
        positive("thickness", "The layer's thickness.", "m"),
        positive("vp", "Its P velocity.", "m/s"),
        positive("vs", "Its S velocity.", "m/s"),
    ];
    let depths = "How many depths, evenly spaced down to the base of the last layer.";
    let error = "The standard deviation of the P times. That of the S times is twice as large.";
    Node::new("downhole.synthetic", help, run)
        .param(Param::group("layers", "The layers, from the top.", fields).list())
        .param(Param::integer("depths", depths).default(30).min(1).max(1000))
        .param(Param::number("offset", "From the source to the hole.").unit("m").min(0).default(2))
        .param(positive("error", error, "s").default(1e-4))
        .param(Param::integer("seed", "Chooses the noise.").min(0).default(1))
        .output(Output::of::<Table>("downhole", "The times, as `io.downhole` gives them."))
        .output(Output::of::<Table>("truth", "`wave, top, thickness, velocity`."))
        .example(Example::new().set("layers", json!([{"thickness": 30, "vp": 900, "vs": 300}])))
}

fn run(call: &Call) -> Result<Record> {
    let (layers, count): (Vec<Record>, usize) = (call.get("layers")?, call.get("depths")?);
    ensure_input!((1..=1000).contains(&layers.len()), "give from 1 to 1000 `layers`");
    let (offset, error): (f64, f64) = (call.get("offset")?, call.get("error")?);
    let field = |name| layers.iter().map(|layer| layer.get(name)).collect::<Result<Vec<f64>>>();
    let (thickness, mut times, mut truth) = (field("thickness")?, Vec::new(), Vec::new());
    let random = noise(2 * count, call.get::<usize>("seed")? as u64);
    for (velocities, error) in [(field("vp")?, error), (field("vs")?, 2.0 * error)] {
        let slowness: Vec<f64> = velocities.iter().map(|velocity| velocity.recip()).collect();
        let mut top = 0.0;
        for (&thickness, velocity) in thickness.iter().zip(velocities) {
            truth.push([top, thickness, velocity]);
            top += thickness;
        }
        for depth in (1..=count).map(|at| top * at as f64 / count as f64) {
            let ground = Ground { thickness: &thickness, slowness: &slowness };
            let noise = 3_f64.sqrt() * error * random[times.len()];
            times.push([depth, offset, ground.first_arrival(offset, depth).0 + noise, error]);
        }
    }
    let waves = |each: usize| WAVES.map(|wave| vec![wave.to_owned(); each]).concat();
    let times = Table::from_rows(["depth", "offset", "t", "err"], &times)?;
    let truth = Table::from_rows(["top", "thickness", "velocity"], &truth)?;
    Ok(outputs! {
        "downhole" => times.with("wave", waves(count))?,
        "truth" => truth.with("wave", waves(layers.len()))?,
    })
}
