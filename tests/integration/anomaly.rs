//! The flow `anomaly`, and annealing on the layered problem.

use crate::support::{Sandbox, field_data};
use serde_json::Value as Json;

/// Grids on which a run takes a few hundredths of a second.
const COARSE: [&str; 3] = ["cell_size=3", "coarse_cell_size=6", "cells=false"];

fn arguments<'a>(flow: &'a str, settings: &[&'a str]) -> Vec<&'a str> {
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    ["run", flow, "--out", "out"].into_iter().chain(settings).collect()
}

fn invert(settings: &[&str]) -> (Sandbox, Json) {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&arguments("anomaly", settings)).succeeds();
    let summary = sandbox.json("out/summary.json");
    (sandbox, summary)
}

fn mean(summary: &Json, name: &str) -> f64 {
    summary["parameters"][name]["mean"].as_f64().unwrap()
}

/// How far the nearest body of this sign lies from a place.
fn miss(summary: &Json, sign: f64, [x, depth]: [f64; 2]) -> f64 {
    let of = |name: &str, body: u64| mean(summary, &format!("{name}_{body}"));
    (1..=summary["bodies"].as_u64().unwrap())
        .filter(|&body| of("amplitude", body) * sign > 0.0)
        .map(|body| (of("x", body) - x).hypot(of("z", body) + depth))
        .fold(f64::INFINITY, f64::min)
}

/// Inverts one of the paper's models, and checks what holds for all three.
fn paper(model: usize, bodies: &str) -> Json {
    let picks = field_data(&format!("synthetic/anomaly-{model}.csv"));
    let truth = field_data(&format!("synthetic/anomaly-{model}-true.rsf"));
    let paths = [format!("picks={}", picks.display()), format!("truth={}", truth.display())];
    let (sandbox, summary) = invert(&[&paths[0], &paths[1], bodies]);
    let runs = sandbox.csv("out/runs.csv");
    let expected = sandbox.csv("out/predicted.csv").numbers("err")[0];
    assert!(runs.numbers("rms").iter().filter(|&&rms| rms <= expected).count() >= 8);
    assert!(runs.numbers("evaluations").iter().all(|&count| count <= 3000.0));
    assert!((mean(&summary, "background") - 2000.0).abs() < 20.0);
    assert!(
        summary["model_error"].as_f64().unwrap() < summary["cells_model_error"].as_f64().unwrap()
    );
    summary
}

#[test]
#[ignore = "needs the field data"]
fn one_body_of_the_paper_is_found_whether_sharp_or_smooth() {
    for (model, centre) in [(1, [40.0, 40.0]), (2, [50.0, 40.0])] {
        let summary = paper(model, "bodies=1");
        assert!(miss(&summary, 1.0, centre) < 2.0, "{summary}");
        assert!((mean(&summary, "amplitude_1") - 500.0).abs() < 100.0, "{summary}");
    }
}

#[test]
#[ignore = "needs the field data"]
fn both_bodies_of_the_papers_third_model_are_found() {
    let summary = paper(3, "bodies=2");
    assert!(miss(&summary, 1.0, [60.0, 20.0]) < 5.0, "{summary}");
    assert!(miss(&summary, -1.0, [20.0, 60.0]) < 5.0, "{summary}");
}

#[test]
fn auto_takes_one_body_for_one_and_none_for_none() {
    let auto = [&COARSE[..], &["bodies=auto", "max_bodies=2", "runs=2"]].concat();
    let (sandbox, summary) = invert(&auto);
    assert_eq!(sandbox.csv("out/counts.csv").numbers("chosen"), [0.0, 1.0, 0.0]);
    assert!(miss(&summary, 1.0, [40.0, 40.0]) < 3.0, "{summary}");
    let (_, summary) = invert(&[&auto[..], &["true_bodies=[]", "true_gradient=4"]].concat());
    assert_eq!(summary["bodies"], 0);
    assert!((mean(&summary, "gradient") - 4.0).abs() < 0.5, "{summary}");
}

#[test]
fn a_slow_body_is_found_by_radar_between_two_holes() {
    let (sandbox, summary) = invert(&[
        "holes=0,6",
        "top=1",
        "spacing=1",
        "sensors=8",
        "surface_receivers=[]",
        "true_background=1.2e8",
        "true_bodies=[{amplitude: -2e7, x: 2.5, depth: 5, rx: 1.5, rz: 0.8, angle: -20}]",
        "noise=0.003",
        "runs=2",
        "cell_size=0.2",
        "coarse_cell_size=0.4",
    ]);
    assert!(miss(&summary, -1.0, [2.5, 5.0]) < 0.4, "{summary}");
    assert_eq!(sandbox.csv("out/means.csv").numbers("true")[3], -2e7);
    let figures = sandbox.list("out/figures");
    for name in ["spread", "outlines", "convergence", "cells", "difference", "difference-cells"] {
        assert!(figures.contains(&format!("{name}.svg")), "{figures:?}");
    }
}

#[test]
fn annealing_alone_keeps_to_frozen_parameters_and_ignores_the_thread_count() {
    let bounds = "bounds={amplitude: 500, edge: 0, shape: 4, angle: [0, 90]}";
    let settings = [
        &COARSE[..],
        &["polish=false", "runs=2", "evaluations=1200", "gradient=0", "gradient_x=0", bounds],
    ]
    .concat();
    let (sandbox, summary) = invert(&settings);
    let runs = sandbox.csv("out/runs.csv");
    assert_eq!(runs.numbers("amplitude_1"), [500.0; 2]);
    assert!(runs.numbers("angle_1").iter().all(|angle| (0.0..=90.0).contains(angle)));
    assert!(runs.numbers("evaluations").iter().all(|&count| count <= 1200.0));
    assert_ne!(runs.rows[0][1], runs.rows[1][1]);
    assert!(miss(&summary, 1.0, [40.0, 40.0]) < 3.0, "{summary}");
    let alone = Sandbox::new();
    alone
        .tomoflow(&[&arguments("anomaly", &settings)[..], &["--threads", "1"]].concat())
        .succeeds();
    assert_eq!(alone.read("out/runs.csv"), sandbox.read("out/runs.csv"));
}

#[test]
fn wrong_settings_are_refused_with_their_remedy() {
    for (setting, remedy) in [
        ("bodies=two", "or auto"),
        ("bounds={x: [60, 40]}", "[least, greatest]"),
        ("bounds={z: [20, 60]}", "z is elevation"),
        ("bounds={ry: 5}", "is for 3-D"),
        ("background=2", "in m/s"),
        ("max_bodies=2", "is: auto"),
    ] {
        Sandbox::new().tomoflow(&arguments("anomaly", &[setting])).exits(2).says(remedy);
    }
}

#[test]
#[ignore = "needs the field data"]
fn annealing_solves_the_layered_problem() {
    let tops = field_data("synthetic/permafrost-tops.csv");
    let (sandbox, tops) = (Sandbox::new(), format!("tops={}", tops.display()));
    let settings = [&tops, "depth=210", "optimiser=vfsa", "ordered=true"];
    sandbox.tomoflow(&arguments("single-reflector", &settings)).succeeds();
    assert_eq!(sandbox.json("out/summary.json")["stop_reason"], "expected misfit");
    let velocities = sandbox.csv("out/layers.csv").numbers("velocity");
    assert!(
        velocities[..2].iter().all(|velocity| (velocity - 3650.0).abs() < 110.0),
        "{velocities:?}"
    );
}
