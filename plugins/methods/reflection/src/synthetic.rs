//! `reflection.synthetic`: reflectors described by hand, and a layout repeated for each.

use tomoflow_geo::{Reflector, even_steps, stats};
use tomoflow_sdk::prelude::*;

/// Depth points for each interval between the given elevations.
const PIECES: usize = 16;

record! {
    struct Described {
        elevations: Vec<f64>,
    }
}

pub fn node() -> Node {
    let help = "Lays reflectors under a planned line, and repeats its pairs for each, for a synthetic test.";
    let elevations = Param::number(
        "elevations",
        "At even steps from the first sensor to the last, joined smoothly.",
    )
    .unit("m")
    .list();
    Node::new("reflection.synthetic", help, run)
        .input(Input::of::<Table>("picks", "`sx, sz, rx, rz` of each pair."))
        .param(Param::group("reflectors", "Reflector 1, then 2, and so on.", [elevations]).list())
        .param(Param::boolean("first_arrivals", "Keep the pairs as phase 0 too.").default(false))
        .output(Output::of::<Table>("picks", "The pairs with `phase`."))
        .output(Output::of::<Table>("reflectors", "`phase, x, z`."))
        .check(|call| {
            let all: Vec<Described> = call.get("reflectors")?;
            let sound = !all.is_empty() && all.iter().all(|one| one.elevations.len() > 1);
            ensure_input!(
                sound,
                "give at least one reflector, and two or more `elevations` for each"
            );
            Ok(())
        })
        .example(Example::new().set("reflectors", json!([{"elevations": [-12.0, -14.0]}])))
}

fn run(call: &Call) -> Result<Record> {
    let (picks, described): (Table, Vec<Described>) = (call.get("picks")?, call.get("reflectors")?);
    let (first, last) =
        stats::range(picks.numbers("sx")?.iter().chain(picks.numbers("rx")?.iter()).copied());
    ensure_input!(first < last, "the sensors must spread along x");
    let places =
        |intervals: usize| even_steps(first, (last - first) / intervals as f64, intervals + 1);
    let reflector = |(phase, Described { elevations }): (u32, Described)| {
        let intervals = elevations.len() - 1;
        let given =
            Reflector { z: elevations, ..Reflector::new(phase, places(intervals), |_| 0.0) };
        Reflector::new(phase, places(PIECES * intervals), |x| given.elevation(x))
    };
    let reflectors: Vec<Reflector> = (1..).zip(described).map(reflector).collect();
    let (pairs, lowest) = (picks.rows(), usize::from(!call.get::<bool>("first_arrivals")?));
    let rows = || lowest * pairs..(reflectors.len() + 1) * pairs;
    let repeated = picks.select(&rows().map(|row| row % pairs).collect::<Vec<_>>());
    Ok(outputs! {
        "picks" => repeated.with("phase", rows().map(|row| (row / pairs) as f64).collect::<Array>())?,
        "reflectors" => Reflector::table(&reflectors)?,
    })
}
