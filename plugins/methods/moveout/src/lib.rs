//! Velocities from the moveout of a gather.

mod arrange;
mod curve;
mod dix;
mod forward;
mod layers;
mod linear;
mod observations;
mod panels;
mod ray;
mod scan;
mod spread;
mod synthetic;

#[cfg(test)]
mod tests;

use tomoflow_sdk::prelude::*;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("moveout", env!("CARGO_PKG_VERSION"))
        .node(synthetic::node())
        .node(spread::node())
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

fn table_of<const N: usize>(names: [&str; N], rows: &[[f64; N]]) -> Result<Table> {
    let column = |at: usize| rows.iter().map(|row| row[at]).collect::<Array>();
    (0..N).try_fold(Table::new(), |table, at| table.with(names[at], column(at)))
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
