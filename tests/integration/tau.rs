//! The flow `tau-steering`.

use crate::support::{Csv, Sandbox, field_data};

fn arguments<'a>(flow: &'a str, settings: &[&'a str]) -> Vec<&'a str> {
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    ["run", flow, "--out", "out"].into_iter().chain(settings).collect()
}

/// The RMS distance of one reflector from a plane, for x in a range.
fn misplacement(found: &Csv, phase: f64, span: [f64; 2], plane: impl Fn(f64) -> f64) -> f64 {
    let [phases, x, z] = ["phase", "x", "z"].map(|name| found.numbers(name));
    let rows =
        (0..x.len()).filter(|&row| phases[row] == phase && (span[0]..=span[1]).contains(&x[row]));
    let squares: Vec<f64> = rows.map(|row| (z[row] - plane(x[row])).powi(2)).collect();
    assert!(squares.len() > 10, "reflector {phase} has {} points", squares.len());
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// Exact picks with no errors and no zero offset, of a plane under 1,500 m/s that lies 60 m deep at
/// x = 0 and sinks by 1 in 10; and a start of 1,650 m/s. The last pick is not to be fitted.
fn plane_under_a_short_line() -> Sandbox {
    let (sandbox, (sin, cos)) = (Sandbox::new(), 0.1_f64.atan().sin_cos());
    let mut picks = String::from("sx,sz,rx,rz,t,phase,valid\n");
    for source in (0..=200).step_by(10).map(f64::from) {
        for offset in (20..=100).step_by(10).map(f64::from) {
            let reach = 2.0 * (60.0 + 0.1 * source) * cos;
            let time = (offset + reach * sin).hypot(reach * cos) / 1500.0;
            picks += &format!("{source},0,{},0,{time},30,1\n", source + offset);
        }
    }
    sandbox.write("picks.csv", picks + "100,0,150,0,9,30,0\n");
    sandbox
        .write("start.rsf", "n1=2 d1=120 n2=2 o2=-50 d2=400 data_format=ascii_float in=start.txt");
    sandbox.write("start.txt", "1650 1650 1650 1650");
    sandbox
}

const SHORT_LINE: [&str; 3] = ["picks=picks.csv", "start=start.rsf", "cell_size=4"];

#[test]
fn the_example_finds_its_beds() {
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&arguments("tau-steering", &["iterations=2", "cell_size=30"])).succeeds();
    let summary = sandbox.json("out/summary.json");
    let number = |key: &str| summary[key].as_f64().unwrap();
    assert!(
        number("chi2") < 1.1 && number("model_error") < 0.005 && number("depth_error") < 2.0,
        "{summary}"
    );
    assert_eq!(sandbox.csv("out/iterations.csv").numbers("iteration"), [0.0, 1.0, 2.0]);
}

#[test]
fn each_method_corrects_a_wrong_start_and_gives_depths() {
    let sandbox = plane_under_a_short_line();
    for method in [&[][..], &["domain=depth"], &["domain=depth", "regulariser=laplacian"]] {
        sandbox.tomoflow(&arguments("tau-steering", &[&SHORT_LINE, method].concat())).succeeds();
        let found = sandbox.csv("out/reflectors.csv");
        let error = misplacement(&found, 30.0, [40.0, 200.0], |x| -60.0 - 0.1 * x);
        assert!(error < 0.3, "{method:?}: {error} m");
        let predicted = sandbox.csv("out/predicted.csv");
        let (used, times) = (predicted.numbers("used"), predicted.numbers("predicted"));
        assert_eq!((used.len(), used.iter().sum::<f64>()), (190, 189.0));
        assert!((times[189] - times[93]).abs() < 1e-9, "the unused pick is predicted");
    }
}

#[test]
fn an_including_flow_gets_the_results_and_no_files() {
    let sandbox = plane_under_a_short_line();
    sandbox.write(
        "outer.yaml",
        "flow: 1
nodes:
  picks: {use: io.picks, path: picks.csv}
  survey: {use: survey.geometry, picks: picks}
  array: {use: io.grid, path: start.rsf}
  start: {use: model.supplied, array: array, survey: survey}
  update: {flow: tau-steering, picked: picks, start_model: start, report: false, cell_size: 4}
  write: {use: io.write-table, table: update.reflectors, name: found}",
    );
    sandbox.tomoflow(&arguments("outer.yaml", &[])).succeeds();
    assert_eq!(sandbox.list("out"), ["found.csv", "resolved.yaml", "run.json"]);
    assert!(
        misplacement(&sandbox.csv("out/found.csv"), 30.0, [40.0, 200.0], |x| -60.0 - 0.1 * x) < 0.3
    );
}

#[test]
fn wrong_input_is_refused_with_its_cause() {
    let sandbox = plane_under_a_short_line();
    let refuses = |settings: &[&str], cause: &str| {
        sandbox.tomoflow(&arguments("tau-steering", settings)).exits(2).says(cause);
    };
    refuses(&["domain=time"], "tau");
    refuses(&[SHORT_LINE[0], SHORT_LINE[1], "cell_size=0.001"], "`cell_size` makes");
    sandbox.write("start.rsf", "n1=2 d1=120 n2=2 d2=100 data_format=ascii_float in=start.txt");
    refuses(&SHORT_LINE, "the start model only");
    sandbox.write("picks.csv", sandbox.read("picks.csv").replace(",30,1", ",0,1"));
    refuses(&SHORT_LINE, "no pick is a reflection");
}

#[test]
#[ignore = "needs the field data"]
fn two_iterations_flatten_the_basement_under_the_anticline() {
    let folder = field_data("synthetic");
    let (sandbox, stem) = (Sandbox::new(), folder.join("anticline-slow").display().to_string());
    let (picks, start) = (format!("picks={stem}.csv"), format!("start={stem}-start.rsf"));
    sandbox
        .tomoflow(&arguments("tau-steering", &[&picks, &start, "iterations=2", "cell_size=50"]))
        .succeeds();
    let error =
        misplacement(&sandbox.csv("out/reflectors.csv"), 6.0, [2000.0, 8000.0], |_| -3100.0);
    assert!(error < 10.0, "{error} m");
    assert!(sandbox.json("out/summary.json")["chi2"].as_f64().unwrap() < 1.2);
}

#[test]
fn lbfgs_keeps_its_memory_from_round_to_round() {
    let sandbox = plane_under_a_short_line();
    let misfit = |more: &[&str]| {
        let settings = [&SHORT_LINE[..], &["optimiser=lbfgs", "iterations=6"], more].concat();
        sandbox.tomoflow(&arguments("tau-steering", &settings)).succeeds();
        sandbox.json("out/summary.json")["rms"].as_f64().unwrap()
    };
    let forgetful = "rounds.carry={current: current, zero_offset: zero_offset, weights: weights}";
    let (with, without) = (misfit(&[]), misfit(&[forgetful]));
    assert!(with < 0.7 * without, "{with} against {without}");
}
