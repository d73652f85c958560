//! Velocities from the moveout of a gather.

mod arrange;
mod dix;
mod forward;
mod gather;
mod hyperbola;
mod layers;
mod linear;
mod observations;
mod panels;
mod ray;
mod scan;
mod synthetic;

#[cfg(test)]
mod tests;

use tomoflow_sdk::prelude::*;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("moveout", env!("CARGO_PKG_VERSION"))
        .node(synthetic::node())
        .node(gather::node())
        .node(linear::node())
        .node(scan::node())
        .node(panels::node())
        .node(dix::node())
        .node(observations::node())
        .node(layers::node())
        .node(forward::node())
        .node(arrange::node())
        .node(layers::table_node())
}

/// A column whose numbers must all be above zero.
fn positive(table: &Table, name: &str) -> Result<Array> {
    let numbers = table.numbers(name)?;
    match numbers.iter().position(|&number| !(number.is_finite() && number > 0.0)) {
        Some(row) => Err(bad_input!(
            "data row {}: `{name}` must be a number above zero; mend or remove the row",
            row + 1
        )),
        None => Ok(numbers.clone()),
    }
}
