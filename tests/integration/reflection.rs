//! The flow `reflection`, from picks to velocity and reflectors.

use crate::support::{Csv, Finished, Sandbox, field_data};

fn invert(sandbox: &Sandbox, out: &str, settings: &[&str]) -> Finished {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    sandbox.tomoflow(
        &["run", "reflection", "--out", out].into_iter().chain(settings).collect::<Vec<_>>(),
    )
}

pub fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.map(|value| value * value).collect();
    assert!(!squares.is_empty());
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The RMS error of a reflector between x = 50 and 450 m.
fn depth_error(table: &Csv, phase: f64, truth: impl Fn(f64) -> f64) -> f64 {
    let [phases, x, z] = ["phase", "x", "z"].map(|name| table.numbers(name));
    let rows = (0..x.len()).filter(|&row| phases[row] == phase && (50.0..=450.0).contains(&x[row]));
    rms(rows.map(|row| z[row] - truth(x[row])))
}

/// The RMS relative error of the velocity above a reflector, between x = 50 and 450 m.
fn velocity_error(table: &Csv, base: impl Fn(f64) -> f64, truth: impl Fn(f64, f64) -> f64) -> f64 {
    let [x, z, velocity] = ["x", "z", "velocity"].map(|name| table.numbers(name));
    let rows =
        (0..x.len()).filter(|&row| (50.0..=450.0).contains(&x[row]) && z[row] > base(x[row]));
    rms(rows.map(|row| velocity[row] / truth(x[row], z[row]) - 1.0))
}

/// Elevation at x = 0, and slope.
const PLANES: [(f64, f64); 2] = [(-110.0, 0.0), (-200.0, -0.15)];

fn plane(phase: usize) -> impl Fn(f64) -> f64 + Copy {
    move |x| PLANES[phase - 1].0 + PLANES[phase - 1].1 * x
}

/// Exact times under 2,500 m/s for 11 stations, 50 m apart: direct waves, and those off each plane.
fn planes(phases: &[usize], place: impl Fn(f64) -> String, header: &str) -> String {
    let mut text = format!("{header},t,phase,err\n");
    for &phase in phases {
        for (source, receiver) in
            (0..121).map(|pair| (50.0 * f64::from(pair / 11), 50.0 * f64::from(pair % 11)))
        {
            let slope = PLANES[phase.max(1) - 1].1;
            let height =
                if phase == 0 { 0.0 } else { -2.0 * plane(phase)(source) / (1.0 + slope * slope) };
            let time = (source + slope * height - receiver).hypot(height) / 2500.0;
            if time > 0.0 {
                text += &format!("{},{},{time},{phase},0.0001\n", place(source), place(receiver));
            }
        }
    }
    text
}

fn with_planes(phases: &[usize]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("picks.csv", planes(phases, |x| format!("{x},0"), "sx,sz,rx,rz"));
    sandbox
}

#[test]
fn the_example_finds_its_reflector_and_reports_each_stage() {
    let sandbox = Sandbox::new();
    invert(&sandbox, "out", &[]).succeeds().says("the stages end here");
    let (summary, report) = (sandbox.json("out/summary.json"), sandbox.read("out/report.html"));
    let number = |key: &str| summary[key].as_f64().unwrap();
    assert!(
        number("chi2") < 1.5 && number("depth_error") < 4.0 && number("model_error") < 0.03,
        "{summary}"
    );
    assert_eq!(summary["warnings"], serde_json::json!([]));
    let errors = &summary["reflectors"][0];
    assert!(
        errors["z_err"].as_f64().unwrap() > 3.0 * errors["z_err_known_velocity"].as_f64().unwrap()
    );
    assert!(
        number("stages") < 12.0
            && !report.contains(&format!("id=\"stage-{}\"", number("stages") + 1.0))
    );
    for figure in ["velocity", "rays", "stage-1", "stage-4", "depth-error", "trade-off"] {
        assert!(report.contains(&format!("id=\"{figure}\"")), "no {figure}");
    }
    assert_eq!(sandbox.csv("out/reflectors.csv").header, ["phase", "x", "z"]);
}

#[test]
#[ignore = "needs the field data"]
fn williamsons_model_is_recovered_knowing_neither_depth_nor_velocity() {
    let picks = field_data("synthetic/one-reflector.csv");
    let beside = |name: &str| std::fs::read(picks.with_file_name(name)).unwrap();
    let elevations =
        Csv::parse(&String::from_utf8(beside("one-reflector-true-reflectors.csv")).unwrap())
            .numbers("z");
    let base = |x: f64| {
        let (at, share) = ((x / 5.0) as usize, (x / 5.0).fract());
        elevations[at] + share * (elevations[at + 1] - elevations[at])
    };
    let bytes = beside("one-reflector-true.bin");
    let truth = |x: f64, z: f64| {
        let node = (x / 5.0).round() as usize * 65 + (-z / 5.0).round() as usize;
        f64::from(f32::from_le_bytes(bytes.as_chunks().0[node]))
    };
    let sandbox = Sandbox::new();
    invert(&sandbox, "out", &[&format!("picks={}", picks.display())]).succeeds();
    let summary = sandbox.json("out/summary.json");
    assert!(summary["rms"].as_f64().unwrap() < 1.5e-4 && summary["picks_used"] == 231);
    assert!(depth_error(&sandbox.csv("out/reflectors.csv"), 1.0, base) < 4.0);
    assert!(velocity_error(&sandbox.csv("out/velocity.csv"), base, truth) < 0.03);
}

#[test]
fn first_arrivals_and_two_reflectors_are_fitted_together_by_either_operator() {
    let sandbox = with_planes(&[0, 1, 2]);
    for forward in ["forward=reflection-eikonal", "forward=reflection-fans"] {
        invert(&sandbox, "out", &["picks=picks.csv", "stages=4", forward]).succeeds();
        let reflectors = sandbox.csv("out/reflectors.csv");
        assert!(
            [1, 2].iter().all(|&phase| depth_error(&reflectors, phase as f64, plane(phase)) < 0.5),
            "{forward}"
        );
        assert!(velocity_error(&sandbox.csv("out/velocity.csv"), plane(2), |_, _| 2500.0) < 0.003);
        assert_eq!(sandbox.json("out/summary.json")["picks_used"], 352);
    }
}

#[test]
fn the_first_stage_of_cells_is_one_velocity_and_a_straight_reflector() {
    let sandbox = with_planes(&[2]);
    let settings = ["picks=picks.csv", "coarse_cells=true", "parameterisation=squares", "stages=1"];
    invert(&sandbox, "out", &settings).succeeds();
    assert!(velocity_error(&sandbox.csv("out/velocity.csv"), plane(2), |_, _| 2500.0) < 1e-3);
    assert!(depth_error(&sandbox.csv("out/reflectors.csv"), 2.0, plane(2)) < 0.3);
}

#[test]
fn either_part_can_be_known_and_then_stays_as_given() {
    let sandbox = with_planes(&[2]);
    sandbox.write("base.csv", "phase,x,depth\n2,0,200\n2,500,275\n");
    let given = [
        "picks=picks.csv",
        "reflectors=base.csv",
        "solve_for=velocity",
        "velocity=2200",
        "stages=3",
    ];
    invert(&sandbox, "velocity", &given).succeeds();
    assert!(depth_error(&sandbox.csv("velocity/reflectors.csv"), 2.0, plane(2)) < 1e-9);
    assert!(velocity_error(&sandbox.csv("velocity/velocity.csv"), plane(2), |_, _| 2500.0) < 0.01);

    sandbox.write("flat.csv", "phase,x,z\n2,0,-260\n2,500,-260\n");
    let given = ["picks=picks.csv", "reflectors=flat.csv", "solve_for=reflectors", "velocity=2500"];
    invert(&sandbox, "depth", &given).succeeds();
    assert!(depth_error(&sandbox.csv("depth/reflectors.csv"), 2.0, plane(2)) < 0.1);
    assert!(velocity_error(&sandbox.csv("depth/velocity.csv"), plane(2), |_, _| 2500.0) < 1e-9);
}

#[test]
fn reflectors_of_a_line_on_the_map_are_written_and_read_in_its_coordinates() {
    let sandbox = Sandbox::new();
    let place = |x: f64| format!("{},{},0", 5e5 + 0.6 * x, 4e6 + 0.8 * x);
    sandbox.write("picks.csv", planes(&[2], place, "sx,sy,sz,rx,ry,rz"));
    invert(&sandbox, "first", &["picks=picks.csv", "velocity=2500", "stages=1"]).succeeds();
    let again =
        ["picks=picks.csv", "reflectors=first/reflectors.csv", "solve_for=velocity", "stages=1"];
    invert(&sandbox, "second", &again).succeeds();
    let table = sandbox.csv("second/reflectors.csv");
    let [x, y, z] = ["x", "y", "z"].map(|name| table.numbers(name));
    assert!(
        rms((0..x.len()).map(|row| z[row] - plane(2)(0.6 * (x[row] - 5e5) + 0.8 * (y[row] - 4e6))))
            < 1.0
    );
}

#[test]
fn a_pair_with_no_reflection_is_reported_and_given_no_time() {
    let sandbox = with_planes(&[1]);
    // A geophone in a borehole, under the reflector.
    sandbox.write("picks.csv", sandbox.read("picks.csv") + "0,0,250,-140,0.115,1,0.0001\n");
    invert(&sandbox, "out", &["picks=picks.csv", "stages=2"])
        .succeeds()
        .says("1 of 122 picks have no valid reflection");
    let predicted = sandbox.csv("out/predicted.csv");
    assert!(predicted.numbers("predicted")[121].is_nan() && predicted.numbers("used")[121] == 0.0);
    assert_eq!(sandbox.json("out/summary.json")["picks_without_reflection"], 1);
}

#[test]
fn wide_reflections_that_the_start_cannot_reach_are_regained() {
    let sandbox = with_planes(&[1]);
    // 1,900 m/s, rising by 10 m/s a metre: at the longest offsets, rays turn above the reflector.
    let velocities = (0..42_u8).map(|node| 1900.0 + 100.0 * f32::from(node % 21));
    let bytes: Vec<u8> = velocities.flat_map(f32::to_le_bytes).collect();
    sandbox.write("start.bin", bytes);
    sandbox.write(
        "start.rsf",
        "n1=21 d1=10 o1=0 n2=2 d2=500 o2=0 data_format=native_float in=start.bin",
    );
    let settings = ["picks=picks.csv", "start=start.rsf"];
    invert(&sandbox, "still", &[&settings[..], &["iterations=0", "stages=1"]].concat())
        .succeeds()
        .says("no valid reflection");
    invert(&sandbox, "out", &[&settings[..], &["stages=5"]].concat()).succeeds();
    assert_eq!(sandbox.json("out/summary.json")["picks_without_reflection"], 0);
}

#[test]
fn what_cannot_be_inverted_is_refused_with_a_remedy() {
    let sandbox = with_planes(&[1]);
    sandbox.write("direct.csv", planes(&[0], |x| format!("{x},0"), "sx,sz,rx,rz"));
    sandbox.write("sky.csv", "x,z\n0,110\n500,110\n");
    let cases: [(&[&str], &str); 6] = [
        (&["picks=direct.csv"], "no pick is a reflection"),
        (&["picks=picks.csv", "solve_for=velocity"], "give `reflectors`"),
        (&["picks=picks.csv", "solve_for=reflectors"], "give the velocity"),
        (&["picks=picks.csv", "reflectors=sky.csv"], "lies above the ground"),
        (&["picks=picks.csv", "depth=50"], "raise it"),
        (&["picks=picks.csv", "cell_size=0.001"], "set `cell_size`"),
    ];
    for (settings, words) in cases {
        invert(&sandbox, "out", settings).exits(2).says(words);
    }
}

#[test]
fn steering_filters_fit_the_example() {
    let sandbox = Sandbox::new();
    invert(&sandbox, "out", &["regulariser=steering"]).succeeds();
    let summary = sandbox.json("out/summary.json");
    let number = |key: &str| summary[key].as_f64().unwrap();
    assert!(number("chi2") < 1.2 && number("model_error") < 0.03, "{summary}");
}
