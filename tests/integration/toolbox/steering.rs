//! Steering filters in the shipped flows, on beds that dip between two holes.

use crate::support::Sandbox;

const DIP: f64 = 0.5;

fn velocity(x: f64, depth: f64) -> f64 {
    2000.0 + 200.0 * (2.0 * ((depth - DIP * x) / 2.8).sin()).tanh()
}

/// Writes the model as beds.rsf, one bed as bed.csv, and picks/picks.csv with errors of 0.05 ms.
fn dipping_beds() -> Sandbox {
    let sandbox = Sandbox::new();
    let value = |at: i32| velocity(0.25 * f64::from(at / 225) - 1.0, 0.25 * f64::from(at % 225));
    let bytes: Vec<u8> = (0..129 * 225).flat_map(|at| (value(at) as f32).to_le_bytes()).collect();
    sandbox.write("beds.bin", bytes);
    let header = "n1=225 d1=0.25 o1=0 n2=129 d2=0.25 o2=-1 data_format=native_float in=beds.bin";
    sandbox.write("beds.rsf", header);
    sandbox.write("bed.csv", format!("phase,x,z\n1,0,-20\n1,30,{}\n", -20.0 - 30.0 * DIP));
    let flow = "flow: 1
nodes:
  layout: {use: survey.boreholes, holes: [0, 30], top: 2, spacing: 2, sensors: 24}
  survey: {use: survey.geometry, picks: layout}
  array: {use: io.grid, path: beds.rsf}
  truth: {use: model.supplied, array: array, survey: survey}
  forward: {use: forward.eikonal, survey: survey, grid: truth.grid}
  times: {use: forward.predict, survey: survey, forward: forward, velocity: truth}
  noisy: {use: survey.noise, predicted: times, error: 0.00005}
  write: {use: io.write-table, table: noisy, name: picks}
";
    sandbox.write("beds.yaml", flow);
    sandbox.tomoflow(&["run", "beds.yaml", "--out", "picks"]).succeeds();
    sandbox
}

/// The RMS relative error of the velocities between the holes.
fn error(sandbox: &Sandbox, settings: &[&str]) -> f64 {
    let mut arguments = vec!["run", "crosshole", "--out", "out", "--set", "picks=picks/picks.csv"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    sandbox.tomoflow(&arguments).succeeds();
    let model = sandbox.csv("out/velocity.csv");
    let (x, z, found) = (model.numbers("x"), model.numbers("z"), model.numbers("velocity"));
    let squares: Vec<f64> = (0..x.len())
        .filter(|&at| (0.0..=30.0).contains(&x[at]) && (-48.0..=-2.0).contains(&z[at]))
        .map(|at| (found[at] / velocity(x[at], -z[at]) - 1.0).powi(2))
        .collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

#[test]
fn dips_from_a_reflector_or_an_image_halve_the_error() {
    let (sandbox, steering) = (dipping_beds(), "regulariser=steering");
    let plain = error(&sandbox, &[]);
    for settings in [
        &[steering, "dip_reflectors=bed.csv"][..],
        &[steering, "dip_reflectors=bed.csv", "smooth.form=penalty"],
        &[steering, "dip_image=beds.rsf"],
    ] {
        assert!(error(&sandbox, settings) < 0.5 * plain, "{settings:?}");
    }
    for undirected in [steering, "regulariser=inverse-laplacian"] {
        assert!(error(&sandbox, &[undirected]) < 1.1 * plain, "{undirected}");
    }
    let unused = ["run", "crosshole", "--set", "dip_reflectors=bed.csv"];
    sandbox.tomoflow(&unused).exits(2).says("dip_reflectors");
}

#[test]
fn a_hillside_is_recovered_along_the_levels_or_the_ground() {
    let sandbox = Sandbox::new();
    for ground in ["dip_ground=false", "dip_ground=true"] {
        let settings = ["--set", "regulariser=steering", "--set", ground];
        sandbox
            .tomoflow(&[&["run", "refraction", "--out", "out"], &settings[..]].concat())
            .succeeds();
        let summary = sandbox.json("out/summary.json");
        let [chi2, error] = ["chi2", "model_error"].map(|name| summary[name].as_f64().unwrap());
        assert!(chi2 < 1.5 && error < 0.11, "{ground}: {summary}");
    }
}
