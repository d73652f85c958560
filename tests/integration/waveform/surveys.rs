//! Other surveys than the clean square: faulty traces, radar, a volume, and a hammer line.

use super::*;
use crate::support::field_data;
use crate::tomography::synthetic::random;
use std::cell::RefCell;

#[test]
fn a_late_wavelet_is_found_among_noise_and_dead_and_reversed_traces() {
    const DELAY: f64 = 0.014;
    let noise = RefCell::new(random(5));
    let sandbox = square(&|ends @ [_, receiver], time| {
        let wave = line_source(ends, time - DELAY) + 0.002 * noise.borrow_mut()();
        match receiver {
            [29.0, -12.0] => -wave,
            [18.0, -1.0] => 0.0,
            _ => wave,
        }
    });
    invert(&sandbox, &["sources=line"])
        .succeeds()
        .says("the receiver on channel 6 of shot 1 looks reversed");
    let wavelet = sandbox.csv("out/wavelet.csv");
    let samples = wavelet.numbers("amplitude").into_iter().zip(wavelet.numbers("t"));
    let (_, peak) = samples.max_by(|one, other| one.0.total_cmp(&other.0)).unwrap();
    assert!((peak - DELAY - 1.3 / PEAK).abs() < 0.0005, "{peak}");
    assert!(error(&sandbox) < 0.014, "{}", error(&sandbox));
}

#[test]
fn radar_records_give_the_model_of_the_same_records_in_seismic_units() {
    let sandbox = square(&line_source);
    let found = |settings: &[&str]| {
        let common = [&SQUARE[..3], &["sources=line", "iterations=4"], settings].concat();
        run(&sandbox, "waveform", "out", &common).succeeds();
        sandbox.csv("out/velocity.csv").numbers("velocity")
    };
    let seismic = found(&["bands=200"]);
    GRID.write(&sandbox, |point| 1e-4 * start(point));
    let radar = found(&["bands=2e7", "interval=5e-9", "velocity_unit=m/ns"]);
    let miss = rms(radar.iter().zip(&seismic).map(|(radar, seismic)| 1e-5 * radar / seismic - 1.0));
    assert!(miss < 0.001 && radar.len() == seismic.len(), "{miss}");
}

#[test]
fn a_volume_is_inverted_between_four_boreholes() {
    let holes = [[1.0, 1.0], [23.0, 1.0], [23.0, 23.0], [1.0, 23.0]];
    let down =
        |depths: [f64; 4]| holes.into_iter().zip(depths).map(|([x, y], depth)| [x, y, -depth]);
    let sources = Vec::from_iter(down([5.0, 19.0, 9.0, 15.0]));
    let receivers =
        Vec::from_iter([2.0, 7.0, 12.0, 17.0, 22.0].into_iter().flat_map(|at| down([at; 4])));
    let length = |a: [f64; 3], b: [f64; 3]| (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2]);
    let sandbox = Sandbox::new();
    write_shots_in_space(
        &sandbox,
        [&sources, &receivers],
        (70, INTERVAL),
        &|shot, from, to, time| {
            strength(shot) * wavelet(time - length(from, to) / VELOCITY) / length(from, to)
        },
    );
    let node = |at: usize| [at / 9 % 9, at / 81, at % 9].map(|index| 3.0 * index as f64);
    let bump = |at: usize| 0.1 * (-(length(node(at), [12.0; 3]) / 8.0).powi(2)).exp();
    let samples = (0..729).flat_map(|at| ((VELOCITY * (1.0 + bump(at))) as f32).to_ne_bytes());
    sandbox.write("model.bin", Vec::from_iter(samples));
    let axes = "n1=9 d1=3 o1=0 n2=9 d2=3 o2=0 n3=9 d3=3 o3=0";
    sandbox.write("model.rsf", format!("{axes} data_format=native_float esize=4 in=model.bin\n"));
    invert(&sandbox, &["iterations=5"]).succeeds();
    assert!(error(&sandbox) < 0.5 * rms((0..729).map(bump)), "{}", error(&sandbox));
    assert!(number(&sandbox, "residual") < 0.01, "{}", number(&sandbox, "residual"));
}

#[test]
#[ignore = "needs the field data"]
fn shots_left_out_of_a_hammer_line_are_predicted_better_than_by_its_traveltime_model() {
    let (sandbox, folder) = (Sandbox::new(), field_data("refrapy2"));
    let files = [("records", "raw"), ("topography", "field_example_02_topography.txt")];
    let [records, ground] =
        files.map(|(name, file)| format!("{name}={}", folder.join(file).display()));
    run(&sandbox, "waveform", "out", &[&records, &ground, "hold_out=4,8"])
        .succeeds()
        .says("2 of 2 are predicted better");
    let gain = number(&sandbox, "start_held_out_residual") - number(&sandbox, "held_out_residual");
    assert!(gain > 0.05, "{gain}");
}
