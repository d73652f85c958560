//! The flows that repeat a paper's own experiment.

use crate::support::Sandbox;
use serde_json::Value as Json;

/// Three of the paper's ten runs, without the cell inversion.
fn velis(model: u32) -> Json {
    let (sandbox, flow) = (Sandbox::new(), format!("papers/velis-{model}"));
    sandbox
        .tomoflow(&["run", &flow, "--set=runs=3", "--set=cells=false", "--out", "out"])
        .succeeds();
    let summary = sandbox.json("out/summary.json");
    assert!((mean(&summary, "background") - 2000.0).abs() < 20.0, "{summary}");
    summary
}

fn mean(summary: &Json, name: &str) -> f64 {
    summary["parameters"][name]["mean"].as_f64().unwrap()
}

fn miss(summary: &Json, body: u32, [x, depth]: [f64; 2]) -> f64 {
    (mean(summary, &format!("x_{body}")) - x).hypot(mean(summary, &format!("z_{body}")) + depth)
}

#[test]
fn velis_finds_one_body_whether_sharp_or_smooth() {
    for (model, centre) in [(1, [40.0, 40.0]), (2, [50.0, 40.0])] {
        let summary = velis(model);
        assert!(miss(&summary, 1, centre) < 2.0, "{summary}");
        assert!((mean(&summary, "amplitude_1") - 500.0).abs() < 100.0, "{summary}");
    }
}

#[test]
fn velis_finds_a_fast_and_a_slow_body() {
    let summary = velis(3);
    assert!(
        miss(&summary, 1, [60.0, 20.0]) < 3.0 && mean(&summary, "amplitude_1") > 0.0,
        "{summary}"
    );
    assert!(
        miss(&summary, 2, [20.0, 60.0]) < 10.0 && mean(&summary, "amplitude_2") < 0.0,
        "{summary}"
    );
}

#[test]
fn gray_resolves_only_the_fast_layers() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&["run", "papers/gray", "--out", "out"]).succeeds();
    assert_eq!(sandbox.csv("out/fitted.csv").rows.len(), 5);
    let layers = sandbox.csv("out/layers.csv");
    let (velocity, resolution) = (layers.numbers("velocity"), layers.numbers("resolution"));
    assert!(velocity[..2].iter().all(|found| (found / 3658.0 - 1.0).abs() < 0.05), "{velocity:?}");
    assert!(resolution[0] > 0.9 && resolution[2..].iter().all(|&one| one < 0.5), "{resolution:?}");
}

fn summary_of(flow: &str, settings: &[&str]) -> impl Fn(&str) -> f64 + use<> {
    let (sandbox, flags) = (Sandbox::new(), settings.iter().flat_map(|setting| ["--set", setting]));
    let command: Vec<_> = ["run", flow, "--out", "out"].into_iter().chain(flags).collect();
    sandbox.tomoflow(&command).succeeds();
    let summary = sandbox.json("out/summary.json");
    move |name| summary[name].as_f64().unwrap()
}

#[test]
fn williamsons_stages_fit_the_picks_and_find_the_reflector() {
    let found = summary_of("papers/williamson", &[]);
    assert!(found("chi2") < 1.1 && found("model_error") < 0.04 && found("depth_error") < 3.0);
}

#[test]
fn clapps_first_iteration_places_reflectors_better_in_vertical_time_than_in_depth() {
    let [tau, depth] = ["domain=tau", "domain=depth"]
        .map(|domain| summary_of("papers/clapp-1", &[domain])("depth_error"));
    assert!(tau < 3.0 && tau < 0.7 * depth, "{tau} against {depth}");
}

#[test]
fn clapps_steering_filters_find_the_slow_layer() {
    let found = summary_of("papers/clapp-2", &[]);
    assert!(found("chi2") < 1.2 && found("model_error") < 0.02 && found("depth_error") < 2.0);
}
