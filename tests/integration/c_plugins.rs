//! Plugins in C, built with today's headers.

use crate::support::{Finished, Sandbox, field_data};
use std::env::consts::DLL_EXTENSION;
use std::process::Command;

fn figure(sandbox: &Sandbox, out: &str, name: &str) -> f64 {
    sandbox.json(&format!("{out}/summary.json"))[name].as_f64().unwrap()
}

/// Builds a source file of the repository in the sandbox, and gives the library's name.
fn build(sandbox: &Sandbox, source: &str) -> String {
    let (library, mut compiler) = (format!("plugin.{DLL_EXTENSION}"), Command::new("cc"));
    compiler.args(["-std=c99", "-O1", "-Wall", "-Wextra", "-Werror", "-pedantic", "-shared"]);
    compiler.args(["-fPIC", "-Icore/abi/include", source, "-lm", "-o"]).arg(sandbox.path(&library));
    Finished::from(compiler.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap()).succeeds();
    library
}

#[test]
fn the_check_fails_an_operator_that_mishandles_the_overwrite_mode() {
    let sandbox = Sandbox::new();
    let library = build(&sandbox, "tests/fixtures/overwrite.c");
    sandbox
        .tomoflow(&["plugin", "check", &library])
        .exits(1)
        .prints("example 1, `operator`: dot test, 3 by 3")
        .prints("example 2, `operator`: dot test: without TF_ACCUMULATE the operator must")
        .prints("example 3, `operator`: dot test: without TF_ACCUMULATE the adjoint must")
        .prints("example 4, `operator`: dot test: without TF_ACCUMULATE the operator must")
        .prints("3 failed");
}

#[test]
fn the_example_s_step_rule_objective_and_misfit_pass_their_checks() {
    let sandbox = Sandbox::new();
    let library = build(&sandbox, "examples/c/parts.c");
    sandbox
        .tomoflow(&["plugin", "check", &library])
        .succeeds()
        .prints("`rule`: known answer")
        .prints("`objective`: it takes `slowness`")
        .prints("`objective`: gradient test")
        .prints("`misfit`: adjoint source test");
}

#[test]
fn a_step_rule_in_c_minimises_an_objective_in_c() {
    let sandbox = Sandbox::new();
    let library = build(&sandbox, "examples/c/parts.c");
    sandbox.flow(&[
        "layout: {use: survey.spread, receivers: 6, spacing: 4, sources: 2}",
        "survey: {use: survey.geometry, picks: layout}",
        "grid: {use: model.grid, survey: survey, cell_size: 2, depth: 8}",
        "start: {use: model.layers, survey: survey, grid: grid, layers: [{velocity: 900, gradient: 100}]}",
        "cells: {use: model.cells, start: start}",
        "conjugate: {use: parts.conjugate}",
        "target: {use: parts.uniform, grid: grid, velocity: 1500}",
        "invert: {use: solve.descent, steps: conjugate, objective: target, model: cells}",
        "found: {use: model.velocity, model: cells, solution: invert, grid: grid, survey: survey}",
        "write: {use: io.write-velocity, velocity: found}",
    ]);
    sandbox.tomoflow(&["run", "flow.yaml", "--plugin-path", &library]).succeeds();
    let velocities = sandbox.csv("out/flow/velocity.csv").numbers("velocity");
    let is_found = |velocity: &f64| (velocity - 1500.0).abs() < 1.0;
    assert!(velocities.len() > 20 && velocities.iter().all(is_found), "{velocities:?}");
}

#[test]
fn a_step_rule_in_c_fits_a_refraction_line() {
    let sandbox = Sandbox::new();
    let library = build(&sandbox, "examples/c/parts.c");
    let mut run =
        sandbox.command(&["run", "refraction", "--out", "out", "--plugin-path", &library]);
    for setting in ["optimiser=descent", "step_rule=parts.conjugate", "weight=100", "iterations=40"]
    {
        run.args(["--set", setting]);
    }
    Finished::from(run.output().unwrap()).succeeds();
    assert!(figure(&sandbox, "out", "chi2") < 1.5, "{}", sandbox.read("out/summary.json"));
}

#[test]
#[ignore = "needs the field data"]
fn the_scaffold_builds_passes_its_test_and_fits_a_field_line() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["plugin", "new", "my-arcs", "--lang", "c"]).succeeds();
    let (tomoflow, mut make) = (sandbox.command(&[]), Command::new("make"));
    make.current_dir(sandbox.path("my-arcs")).env("TOMOFLOW", tomoflow.get_program());
    make.envs(tomoflow.get_envs().filter_map(|(name, value)| Some((name, value?))));
    make.args(["test", "CFLAGS=-O2 -Wall -Wextra -Werror -pedantic"]);
    Finished::from(make.output().unwrap()).succeeds();
    let chi2 = figure(&sandbox, "my-arcs/out/flow", "chi2");
    assert!(chi2 < 1.5, "{chi2}");

    let picks = field_data("koenigsee/koenigsee.sgt");
    let picks = format!("picks={}", picks.display());
    sandbox.tomoflow(&["run", "my-arcs/flow.yaml", "--set", &picks]).succeeds();
    // pyGIMLi fits this line to 0.69 ms.
    let rms = figure(&sandbox, "out/flow", "rms");
    assert!(rms < 0.69e-3, "{rms} s");
}
