//! Damping and impedance, from the records of an independent solver.

use super::solver::record;
use super::*;

/// Writes the traces of each shot, times a strength for the shot and one for the receiver.
fn write_traces(
    sandbox: &Sandbox,
    stations @ [_, receivers]: [&[Point]; 2],
    traces: &[Vec<Vec<f64>>],
) {
    let motion = |shot: usize, _, receiver, time: f64| {
        let channel = receivers.iter().position(|one| *one == receiver).unwrap();
        let strength =
            (0.3 * (2.0 * shot as f64).sin() + 0.15 * (5.0 * channel as f64).sin()).exp();
        strength * traces[shot][channel][(time * 1e6 / f64::from(INTERVAL)).round() as usize]
    };
    write_shots(sandbox, stations, (traces[0][0].len(), INTERVAL), &motion);
}

#[test]
fn the_solver_of_these_tests_gives_the_closed_form() {
    let ends = [[5.0, -5.0], [20.0, -9.0]];
    let trace =
        record(&|_| [VELOCITY, 1800.0, 0.0], [24.0, 12.0], ends[0], &ends[1..], 70).concat();
    let exact = |at: usize| line_source(ends, at as f64 * f64::from(INTERVAL) * 1e-6);
    let miss = rms((0..70).map(|at| trace[at] - exact(at))) / rms((0..70).map(exact));
    assert!(miss < 0.04, "{miss}");
}

#[test]
fn a_patch_of_damping_is_told_from_velocity_and_from_the_strengths_of_stations() {
    let damping = |point: Point| 0.04 * (-(distance(point, [15.0, -15.0]) / 7.0).powi(2)).exp();
    // The square is the same after a quarter turn, so two shots give eight.
    let turned = |points: &[Point]| {
        let turn = |points: &Vec<Point>| Some(points.iter().map(|[x, z]| [-z, x - 30.0]).collect());
        Vec::from_iter(std::iter::successors(Some(points.to_vec()), turn).take(4).flatten())
    };
    let sources = turned(&[[2.0, -7.0], [2.0, -19.0]]);
    let receivers = turned(&[3.0, 9.0, 15.0, 21.0, 27.0].map(|depth| [1.0, -depth]));
    let medium = |point| [VELOCITY, 2000.0, damping(point)];
    let first = [0, 1].map(|shot| record(&medium, [30.0; 2], sources[shot], &receivers, 80));
    let traces = (0..8).map(|shot| {
        let mut traces = first[shot % 2].clone();
        traces.rotate_right(5 * (shot / 2));
        traces
    });
    let sandbox = Sandbox::new();
    write_traces(&sandbox, [&sources, &receivers], &Vec::from_iter(traces));
    GRID.write(&sandbox, |_| VELOCITY);
    invert(&sandbox, &["sources=line", "solve_for=velocity,damping"])
        .succeeds()
        .says("near the stations");
    let table = sandbox.csv("out/medium.csv");
    let [x, z, found] = ["x", "z", "damping"].map(|name| table.numbers(name));
    let inside = (0..x.len()).filter(|&row| distance([x[row], z[row]], [15.0, -15.0]) < 13.0);
    let miss = rms(inside.map(|row| found[row] - damping([x[row], z[row]])));
    let peak = found.iter().copied().fold(0.0, f64::max);
    // Inside the stations, the best uniform damping misses by 0.0103.
    assert!(miss < 0.003 && (peak - 0.04).abs() < 0.004, "{miss} {peak}");
    assert!(error(&sandbox) < 0.005, "{}", error(&sandbox));
}

/// The upper bed differs only in density. The lower is faster and lighter, with no contrast in
/// impedance.
#[test]
fn beds_of_density_and_of_velocity_are_told_apart() {
    const DENSE: [f64; 2] = [12.0, 17.0];
    const FAST: [f64; 2] = [24.0, 29.0];
    let medium = |[_, z]: Point| {
        let inside = |[top, base]: [f64; 2]| ((-z - top).min(base + z) + 0.5).clamp(0.0, 1.0);
        let faster = 1.0 + 0.1 * inside(FAST);
        [VELOCITY * faster, 2000.0 * (1.0 + 0.3 * inside(DENSE)) / faster, 0.0]
    };
    let line =
        |count: u8, step: f64| Vec::from_iter((0..count).map(|at| [step * f64::from(at), -2.0]));
    // Beds are level, so one shot gives every offset.
    let (sources, receivers) = (line(7, 12.0), line(25, 3.0));
    let by_offset = record(&medium, [72.0, 34.0], sources[0], &receivers, 130);
    let shot =
        |shot: usize| (0..25).map(|at: usize| by_offset[at.abs_diff(4 * shot)].clone()).collect();
    let sandbox = Sandbox::new();
    write_traces(&sandbox, [&sources, &receivers], &Vec::from_iter((0..7).map(shot)));
    Model { nodes: [49, 35], steps: [1.5, 1.0], top: 0.0 }.write(&sandbox, |_| VELOCITY);
    let settings = ["sources=line", "solve_for=velocity,impedance", "bands=120,250"];
    run(&sandbox, "waveform", "out", &[&SQUARE[..3], &settings].concat()).succeeds();
    let table = sandbox.csv("out/medium.csv");
    let [x, z] = ["x", "z"].map(|name| table.numbers(name));
    let mean = |name: &str, depth: f64| {
        let is_near =
            |row: &usize| (24.0..48.0).contains(&x[*row]) && (z[*row] + depth).abs() < 1.1;
        let values = table.numbers(name);
        rms((0..x.len()).filter(is_near).map(|row| values[row]))
    };
    let contrast = |name: &str, [top, base]: [f64; 2]| {
        2.0 * mean(name, 0.5 * (top + base)) / (mean(name, top - 2.5) + mean(name, base + 2.5))
            - 1.0
    };
    let found = [DENSE, FAST]
        .map(|bed| ["impedance", "velocity", "density"].map(|name| contrast(name, bed)));
    let [[impedance, velocity, density], [lower_impedance, ..]] = found;
    assert!((impedance - 0.3).abs() < 0.05 && (density - 0.3).abs() < 0.05, "{found:?}");
    assert!(velocity.abs() < 0.02 && lower_impedance.abs() < 0.05, "{found:?}");
    assert!((mean("velocity", 33.0) / VELOCITY - 1.0).abs() < 0.1, "{}", mean("velocity", 33.0));
}
