//! The linear solvers and the optimisers.

use super::nodes;
use crate::support::{Sandbox, field_data};
use serde_json::Value as Json;

/// SciPy 1.17.1's LSQR on [`seeded_equations`] after 1, 2 and 3 iterations, from
/// `compare_scipy.py --iterates`.
const SCIPY_ITERATES: [[f64; 5]; 3] = [
    [
        0.21869145803128545,
        0.14382860132850578,
        -0.11892034944091631,
        -0.15799857243455648,
        0.2259718054826225,
    ],
    [
        0.2622447380014618,
        0.030945688460063417,
        -0.14184176382505342,
        -0.2997336688911816,
        0.24736951923194334,
    ],
    [
        0.3270719674049448,
        -0.013181584407143336,
        -0.19471790574774564,
        -0.2882120653015191,
        0.21203646527695647,
    ],
];

/// Twelve equations in five unknowns, from the Lehmer generator.
fn seeded_equations() -> String {
    let mut state = 1_u64;
    let mut draw = || {
        state = state * 48_271 % 2_147_483_647;
        (state as f64 / 2_147_483_647.0 - 0.5).to_string()
    };
    let rows = [(); 12].map(|()| [(); 6].map(|()| draw()).join(","));
    format!("a0,a1,a2,a3,a4,b\n{}\n", rows.join("\n"))
}

fn with_equations(table: &str, solver: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("equations.csv", table);
    sandbox.flow(&[
        "read: {use: io.table, path: equations.csv}",
        &format!("linear: {{use: {solver}}}"),
        "solve: {use: solve.equations, equations: read, solver: linear}",
        "write: {use: io.write-table, table: solve, name: x}",
    ]);
    sandbox
}

#[track_caller]
fn assert_solves(table: &str, solver: &str, expected: &[f64], tolerance: f64) {
    let sandbox = with_equations(table, solver);
    sandbox.tomoflow(&["run", "flow.yaml", "--out", "out"]).succeeds();
    let found = sandbox.csv("out/x.csv").numbers("value");
    let close =
        found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < tolerance);
    assert!(close && found.len() == expected.len(), "{solver}: {found:?} is not {expected:?}");
}

#[test]
fn every_solver_agrees_with_the_closed_form() {
    // The parabola nearest to five points: 25/7 + 1.7 x + 3/14 x².
    let table = "constant,linear,square,b\n1,-2,4,1\n1,-1,1,2\n1,0,0,4\n1,1,1,5\n1,2,4,8\n";
    let solvers = nodes("solve.", "solver");
    assert!(solvers.len() >= 12, "{solvers:?}");
    for solver in solvers {
        let undamped = if solver == "solve.damped-svd" { ", damping: 0" } else { "" };
        assert_solves(table, &format!("{solver}{undamped}"), &[25.0 / 7.0, 1.7, 3.0 / 14.0], 1e-8);
    }
}

#[test]
fn lsqr_takes_the_steps_that_scipy_takes() {
    for (iterations, expected) in (1..).zip(SCIPY_ITERATES) {
        assert_solves(
            &seeded_equations(),
            &format!("solve.lsqr, iterations: {iterations}"),
            &expected,
            1e-12,
        );
    }
}

#[test]
fn equations_that_cannot_be_solved_are_refused_with_a_remedy() {
    for (table, solver, remedy) in [
        ("p,q,b\n1,2,1\n2,4,3\n3,6,2\n", "solve.cholesky", "Add a regulariser"),
        ("p,q,b\n1,2,1\n2,,3\n3,6,2\n", "solve.lsqr", "equation 2 has no number in the column `q`"),
        ("p,q,c\n1,2,1\n2,5,3\n3,6,2\n", "solve.lsqr", "`b`"),
    ] {
        with_equations(table, solver).tomoflow(&["run", "flow.yaml"]).exits(2).says(remedy);
    }
}

#[test]
fn a_section_too_large_for_a_direct_solver_is_refused() {
    let arguments = ["run", "refraction", "--set", "solver=qr", "--set", "linear.max_memory=10"];
    Sandbox::new()
        .tomoflow(&arguments)
        .exits(2)
        .says("unknowns are too many for solve.qr")
        .says("--set solver=lsqr");
}

/// Ten receivers over a slow layer, on a grid of some fifty nodes.
fn small_tomography() -> Sandbox {
    let sandbox = Sandbox::new();
    let flow = "flow: 1
params:
  solver: {type: node, family: solve, gives: solver, default: lsqr}
  regulariser: {type: node, family: regularise, gives: regulariser, default: tikhonov}
  optimiser: {type: node, family: solve, gives: solution, default: gauss-newton}
nodes:
  layout: {use: survey.spread, receivers: 10, spacing: 4, sources: 4, lead: 0}
  planned: {use: survey.geometry, picks: layout}
  grid: {use: model.grid, survey: planned, cell_size: 4, depth: 14}
  truth: {use: model.layers, survey: planned, grid: grid, layers: [{velocity: 600, gradient: 60}]}
  start: {use: model.layers, survey: planned, grid: grid, layers: [{velocity: 750, gradient: 30}]}
  modelling: {use: forward.eikonal, survey: planned, grid: grid}
  times: {use: forward.predict, survey: planned, forward: modelling, velocity: truth}
  picks: {use: survey.noise, predicted: times, error: 0.0002}
  survey: {use: survey.geometry, picks: picks}
  data: {use: survey.observations, survey: survey}
  cells: {use: model.cells, start: start}
  forward: {use: forward.eikonal, survey: survey, grid: grid}
  penalty: {use: $regulariser, model: cells}
  linear: {use: $solver}
  invert: {use: $optimiser, data: data, model: cells, forward: forward, regularisers: [penalty], solver: linear, iterations: 3}
  velocity: {use: model.velocity, solution: invert, model: cells, grid: grid, survey: survey}
  before: {use: forward.predict, survey: survey, forward: forward, velocity: start, observations: data}
  after: {use: forward.predict, survey: survey, forward: forward, velocity: velocity, observations: data}
  write-before: {use: io.write-table, table: before.predicted, name: before}
  write-after: {use: io.write-table, table: after.predicted, name: after}
";
    sandbox.write("flow.yaml", flow);
    sandbox
}

fn residual_length(sandbox: &Sandbox, name: &str) -> f64 {
    let table = sandbox.csv(name);
    let pairs = table.numbers("t").into_iter().zip(table.numbers("predicted"));
    pairs.map(|(time, predicted)| (time - predicted).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn each_solver_with_each_regulariser_lowers_the_misfit_or_is_refused_by_check() {
    let (sandbox, regularisers) = (small_tomography(), nodes("regularise.", "regulariser"));
    assert!(regularisers.len() >= 8, "{regularisers:?}");
    let solvers = nodes("solve.", "solver").into_iter().map(|solver| format!("solver={solver}"));
    for method in solvers.chain(["optimiser=lbfgs".into()]) {
        let mut refused = 0;
        for regulariser in &regularisers {
            let penalty = format!("regulariser={regulariser}");
            let pair = ["flow.yaml", "--set", &method, "--set", &penalty];
            let run = sandbox.tomoflow(&[&["run", "--out", "out"], &pair[..]].concat());
            if run.status != Some(0) {
                let check = sandbox.tomoflow(&[&["check"], &pair[..]].concat());
                assert_eq!(check.status, Some(2), "{method} with {regulariser}:\n{}", run.stderr);
                check.says("penalty");
                refused += 1;
                continue;
            }
            let [before, after] =
                ["out/before.csv", "out/after.csv"].map(|name| residual_length(&sandbox, name));
            assert!(after < 0.5 * before, "{method} with {regulariser}: from {before} to {after}");
        }
        assert!(2 * refused < regularisers.len(), "{method} is refused with most regularisers");
    }
}

#[test]
fn lbfgs_refuses_a_linear_solver() {
    let arguments = ["check", "refraction", "--set", "optimiser=lbfgs", "--set", "solver=qr"];
    Sandbox::new().tomoflow(&arguments).exits(2).says("has no input `solver`");
}

fn lbfgs_summary(settings: &[&str]) -> Json {
    let sandbox = Sandbox::new();
    let arguments = ["run", "refraction", "--out", "out", "--set", "optimiser=lbfgs"];
    sandbox.tomoflow(&[&arguments, settings].concat()).succeeds();
    sandbox.json("out/summary.json")
}

#[test]
fn lbfgs_recovers_the_example() {
    let summary = lbfgs_summary(&[]);
    let figure = |name: &str| summary[name].as_f64().unwrap();
    assert_eq!(summary["stop_reason"], "converged");
    // A model that takes up a quarter of the picks' freedom leaves χ² near 0.7.
    assert!((0.6..1.2).contains(&figure("chi2")) && figure("model_error") < 0.12, "{summary}");
}

#[test]
#[ignore = "needs the field data"]
fn lbfgs_fits_a_field_line_inside_its_bounds() {
    let picks = field_data("koenigsee/koenigsee.sgt");
    let summary = lbfgs_summary(&[
        "--set",
        &format!("picks={}", picks.display()),
        "--set",
        "max_velocity=3500",
    ]);
    let figure = |name: &str| summary[name].as_f64().unwrap();
    assert!(figure("rms") < 0.7e-3 && figure("velocity_max") < 3500.001, "{summary}");
}

#[test]
fn each_basis_and_each_optimiser_recovers_the_crosshole_example() {
    for (basis, optimiser) in
        [("squares", "landweber"), ("triangles", "subspace-search"), ("splines", "covariance")]
    {
        let sandbox = Sandbox::new();
        let parts = [format!("parameterisation={basis}"), format!("optimiser={optimiser}")];
        let run = ["run", "crosshole", "--out", "out", "--set", &parts[0], "--set", &parts[1]];
        sandbox.tomoflow(&run).succeeds();
        let summary = sandbox.json("out/summary.json");
        let figure = |name: &str| summary[name].as_f64().unwrap();
        assert!(figure("chi2") < 1.5 && figure("model_error") < 0.05, "{parts:?}: {summary}");
    }
}

#[test]
fn a_basis_refuses_regions() {
    let regions = "regions=[{depth: [0, 5], velocity: 500}]";
    let arguments = ["check", "refraction", "--set", "parameterisation=splines", "--set", regions];
    Sandbox::new().tomoflow(&arguments).exits(2).says("`regions`");
}

#[test]
#[ignore = "needs the field data"]
fn gauss_newton_goes_on_after_a_step_that_meets_the_bounds() {
    let tops = field_data("synthetic/permafrost-tops.csv");
    let (sandbox, tops) = (Sandbox::new(), format!("tops={}", tops.display()));
    let settings = [&tops, "depth=210", "optimiser=gauss-newton", "invert.tolerance=0.005"];
    let settings = settings.map(|setting| ["--set", setting]).concat();
    sandbox
        .tomoflow(&[&["run", "single-reflector", "--out", "out"], &settings[..]].concat())
        .succeeds();
    let summary = sandbox.json("out/summary.json");
    assert!(summary["chi2"].as_f64().unwrap() < 1.0, "{summary}");
}
