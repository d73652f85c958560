//! The flow `layers`, on times from closed forms and from other solvers.

use crate::reflection::rms;
use crate::support::{Finished, Sandbox, field_data};
use crate::tomography::synthetic::{Line, Point, distance, diving, over_a_layer};

fn run(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    let flags = settings.iter().flat_map(|setting| ["--set", setting]);
    sandbox.tomoflow(&Vec::from_iter(["run", "layers", "--out", "out"].into_iter().chain(flags)))
}

fn stations(count: u32, step: f64) -> Vec<Point> {
    (0..count).map(|at| [step * f64::from(at), 0.0]).collect()
}

/// Writes picks.csv for 25 geophones 3 m apart and seven shots, with 0.2 ms of noise.
fn write_line(sandbox: &Sandbox, time: impl Fn(Point, Point) -> f64) {
    let line = Line::new(&stations(7, 12.0), &stations(25, 3.0), time).with_noise(2e-4, 3);
    sandbox.write("picks.csv", line.csv_with("err", |_| "0.0002".into()));
}

fn rock(x: f64) -> f64 {
    5.0 + 0.04 * x
}

fn over_rock(from: Point, to: Point) -> f64 {
    over_a_layer(distance(from, to), rock((from[0] + to[0]) / 2.0), 500.0, 2500.0)
}

fn depths(sandbox: &Sandbox) -> [Vec<f64>; 3] {
    ["x", "depth", "depth_err"].map(|name| sandbox.csv("out/interfaces.csv").numbers(name))
}

#[test]
fn dipping_rock_is_found_within_its_errors_and_is_a_start_again() {
    let sandbox = Sandbox::new();
    write_line(&sandbox, over_rock);
    run(&sandbox, &["picks=picks.csv"]).succeeds().says("a hidden one of");
    let summary = sandbox.json("out/summary.json");
    assert!(summary["layers"] == 2 && summary["smooth_ground_fits"] == false, "{summary}");
    let [x, depth, error] = depths(&sandbox);
    assert!(
        (0..x.len()).all(|at| (depth[at] - rock(x[at])).abs() < 2.0 * error[at] && error[at] < 0.6)
    );
    let velocities = sandbox.csv("out/layers.csv").numbers("velocity");
    assert!(
        (velocities[0] / 500.0 - 1.0).abs() < 0.06 && (velocities[1] / 2500.0 - 1.0).abs() < 0.03,
        "{velocities:?}"
    );
    assert!(
        ["interfaces.dxf", "classical.csv", "figures/tomogram.svg"]
            .iter()
            .all(|file| sandbox.exists(&format!("out/{file}")))
    );

    sandbox.write("v.in", sandbox.read("out/v.in"));
    run(&sandbox, &["picks=picks.csv", "start=v.in"]).succeeds();
    let [_, again, _] = depths(&sandbox);
    assert!(rms(again.iter().zip(&depth).map(|(again, first)| again / first - 1.0)) < 0.02);
}

#[test]
fn a_borehole_narrows_the_errors_near_it_and_one_that_contradicts_is_doubted() {
    let sandbox = Sandbox::new();
    write_line(&sandbox, over_rock);
    run(&sandbox, &["picks=picks.csv"]).succeeds();
    let [x, _, untied] = depths(&sandbox);
    let at = x.iter().position(|&x| x == 36.0).unwrap();
    sandbox.write("holes.csv", format!("x,interface,depth,err\n36,1,{},0.03\n", rock(36.0)));
    run(&sandbox, &["picks=picks.csv", "boreholes=holes.csv"]).succeeds();
    let [_, depth, tied] = depths(&sandbox);
    assert!(
        (depth[at] - rock(36.0)).abs() < 0.06
            && tied[at] < 0.3 * untied[at]
            && tied[0] > 2.0 * tied[at]
    );

    sandbox.write("holes.csv", "x,interface,depth,err\n36,1,2,0.2\n39,1,12,0.2\n");
    run(&sandbox, &["picks=picks.csv", "boreholes=holes.csv"]).succeeds().says("doubtful depths");
    sandbox.write("holes.csv", "x,interface,depth\n36,1,20\n");
    run(&sandbox, &["picks=picks.csv", "boreholes=holes.csv"])
        .succeeds()
        .says("doubtful")
        .says("borehole");
    sandbox.write("holes.csv", "x,interface,depth\n500,1,6\n");
    run(&sandbox, &["picks=picks.csv", "boreholes=holes.csv"]).exits(2).says("from the line");
}

#[test]
fn one_shot_or_no_direct_wave_widens_the_errors_with_a_warning() {
    let sandbox = Sandbox::new();
    let check = |truth: &dyn Fn(f64) -> f64| {
        let [x, depth, error] = depths(&sandbox);
        let holds = |at: usize| (depth[at] - truth(x[at])).abs() < 2.0 * error[at];
        assert!((0..x.len()).all(holds), "{depth:.2?} ± {error:.2?}");
    };
    let lone = Line::new(&stations(1, 1.0), &stations(25, 3.0), over_rock).with_noise(2e-4, 3);
    sandbox.write("picks.csv", lone.csv_with("err", |_| "0.0002".into()));
    run(&sandbox, &["picks=picks.csv"]).succeeds().says("one shot alone");
    check(&rock);
    write_line(&sandbox, |from, to| over_a_layer(distance(from, to), 0.9, 400.0, 2500.0));
    run(&sandbox, &["picks=picks.csv"]).succeeds().says("at one offset at most");
    check(&|_| 0.9);
}

#[test]
fn no_interface_is_invented() {
    let sandbox = Sandbox::new();
    write_line(&sandbox, diving);
    run(&sandbox, &["picks=picks.csv"]).succeeds().says("smooth ground explains the picks");
    assert!(sandbox.csv("out/interfaces.csv").rows.is_empty());
    write_line(&sandbox, over_rock);
    run(&sandbox, &["picks=picks.csv", "layers=3"]).succeeds().says("cannot support 3 layers");
    assert_eq!(sandbox.json("out/summary.json")["layers"], 2);
    sandbox.write("picks.csv", Line::new(&stations(1, 1.0), &stations(5, 3.0), over_rock).csv());
    run(&sandbox, &["picks=picks.csv"]).exits(2).says("cannot show layers");
}

/// The time of a reflection from the base of some level layers (thickness, velocity).
fn reflected(offset: f64, layers: &[(f64, f64)]) -> f64 {
    let (mut low, mut high) = (0.0, layers.iter().map(|layer| layer.1.recip()).fold(1.0, f64::min));
    let sum = |p: f64, term: &dyn Fn(f64) -> f64| -> f64 {
        layers
            .iter()
            .map(|&(thickness, v)| 2.0 * thickness * term(v) / (1.0 - (p * v).powi(2)).sqrt())
            .sum()
    };
    for _ in 0..60 {
        let p = 0.5 * (low + high);
        *(if sum(p, &|v| p * v) < offset { &mut low } else { &mut high }) = p;
    }
    sum(low, &f64::recip)
}

/// Writes picks.csv with a phase for each function of offset, numbered from `first`.
fn write_phases(sandbox: &Sandbox, first: usize, phases: &[&dyn Fn(f64) -> f64]) {
    let mut text = String::new();
    for (phase, time) in (first..).zip(phases) {
        let line =
            Line::new(&stations(6, 80.0), &stations(21, 20.0), |from, to| time(distance(from, to)));
        let rows = line.with_noise(2e-4, phase as u64).csv_with("phase", |_| phase.to_string());
        text += if text.is_empty() { &rows } else { rows.split_once('\n').unwrap().1 };
    }
    sandbox.write("picks.csv", text);
}

const BEDS: [(f64, f64); 2] = [(80.0, 1600.0), (100.0, 2600.0)];

/// Under the middle of the line, velocity.csv must be within 2 % of `BEDS`.
fn check_beds(sandbox: &Sandbox) {
    let [x, z, velocity] =
        ["x", "z", "velocity"].map(|name| sandbox.csv("out/velocity.csv").numbers(name));
    let is_inside = |&row: &usize| {
        (60.0..340.0).contains(&x[row]) && z[row] > -175.0 && (z[row] + 80.0).abs() > 4.0
    };
    let error = |row: usize| velocity[row] / BEDS[usize::from(z[row] < -80.0)].1 - 1.0;
    let error = rms((0..x.len()).filter(is_inside).map(error));
    assert!(error < 0.02, "{error}");
}

#[test]
fn reflections_alone_give_the_velocities_of_two_uniform_layers() {
    let sandbox = Sandbox::new();
    write_phases(&sandbox, 1, &[&|x| reflected(x, &BEDS[..1]), &|x| reflected(x, &BEDS)]);
    run(&sandbox, &["picks=picks.csv", "error=0.0002"]).succeeds();
    check_beds(&sandbox);
    let layers = sandbox.csv("out/layers.csv");
    assert!((layers.numbers("top")[2] / 180.0 - 1.0).abs() < 0.01);
    assert!(layers.numbers("velocity")[2].is_nan(), "no ray enters the last layer");
    run(&sandbox, &["picks=picks.csv", "layers=2"]).exits(2).says("the reflections need 3 layers");
    run(&sandbox, &["picks=picks.csv", "phases=1"]).succeeds().says("keeping 2 layers");
}

#[test]
fn reflection_finds_them_too_if_its_boundaries_are_sharp() {
    let sandbox = Sandbox::new();
    write_phases(&sandbox, 4, &[&|x| reflected(x, &BEDS[..1]), &|x| reflected(x, &BEDS)]);
    let settings =
        ["--set=picks=picks.csv", "--set=error=0.0002", "--set=stages=2", "--set=sharp=true"];
    sandbox.tomoflow(&[&["run", "reflection", "--out", "out"], &settings[..]].concat()).succeeds();
    check_beds(&sandbox);
    let [phase, z] = ["phase", "z"].map(|name| sandbox.csv("out/reflectors.csv").numbers(name));
    assert!(rms(phase.iter().zip(z).map(|(phase, z)| z + 80.0 + 100.0 * (phase - 4.0))) < 2.0);
}

#[test]
fn records_end_in_layers() {
    let sandbox = Sandbox::new();
    sandbox
        .tomoflow(&[
            "run",
            "records-to-model",
            "--set=model=layers",
            "--set=layers=2",
            "--out",
            "out",
        ])
        .succeeds();
    assert!(sandbox.exists("out/picks.csv") && !depths(&sandbox)[1].is_empty());
    assert!(sandbox.read("out/report.html").contains("First breaks"));
}

#[test]
fn first_arrivals_head_waves_and_reflections_are_fitted_together() {
    let sandbox = Sandbox::new();
    let (delay, critical) = (
        160.0 * (1600_f64.powi(-2) - 2600_f64.powi(-2)).sqrt(),
        160.0 * (1600_f64 / 2600.0).asin().tan(),
    );
    let head = |x: f64| if x > critical { x / 2600.0 + delay } else { f64::NAN };
    let first = |x: f64| over_a_layer(x, 80.0, 1600.0, 2600.0);
    write_phases(&sandbox, 0, &[&first, &|x| reflected(x, &BEDS), &head]);
    run(&sandbox, &["picks=picks.csv", "error=0.0002", "head_waves=2"]).succeeds();
    check_beds(&sandbox);
    let summary = sandbox.json("out/summary.json");
    assert!(summary["layers"] == 3 && summary["chi2"].as_f64().unwrap() < 1.3, "{summary}");
}

#[test]
#[ignore = "needs the field data"]
fn rock_under_two_sites_of_another_solver_is_within_seven_per_cent() {
    for site in ["soil-on-rock", "water-table"] {
        let (sandbox, path) =
            (Sandbox::new(), |end: &str| field_data(&format!("ground/{site}{end}")));
        run(&sandbox, &[&format!("picks={}", path(".sgt").display())]).succeeds();
        sandbox.write("true.csv", std::fs::read(path("-interfaces.csv")).unwrap());
        let [found, truth] = ["out/interfaces.csv", "true.csv"].map(|file| {
            let [number, x, z] =
                ["interface", "x", "z"].map(|name| sandbox.csv(file).numbers(name));
            let deepest = (0..x.len()).filter(|&row| number[row] == number[x.len() - 1]);
            Vec::from_iter(deepest.map(|row| (x[row], z[row])))
        });
        let miss = |&(x, z): &(f64, f64)| {
            z - truth[truth.partition_point(|point| point.0 < x).min(truth.len() - 1)].1
        };
        let error = rms(found.iter().map(miss))
            / sandbox.csv("out/layers.csv").numbers("top").last().unwrap();
        assert!(error < 0.07, "{site}: {error}");
    }
}

#[test]
#[ignore = "needs the field data"]
fn crustal_picks_are_fitted_as_well_as_by_rayinvrs_own_model() {
    let (sandbox, picks) =
        (Sandbox::new(), format!("picks={}", field_data("rayinvr/tx7.in").display()));
    run(&sandbox, &[&picks, "codes=1,2,3,5"]).succeeds();
    let summary = sandbox.json("out/summary.json");
    assert!(summary["picks_used"] == 1684 && summary["chi2"].as_f64().unwrap() < 1.86, "{summary}");
    assert!((34e3..39e3).contains(sandbox.csv("out/layers.csv").numbers("top").last().unwrap()));
}
