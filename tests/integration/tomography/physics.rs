//! What an inversion must find, and what it must leave alone.

use super::results::{Cell, Inversion, assert_close, invert_csv, invert_sgt, run, run_on};
use super::synthetic::{Line, Model, Point, distance, gradient, over_a_layer, uniform};
use crate::support::Sandbox;

#[test]
fn each_example_is_fitted_and_comes_near_its_truth() {
    for (flow, most_error) in [("refraction", 0.12), ("crosshole", 0.05)] {
        let sandbox = Sandbox::new();
        run(&sandbox, flow, &["iterations=0"]).succeeds();
        let start_error = Inversion::read(&sandbox).figure("model_error");
        run(&sandbox, flow, &[]).succeeds();
        let found = Inversion::read(&sandbox);
        let (error, summary) = (found.figure("model_error"), &found.summary);
        assert!(error < most_error && error < 0.8 * start_error, "{start_error}, then {summary}");
        assert!((0.5..2.0).contains(&found.figure("chi2")), "{summary}");
        assert_eq!(summary["warnings"], serde_json::json!([]), "{flow}");
        assert!(sandbox.exists("out/velocity.rsf") && sandbox.exists("out/velocity.vtk"));
    }
}

#[test]
fn rays_on_cell_edges_and_through_corners_account_for_their_length_and_time() {
    // Level rays run along edges, and the others through corners.
    let hole = |x: f64| (0..=4).map(|level| [x, 0.0 - f64::from(level)]).collect::<Vec<Point>>();
    let line = Line::new(&hole(0.0), &hole(2.0), uniform);
    let length = 1000.0 * line.times().iter().sum::<f64>();
    let model = Model { nodes: [21, 21], steps: [0.1, 0.2], top: 0.0 };
    for forward in ["forward=eikonal", "forward=straight"] {
        let trace = |velocity: fn(Point) -> f64| {
            let sandbox = Sandbox::new();
            model.write(&sandbox, velocity);
            let settings = ["start=model.rsf", "iterations=0", forward];
            run_on(&sandbox, "crosshole", ["line.csv", &line.csv()], &settings).succeeds();
            let found = Inversion::read(&sandbox);
            assert_eq!(found.figure("failed_rays"), 0.0, "{forward}");
            found
        };
        let found = trace(|_| 1000.0);
        assert_close(&found.predicted(), &line.times(), 1e-4, forward);
        let coverage = found.cells.iter().map(|cell| cell.coverage).sum();
        assert_close(&[coverage], &[length], 1e-4, forward);

        // Coverage is the sum of the Jacobian's rows.
        let found = trace(gradient);
        let time = found.cells.iter().map(|cell| cell.coverage / cell.velocity).sum();
        assert_close(&[time], &[found.predicted().iter().sum()], 1e-3, forward);
    }
}

/// Inverts the base line over 4 m of fixed water and bounded rock, and gives the cells of each.
fn water_over(rock: f64) -> (Vec<Cell>, Vec<Cell>) {
    let regions = "regions=[{depth: [0, 1000], min_velocity: 1800, max_velocity: 4000}, \
                   {depth: [0, 4], velocity: 1500}]";
    let time = |from, to| over_a_layer(distance(from, to), 4.0, 1500.0, rock);
    let found = invert_sgt(&Line::base(|_| 0.0, time).sgt(), &[regions, "error=0.0001"]);
    found.cells.into_iter().partition(|cell| cell.z >= -4.0)
}

/// The velocity of the cell with the most coverage.
fn best_seen(cells: &[Cell]) -> f64 {
    cells.iter().max_by(|a, b| a.coverage.total_cmp(&b.coverage)).unwrap().velocity
}

#[test]
fn fixed_water_never_moves_and_carries_rays_and_bounds_hold() {
    for (rock, bound_met) in [(2500.0, None), (6000.0, Some(4000.0)), (1600.0, Some(1800.0))] {
        let (water, below) = water_over(rock);
        assert!(water.iter().all(|cell| (cell.velocity - 1500.0).abs() < 1e-6), "{rock}");
        assert!(water.iter().any(|cell| cell.coverage > 1.0), "{rock}");
        assert!(below.iter().all(|cell| (1800.0..=4000.0).contains(&cell.velocity)), "{rock}");
        if let Some(bound) = bound_met {
            assert_close(&[best_seen(&below)], &[bound], 0.01, &format!("rock of {rock} m/s"));
        }
    }
}

#[test]
fn the_rock_under_fixed_water_is_found() {
    assert_close(&[best_seen(&water_over(2500.0).1)], &[2500.0], 0.1, "the rock");
}

#[test]
fn a_start_model_comes_back_after_no_iterations() {
    let (sandbox, velocity) = (Sandbox::new(), |point: Point| gradient(point) + 3.0 * point[0]);
    Model::BASE.write(&sandbox, velocity);
    let settings = ["start=model.rsf", "iterations=0"];
    run_on(&sandbox, "refraction", ["line.sgt", &Line::noisy().sgt()], &settings).succeeds();
    let found = Inversion::read(&sandbox);
    assert_eq!((found.cells.len(), found.figure("iterations")), (47 * 25, 0.0));
    let given: Vec<f64> = found.cells.iter().map(|cell| velocity([cell.x, cell.z])).collect();
    assert_close(&found.velocities(), &given, 1e-9, "the start model");
}

#[test]
fn a_start_model_of_the_wrong_size_is_refused() {
    for (levels, bytes) in [("n1=26", "4888"), ("n1=24", "4512")] {
        let sandbox = Sandbox::new();
        Model::BASE.write(&sandbox, gradient);
        sandbox.write("model.rsf", sandbox.read("model.rsf").replace("n1=25", levels));
        run_on(&sandbox, "refraction", ["line.sgt", &Line::noisy().sgt()], &["start=model.rsf"])
            .exits(2)
            .says("model.")
            .says(bytes);
        assert!(!sandbox.exists("out/velocity.csv"));
    }
}

#[test]
fn a_written_model_serves_as_a_start_and_for_traveltimes() {
    for relief in [0.0, 2.0] {
        let (sandbox, mut line) = (Sandbox::new(), Line::noisy());
        line.sensors.iter_mut().for_each(|at| at[1] = 150.0 + relief * (at[0] / 10.0).sin());
        let file = ["line.sgt", &line.sgt()];
        run_on(&sandbox, "refraction", file, &["error=0.0002"]).succeeds();
        let first = Inversion::read(&sandbox);
        std::fs::rename(sandbox.path("out"), sandbox.path("first")).unwrap();

        let again = ["error=0.0002", "start=first/velocity.rsf", "iterations=0"];
        run_on(&sandbox, "refraction", file, &again).succeeds();
        let case = format!("{relief} m of relief");
        assert_close(&Inversion::read(&sandbox).predicted(), &first.predicted(), 0.02, &case);

        run_on(&sandbox, "refraction", file, &again[..2]).succeeds();
        let resumed = Inversion::read(&sandbox).figure("rms");
        assert!(resumed < 1.1 * first.figure("rms"), "{case}: {resumed}, {}", first.summary);

        run_on(&sandbox, "traveltimes", file, &["model=first/velocity.rsf"]).succeeds();
        let times = sandbox.csv("out/predicted.csv").numbers("predicted");
        assert_close(&times, &first.predicted(), 0.02, &case);
    }
}

#[test]
fn wrong_picks_barely_move_the_model_and_are_listed() {
    let (clean, is_wrong) = (Line::noisy(), |row: usize| row % 20 == 7);
    let mut spoilt = clean.clone();
    spoilt.picks.iter_mut().skip(7).step_by(20).for_each(|pick| pick.time += 0.02);
    let invert = |line: &Line| {
        invert_csv(&line.csv_with("label", |row| format!("trace-{row}-")), &["error=0.0002"])
    };
    let (expected, found) = (invert(&clean), invert(&spoilt));
    let velocities = found.velocities();
    assert_eq!(velocities.len(), expected.cells.len());
    let moved = expected.along_rays(|row, cell| (velocities[row] / cell.velocity - 1.0).abs());
    assert!(moved < 0.02, "{moved}");
    for (row, flag) in found.picks.numbers("outlier").into_iter().enumerate() {
        let listed = found.report.contains(&format!("trace-{row}-"));
        assert_eq!([flag == 1.0, listed], [is_wrong(row); 2], "row {row}");
    }
    assert_eq!([expected.figure("outliers"), found.figure("outliers")], [0.0, 6.0]);
}
