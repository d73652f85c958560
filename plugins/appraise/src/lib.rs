//! How well an inversion's answer is known.
//!
//! The nodes give tables. `fields` has a row for each value of the model, which for a velocity
//! model is each node of its grid. `facts` has one row, and says how the fields were found.

mod backus_gilbert;
mod checkerboard;
mod layout;
mod least_squares;
mod linearised;
mod normal;
mod places;
mod point_spread;
mod posterior;
mod rerun;
mod singular;
mod sparse;
mod symmetry;
mod thomsen;
mod trade_off;

#[cfg(test)]
mod tests;

use tomoflow_sdk::prelude::*;

/// The nodes of this plugin.
pub fn plugin() -> Plugin {
    Plugin::new("appraise", env!("CARGO_PKG_VERSION"))
        .node(singular::node())
        .node(posterior::node())
        .node(point_spread::node())
        .node(backus_gilbert::node())
        .node(trade_off::node())
        .node(symmetry::node())
        .node(thomsen::node())
        .node(rerun::restart_node())
        .node(rerun::resample_node())
        .node(rerun::scatter_node())
        .node(checkerboard::node())
        .node(checkerboard::recovery_node())
        .node(places::table_node())
}

fn fields_port(help: &str) -> Output {
    Output::of::<Table>("fields", &format!("A row for each value of the model: {help}"))
}

fn facts_port() -> Output {
    Output::of::<Table>("facts", "One row: the method, and the figures that sum up the result.")
}

fn facts(words: &[(&str, &str)], numbers: &[(&str, f64)]) -> Result<Table> {
    let table = words
        .iter()
        .try_fold(Table::new(), |table, &(name, text)| table.with(name, vec![text.to_string()]))?;
    numbers.iter().try_fold(table, |table, &(name, number)| table.with(name, vec![number]))
}

fn seed_param() -> Param {
    Param::integer("seed", "The same seed gives the same result.").default(1).min(0)
}

/// One of many independent streams of random numbers from a seed.
fn random(seed: usize, stream: usize) -> rand_chacha::ChaCha8Rng {
    use rand::SeedableRng;
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed as u64);
    random.set_stream(stream as u64);
    random
}
