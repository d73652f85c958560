//! Files in other programs' layouts, given to the shipped flows.

use crate::support::{Finished, Sandbox, field_data};

fn run(sandbox: &Sandbox, flow: &str, settings: &[&str]) -> Finished {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    sandbox.tomoflow(&["run", flow, "--out", "out"].into_iter().chain(settings).collect::<Vec<_>>())
}

#[test]
#[ignore = "needs the field data"]
fn a_mislabelled_panel_is_refused_with_the_setting_that_reads_it() {
    let path = field_data("arrenaes/AM13_data.eas");
    let (sandbox, picks) = (Sandbox::new(), format!("picks={}", path.display()));
    run(&sandbox, "crosshole", &[&picks]).exits(2).says("`39.9667`").says("column_names");
    let names = "column_names=sx,sdepth,rx,rdepth,t,err";
    run(&sandbox, "crosshole", &[&picks, names, "time_unit=ns", "iterations=0"]).succeeds();
    let velocities = sandbox.csv("out/velocity.csv").numbers("velocity");
    assert!(velocities.iter().all(|velocity| (1e8..2e8).contains(velocity)));
}

#[test]
fn a_profile_is_the_start_model() {
    let sandbox = Sandbox::new();
    sandbox.write("log.csv", "Elevation (m);Vp (km/s)\n1000;0,5\n-1000;2,5\n");
    run(&sandbox, "refraction", &["start=log.csv"]).exits(2).says("start_log");
    run(&sandbox, "refraction", &["start_log=log.csv", "iterations=0"]).succeeds();
    let model = sandbox.csv("out/velocity.csv");
    for (z, velocity) in model.numbers("z").into_iter().zip(model.numbers("velocity")) {
        assert!((velocity - (1500.0 - z)).abs() < 5.0, "{velocity} m/s at {z} m");
    }
}

#[test]
fn picks_by_station_are_timed_through_a_text_grid() {
    let sandbox = Sandbox::new();
    sandbox.write("model.txt", "2000 2000 2000\n".repeat(5));
    sandbox.write("pairs.csv", "shot,receiver\nA,1\n");
    sandbox.write("shots.csv", "1,A,0,0\n");
    sandbox.write("stations.csv", "1,1,40,0\n");
    let geometry = [
        "geometry=stations.csv",
        "shot_geometry=shots.csv",
        "geometry_columns={station: 2, x: 3, z: 4}",
    ];
    let model = ["model=model.txt", "shape=5,3", "spacing=10", "picks=pairs.csv"];
    run(&sandbox, "traveltimes", &[&geometry[..], &model].concat()).succeeds();
    assert!((sandbox.csv("out/predicted.csv").numbers("predicted")[0] - 0.02).abs() < 1e-6);
}

#[test]
fn a_faulty_flow_is_refused_with_its_line() {
    let sandbox = Sandbox::new();
    let spread = "a: {use: survey.spread}";
    for (node, cause) in [
        ("b: {use: survey.geometry, picks: a, projet: true}", "`project`"),
        ("b: {use: survey.geometry, picks: a, picks: a}", "`picks`"),
        ("b: {use: survey.observations, survey: a}", "table"),
    ] {
        sandbox.flow(&[spread, node]);
        sandbox.tomoflow(&["check", "flow.yaml"]).exits(2).says("flow.yaml:4").says(cause);
    }
}
