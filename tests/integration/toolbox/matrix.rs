//! Every inverting flow with every part. The data come from closed forms, so no forward operator is
//! tested against itself, and the start is wrong. `check` refuses a pairing, or it recovers the model.

use super::nodes;
use crate::downhole;
use crate::reflection::rms;
use crate::support::Sandbox;
use crate::tomography::anisotropy::elliptical;
use crate::tomography::synthetic::{
    Line, Model, Point, distance, diving, gradient, over_a_layer, random,
};
use crate::{joint, time_lapse};
use crate::{waveform, waves};

/// Each setting, and the family and output of the nodes that it takes.
const PARTS: [(&str, &str, &str); 5] = [
    ("regulariser", "regularise.", "regulariser"),
    ("misfit", "norm.", "norm"),
    ("weight_rule", "weight.", "weight-rule"),
    ("solver", "solve.", "solver"),
    ("optimiser", "solve.", "solution"),
];

/// These are no parts by themselves: one needs a `weight`, and the other only compares solutions.
const INCOMPLETE: [&str; 2] = ["weight_rule=fixed", "optimiser=best"];
/// These keep the model near its start, so they suit only a start that is right on average.
const NEAR_THE_START: [&str; 3] =
    ["regulariser=damping", "regulariser=gaussian", "regulariser=maximum-entropy"];
/// These turn a gradient into steps, and merge layers.
const BLOCKY: [&str; 2] = ["regulariser=total-variation", "regulariser=cauchy"];

struct Case<'a> {
    flow: &'a str,
    settings: &'a [&'a str],
    /// The largest relative error of the model that counts as recovered. A blocky one may be off
    /// by three times as much.
    most: f64,
    /// The same for near.rsf, a start that is right but for one patch, if the flow takes one.
    most_from_near: Option<f64>,
    /// The settings, or whole families of them, that `check` refuses.
    refused: &'a [&'a str],
    /// Those that cannot fit this model, and must say so.
    underfitting: &'a [&'a str],
}

impl Case<'_> {
    fn try_each_part(&self, sandbox: &Sandbox, error: impl Fn() -> f64) {
        let of_family = |(setting, family, gives)| {
            let names = nodes(family, gives).into_iter();
            names.map(move |name| format!("{setting}={}", &name[family.len()..]))
        };
        let mut faults = Vec::new();
        for part in PARTS.into_iter().flat_map(of_family) {
            let near = self.most_from_near.filter(|_| NEAR_THE_START.contains(&&*part));
            let mut settings = vec![&*part];
            settings.extend(near.map(|_| "start=near.rsf"));
            // With many unknowns, annealing starts at the end of a descent, and need not go on for long.
            let anneals_cells = part == "optimiser=vfsa" && self.flow != "single-reflector";
            let searches: &[&str] = match self.flow {
                "time-lapse" => &["invert.evaluations=50", "passes.invert.evaluations=50"],
                "joint" => &[
                    "invert.evaluations=50",
                    "alone.invert.evaluations=50",
                    "second-alone.invert.evaluations=50",
                ],
                _ => &["invert.evaluations=50"],
            };
            settings.extend(searches.iter().filter(|_| anneals_cells));
            for usual in self.settings {
                if !settings.iter().any(|own| own.split('=').next() == usual.split('=').next()) {
                    settings.push(usual);
                }
            }
            let flags: Vec<_> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
            let command = |words: &[&str]| sandbox.tomoflow(&[words, &flags].concat());
            if self.refused.iter().chain(&INCOMPLETE).any(|refused| part.starts_with(refused)) {
                if command(&["check", self.flow]).status != Some(2) {
                    faults.push(format!("{part} is not refused"));
                }
                continue;
            }
            let is_blocky = BLOCKY.contains(&&*part);
            let most = near.unwrap_or(if is_blocky { 3.0 * self.most } else { self.most });
            let run = command(&["run", self.flow, "--out", "out"]);
            match (run.status == Some(0)).then(&error) {
                Some(error) if error < most => {}
                Some(_)
                    if self.underfitting.contains(&&*part)
                        && run.stderr.contains("under-fitting") => {}
                Some(error) => faults.push(format!("{part} leaves an error of {error:.4}")),
                None => faults.push(format!("{part} fails: {}", run.stderr)),
            }
        }
        assert!(faults.is_empty(), "{}:\n{}", self.flow, faults.join("\n"));
    }
}

/// A velocity model, and the box in which it is judged.
struct Truth {
    velocity: fn(Point) -> f64,
    corners: [Point; 2],
}

impl Truth {
    /// The RMS relative error of velocity.csv.
    fn error(&self, sandbox: &Sandbox) -> f64 {
        let (table, [low, high]) = (sandbox.csv("out/velocity.csv"), self.corners);
        let [x, z, velocity] = ["x", "z", "velocity"].map(|name| table.numbers(name));
        let inside = |&row: &usize| {
            (low[0]..=high[0]).contains(&x[row]) && (low[1]..=high[1]).contains(&z[row])
        };
        let error = |row: usize| velocity[row] / (self.velocity)([x[row], z[row]]) - 1.0;
        rms((0..x.len()).filter(inside).map(error))
    }

    /// Writes near.rsf, which is 10 % too fast at the top centre of the box, and model.rsf, which
    /// is as much too fast everywhere. Then tries each part from them.
    fn try_each_part(
        &self,
        sandbox: &Sandbox,
        grid: Model,
        flow: &str,
        more: &[&str],
        refused: &[&str],
    ) {
        let [low, high] = self.corners;
        let (centre, radius) =
            ([(low[0] + high[0]) / 2.0, (low[1] + 3.0 * high[1]) / 4.0], (high[1] - low[1]) / 3.0);
        let patch = |at: Point| 0.1 * (-(distance(at, centre) / radius).powi(2)).exp();
        grid.write(sandbox, |at| (1.0 + patch(at)) * (self.velocity)(at));
        std::fs::rename(sandbox.path("model.bin"), sandbox.path("near.bin")).unwrap();
        sandbox.write("near.rsf", sandbox.read("model.rsf").replace("model.bin", "near.bin"));
        grid.write(sandbox, |at| 1.1 * (self.velocity)(at));
        let place =
            |axis: usize, step: u32| low[axis] + (high[axis] - low[axis]) * f64::from(step) / 19.0;
        let near = rms((0..400).map(|at| patch([place(0, at / 20), place(1, at % 20)])));
        let settings = &[&["picks=picks.csv", "start=model.rsf"], more].concat();
        Case {
            flow,
            settings,
            most: 0.02,
            most_from_near: Some(0.75 * near),
            refused,
            underfitting: &[],
        }
        .try_each_part(sandbox, || self.error(sandbox));
    }
}

/// Writes picks.csv, with Gaussian noise of the stated error.
fn write_picks(sandbox: &Sandbox, line: Line, error: f64) {
    sandbox.write("picks.csv", line.with_noise(error, 7).csv_with("err", |_| error.to_string()));
}

fn along(count: u32, place: impl Fn(f64) -> Point) -> Vec<Point> {
    (0..count).map(f64::from).map(place).collect()
}

#[test]
fn refraction() {
    let (sandbox, stations) = (Sandbox::new(), along(12, |at| [4.0 * at, 0.0]));
    write_picks(&sandbox, Line::new(&stations, &stations, diving), 1e-4);
    let grid = Model { nodes: [12, 9], steps: [4.0, 2.5], top: 0.0 };
    Truth { velocity: gradient, corners: [[8.0, -8.0], [36.0, 0.0]] }.try_each_part(
        &sandbox,
        grid,
        "refraction",
        &[],
        &[],
    );
}

#[test]
fn crosshole() {
    let (sandbox, hole) = (Sandbox::new(), |x| along(9, |at| [x, -10.0 - 2.0 * at]));
    write_picks(&sandbox, Line::new(&hole(0.0), &hole(12.0), diving), 2e-5);
    let grid = Model { nodes: [5, 11], steps: [3.0, 3.0], top: 0.0 };
    Truth { velocity: gradient, corners: [[0.0, -25.0], [12.0, -11.0]] }.try_each_part(
        &sandbox,
        grid,
        "crosshole",
        &[],
        &[],
    );
}

#[test]
fn crosshole_in_shale() {
    let (sandbox, hole) = (Sandbox::new(), |x| along(9, |at| [x, -10.0 - 2.0 * at]));
    write_picks(&sandbox, Line::new(&hole(0.0), &hole(12.0), elliptical(0.15)), 2e-5);
    let grid = Model { nodes: [5, 11], steps: [3.0, 3.0], top: 0.0 };
    let truth = Truth { velocity: gradient, corners: [[0.0, -25.0], [12.0, -11.0]] };
    truth.try_each_part(&sandbox, grid, "crosshole", &["symmetry=elliptical"], &[]);
}

/// Reflections under 1,500 m/s from a plane 60 m deep at x = 0, which sinks by 1 in 10.
fn try_reflections(flow: &str, settings: &[&str], refused: &[&str]) {
    let (sandbox, stations) = (Sandbox::new(), along(9, |at| [20.0 * at, 0.0]));
    let mirrored = |from: Point, to: Point| {
        let height = 2.0 * (60.0 + 0.1 * from[0]) / 1.01;
        distance([from[0] - 0.1 * height, -height], to) / 1500.0
    };
    write_picks(&sandbox, Line::new(&stations, &stations, mirrored), 5e-5);
    let picks = sandbox.read("picks.csv").replace('\n', ",1\n").replacen(",1\n", ",phase\n", 1);
    sandbox.write("picks.csv", picks);
    let grid = Model { nodes: [17, 12], steps: [10.0, 10.0], top: 0.0 };
    let refused = [refused, &["optimiser=vfsa", "optimiser=generalised-inverse"]].concat();
    Truth { velocity: |_| 1500.0, corners: [[30.0, -55.0], [130.0, 0.0]] }
        .try_each_part(&sandbox, grid, flow, settings, &refused);
}

#[test]
fn reflection() {
    try_reflections("reflection", &["stages=2", "cell_size=6"], &["regulariser=maximum-entropy"]);
}

#[test]
fn tau_steering() {
    try_reflections("tau-steering", &["cell_size=10", "iterations=3"], &[]);
}

#[test]
fn anomaly() {
    // A body so weak that its rays are all but straight.
    fn truth(at: Point) -> f64 {
        2000.0 + 120.0 * (-(distance(at, [12.0, -17.0]) / 7.0).powi(2)).exp()
    }
    let straight = |from: Point, to: Point| {
        let at = |share: f64| [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]));
        let slownesses = (0..100).map(|step| truth(at((f64::from(step) + 0.5) / 100.0)).recip());
        slownesses.sum::<f64>() * distance(from, to) / 100.0
    };
    let (sandbox, hole) = (Sandbox::new(), |x| along(7, |at| [x, -5.0 * at]));
    write_picks(&sandbox, Line::new(&hole(0.0), &hole(30.0), straight), 2e-5);
    let settings = &[
        "picks=picks.csv",
        "runs=1",
        "cells=false",
        "cell_size=2",
        "coarse_cell_size=3",
        "bounds={amplitude: [0, 300]}",
        "gradient=0",
    ];
    let truth = Truth { velocity: truth, corners: [[0.0, -30.0], [30.0, 0.0]] };
    let refused = &["regulariser", "weight_rule", "optimiser=vfsa"];
    Case {
        flow: "anomaly",
        settings,
        most: 0.008,
        most_from_near: None,
        refused,
        underfitting: &[],
    }
    .try_each_part(&sandbox, || truth.error(&sandbox));
}

#[test]
fn single_reflector() {
    const LAYERS: [f64; 3] = [3000.0, 2300.0, 1800.0];
    let top = |p: f64| {
        let (x, t) = LAYERS.iter().fold((0.0, 0.0), |(x, t), velocity| {
            let path = 60.0 / (1.0 - (p * velocity).powi(2)).sqrt();
            (x + path * p * velocity, t + path / velocity)
        });
        format!("{x},{t},1e-6\n")
    };
    let sandbox = Sandbox::new();
    let tops = [0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95].map(|sine| top(sine / LAYERS[0]));
    sandbox.write("tops.csv", format!("x,t,t_err\n{}", tops.concat()));
    let settings = &[
        "tops=tops.csv",
        "depth=90",
        "layers=3",
        "regulariser=tikhonov",
        "optimiser=gauss-newton",
    ];
    let refused = &["regulariser=steering", "regulariser=inverse-laplacian"];
    Case {
        flow: "single-reflector",
        settings,
        most: 0.03,
        most_from_near: None,
        refused,
        underfitting: &["regulariser=total-variation"],
    }
    .try_each_part(&sandbox, || {
        let found = sandbox.csv("out/layers.csv").numbers("velocity");
        rms(found.iter().zip(LAYERS).map(|(found, truth)| found / truth - 1.0))
    });
}

#[test]
fn downhole() {
    let sandbox = Sandbox::new();
    sandbox.write("hole.csv", downhole::plain(&downhole::times(0.01, 1)));
    let settings = &["picks=hole.csv", "offset=2", "error=0.00001", "misfit=least-squares"];
    let refused = &["regulariser=steering", "regulariser=inverse-laplacian"];
    // One is too smooth for sharp layers, and the other too slow for such precise times.
    let underfitting = &["regulariser=scales", "optimiser=landweber"];
    Case { flow: "downhole", settings, most: 0.03, most_from_near: None, refused, underfitting }
        .try_each_part(&sandbox, || rms(downhole::misses(&sandbox, 2).iter().map(|miss| miss[0])));
}

/// First arrivals over rock that sinks by 1 in 25.
fn try_interface(flow: &str, [shallowest, most]: [f64; 2], settings: &[&str], refused: &[&str]) {
    let (sandbox, stations) = (Sandbox::new(), along(13, |at| [3.0 * at, 0.0]));
    let depth = |x: f64| shallowest + 0.04 * x;
    let time = |from: Point, to: Point| {
        over_a_layer(distance(from, to), depth((from[0] + to[0]) / 2.0), 500.0, 2500.0)
    };
    write_picks(&sandbox, Line::new(&stations, &stations, time), 1e-4);
    let settings = &[&["picks=picks.csv"], settings].concat();
    let refused = &[refused, &["regulariser=steering", "regulariser=inverse-laplacian"]].concat();
    Case { flow, settings, most, most_from_near: None, refused, underfitting: &[] }.try_each_part(
        &sandbox,
        || {
            let [x, found] =
                ["x", "depth"].map(|name| sandbox.csv("out/interfaces.csv").numbers(name));
            rms(x.iter().zip(found).map(|(&x, found)| found / depth(x) - 1.0))
        },
    );
}

#[test]
fn time_terms() {
    try_interface("time-terms", [3.0, 0.03], &[], &[]);
}

#[test]
fn layers() {
    // The soil's gradient is an unknown here, and trades with depth: the bound is twice `depth_err`.
    let refused = [&NEAR_THE_START[..], &["optimiser=vfsa", "optimiser=landweber"]].concat();
    try_interface("layers", [8.0, 0.07], &["layers=2"], &refused);
}

/// It has misfits of its own. A search for the weight takes hundreds of gradients, and is left out.
#[test]
fn waveform() {
    let sandbox = waveform::square(&waveform::line_source);
    let mut parts =
        Vec::from_iter(nodes("misfit.", "misfit").iter().map(|name| format!("misfit={name}")));
    let regularisers = ["tikhonov", "laplacian", "cauchy", "gaussian"];
    parts.extend(regularisers.map(|name| format!("regulariser={name}")));
    parts.extend(["optimiser=descent", "parameterisation=splines"].map(String::from));
    for part in parts {
        let settings = [&part, "sources=line", "wavelet=wavelet.csv", "iterations=5"];
        crate::first_breaks::run(
            &sandbox,
            "waveform",
            "out",
            &[&waveform::SQUARE[..], &settings].concat(),
        )
        .succeeds();
        assert!(waveform::error(&sandbox) < 0.02, "{part}: {}", waveform::error(&sandbox));
    }
}

/// Each product runs the wave equation, so of the direct solvers and the searches only one is tried.
#[test]
fn wave_migration() {
    let sandbox = waves::scatterer();
    for settings in [
        "passes=15 solver=lsqr",
        "passes=15 solver=cgls",
        "iterations=1 solver=truncated-svd",
        "passes=8 iterations=2 misfit=huber",
        "passes=4 iterations=6 regulariser=tikhonov",
        "passes=4 iterations=6 regulariser=damping",
        "passes=4 iterations=6 regulariser=total-variation",
        "passes=8 iterations=4 regulariser=laplacian weight=1",
        "iterations=15 optimiser=lbfgs",
        "iterations=15 optimiser=descent",
    ] {
        let all = Vec::from_iter(settings.split(' ').chain(waves::SCATTERER));
        crate::first_breaks::run(&sandbox, "wave-migration", "out", &all).succeeds();
        let error = waves::image_error(&sandbox, "out");
        assert!(error < 0.25, "{settings}: {error}");
    }
}

#[test]
fn reflectivity() {
    const SPIKES: [(usize, f64); 3] = [(12, 1.0), (24, -0.7), (36, 0.5)];
    let ricker = |lag: f64| {
        let square = (std::f64::consts::PI * 45.0 * 0.004 * lag).powi(2);
        (1.0 - 2.0 * square) * (-square).exp()
    };
    let (sandbox, mut next) = (Sandbox::new(), random(3));
    let mut sample = |at: usize| {
        let clean: f64 =
            SPIKES.iter().map(|&(to, size)| size * ricker(at as f64 - to as f64)).sum();
        format!("{} ", clean + 0.02 * (next() - 0.5))
    };
    let traces = [(); 2].map(|()| (0..48).map(&mut sample).collect::<String>());
    sandbox.write("line.txt", traces.join("\n"));
    let settings = &["section=line.txt", "interval=0.004", "frequency=45", "noise=0.006"];
    let refused = &["regulariser=maximum-entropy", "optimiser=vfsa"];
    Case {
        flow: "reflectivity",
        settings,
        most: 0.5,
        most_from_near: None,
        refused,
        underfitting: &[],
    }
    .try_each_part(&sandbox, || {
        let bytes = std::fs::read(sandbox.path("out/reflectivity.npy")).unwrap();
        let (last, _) = bytes[bytes.len() - 8 * 48..].as_chunks();
        let found: Vec<f64> = last.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
        let truth = |at| SPIKES.iter().find(|spike| spike.0 == at).map_or(0.0, |spike| spike.1);
        rms((0..48).map(|at| found[at] - truth(at))) / rms((0..48).map(truth))
    });
}

#[test]
fn impedance() {
    let (sandbox, earth) = (Sandbox::new(), crate::impedance::Earth::new(3, 1));
    earth.write(&sandbox, 1.0, &[1]);
    let settings = &[&crate::impedance::OWN[..], &["window=0.05,0.35"]].concat();
    let refused = &["optimiser=vfsa"];
    Case {
        flow: "impedance",
        settings,
        most: 0.04,
        most_from_near: None,
        refused,
        underfitting: &[],
    }
    .try_each_part(&sandbox, || earth.error(&sandbox));
}

#[test]
fn time_lapse() {
    let sandbox = Sandbox::new();
    time_lapse::write(&sandbox, "base.csv", &time_lapse::survey(&|_| 0.0, 1));
    time_lapse::write(&sandbox, "repeat.csv", &time_lapse::survey(&time_lapse::plume, 2));
    let settings =
        &["picks=base.csv", "repeats=repeat.csv", "cell_size=2", "passes=1", "repeat_delays=none"];
    Case {
        flow: "time-lapse",
        settings,
        most: 0.45,
        most_from_near: None,
        refused: &[],
        underfitting: &[],
    }
    .try_each_part(&sandbox, || time_lapse::error(&sandbox, 1.0, &time_lapse::plume));
}

#[test]
fn joint() {
    let sandbox = joint::site(11);
    let settings = &["picks=p.csv", "second_picks=s.csv", "cell_size=2", "follow_edges=false"];
    // The coupling has no residuals.
    let refused = &[
        "optimiser=covariance",
        "optimiser=landweber",
        "optimiser=subspace-search",
        "optimiser=generalised-inverse",
    ];
    Case { flow: "joint", settings, most: 0.009, most_from_near: None, refused, underfitting: &[] }
        .try_each_part(&sandbox, || joint::error(&sandbox, "second_velocity"));
}
