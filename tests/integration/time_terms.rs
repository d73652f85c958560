//! The flow `time-terms`, and the part that sets the classical answers beside another flow's.

use crate::reflection::rms;
use crate::support::{Sandbox, field_data};
use crate::tomography::synthetic::{Line, distance, diving, over_a_layer, random, uniform};

#[test]
fn the_example_is_recovered_by_all_three_methods() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["run", "time-terms", "--set", "v_in=true", "--out", "out"]).succeeds();
    let summary = sandbox.json("out/summary.json");
    assert_eq!((&summary["layers"], &summary["verdict"]), (&3.into(), &"clear".into()));
    assert!(summary["depth_error"].as_f64().unwrap() < 0.06, "{summary}");
    let found = sandbox.csv("out/layers.csv").numbers("velocity");
    assert_eq!(found.len(), 9);
    for (found, truth) in found.iter().zip([450.0, 1600.0, 4200.0].iter().cycle()) {
        assert!((found / truth - 1.0).abs() < 0.05, "{found}");
    }
    assert!(sandbox.read("out/interfaces.dxf").contains("INTERFACE_2_ERROR"));
    assert!(sandbox.read("out/v.in").contains("\n 4 "));
}

/// 600 m/s over 3,000 m/s, whose top is a plane, under a mound. Positions are on the map.
#[test]
fn an_area_gives_a_map_of_depth_and_statics_that_hold_a_late_shot() {
    let ground =
        |x: f64, y: f64| 100.0 + 2.0 * (-((x - 50.0).hypot(y - 40.0) / 25.0).powi(2)).exp();
    let rock = |x: f64, y: f64| 94.0 - 0.02 * x + 0.01 * y;
    let lattice = |step: u32, count: u32, first: f64| {
        let place = move |at: u32| first + f64::from(step * at);
        (0..count * count).map(move |at| (place(at % count), place(at / count)))
    };
    let (sandbox, mut next) = (Sandbox::new(), random(5));
    let mut text = String::from("sx,sy,sz,rx,ry,rz,t,err\n");
    for (sx, sy) in lattice(30, 4, 4.0) {
        for (rx, ry) in lattice(10, 11, 0.0) {
            let (sz, rz, offset) = (ground(sx, sy), ground(rx, ry), (rx - sx).hypot(ry - sy));
            let thickness = (sz - rock(sx, sy) + rz - rock(rx, ry)) / 2.0;
            let late = if (sx, sy) == (34.0, 34.0) { 0.002 } else { 0.0 };
            let t = over_a_layer(offset, thickness, 600.0, 3000.0) + late + 5e-4 * (next() - 0.5);
            text += &format!("{},{sy},{sz},{},{ry},{rz},{t},0.0003\n", sx + 5e5, rx + 5e5);
        }
    }
    sandbox.write("area.csv", text);
    sandbox
        .tomoflow(&[
            "run",
            "time-terms",
            "--set",
            "picks=area.csv",
            "--set",
            "datum=90",
            "--out",
            "out",
        ])
        .succeeds();
    let [x, y, z] = ["x", "y", "z"].map(|name| sandbox.csv("out/interfaces.csv").numbers(name));
    let error = rms((0..x.len())
        .filter(|&row| z[row].is_finite())
        .map(|row| z[row] - rock(x[row] - 5e5, y[row])));
    assert!(error < 0.35, "{error}");
    let statics = sandbox.csv("out/statics.csv");
    let [x, y, z, found] = ["x", "y", "z", "static"].map(|name| statics.numbers(name));
    assert_eq!(found.len(), 16 + 121);
    for row in 0..found.len() {
        let (x, y) = (x[row] - 5e5, y[row]);
        let late = if (x - 34.0).hypot(y - 34.0) < 0.1 { 0.002 } else { 0.0 };
        let truth = -(z[row] - rock(x, y)) / 600.0 - (rock(x, y) - 90.0) / 3000.0 - late;
        assert!((found[row] - truth).abs() < 4e-4, "at {x}, {y}: {} for {truth}", found[row]);
    }
    assert!(sandbox.exists("out/figures/depth-1.svg"));
}

#[test]
fn the_classical_part_never_stops_a_run() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "flow.yaml",
        "flow: 1\ninclude: parts/classical\noverride: {data: {reflections: true}}\nnodes:\n  other-picks: picks\n  \
         why: {use: io.write-table, table: classical.remarks, name: why}\n",
    );
    let methods = |picks: String| {
        sandbox.write("picks.csv", picks);
        let run = sandbox.tomoflow(&[
            "run",
            "flow.yaml",
            "--set",
            "picks=picks.csv",
            "--set",
            "error=0.0002",
            "--out",
            "out",
        ]);
        assert!(!run.succeeds().stderr.contains("warning"));
        let text = sandbox.read("out/classical.csv");
        ["intercept-times", "plus-minus", "time-terms"].map(|method| text.contains(method))
    };
    let with_phase =
        |line: Line, phase: u8| line.with_noise(2e-4, 1).csv_with("phase", |_| phase.to_string());
    let layered =
        || Line::base(|_| 0.0, |from, to| over_a_layer(distance(from, to), 3.0, 500.0, 2000.0));
    assert_eq!(methods(with_phase(layered(), 0)), [true; 3]);
    let mut one_shot = layered();
    one_shot.picks.truncate(23);
    assert_eq!(methods(with_phase(one_shot, 0)), [true, false, true]);
    assert!(sandbox.read("out/why.csv").contains("reversed shots"));
    for (line, phase, why) in
        [(Line::base(|_| 0.0, uniform), 0, "one line"), (Line::base(|_| 0.0, diving), 1, "too few")]
    {
        assert_eq!(methods(with_phase(line, phase)), [false; 3]);
        assert!(sandbox.read("out/why.csv").contains(why));
    }
}

#[test]
#[ignore = "needs the field data"]
fn soda_lake_has_a_shallow_water_table() {
    let (sandbox, path) = (Sandbox::new(), field_data("sodalake/picks_20220714T104939.pck"));
    let picks = format!("picks={}", path.display());
    sandbox
        .tomoflow(&["run", "time-terms", "--set", &picks, "--out", "out"])
        .succeeds()
        .says("doubtful depths");
    let summary = sandbox.json("out/summary.json");
    assert!(summary["rms"].as_f64().unwrap() < 0.0017, "{summary}");
    assert!((1500.0..1900.0).contains(&summary["velocities"][1].as_f64().unwrap()), "{summary}");
}
