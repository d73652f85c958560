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
fn a_line_on_the_map_is_drawn_and_its_grids_time_a_part_of_it_alike() {
    let sandbox = Sandbox::new();
    let place = |along: f64| format!("{},{},100", 5e5 + 0.8 * along, 4e6 + 0.6 * along);
    let rows = |first: u8| {
        let stations = || (first..13).map(|station| 4.0 * f64::from(station));
        let pairs = stations().step_by(3).flat_map(|s| stations().map(move |r| (s, r)));
        // 500 m/s at the ground, and 50 m/s more for each metre of depth.
        let row = |(s, r): (f64, f64)| {
            format!("{},{},{}\n", place(s), place(r), ((r - s).abs() / 20.0).asinh() / 25.0)
        };
        format!(
            "sx,sy,sz,rx,ry,rz,t\n{}",
            String::from_iter(pairs.filter(|(s, r)| s != r).map(row))
        )
    };
    sandbox.write("all.csv", rows(0));
    sandbox.write("part.csv", rows(6));
    run(&sandbox, "refraction", &["picks=all.csv", "contours=750", "grd=true"]).succeeds();
    let contour = sandbox.csv("out/contours.csv");
    let [x, y, z] = ["x", "y", "z"].map(|name| contour.numbers(name));
    assert!(x.len() > 10 && z.iter().all(|z| (z - 95.0).abs() < 0.7), "{z:?}");
    assert!(x.iter().zip(y).all(|(x, y)| (0.75 * (x - 5e5) - (y - 4e6)).abs() < 1e-4));
    for name in ["velocity.grd", "velocity.grd.txt"] {
        sandbox.write(name, sandbox.read(&format!("out/{name}")));
    }
    run(&sandbox, "traveltimes", &["picks=part.csv", "model=velocity.grd"]).succeeds();
    let times = sandbox.csv("out/predicted.csv");
    let mut pairs = times.numbers("t").into_iter().zip(times.numbers("predicted"));
    assert!(pairs.all(|(t, predicted)| (predicted / t - 1.0).abs() < 0.03));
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
