//! `water.datum`: picks as if their sensors lay on the seabed.

use crate::layer::Water;
use tomoflow_geo::{Point, Survey, distance};
use tomoflow_sdk::inverse::Observations;
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Lowers the sensors in the water to the seabed, and takes about the time in the \
                water off their picks. It is close enough to choose a grid and a start model.";
    Node::new("water.datum", help, run)
        .input(Input::of::<Survey>("survey", "The survey, whose ground is the seabed."))
        .input(Input::of::<Observations>("observations", "Its times."))
        .input(Water::port())
        .output(Output::of::<Survey>("survey", "The survey on the seabed."))
        .output(Output::of::<Observations>(
            "observations",
            "The times in the ground. Direct waves are not used.",
        ))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (survey, data): (Survey, Observations) = (call.get("survey")?, call.get("observations")?);
    ensure_input!(
        data.values.len() == survey.count(),
        "the observations must come from this survey"
    );
    let velocity = Water::read(call)?.velocity;
    let height = |[x, y, z]: Point| z - survey.ground.elevation(x, y);
    let lowered = |point @ [x, y, z]: Point| [x, y, z - height(point).max(0.0)];
    let in_ground = |pick: usize| {
        let (ends, time) = ([survey.source(pick), survey.receiver(pick)], data.values[pick]);
        let [water, burial] =
            [1.0, -1.0].map(|up| ends.map(|end| (up * height(end)).max(0.0)).iter().sum::<f64>());
        let (offset, along) = (survey.offset(pick), distance(lowered(ends[0]), lowered(ends[1])));
        if water == 0.0 {
            time
        } else if burial > 0.1 * along {
            // Into a borehole: a straight path, of which the water has its share.
            let wet = offset * water / (water + burial);
            along * (time - wet / velocity).max(0.2 * time) / (offset - wet)
        } else if time < 0.99 * offset / velocity {
            // A head wave of slowness p = cos α / v takes t = p x + h sin α / v.
            let angle = water.atan2(along) + (time * velocity / along.hypot(water)).min(1.0).acos();
            along * angle.cos().max(0.15) / velocity
        } else {
            f64::NAN
        }
    };
    let values: Array = (0..survey.count()).map(in_ground).collect();
    let is_used = |pick: usize| u8::from(data.used[pick] != 0 && values[pick] > 0.0);
    let used: Array<u8> = (0..survey.count()).map(is_used).collect();
    ensure_input!(
        used.contains(&1),
        "no pick arrives before the direct wave through water of {velocity} m/s, so none shows the \
         ground; check `water_velocity`, the seabed and the units"
    );
    let [sources, receivers] = [&survey.sources, &survey.receivers]
        .map(|points| points.as_chunks().0.iter().flat_map(|&point| lowered(point)).collect());
    Ok(outputs! {
        "survey" => Survey { sources, receivers, ..survey },
        "observations" => Observations { values, used, ..data },
    })
}
