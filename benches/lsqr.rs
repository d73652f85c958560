//! Times LSQR on an eikonal Jacobian, on two threads: `cargo bench --bench lsqr -- FOLDER`.
//!
//! It prints the seconds, and saves the problem and its answer for tests/peers/compare_lsqr.py.

mod support;

use std::{path::PathBuf, time::Instant};
use tomoflow_engine::{PluginSearch, Registry, on_test_threads};
use tomoflow_sdk::inverse::{LinearProblem, Solver};
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::{plugin_entry, prelude::*};

const ITERATIONS: usize = 30;
const ROUNDS: usize = 7;

fn main() -> Result<()> {
    let linked = vec![plugin_entry!(tomoflow_solve::plugin)];
    let registry = Registry::load(&PluginSearch { linked, ..Default::default() })?;
    let limits = outputs! { "iterations" => ITERATIONS, "tolerance" => 0.0 };
    let solver: Solver =
        registry.run_node("solve.lsqr", limits, Vec::new(), &TestHost::new())?.get("solver")?;
    let operator = support::jacobian(240, 61)?;
    let matrix = operator.matrix()?.context("the Jacobian offers no matrix")?;
    let problem =
        LinearProblem { operator, target: noise(matrix.rows(), 1).into(), tolerance: None };
    let (mut least, mut answer) = (f64::INFINITY, Array::from(Vec::new()));
    for _ in 0..ROUNDS {
        let start = Instant::now();
        answer = on_test_threads(true, || solver.solve(problem.clone()))??.x;
        least = least.min(start.elapsed().as_secs_f64());
    }
    println!("{least} s for {ITERATIONS} iterations");
    let Some(folder) =
        std::env::args().skip(1).find(|word| !word.starts_with("--")).map(PathBuf::from)
    else {
        return Ok(());
    };
    let entries = (0..matrix.rows()).flat_map(|row| {
        let (columns, values) = matrix.row(row);
        columns
            .iter()
            .zip(values)
            .flat_map(move |(&column, &value)| [row as f64, column.into(), value])
    });
    for (name, numbers) in
        [("entries", entries.collect()), ("target", problem.target), ("x", answer)]
    {
        let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        std::fs::write(folder.join(name), bytes)?;
    }
    Ok(())
}
