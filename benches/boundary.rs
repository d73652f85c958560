//! What the plugin boundary adds to an LSQR solve: `cargo bench --bench boundary`.
//!
//! The same solver and the same eikonal Jacobian are timed twice: called directly, and with the
//! solver loaded as a plugin, so that every product goes through the C tables.

mod support;

use anyhow::{Result, ensure};
use std::time::Instant;
use tomoflow_engine::{PluginSearch, Registry};
use tomoflow_sdk::inverse::{LinearProblem, LinearSolution, Solver};
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::{plugin_entry, prelude::*};

const ITERATIONS: usize = 100;
const REPEATS: usize = 10_000;
/// Each comparison alternates between its two sides for this long.
const SECONDS: f64 = 3.0;

/// The shortest time of each task, in seconds. Other work on the machine only ever adds to it.
fn fastest(tasks: [&dyn Fn() -> Result<()>; 2]) -> Result<[f64; 2]> {
    let (began, mut least) = (Instant::now(), [f64::INFINITY; 2]);
    while began.elapsed().as_secs_f64() < SECONDS {
        for (task, least) in tasks.iter().zip(&mut least) {
            let start = Instant::now();
            task()?;
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    Ok(least)
}

/// The seconds that one product gains by crossing from a plugin's solver to its operator.
/// A solver that applies a 1 by 1 matrix many times does little else.
fn cost_of_a_call(registry: &Registry) -> Result<f64> {
    let host = TestHost::new();
    let direct = host.run(&repeater(), "bench.repeat", Record::new())?;
    let crossing = registry.run_node("bench.repeat", Record::new(), Vec::new(), &host)?;
    let operator = SparseMatrix::diagonal(vec![1.0]).into();
    let problem = LinearProblem { operator, target: vec![1.0].into(), tolerance: None };
    let [direct, crossing] = compare([direct.get("solver")?, crossing.get("solver")?], &problem)?;
    Ok((crossing - direct) / REPEATS as f64)
}

fn repeater() -> Plugin {
    let node = Node::new("bench.repeat", "Applies an operator many times.", |_| {
        let solver = Solver::new(|problem| {
            let mut x = vec![0.0; problem.operator.columns()];
            (0..REPEATS).try_for_each(|_| problem.operator.add_adjoint(&problem.target, &mut x))?;
            Ok(LinearSolution { x: x.into(), iterations: REPEATS })
        });
        Ok(outputs! { "solver" => solver })
    });
    Plugin::new("bench", "1.0.0").node(node.output(Output::of::<Solver>("solver", "The solver.")))
}

/// Times a solver called directly, and its twin from the engine.
fn compare([direct, crossing]: [Solver; 2], problem: &LinearProblem) -> Result<[f64; 2]> {
    let solve = |solver: &Solver| solver.solve(problem.clone());
    ensure!(solve(&direct)?.x == solve(&crossing)?.x, "the boundary changed the answer");
    fastest([&|| solve(&direct).map(drop), &|| solve(&crossing).map(drop)])
}

fn main() -> Result<()> {
    let linked = vec![plugin_entry!(tomoflow_solve::plugin), plugin_entry!(repeater)];
    let registry = Registry::load(&PluginSearch { linked, ..Default::default() })?;
    let call = cost_of_a_call(&registry)?;
    println!("A product through the boundary takes {:.0} ns more.\n", call * 1e9);
    println!("| Picks | Nodes | Entries | Direct, ms | Through, ms | Difference | Calls' share |");
    println!("| --- | --- | --- | --- | --- | --- | --- |");
    let (host, limits) =
        (TestHost::new(), outputs! { "iterations" => ITERATIONS, "tolerance" => 0.0 });
    for (receivers, sources) in [(24, 5), (48, 15), (120, 31)] {
        let operator = support::jacobian(receivers, sources)?;
        let (rows, columns) = (operator.rows(), operator.columns());
        let entries = operator.matrix()?.context("the Jacobian offers no matrix")?.entries();
        let direct = host.run(&tomoflow_solve::plugin(), "solve.lsqr", limits.clone())?;
        let crossing = registry.run_node("solve.lsqr", limits.clone(), Vec::new(), &host)?;
        let problem = LinearProblem { operator, target: noise(rows, 1).into(), tolerance: None };
        let solvers: [Solver; 2] = [direct.get("solver")?, crossing.get("solver")?];
        let products = 2 * solvers[0].solve(problem.clone())?.iterations + 1;
        let [direct, crossing] = compare(solvers, &problem)?;
        println!(
            "| {rows} | {columns} | {entries} | {:.2} | {:.2} | {:+.2} % | {:.3} % |",
            direct * 1e3,
            crossing * 1e3,
            100.0 * (crossing / direct - 1.0),
            100.0 * call * products as f64 / direct
        );
    }
    Ok(())
}
