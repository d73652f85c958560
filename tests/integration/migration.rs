//! The flow `migration-velocity`.

#![cfg(feature = "standard-plugins")]

use crate::reflection::rms;
use crate::support::{Finished, Sandbox};
use std::f64::consts::PI;

/// v = 900 + 5 z m/s, over level reflectors. The line runs 30° from x, far from the origin.
const SURFACE: f64 = 900.0;
const GRADIENT: f64 = 5.0;
const DEPTHS: [f64; 2] = [40.0, 75.0];
const ORIGIN: [f64; 2] = [500_000.0, 4_000_000.0];
const SAMPLES: usize = 220;

fn run(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    let arguments = ["run", "migration-velocity", "--out", "out"].into_iter().chain(settings);
    sandbox.tomoflow(&arguments.collect::<Vec<_>>())
}

fn reflection_time(depth: f64, offset: f64) -> f64 {
    let square = (GRADIENT * depth.hypot(0.5 * offset)).powi(2);
    2.0 / GRADIENT * (1.0 + square / (2.0 * SURFACE * (SURFACE + GRADIENT * depth))).acosh()
}

/// Shots as SU, from the closed form, and a start that is 5 % too fast.
fn line(offsets: impl Iterator<Item = i32> + Clone) -> Sandbox {
    let mut bytes = Vec::new();
    for (shot, source) in (1_i32..).zip((0..=160).step_by(5)) {
        for offset in offsets.clone().filter(|offset| source + offset <= 160) {
            let mut header = [0; 240];
            let mut put =
                |at: usize, value: &[u8]| header[at..at + value.len()].copy_from_slice(value);
            put(8, &shot.to_le_bytes());
            put(70, &(-100_i16).to_le_bytes());
            for (at, along) in [(72, source), (80, source + offset)] {
                for (axis, share) in [(PI / 6.0).cos(), 0.5].into_iter().enumerate() {
                    let place = 100.0 * (ORIGIN[axis] + share * f64::from(along));
                    put(at + 4 * axis, &(place.round() as i32).to_le_bytes());
                }
            }
            put(114, &(SAMPLES as u16).to_le_bytes());
            put(116, &1000_u16.to_le_bytes());
            bytes.extend(header);
            for sample in 0..SAMPLES {
                let ricker = |depth: f64| {
                    let lag = 0.001 * sample as f64 - reflection_time(depth, f64::from(offset));
                    let square = (PI * 70.0 * lag).powi(2);
                    (1.0 - 2.0 * square) * (-square).exp()
                };
                bytes.extend(((ricker(DEPTHS[0]) - ricker(DEPTHS[1])) as f32).to_le_bytes());
            }
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("line.su", bytes);
    let speeds = (0..2 * 46).map(|at| 1.05 * (SURFACE + GRADIENT * f64::from(2 * (at % 46))));
    sandbox.write(
        "start.bin",
        speeds.flat_map(|speed| (speed as f32).to_le_bytes()).collect::<Vec<_>>(),
    );
    let header = "n1=46 d1=2 o1=0 n2=2 d2=160 o2=0 esize=4 data_format=native_float in=start.bin";
    sandbox.write("start.rsf", header);
    sandbox
}

fn figures(sandbox: &Sandbox, key: &str) -> Vec<f64> {
    serde_json::from_value(sandbox.json("out/summary.json")[key].clone()).unwrap()
}

#[test]
fn three_rounds_cut_the_examples_moveout_fivefold() {
    let sandbox = Sandbox::new();
    run(&sandbox, &[]).succeeds();
    let (summary, moveout) =
        (sandbox.json("out/summary.json"), figures(&sandbox, "residual_moveout"));
    assert!(moveout.len() == 4 && moveout[3] < moveout[0] / 5.0, "{summary}");
    assert!(figures(&sandbox, "flat_semblance")[3] > 0.85, "{summary}");
    assert!(summary["start_error"].as_f64().unwrap() > 0.05, "{summary}");
    assert!(summary["model_error"].as_f64().unwrap() < 0.02, "{summary}");
    assert_eq!((&summary["reflectors"], &summary["warnings"]), (&4.into(), &serde_json::json!([])));
    for name in [
        "velocity.csv",
        "gathers.rsf",
        "gathers-start.rsf",
        "stack.rsf",
        "stack-start.rsf",
        "figures/semblance-4-after.svg",
    ] {
        assert!(sandbox.exists(&format!("out/{name}")), "{name}");
    }
}

#[test]
fn a_line_on_the_map_is_inverted_in_depth_from_seeds() {
    let sandbox = line((2..=90).step_by(4));
    sandbox.write("seeds.csv", "x,t_ms\n80,82\n80,138\n");
    let settings =
        ["records=line.su", "start=start.rsf", "seeds=seeds.csv", "domain=depth", "rounds=2"];
    run(&sandbox, &settings).succeeds();
    let moveout = figures(&sandbox, "residual_moveout");
    assert!(moveout[2] < moveout[0] / 5.0, "{moveout:?}");
    let reflectors = sandbox.csv("out/reflectors.csv");
    let rows = reflectors.numbers("phase").into_iter().zip(reflectors.numbers("z"));
    let mut misses: Vec<f64> =
        rows.map(|(phase, z)| (z / DEPTHS[phase as usize - 1] + 1.0).abs()).collect();
    misses.sort_by(f64::total_cmp);
    assert!(misses[misses.len() / 2] < 0.01, "{misses:?}");
    for name in ["out/velocity.csv", "out/reflectors.csv"] {
        let table = sandbox.csv(name);
        for (x, y) in table.numbers("x").into_iter().zip(table.numbers("y")) {
            assert!(
                (y - ORIGIN[1] - (x - ORIGIN[0]) * (PI / 6.0).tan()).abs() < 0.1,
                "{name}: {x}, {y}"
            );
        }
    }
}

/// The start reaches far past the line, and has a ripple that the tomography's cells would blur.
#[test]
fn a_right_start_is_left_alone_and_a_wrong_one_keeps_its_detail_and_extent() {
    use crate::tomography::synthetic::Model;
    let sandbox = line((2..=90).step_by(4));
    let truth = |depth: f64| (SURFACE + GRADIENT * depth) * (1.0 + 0.01 * (2.0 * PI * depth).cos());
    for (factor, rounds, most) in [(1.0, 0, 1e-5), (1.05, 1, 0.02)] {
        let grid = Model { nodes: [2, 201], steps: [500.0, 0.5], top: 0.0 };
        grid.write(&sandbox, |[_, z]| factor * truth(-z));
        run(&sandbox, &["records=line.su", "start=model.rsf", "rounds=1"]).succeeds();
        assert_eq!(sandbox.json("out/summary.json")["iterations"], rounds);
        let table = sandbox.csv("out/velocity.csv");
        let [x, z, found] = ["x", "z", "velocity"].map(|name| table.numbers(name));
        let miss = |row: usize| found[row] / truth(-z[row]) - 1.0;
        let rows = || (1..z.len()).filter(|&row| (-DEPTHS[1]..-0.1).contains(&z[row]));
        let [whole, ripple] =
            [rms(rows().map(miss)), rms(rows().map(|row| miss(row) - miss(row - 1)))];
        // With the ripple lost, neighbours would differ by 0.02.
        assert!(whole < most && ripple < 0.005, "{factor}: {whole}, {ripple}");
        assert!(x.iter().any(|x| x - ORIGIN[0] > 499.0 * (PI / 6.0).cos()));
    }
}

#[test]
fn a_direct_wave_is_muted_and_tells_the_wavelets_delay() {
    use crate::tomography::synthetic::{Model, distance};
    let line =
        |count: usize, step: f64| Vec::from_iter((0..count).map(|at| [step * at as f64, 0.0]));
    let sandbox = Sandbox::new();
    // Reflectors at the two depths under a uniform velocity, and a wavelet that peaks at 20.5 ms.
    crate::waveform::write_shots(
        &sandbox,
        [&line(17, 10.0), &line(41, 4.0)],
        (SAMPLES, 1000),
        &|_, source, receiver, time| {
            let arrival = |(depth, size): (f64, f64)| {
                let path = distance([source[0], -2.0 * depth], receiver);
                let square = (PI * 70.0 * (time - 0.0205 - path / 1200.0)).powi(2);
                size * (1.0 - 2.0 * square) * (-square).exp() / (path + 1.0)
            };
            [(0.0, 1.0), (DEPTHS[0], 0.1), (DEPTHS[1], -0.1)].map(arrival).iter().sum()
        },
    );
    Model { nodes: [2, 46], steps: [160.0, 2.0], top: 0.0 }.write(&sandbox, |_| 1260.0);
    run(&sandbox, &["records=shots.su", "start=model.rsf", "rounds=2"])
        .succeeds()
        .says("peaks at 0.020");
    let reflectors = sandbox.csv("out/reflectors.csv");
    let rows = reflectors.numbers("phase").into_iter().zip(reflectors.numbers("z"));
    let miss = rms(rows.map(|(phase, z)| z / DEPTHS[phase as usize - 1] + 1.0));
    assert!(miss < 0.02, "{miss}");
}

#[test]
fn bad_input_is_refused_with_its_remedy() {
    let (sandbox, given) = (line((2..=90).step_by(8)), ["records=line.su", "start=start.rsf"]);
    run(&sandbox, &given[..1]).exits(2).says("start");
    sandbox.write("seeds.csv", "x,z\n80,40\n");
    sandbox.write("flat.csv", "x,level\n0,40\n160,40\n");
    for (setting, message) in [
        ("seeds=seeds.csv", "seed 1 lies outside the image"),
        ("reflectors=flat.csv", "one of `z`, `depth` or `t`"),
        ("spacing=0.0001", "the image would have"),
        ("frequency=600", "the records' sampling"),
        ("length_unit=ft", "but the start model only"),
    ] {
        run(&sandbox, &[given[0], given[1], setting]).exits(2).says(message);
    }
    run(&line(10..11), &given).exits(2).says("give prestack records");
}
