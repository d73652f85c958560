//! Regularisers and weight rules, chosen on the command line of the shipped flows.

use crate::support::Sandbox;

/// Writes picks/picks.csv, with errors of 0.05 ms, for 1500 m/s over 2500 m/s from 10.5 m down.
fn boreholes() -> Sandbox {
    let sandbox = Sandbox::new();
    let flow = "flow: 1
nodes:
  layout: {use: survey.boreholes, holes: [0, 14], top: 1, spacing: 1.5, sensors: 14}
  survey: {use: survey.geometry, picks: layout}
  grid: {use: model.grid, survey: survey, cell_size: 0.25, growth: 1, depth: 25}
  truth: {use: model.layers, survey: survey, grid: grid, layers: [{velocity: 1500, base: 10.5}, {velocity: 2500}]}
  forward: {use: forward.eikonal, survey: survey, grid: grid}
  times: {use: forward.predict, survey: survey, forward: forward, velocity: truth}
  noisy: {use: survey.noise, predicted: times, error: 0.00005}
  write: {use: io.write-table, table: noisy, name: picks}
  write-model: {use: io.write-velocity, velocity: times.velocity}
";
    sandbox.write("layers.yaml", flow);
    sandbox.tomoflow(&["run", "layers.yaml", "--out", "picks"]).succeeds();
    sandbox
}

/// Gives χ², and the mean relative error of the velocities between the holes.
fn invert(sandbox: &Sandbox, settings: &[&str]) -> (f64, f64) {
    let mut arguments = vec!["run", "crosshole", "--out", "out", "--set", "picks=picks/picks.csv"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    sandbox.tomoflow(&arguments).succeeds();
    let model = sandbox.csv("out/velocity.csv");
    let (x, z, velocity) = (model.numbers("x"), model.numbers("z"), model.numbers("velocity"));
    let errors: Vec<f64> = (0..x.len())
        .filter(|&at| (0.0..=14.0).contains(&x[at]) && (-20.5..=-1.0).contains(&z[at]))
        .map(|at| (velocity[at] / if z[at] > -10.5 { 1500.0 } else { 2500.0 } - 1.0).abs())
        .collect();
    let chi2 = sandbox.json("out/summary.json")["chi2"].as_f64().unwrap();
    (chi2, errors.iter().sum::<f64>() / errors.len() as f64)
}

#[test]
fn each_regulariser_fits_and_total_variation_keeps_the_edge() {
    let sandbox = boreholes();
    let names = ["tikhonov", "total-variation", "lp", "cauchy", "gaussian"];
    let errors = names.map(|name| {
        let (chi2, error) = invert(&sandbox, &[&format!("regulariser={name}")]);
        assert!((0.5..2.0).contains(&chi2) && error < 0.08, "{name}: {chi2}, {error}");
        error
    });
    assert!(errors[1] < 0.6 * errors[0], "{errors:?}");
    // Entropy does not smooth, so alone it only improves on the start.
    let start = invert(&sandbox, &["iterations=0"]);
    let entropy = invert(&sandbox, &["regulariser=maximum-entropy"]);
    assert!(entropy.0 < 0.2 * start.0 && entropy.1 < start.1, "{entropy:?}, {start:?}");
}

#[test]
fn a_second_penalty_pulls_towards_a_reference_where_it_is_weighted() {
    let sandbox = boreholes();
    let plain = invert(&sandbox, &["weight=1000"]).1;
    let pulled = [
        "weight=1000",
        "reference=picks/velocity.rsf",
        "second_regulariser=damping",
        "second_strength=1000",
    ];
    assert!(invert(&sandbox, &pulled).1 < 0.5 * plain);
    // A stiff model fits only if it is freed where the interface is.
    let freed = |boxes: &str| invert(&sandbox, &["weight=1e4", "smooth.of=model", boxes]).0;
    let there = freed("box_weights=[{depth: [9, 12], weight: 0.001}]");
    let elsewhere = freed("box_weights=[{depth: [1, 4], weight: 0.001}]");
    assert!(there < 1.0 && elsewhere > 5.0, "{there}, {elsewhere}");
    // The true velocities serve as factors of about 2000.
    assert!(invert(&sandbox, &["weight=1000", "weights=picks/velocity.rsf"]).0 > 50.0);
    let outside = ["run", "crosshole", "--set", "box_weights=[{x: [900, 950], weight: 2}]"];
    sandbox.tomoflow(&outside).exits(2).says("holds no unknown");
}

#[test]
fn each_rule_draws_its_curve_and_discrepancy_meets_the_errors() {
    let sandbox = boreholes();
    for (rule, figure, mark) in [
        ("discrepancy", "weight", "Chosen"),
        ("cross-validation", "weight-score", "Chosen"),
        ("l-curve", "l-curve", "Corner"),
    ] {
        let (chi2, error) =
            invert(&sandbox, &[&format!("weight_rule={rule}"), "misfit=least-squares"]);
        assert!(error < 0.08, "{rule}: {error}");
        assert!(rule != "discrepancy" || (chi2 - 1.0).abs() < 0.15, "{chi2}");
        assert!(sandbox.read(&format!("out/figures/{figure}.svg")).contains(mark));
    }
}

#[test]
fn a_penalty_acts_on_the_change_from_a_start_that_the_user_gives() {
    let sandbox = boreholes();
    // Such a weight leaves no change; on the model itself, it would leave no interface.
    for name in [
        "tikhonov",
        "laplacian",
        "gaussian",
        "scales",
        "damping",
        "maximum-entropy",
        "total-variation",
        "lp",
        "cauchy",
    ] {
        let (regulariser, held) = (
            format!("regulariser={name}"),
            ["start=picks/velocity.rsf", "weight=1e6", "iterations=4"],
        );
        let error = invert(&sandbox, &[&held[..], &[&regulariser]].concat()).1;
        assert!(error < 0.01, "{name}: {error}");
    }
    let whole = [
        "start=picks/velocity.rsf",
        "weight=1e6",
        "regulariser=total-variation",
        "smooth.of=model",
    ];
    assert!(invert(&sandbox, &whole).1 > 0.05);
}
