//! `io.write-rays`.

use super::{csv::Csv, name_param, stem};
use tomoflow_geo::{Rays, Velocity};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    let help = "Writes ray paths as CSV: `pick, x, y, z`, from source to receiver, in the user's \
                coordinates to the millimetre. `pick` is the row of the pick table, from 1.";
    Node::new("io.write-rays", help, run)
        .input(Input::of::<Rays>("rays", "The paths."))
        .input(Input::of::<Velocity>("velocity", "The model that they were traced through."))
        .param(name_param().default("rays"))
        .param(Param::integer("points", "The most points to keep of a ray.").min(2).default(20))
        .check(|call| stem(call, &["csv"]).map(drop))
        .example(Example::new())
}

fn run(call: &Call) -> Result<Record> {
    let (rays, Velocity { frame, .. }): (Rays, _) = (call.get("rays")?, call.get("velocity")?);
    let (most, mut csv): (usize, _) = (call.get("points")?, Csv::new(["pick", "x", "y", "z"]));
    for pick in 0..rays.count() {
        let path = rays.path(pick);
        let kept = path.len().min(most);
        for rank in 0..kept {
            csv.number(pick as f64 + 1.0);
            for value in frame.to_user(path[rank * (path.len() - 1) / (kept - 1).max(1)]) {
                csv.number((value * 1e3).round() / 1e3);
            }
            csv.end_row();
        }
    }
    call.write_file(&format!("{}.csv", stem(call, &["csv"])?), csv.finish())?;
    Ok(Record::new())
}
