//! Grids, errors, limits, threads and the cache, as they bear on an inversion.

use super::results::{Inversion, invert_csv, invert_sgt, run, run_on};
use super::synthetic::{Line, Model, gradient};
use crate::support::Sandbox;

#[test]
fn a_sensor_outside_the_grid_is_refused_with_both_ranges() {
    let short = Model { nodes: [41, 25], ..Model::BASE };
    let low = Model { top: -3.0, ..Model::BASE };
    for (model, ranges) in [(short, ["0 to 46 m", "0 to 40 m"]), (low, ["0 to 0 m", "-27 to -3 m"])]
    {
        for (flow, setting) in
            [("refraction", "start=model.rsf"), ("traveltimes", "model=model.rsf")]
        {
            let sandbox = Sandbox::new();
            model.write(&sandbox, gradient);
            run_on(&sandbox, flow, ["line.sgt", &Line::noisy().sgt()], &[setting])
                .exits(2)
                .says(ranges[0])
                .says(ranges[1]);
            assert!(!sandbox.exists("out/predicted.csv"));
        }
    }
}

/// The mean relative error of the velocities that rays pass.
fn model_error(found: &Inversion) -> f64 {
    found.along_rays(|_, cell| (cell.velocity / gradient([cell.x, cell.z]) - 1.0).abs())
}

#[test]
fn errors_far_from_the_noise_are_reported_and_do_not_spoil_the_model() {
    for (error, stated, warning) in [
        (2e-4, "0.2 ms", None),
        (2e-6, "2 µs", Some("under-fitting")),
        (2e-2, "20 ms", Some("over-fitting")),
    ] {
        let found = invert_csv(&Line::noisy().csv_with("err", |_| error.to_string()), &[]);
        match warning {
            Some(warning) => found.warns(warning),
            None => assert_eq!(found.summary["warnings"], serde_json::json!([])),
        }
        assert!(found.summary["error_model"].to_string().contains(stated), "{}", found.summary);
        assert!(found.report.contains(stated), "{stated}");
        assert_eq!(found.picks.numbers("error_used"), [error; 115]);
        assert!(model_error(&found) < 0.03, "{stated}: {}", model_error(&found));
    }
}

#[test]
fn errors_that_are_not_stated_are_assumed_and_reported() {
    let found = invert_sgt(&Line::noisy().sgt(), &[]);
    found.warns("the picks state no errors");
    assert_eq!(found.summary["warnings"].as_array().unwrap().len(), 1, "{}", found.summary);
    found.warns(found.summary["error_model"].as_str().unwrap());
    assert!(found.picks.numbers("error_used").iter().all(|&error| error > 0.0));
    assert!(model_error(&found) < 0.03, "{}", model_error(&found));
}

#[test]
fn an_iteration_limit_is_honoured_and_the_reason_for_stopping_is_stated() {
    let sandbox = Sandbox::new();
    run(&sandbox, "crosshole", &["iterations=3"]).succeeds().says("iteration limit");
    let short = Inversion::read(&sandbox);
    assert_eq!(short.figure("iterations"), 3.0);
    assert_eq!(short.summary["stop_reason"], "iteration limit");
    assert!(short.report.contains("iteration limit"));

    let finished = run(&sandbox, "crosshole", &["iterations=30"]).succeeds();
    let long = Inversion::read(&sandbox);
    assert!((4.0..30.0).contains(&long.figure("iterations")), "{}", long.summary);
    assert!(long.figure("rms") < short.figure("rms"));
    let reason = long.summary["stop_reason"].as_str().unwrap();
    assert!(["converged", "no further descent"].contains(&reason), "{reason}");
    assert!(long.report.contains(reason));
    finished.says(reason);
    let computed = sandbox.computed("out");
    assert!(computed.contains(&"invert".into()), "{computed:?}");
    assert!(!computed.contains(&"estimated".into()), "{computed:?}");
}

#[test]
fn threads_and_the_cache_change_no_number() {
    let mut results = Vec::new();
    for threads in [["1", "8"], ["8", "1"]] {
        let sandbox = Sandbox::new();
        for (out, threads) in ["cold", "warm"].into_iter().zip(threads) {
            sandbox.tomoflow(&["run", "refraction", "--threads", threads, "--out", out]).succeeds();
            assert_eq!(sandbox.computed(out).contains(&"invert".into()), out == "cold");
            let files = ["velocity.csv", "predicted.csv", "summary.json"];
            results.push(files.map(|file| sandbox.read(&format!("{out}/{file}"))));
        }
    }
    assert!(results.iter().all(|result| *result == results[0]));
}

#[test]
fn picks_changed_under_the_same_name_and_size_are_inverted_again() {
    let (sandbox, mut line) = (Sandbox::new(), Line::noisy());
    let before = line.sgt();
    (line.picks[20].time, line.picks[21].time) = (line.picks[21].time, line.picks[20].time);
    let after = line.sgt();
    assert_eq!(before.len(), after.len());
    let [first, second] = [&before, &after].map(|text| {
        run_on(&sandbox, "refraction", ["line.sgt", text], &[]).succeeds();
        Inversion::read(&sandbox).cells
    });
    assert!(first != second && second == invert_sgt(&after, &[]).cells);
}

#[test]
fn a_start_model_whose_samples_changed_is_read_again() {
    let (sandbox, picks) = (Sandbox::new(), Line::noisy().sgt());
    for velocity in [900.0, 1100.0] {
        Model::BASE.write(&sandbox, |_| velocity);
        run_on(&sandbox, "refraction", ["line.sgt", &picks], &["start=model.rsf", "iterations=0"])
            .succeeds();
        let cells = Inversion::read(&sandbox).cells;
        assert!(cells.iter().all(|cell| (cell.velocity - velocity).abs() < 1e-6), "{velocity}");
    }
}
