//! 3-D surveys, and delays at the stations.

use super::results::{assert_close, run, run_on};
use super::synthetic::Line;
use crate::support::{Sandbox, field_data};
use std::fs;

type Point = [f64; 3];

/// The patch lies far from the map's origin.
const CORNER: [f64; 2] = [500_000.0, 5_400_000.0];

fn slope(x: f64, y: f64) -> f64 {
    150.0 + 0.2 * (x - CORNER[0]) - 0.1 * (y - CORNER[1])
}

/// It rises with the depth under [`slope`], and eastwards.
fn velocity([x, y, z]: Point) -> f64 {
    600.0 + 30.0 * (slope(x, y) - z) + 3.0 * (x - CORNER[0])
}

fn diving(from: Point, to: Point) -> f64 {
    let gradient = (9.0_f64.powi(2) + 3.0_f64.powi(2) + 30.0_f64.powi(2)).sqrt();
    let squared: f64 = (0..3).map(|axis| (to[axis] - from[axis]).powi(2)).sum();
    (1.0 + gradient * gradient * squared / (2.0 * velocity(from) * velocity(to))).acosh() / gradient
}

/// 36 geophones 8 m apart on the slope, with a shot at every fifth. `shown` gives their z in the file.
fn patch(shown: impl Fn(Point) -> f64) -> (String, Vec<f64>) {
    let station = |at: u32| {
        let [x, y] = [CORNER[0] + 8.0 * f64::from(at % 6), CORNER[1] + 8.0 * f64::from(at / 6)];
        [x, y, slope(x, y)]
    };
    let (mut text, mut times) = (String::from("sx,sy,sz,rx,ry,rz,t\n"), Vec::new());
    for shot in (0..36).step_by(5) {
        for geophone in (0..36).filter(|&geophone| geophone != shot) {
            let (from, to) = (station(shot), station(geophone));
            let row = [from[0], from[1], shown(from), to[0], to[1], shown(to), diving(from, to)];
            text += &(row.map(|value| value.to_string()).join(",") + "\n");
            times.push(row[6]);
        }
    }
    (text, times)
}

/// The RMS relative error of velocity.csv, weighted by the rays, after checking that it is ground.
fn model_error(sandbox: &Sandbox) -> f64 {
    let table = sandbox.csv("out/velocity.csv");
    let [x, y, z, found, coverage] =
        ["x", "y", "z", "velocity", "coverage"].map(|name| table.numbers(name));
    assert!((0..x.len()).all(|row| z[row] <= slope(x[row], y[row]) + 0.02));
    let square = |row: usize| {
        coverage[row] * (found[row] / velocity([x[row], y[row], z[row]]) - 1.0).powi(2)
    };
    ((0..x.len()).map(square).sum::<f64>() / coverage.iter().sum::<f64>()).sqrt()
}

#[test]
fn a_patch_on_a_slope_is_inverted_in_3d_and_its_model_gives_the_times_back() {
    let (sandbox, (picks, times)) = (Sandbox::new(), patch(|point| point[2]));
    run_on(&sandbox, "refraction", ["patch.csv", &picks], &["error=0.0001"]).succeeds().says("3-D");
    let error = model_error(&sandbox);
    assert!(error < 0.02, "{error}");
    assert!(sandbox.exists("out/figures/slice-2.svg") && sandbox.exists("out/velocity.vtk"));
    fs::rename(sandbox.path("out"), sandbox.path("first")).unwrap();
    run(&sandbox, "traveltimes", &["picks=patch.csv", "model=first/velocity.rsf"]).succeeds();
    assert_close(
        &sandbox.csv("out/predicted.csv").numbers("predicted"),
        &times,
        0.02,
        "round trip",
    );
}

#[test]
fn a_topography_table_gives_a_patch_its_elevations() {
    let (sandbox, mut ground) = (Sandbox::new(), String::from("x,y,z\n"));
    for at in 0..225 {
        let [x, y] = [
            CORNER[0] - 3.0 + 3.3 * f64::from(at % 15),
            CORNER[1] - 3.0 + 3.3 * f64::from(at / 15),
        ];
        ground += &format!("{x},{y},{}\n", slope(x, y));
    }
    sandbox.write("ground.csv", ground);
    let settings = ["error=0.0001", "topography=ground.csv", "cell_size=4"];
    run_on(&sandbox, "refraction", ["patch.csv", &patch(|_| 0.0).0], &settings).succeeds();
    let error = model_error(&sandbox);
    assert!(error < 0.03, "{error}");
}

#[test]
fn regularisers_and_the_jacobian_with_no_matrix_work_in_3d() {
    let (sandbox, (picks, _)) = (Sandbox::new(), patch(|point| point[2]));
    let names = ["laplacian", "total-variation", "gaussian", "cauchy", "lp"];
    let choices = names.map(|name| format!("regulariser={name}"));
    for choice in choices
        .iter()
        .map(String::as_str)
        .chain(["times.jacobian=paths", "parameterisation=splines"])
    {
        let settings = ["error=0.0001", "cell_size=4", "iterations=12", choice];
        run_on(&sandbox, "refraction", ["patch.csv", &picks], &settings).succeeds();
        let error = model_error(&sandbox);
        assert!(error < 0.05, "{choice}: {error}");
    }
}

#[test]
fn a_job_that_cannot_fit_is_refused_with_its_estimate() {
    let sandbox = Sandbox::new();
    sandbox.write("patch.csv", patch(|point| point[2]).0);
    let mut command = sandbox.command(&[
        "run",
        "refraction",
        "--set",
        "picks=patch.csv",
        "--set",
        "cell_size=0.2",
    ]);
    let output = command.env("TOMOFLOW_MEMORY_GB", "0.5").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(2), "{message}");
    assert!(
        message.contains("GB of memory, and there is 0.50 GB") && message.contains("`cell_size`"),
        "{message}"
    );
}

#[test]
fn a_late_trigger_is_found_as_its_shots_delay() {
    let (sandbox, mut line) = (Sandbox::new(), Line::noisy());
    line.picks.iter_mut().filter(|pick| pick.source == 12).for_each(|pick| pick.time += 0.002);
    let settings = ["error=0.0002", "delays=shots", "delay_spread=0.002"];
    run_on(&sandbox, "refraction", ["line.csv", &line.csv()], &settings).succeeds();
    let delays = sandbox.csv("out/delays.csv");
    assert_eq!(delays.texts("kind"), ["shot"; 5]);
    // What all shots share trades against the top cells, so only differences are known.
    let found = delays.numbers("delay");
    for (x, delay) in delays.numbers("x").into_iter().zip(&found) {
        let late = if x == 24.0 { 0.002 } else { 0.0 };
        assert!((delay - found[1] - late).abs() < 3e-4, "{found:?}");
    }
    assert!(sandbox.json("out/summary.json")["rms"].as_f64().unwrap() < 2.5e-4);
}

#[test]
#[ignore = "needs the field data"]
fn soda_lake_beats_a_curve_of_offset_alone_on_held_out_picks() {
    let path = field_data("sodalake/picks_20220714T104939.pck");
    let text = fs::read_to_string(path).unwrap();
    let (stations, picks) = text.split_once("# s g t valid").unwrap();
    let rows =
        picks.trim().lines().enumerate().map(|(row, line)| match line.trim().strip_suffix('1') {
            Some(rest) if row % 10 == 7 => format!("{rest}0\n"),
            _ => format!("{line}\n"),
        });
    let (sandbox, held_out) =
        (Sandbox::new(), format!("{stations}# s g t valid\n{}", rows.collect::<String>()));
    // Cells coarser than the default keep the test short.
    run_on(&sandbox, "refraction", ["soda.sgt", &held_out], &["cell_size=4"]).succeeds();
    let summary = sandbox.json("out/summary.json");
    assert!(summary["held_out_rms"].as_f64().unwrap() < 0.85 * 1.94e-3, "{summary}");
}

#[test]
#[ignore = "needs the field data"]
fn the_four_arrenaes_boreholes_invert_to_their_errors() {
    let path = field_data("arrenaes/AM1234_data.eas");
    let (sandbox, picks) = (Sandbox::new(), format!("picks={}", path.display()));
    run(
        &sandbox,
        "crosshole",
        &[&picks, "column_names=sx,sy,sdepth,rx,ry,rdepth,t,err", "time_unit=ns"],
    )
    .succeeds();
    let summary = sandbox.json("out/summary.json");
    let figure = |name: &str| summary[name].as_f64().unwrap();
    assert!((0.8..1.25).contains(&figure("chi2")), "{summary}");
    assert!(figure("velocity_min") > 1e8 && figure("velocity_max") < 2e8, "{summary}");
    assert!(sandbox.exists("out/figures/cut-2.svg"));
}
