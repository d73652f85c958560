//! The flow `waveform`, on records from the closed form for a uniform velocity.

mod media;
mod solver;
mod surveys;

use crate::first_breaks::run;
use crate::reflection::rms;
use crate::support::{Finished, Sandbox};
use crate::tomography::synthetic::{Model, Point, distance};
use std::f64::consts::{PI, TAU};

pub const VELOCITY: f64 = 2000.0;
const PEAK: f64 = 150.0;
/// In microseconds.
const INTERVAL: i32 = 500;
const SAMPLES: usize = 100;
const GRID: Model = Model { nodes: [16, 16], steps: [2.0, 2.0], top: 0.0 };

type Place = [f64; 3];

fn wavelet(time: f64) -> f64 {
    let square = (PI * (PEAK * time - 1.3)).powi(2);
    (1.0 - 2.0 * square) * (-square).exp()
}

/// A line source's wave: 1 / 2π ∫ f(t − (r / v) cosh θ) dθ.
pub fn line_wave(wavelet: &dyn Fn(f64) -> f64, delay: f64, time: f64) -> f64 {
    let step = (time / delay).max(1.0).acosh() / 60.0;
    (0..60).map(|at| wavelet(time - delay * ((f64::from(at) + 0.5) * step).cosh())).sum::<f64>()
        * step
        / TAU
}

/// Writes shots.su. `motion` takes the shot's number, its position, the receiver's and the time.
pub fn write_shots(
    sandbox: &Sandbox,
    [sources, receivers]: [&[Point]; 2],
    sampling: (usize, i32),
    motion: &dyn Fn(usize, Point, Point, f64) -> f64,
) {
    let [sources, receivers] =
        [sources, receivers].map(|all| Vec::from_iter(all.iter().map(|&[x, z]| [x, 0.0, z])));
    let motion =
        |shot, [x, _, z]: Place, to: Place, time| motion(shot, [x, z], [to[0], to[2]], time);
    write_shots_in_space(sandbox, [&sources, &receivers], sampling, &motion);
}

fn write_shots_in_space(
    sandbox: &Sandbox,
    [sources, receivers]: [&[Place]; 2],
    (samples, interval): (usize, i32),
    motion: &dyn Fn(usize, Place, Place, f64) -> f64,
) {
    let mut bytes = Vec::new();
    for (shot, &source) in sources.iter().enumerate() {
        for (channel, &receiver) in (1..).zip(receivers) {
            let mut header = [0; 240];
            let [[sx, sy, sz], [rx, ry, rz]] =
                [source, receiver].map(|place| place.map(|along| (100.0 * along) as i32));
            let (scalars, sampling) =
                ((-100 << 16) | (-100 & 0xffff), samples as i32 + (interval << 16));
            let numbers = [(9, shot as i32 + 1), (13, channel), (69, scalars), (115, sampling)];
            for (byte, value) in numbers.into_iter().chain([
                (41, rz),
                (45, sz),
                (73, sx),
                (77, sy),
                (81, rx),
                (85, ry),
            ]) {
                header[byte - 1..byte + 3].copy_from_slice(&i32::to_le_bytes(value));
            }
            let sample = |at: usize| {
                motion(shot, source, receiver, at as f64 * f64::from(interval) * 1e-6) as f32
            };
            bytes.extend(
                header.into_iter().chain((0..samples).map(sample).flat_map(f32::to_le_bytes)),
            );
        }
    }
    sandbox.write("shots.su", bytes);
}

fn strength(shot: usize) -> f64 {
    [1.0, 1.5, 0.7, 1.2][shot]
}

fn start(point: Point) -> f64 {
    VELOCITY * (1.0 + 0.1 * (-(distance(point, [15.0, -15.0]) / 8.0).powi(2)).exp())
}

/// Four shots about a square of receivers, wavelet.csv, and model.rsf with a patch that is 10 % fast.
pub fn square(wave: &dyn Fn([Point; 2], f64) -> f64) -> Sandbox {
    let sources = [[2.0, -9.0], [28.0, -21.0], [21.0, -2.0], [9.0, -28.0]];
    let sides = |along: f64| [[1.0, -along], [29.0, -along], [along, -1.0], [along, -29.0]];
    let (sandbox, receivers) = (Sandbox::new(), [5.0, 12.0, 18.0, 25.0].map(sides).concat());
    let motion = |shot, source, receiver, time| strength(shot) * wave([source, receiver], time);
    write_shots(&sandbox, [&sources, &receivers], (SAMPLES, INTERVAL), &motion);
    GRID.write(&sandbox, start);
    let rows =
        (0..80).map(|at| f64::from(at) / 4000.0).map(|time| format!("{time},{}\n", wavelet(time)));
    sandbox.write("wavelet.csv", format!("t,amplitude\n{}", rows.collect::<String>()));
    sandbox
}

pub fn line_source([from, to]: [Point; 2], time: f64) -> f64 {
    line_wave(&wavelet, distance(from, to).max(0.5) / VELOCITY, time)
}

pub const SQUARE: [&str; 4] = ["records=shots.su", "start=model.rsf", "ground=model", "bands=200"];

fn invert(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    run(sandbox, "waveform", "out", &[&SQUARE, settings].concat())
}

/// The start's is 0.035.
pub fn error(sandbox: &Sandbox) -> f64 {
    rms(sandbox
        .csv("out/velocity.csv")
        .numbers("velocity")
        .iter()
        .map(|found| found / VELOCITY - 1.0))
}

fn number(sandbox: &Sandbox, key: &str) -> f64 {
    sandbox.json("out/summary.json")[key].as_f64().unwrap()
}

/// The found wavelet's distance from the true one times the shots' mean strength, over its size.
fn wavelet_error(sandbox: &Sandbox) -> f64 {
    let (table, mean) =
        (sandbox.csv("out/wavelet.csv"), (0..4).map(strength).product::<f64>().powf(0.25));
    let truth: Vec<f64> = table.numbers("t").into_iter().map(|time| mean * wavelet(time)).collect();
    rms(table.numbers("amplitude").iter().zip(&truth).map(|(found, truth)| found - truth))
        / rms(truth.iter().copied())
}

#[test]
fn the_example_is_sharper_than_its_traveltime_model() {
    let sandbox = Sandbox::new();
    run(&sandbox, "waveform", "out", &[]).succeeds();
    let summary = sandbox.json("out/summary.json");
    assert!(number(&sandbox, "model_error") < 0.7 * number(&sandbox, "start_error"), "{summary}");
    assert_eq!(summary["verdict"], "clear");
}

#[test]
fn the_model_the_wavelet_and_the_strengths_are_found_and_a_held_out_shot_is_predicted() {
    let sandbox = square(&line_source);
    invert(&sandbox, &["sources=line", "hold_out=4"]).succeeds();
    assert!(
        error(&sandbox) < 0.012 && wavelet_error(&sandbox) < 0.2,
        "{} {}",
        error(&sandbox),
        wavelet_error(&sandbox)
    );
    assert!(
        number(&sandbox, "held_out_residual") < 0.2 * number(&sandbox, "start_held_out_residual")
    );
    let strengths = sandbox.csv("out/traces.csv").numbers("source_strength");
    assert!(
        (0..4)
            .all(|shot| (strengths[16 * shot] / strengths[0] / strength(shot) - 1.0).abs() < 0.05),
        "{strengths:?}"
    );
    let samples = |name: &str, first: usize, read: fn([u8; 4]) -> f32| -> Vec<f64> {
        let bytes = std::fs::read(sandbox.path(name)).unwrap();
        let traces = bytes[first..].chunks(240 + 4 * SAMPLES);
        traces
            .flat_map(|trace| {
                trace[240..].as_chunks().0.iter().map(|&sample| f64::from(read(sample)))
            })
            .collect()
    };
    let (observed, predicted) = (
        samples("shots.su", 0, f32::from_le_bytes),
        samples("out/predicted.sgy", 3600, f32::from_be_bytes),
    );
    assert_eq!(observed.len(), predicted.len());
    assert!(
        rms(observed.iter().zip(&predicted).map(|(o, p)| o - p))
            < 0.2 * rms(observed.iter().copied())
    );
}

#[test]
fn point_sources_give_their_own_wavelet_and_the_damping() {
    let sandbox = square(&|[from, to], time| {
        let path = distance(from, to);
        wavelet(time - path / VELOCITY) * (-0.01 * path).exp() / (2.0 * TAU * path)
    });
    invert(&sandbox, &[]).succeeds();
    assert!(
        error(&sandbox) < 0.012 && wavelet_error(&sandbox) < 0.2,
        "{} {}",
        error(&sandbox),
        wavelet_error(&sandbox)
    );
    assert!((number(&sandbox, "damping") - 0.01).abs() < 0.002, "{}", number(&sandbox, "damping"));
}

#[test]
fn a_start_that_skips_cycles_is_doubted() {
    let sandbox = square(&line_source);
    GRID.write(&sandbox, |_| 0.6 * VELOCITY);
    invert(&sandbox, &["sources=line", "wavelet=wavelet.csv", "iterations=2"])
        .succeeds()
        .says("cycle skipping");
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "doubtful");
}

#[test]
fn a_model_that_predicts_a_held_out_shot_no_better_is_doubted() {
    // Only the last shot was fired through the start's patch.
    let sandbox = square(&|ends @ [from, to], time| {
        let along =
            |at: u8| [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * f64::from(at) / 9.0);
        let slowness = (0..10).map(|at| start(along(at)).recip()).sum::<f64>() / 10.0;
        match from {
            [9.0, -28.0] => line_wave(&wavelet, distance(from, to) * slowness, time),
            _ => line_source(ends, time),
        }
    });
    invert(&sandbox, &["sources=line", "hold_out=4", "iterations=4"])
        .succeeds()
        .says("held out no better");
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "doubtful");
}

#[test]
fn ground_that_the_waves_hardly_see_has_no_coverage() {
    let sandbox = square(&line_source);
    Model { nodes: [16, 46], ..GRID }.write(&sandbox, start);
    invert(&sandbox, &["sources=line", "iterations=2"]).succeeds();
    let table = sandbox.csv("out/velocity.csv");
    for (z, coverage) in table.numbers("z").into_iter().zip(table.numbers("coverage")) {
        assert!(
            if z > -28.0 { coverage > 0.2 } else { z > -70.0 || coverage == 0.0 },
            "{z} {coverage}"
        );
    }
    assert!(sandbox.read("out/report.html").contains("faded parts"));
}

#[test]
fn a_killed_run_resumes_and_threads_change_no_digit() {
    let sandbox = square(&line_source);
    let flags = SQUARE.iter().chain(&["sources=line"]).flat_map(|setting| ["--set", setting]);
    let command: Vec<_> =
        ["run", "waveform", "--checkpoint-interval=0"].into_iter().chain(flags).collect();
    let with = |more: &[&'static str]| [&command, more].concat();
    sandbox.tomoflow(&with(&["--out", "whole", "--no-cache", "--threads", "2"])).succeeds();
    sandbox.tomoflow(&with(&["--out", "start", "--set", "iterations=0"])).succeeds();
    let before = crate::cluster::entries(&sandbox);
    let running = sandbox.spawn(&with(&["--out", "out", "--threads", "1"]));
    crate::cluster::wait_for_checkpoint(&sandbox, before);
    running.signal("KILL");
    running.finish();
    sandbox
        .tomoflow(&with(&["--out", "out", "--threads", "1"]))
        .succeeds()
        .says("invert: resuming from a checkpoint");
    assert!(sandbox.read("out/velocity.csv") == sandbox.read("whole/velocity.csv"));
}

#[test]
fn bad_settings_are_refused_with_their_remedy() {
    let sandbox = square(&line_source);
    sandbox.write("late.csv", "t,amplitude\n0,0\n500,1\n1000,0\n");
    for (settings, message) in [
        (&["bands=900"][..], "carry 600"),
        (&["bands=3"], "less than two periods"),
        (&["bands=200,100"], "must rise"),
        (&["hold_out=7"], "theirs run from 1 to 4"),
        (&["hold_out=1,2,3,4"], "no shot to fit"),
        (&["wavelet=late.csv"], "give `t` in seconds"),
        (&["wavelet_length=10"], "shorten `wavelet_length`"),
        (&["wavelet=wavelet.csv", "wavelet_length=0.01"], "remove one of them"),
        (&["picks=late.csv"], "start"),
        (&["optimiser=landweber"], "residuals"),
        (&["optimiser=vfsa"], "choose `lbfgs`"),
        (&["weight_rule=discrepancy"], "set `weight` instead"),
        (&["parameterisation=bodies"], "choose `cells`"),
    ] {
        run(&sandbox, "waveform", "out", &[&SQUARE[..3], settings].concat()).exits(2).says(message);
    }
}
