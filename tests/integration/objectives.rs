//! Sums of objectives on named fields, as a user's flow.

use crate::support::Sandbox;

/// First arrivals over ground whose velocity is `top + gradient · depth`.
fn picks(top: f64, gradient: f64) -> String {
    let mut table = String::from("sx,sz,rx,rz,t,err\n");
    for shot in (0..=60).step_by(10) {
        for receiver in (0..=60).step_by(2).filter(|receiver| *receiver != shot) {
            let offset = f64::from(i32::abs(receiver - shot));
            let time = 2.0 / gradient * (gradient * offset / (2.0 * top)).asinh();
            table += &format!("{shot},0,{receiver},0,{time},{}\n", 0.005 * time + 2e-5);
        }
    }
    table
}

const SURVEYS: &str = "flow: 1
nodes:
  p-picks: {use: io.picks, path: p.csv}
  s-picks: {use: io.picks, path: s.csv}
  p-survey: {use: survey.geometry, picks: p-picks}
  s-survey: {use: survey.geometry, picks: s-picks}
  p-data: {use: survey.observations, survey: p-survey}
  s-data: {use: survey.observations, survey: s-survey}
  grid: {use: model.grid, survey: p-survey, observations: p-data}
  start: {use: model.start, survey: p-survey, observations: p-data, grid: grid}
  p-cells: {use: model.cells, start: start}
  s-cells: {use: model.cells, start: start}
  p-forward: {use: forward.eikonal, survey: p-survey, grid: grid}
  s-forward: {use: forward.eikonal, survey: s-survey, grid: grid}
  rule: {use: weight.discrepancy}
  linear: {use: solve.lsqr}
  write: {use: io.write-velocity, velocity: s-velocity}
";

/// A flow with the manual's nodes for P and S times. Both fields start from the P times' model.
fn joint(optimiser: &str) -> Sandbox {
    let page = include_str!("../../docs/methods/objectives.md");
    let nodes = page.split("```yaml\n").nth(1).unwrap().split("```").next().unwrap();
    let nodes: String = nodes.lines().map(|line| format!("  {line}\n")).collect();
    let sandbox = Sandbox::new();
    sandbox.write("p.csv", picks(800.0, 40.0));
    sandbox.write("s.csv", picks(550.0, 20.0));
    sandbox.write("flow.yaml", SURVEYS.to_owned() + &nodes.replace("solve.lbfgs", optimiser));
    sandbox
}

#[test]
fn two_fields_are_each_found_from_their_own_times() {
    for optimiser in ["solve.lbfgs", "solve.gauss-newton, solver: linear"] {
        let sandbox = joint(optimiser);
        sandbox.tomoflow(&["run", "flow.yaml", "--out", "out"]).succeeds().says("converged");
        let model = sandbox.csv("out/velocity.csv");
        let [x, z, velocity] = ["x", "z", "velocity"].map(|name| model.numbers(name));
        let seen = (0..x.len()).filter(|&at| (10.0..50.0).contains(&x[at]) && z[at] > -8.0);
        let errors: Vec<f64> = seen.map(|at| velocity[at] / (550.0 - 20.0 * z[at]) - 1.0).collect();
        let rms = (errors.iter().map(|e| e * e).sum::<f64>() / errors.len() as f64).sqrt();
        assert!(rms < 0.03, "{optimiser}: {rms}");
    }
}

#[test]
fn check_refuses_an_optimiser_that_needs_residuals_of_an_objective_with_none() {
    let traces = "  records: {use: io.records, path: p.csv}
  misfit: {use: misfit.normalised}
  waves: {use: objective.gathers, records: records, forward: p-forward, misfit: misfit}
";
    for (optimiser, status) in [("solve.lbfgs", 0), ("solve.landweber", 2)] {
        let sandbox = joint(optimiser);
        let flow = sandbox.read("flow.yaml").replace("objective: p-fit", "objective: waves");
        sandbox.write("flow.yaml", flow + traces);
        let checked = sandbox.tomoflow(&["check", "flow.yaml"]).exits(status);
        checked.says(if status == 0 { "" } else { "residuals" });
    }
}
