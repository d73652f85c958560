//! Appraisal, asked for on the command line of the shipped flows.

use crate::support::Sandbox;

const EVERYTHING: [&str; 5] =
    ["appraise=true", "singular_values=true", "kernels=true", "checkerboard=true", "bootstrap=3"];

fn arguments<'a>(flow: &'a str, settings: &[&'a str]) -> Vec<&'a str> {
    let settings = settings.iter().flat_map(|setting| ["--set", setting]);
    ["run", flow, "--out", "out", "--set", "cell_size=4"].into_iter().chain(settings).collect()
}

fn mean(values: &[f64], keep: impl Fn(usize) -> bool) -> f64 {
    let kept: Vec<f64> = (0..values.len()).filter(|&at| keep(at)).map(|at| values[at]).collect();
    assert!(!kept.is_empty());
    kept.iter().sum::<f64>() / kept.len() as f64
}

#[test]
fn the_refraction_report_shows_resolution_and_uncertainty_on_request() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&arguments("refraction", &[])).succeeds();
    let plain = sandbox.read("out/velocity.csv");
    assert!(!sandbox.exists("out/appraisal.csv"));
    assert!(!sandbox.read("out/report.html").contains("Uncertainty"));

    sandbox.tomoflow(&arguments("refraction", &["appraise=true"])).succeeds();
    assert_eq!(sandbox.read("out/velocity.csv"), plain);
    let report = sandbox.read("out/report.html");
    assert!(report.contains("Uncertainty") && report.contains("Resolution"));
    let table = sandbox.csv("out/appraisal.csv");
    let (resolution, errors) = (table.numbers("resolution"), table.numbers("velocity_err_percent"));
    let coverage = sandbox.csv("out/velocity.csv").numbers("coverage");
    let (hit, missed) = (|at: usize| coverage[at] > 0.0, |at: usize| coverage[at] == 0.0);
    assert!(mean(&resolution, hit) > 0.02 && mean(&resolution, missed).abs() < 1e-6);
    assert!(0.0 < mean(&errors, hit) && mean(&errors, hit) < mean(&errors, missed));
}

#[test]
fn every_appraisal_runs_between_boreholes_with_two_penalties() {
    let sandbox = Sandbox::new();
    let settings = [&EVERYTHING[..], &["second_regulariser=damping"]].concat();
    sandbox.tomoflow(&arguments("crosshole", &settings)).succeeds();
    let figures = ["uncertainty", "point-spread-1", "singular-values", "kernel-1", "spread"];
    for figure in figures.into_iter().chain(["checkerboard-recovered", "bootstrap"]) {
        assert!(sandbox.exists(&format!("out/figures/{figure}.svg")), "{figure}");
    }
    let summary = sandbox.json("out/summary.json");
    let figure = |name: &str| summary[name].as_f64().unwrap();
    assert!(figure("checkerboard_correlation") > 0.5, "{summary}");
    // The bootstrap sees the noise alone, and the posterior the smoothing too.
    let scatter = figure("median_bootstrap_relative_err");
    assert!(0.0 < scatter && scatter < figure("median_relative_err"), "{summary}");
    let values = sandbox.csv("out/singular-values.csv").numbers("singular_value");
    let ratio = values[0] / values[values.len() - 1];
    assert!((ratio / figure("condition_number") - 1.0).abs() < 1e-6, "{summary}");
}

#[test]
fn reruns_add_no_warnings_of_their_own() {
    let warnings = |settings: &[&str]| {
        let sandbox = Sandbox::new();
        let settings = [settings, &["error=0.00005"]].concat();
        sandbox.tomoflow(&arguments("refraction", &settings)).succeeds().says("under-fitting");
        sandbox.json("out/summary.json")["warnings"].clone()
    };
    assert_eq!(warnings(&["bootstrap=2"]), warnings(&[]));
}

#[test]
fn a_setting_that_cannot_act_is_refused() {
    for (settings, reason) in [
        (&["appraise=true", "appraise_at=[{x: 9000, depth: 5}]"][..], "outside the ground"),
        (&["appraise=true", "appraise_at=[{x: 20}]"], "needs one of `z` and `depth`"),
        (&["checkerboard=true", "checkerboard_width=0.1"], "under two cells"),
        (&["checkerboard_width=20"], "checkerboard_width"),
    ] {
        Sandbox::new().tomoflow(&arguments("refraction", settings)).exits(2).says(reason);
    }
}
