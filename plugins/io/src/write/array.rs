//! `io.write-array`.

use super::{name_param, rsf, stem};
use tomoflow_sdk::prelude::*;

pub fn node() -> Node {
    Node::new(
        "io.write-array",
        "Writes an array as RSF: the header NAME.rsf, and 32-bit floats in NAME.bin.",
        run,
    )
    .input(Input::of::<Sampled>("array", "The array. Its last axis becomes axis 1."))
    .param(name_param())
    .check(|call| stem(call, &["rsf"]).map(drop))
    .example(Example::new().set("name", "model"))
}

fn run(call: &Call) -> Result<Record> {
    rsf::write(call, &stem(call, &["rsf"])?, &call.get("array")?, "")?;
    Ok(Record::new())
}
