//! The flows `rms-velocity` and `single-reflector`.

use crate::support::{Csv, Sandbox, field_data};

const PERMAFROST: [f64; 7] = [3650.0, 3650.0, 2400.0, 2200.0, 2000.0, 1900.0, 1800.0];
const SLOPES: [f64; 5] = [0.3 / 3650.0, 0.6 / 3650.0, 0.8 / 3650.0, 0.93 / 3650.0, 0.985 / 3650.0];

fn arguments<'a>(flow: &'a str, settings: &[&'a str]) -> Vec<&'a str> {
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    ["run", flow, "--out", "out"].into_iter().chain(settings).collect()
}

/// The offset and time of a ray under layers of 30 m.
fn ray(velocities: &[f64], p: f64) -> (f64, f64) {
    velocities.iter().fold((0.0, 0.0), |(x, t), velocity| {
        let path = 60.0 / (1.0 - (p * velocity).powi(2)).sqrt();
        (x + path * p * velocity, t + path / velocity)
    })
}

/// The permafrost's tops, each moved along the event by a factor on its offset.
fn tops(factors: [f64; 5]) -> String {
    let row = |(p, factor): (f64, f64)| {
        let (x, mut low, mut high) = (factor * ray(&PERMAFROST, p).0, 0.0, 1.0 / 3650.0);
        for _ in 0..50 {
            let middle = (low + high) / 2.0;
            *(if ray(&PERMAFROST, middle).0 < x { &mut low } else { &mut high }) = middle;
        }
        let error = f64::max(1.0, (x - x / factor).abs());
        format!("{p},{x},{},{error}\n", ray(&PERMAFROST, low).1)
    };
    "p,x,t,x_err\n".to_owned() + &SLOPES.into_iter().zip(factors).map(row).collect::<String>()
}

fn invert(tops: &str, settings: &[&str]) -> (Csv, f64) {
    let sandbox = Sandbox::new();
    sandbox.write("tops.csv", tops);
    let settings = [&["tops=tops.csv", "depth=210"], settings].concat();
    sandbox.tomoflow(&arguments("single-reflector", &settings)).succeeds();
    (sandbox.csv("out/layers.csv"), sandbox.json("out/summary.json")["chi2"].as_f64().unwrap())
}

#[track_caller]
fn assert_near(found: &[f64], expected: f64, share: f64) {
    assert!(
        found.iter().all(|at| (at / expected - 1.0).abs() < share),
        "{found:?}, not {expected}"
    );
}

#[test]
fn the_examples_match_their_truth() {
    let sandbox = Sandbox::new();
    for method in ["method=linear", "method=semblance"] {
        sandbox.tomoflow(&arguments("rms-velocity", &[method])).succeeds();
        let summary = sandbox.json("out/summary.json");
        assert_eq!(summary["events"], 4);
        assert!(summary["rms_velocity_error"].as_f64().unwrap() < 0.02, "{summary}");
    }
    let sandbox = Sandbox::new();
    sandbox.tomoflow(&arguments("single-reflector", &[])).succeeds();
    assert_near(&sandbox.csv("out/layers.csv").numbers("velocity")[..2], 3800.0, 0.02);
    assert_eq!(sandbox.json("out/summary.json")["resolved_layers"], 2);
}

#[test]
#[ignore = "needs the field data"]
fn linear_moveout_agrees_with_semblance_on_a_field_gather() {
    let gather = field_data("cdp700/cdp700.su");
    let (sandbox, gather) = (Sandbox::new(), format!("gather={}", gather.display()));
    sandbox.tomoflow(&arguments("rms-velocity", &[&gather])).succeeds();
    let picks = sandbox.csv("out/velocities.csv");
    let (times, velocities) = (picks.numbers("t0"), picks.numbers("velocity"));
    for (t0, velocity) in [(0.91, 3170.0), (1.08, 3410.0), (1.45, 4030.0)] {
        let row = times.iter().position(|time| (time - t0).abs() < 0.03).expect("an event");
        assert_near(&[velocities[row]], velocity, 0.06);
    }
}

#[test]
fn the_fast_layers_are_resolved_and_the_others_are_not() {
    for settings in [&[][..], &["ordered=true"]] {
        let (layers, _) = invert(&tops([1.0; 5]), settings);
        assert_near(&layers.numbers("velocity")[..2], 3650.0, 0.02);
        assert_eq!(layers.numbers("resolved"), [1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
        let (found, errors) = (layers.numbers("velocity"), layers.numbers("velocity_err"));
        assert!((0..7).all(|at| (found[at] - PERMAFROST[at]).abs() < 2.0 * errors[at]));
    }
}

#[test]
fn the_start_decides_the_order() {
    let (layers, _) = invert(&tops([1.0; 5]), &["trend=increasing", "ordered=true"]);
    assert!(layers.numbers("velocity").is_sorted());
    assert_near(&layers.numbers("velocity")[5..], 3650.0, 0.02);
}

#[test]
fn another_optimiser_solves_the_same_problem() {
    let (layers, chi2) = invert(&tops([1.0; 5]), &["optimiser=lbfgs"]);
    assert!(chi2 < 1.0, "{chi2}");
    assert_near(&layers.numbers("velocity")[..2], 3650.0, 0.02);
    assert!(layers.numbers("velocity").iter().rev().is_sorted());
}

#[test]
fn three_fast_layers_are_found() {
    let row = |p: f64| {
        let (x, t) = ray(&[3650.0, 3650.0, 3650.0, 2200.0, 2000.0, 1900.0, 1800.0], p);
        format!("{p},{x},{t},1\n")
    };
    let (layers, chi2) = invert(&("p,x,t,X err\n".to_owned() + &SLOPES.map(row).concat()), &[]);
    assert!(chi2 < 1.0, "{chi2}");
    assert_near(&layers.numbers("velocity")[..3], 3650.0, 0.02);
}

#[test]
fn tops_moved_along_the_event_still_give_the_fastest_layer() {
    let moved = tops([1.25, 0.75, 1.25, 0.75, 1.25]);
    assert_near(&invert(&moved, &[]).0.numbers("velocity")[..1], 3650.0, 0.02);
    let (layers, _) = invert(&moved, &["fit=times", "time_error=0.00001"]);
    assert_near(&layers.numbers("velocity")[..2], 3650.0, 0.02);
}

#[test]
fn wrong_tops_and_settings_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("tops.csv", tops([1.0; 5]));
    sandbox.write("per-km.csv", "p,x,t,x_err\n0.08,89,0.18,1\n");
    for (settings, message) in [
        (&["tops=tops.csv"][..], "depth"),
        (&["tops=tops.csv", "depth=2100"], "does not suit"),
        (&["tops=tops.csv", "depth=210", "start=2000,2100"], "needs 7 velocities"),
        (&["tops=per-km.csv", "depth=210"], "data row 1"),
    ] {
        sandbox.tomoflow(&arguments("single-reflector", settings)).exits(2).says(message);
    }
}
