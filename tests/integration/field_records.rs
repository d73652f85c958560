//! Records as crews bring them: repeated blows, three components and S waves.

use crate::first_breaks::run;
use crate::picking::wavelet;
use crate::support::{Finished, Sandbox, su_trace};

const GEOPHONES: i32 = 16;

/// Writes line.su: a record for each source position, on geophones 3 m apart from x = 0 with some
/// channels each. `motion` takes the record's and the geophone's channel's number from 0, the
/// source's and the geophone's x, and the time. `codes` are the channels' SEG-Y trace codes.
fn record(
    sources: &[i32],
    codes: &[i32],
    noise: f64,
    motion: impl Fn([usize; 2], [f64; 2], f64) -> f64,
) -> Sandbox {
    let mut bytes = Vec::new();
    for (shot, &source) in sources.iter().enumerate() {
        let channels =
            (0..GEOPHONES).flat_map(|at| (0..codes.len()).map(move |part| (3 * at, part)));
        for (channel, (x, part)) in (1..).zip(channels) {
            let headers =
                [(9, shot as i32 + 1), (13, channel), (29, codes[part]), (73, source), (81, x)];
            let ends = [source, x].map(f64::from);
            bytes.extend(su_trace(&headers, noise, |time| motion([shot, part], ends, time)));
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("line.su", bytes);
    sandbox
}

/// The P time under 4 m of 400 m/s, on 2,000 m/s.
fn p_time([source, geophone]: [f64; 2]) -> f64 {
    let offset = (source - geophone).abs();
    (offset / 400.0).min(0.0196 + offset / 2000.0)
}

fn s_time(ends: [f64; 2]) -> f64 {
    2.2 * p_time(ends)
}

fn pick(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    run(sandbox, "first-breaks", "out", &[&["records=line.su"], settings].concat())
}

/// The valid picks, and how many of them are over 2.5 ms from the truth.
fn valid_and_wrong(sandbox: &Sandbox, truth: fn([f64; 2]) -> f64) -> [usize; 2] {
    let picks = sandbox.csv("out/picks.csv");
    let [sx, rx, t, valid] = ["sx", "rx", "t", "valid"].map(|name| picks.numbers(name));
    let rows = || (0..t.len()).filter(|&row| valid[row] == 1.0);
    let is_wrong = |&row: &usize| (t[row] - truth([sx[row], rx[row]])).abs() > 0.0025;
    [rows().count(), rows().filter(is_wrong).count()]
}

#[test]
fn clean_records_of_a_low_frequency_show_a_hollow_in_the_rock() {
    let depth = |x: f64| 3.0 + 0.8 * (-((x - 22.5) / 6.0).powi(2)).exp();
    let sandbox = record(&[-1, 7, 16, 23, 31, 38, 46], &[1], 0.01, |_, [from, to], time| {
        let offset = (from - to).abs();
        let head = offset / 2500.0 + (depth(from) + depth(to)) / 302.2;
        // An abrupt onset, on which every pick is early by the same time.
        let periods = 25.0 * (time - head.min(offset / 300.0)).max(0.0);
        (std::f64::consts::TAU * periods).sin() * (-1.2 * periods).exp()
    });
    let hollow = |settings: &[&str]| {
        let settings = [&["records=line.su"], settings].concat();
        let said = run(&sandbox, "records-to-model", "out", &settings).succeeds().stderr;
        let table = sandbox.csv("out/velocity.csv");
        let [x, z, velocity] = ["x", "z", "velocity"].map(|name| table.numbers(name));
        let rock = |near: f64| {
            let below = (1..x.len()).find(|&at| x[at] >= near && velocity[at] > 1400.0).unwrap();
            let share = (velocity[below] - 1400.0) / (velocity[below] - velocity[below - 1]);
            z[below] + share * (z[below - 1] - z[below])
        };
        (rock(9.0).midpoint(rock(35.0)) - rock(22.0), said)
    };
    let ((calibrated, said), (stated, _)) = (hollow(&[]), hollow(&["calibrate_errors=false"]));
    assert!((0.45..1.2).contains(&calibrated) && stated < 0.2, "{calibrated}, {stated}");
    assert!(!said.contains("warning:"), "{said}");
}

/// Weak first arrivals before ground roll, and something loud at the far end during the second blow.
fn weak_blow([blow, _]: [usize; 2], ends: [f64; 2], time: f64) -> f64 {
    let offset = (ends[0] - ends[1]).abs();
    let passing = if blow == 1 && offset > 24.0 { 2.0 * wavelet(time - 0.15, 40.0) } else { 0.0 };
    let first = (8.0 / offset).powf(1.5) * wavelet(time - p_time(ends), 70.0);
    first + 10.0 / offset * wavelet(time - 0.005 - offset / 300.0, 25.0) + passing
}

#[test]
fn repeated_blows_are_stacked_or_compared() {
    let sandbox = record(&[-8; 6], &[1], 0.08, weak_blow);
    for settings in [&[][..], &["blows=sum"]] {
        pick(&sandbox, settings).succeeds().says("6 blows are stacked into 1");
        assert_eq!(valid_and_wrong(&sandbox, p_time), [16, 0]);
    }
    assert!(sandbox.read("out/report.html").contains("A stack of 6 blows"));
    pick(&sandbox, &["blows=compare"]).succeeds();
    let picks = sandbox.csv("out/picks.csv");
    let latest =
        picks.numbers("t").into_iter().zip(picks.numbers("valid")).map(|(t, valid)| t * valid);
    assert!(picks.rows.len() == 96 && latest.fold(0.0, f64::max) < 0.06);
}

#[test]
fn a_blow_with_a_faulty_trigger_joins_its_stack_on_time() {
    let sandbox = record(&[-8; 3], &[1], 0.02, |[blow, _], ends, time| {
        wavelet(time - p_time(ends) - if blow == 0 { 0.012 } else { 0.0 }, 60.0)
    });
    pick(&sandbox, &[]).succeeds().says("1 by 12.0 ms");
    assert_eq!(valid_and_wrong(&sandbox, p_time), [16, 0]);
}

#[test]
fn shots_whose_position_was_not_updated_are_not_stacked() {
    let sandbox = record(&[-8; 2], &[1], 0.02, |[shot, _], [_, x], time| {
        wavelet(time - p_time([[-8.0, 20.0][shot], x]), 60.0)
    });
    pick(&sandbox, &[]).succeeds().says("shots 1 and 2 have the same positions");
    assert_eq!(sandbox.csv("out/picks.csv").rows.len(), 32);
}

#[test]
fn picks_stay_inside_the_window_of_the_velocities_given() {
    // A pulse runs along the cable, ahead of the ground's motion.
    let sandbox = record(&[-8], &[1], 0.02, |_, ends, time| {
        wavelet(time - p_time(ends), 90.0) + 0.3 * wavelet(time - 0.002, 180.0)
    });
    pick(&sandbox, &[]).succeeds();
    assert!(valid_and_wrong(&sandbox, p_time)[1] > 8);
    pick(&sandbox, &["fastest=1200", "slowest=300"]).succeeds();
    let [valid, wrong] = valid_and_wrong(&sandbox, p_time);
    assert!(valid >= 12 && wrong == 0, "{valid}, {wrong}");
    pick(&sandbox, &["fastest=300", "slowest=1200"]).exits(2).says("must be less");
}

/// Inline, crossline and vertical: P shows on the vertical, and a stronger S on the others.
fn three_components([_, part]: [usize; 2], ends: [f64; 2], time: f64) -> f64 {
    let [p, s] = [[0.02, 1.5], [0.0, 1.5], [1.0, 0.3]][part];
    p * wavelet(time - p_time(ends), 70.0) + s * wavelet(time - s_time(ends), 45.0)
}

#[test]
fn the_vertical_is_found_among_three_unnamed_components() {
    let sandbox = record(&[-5, 50], &[1; 3], 0.02, three_components);
    pick(&sandbox, &[]).succeeds().says("their order is xyz");
    assert_eq!(valid_and_wrong(&sandbox, p_time), [32, 0]);
    let told = pick(&sandbox, &["component_order=xyz", "component=crossline"]).succeeds();
    assert!(!told.stderr.contains("their order"));
    assert_eq!(valid_and_wrong(&sandbox, s_time), [32, 0]);
    pick(&sandbox, &["component=all"]).succeeds();
    assert_eq!(sandbox.csv("out/picks.csv").rows.len(), 96);
}

#[test]
fn named_components_give_p_on_the_vertical_and_s_on_the_crossline() {
    let sandbox = record(&[-5, 50], &[14, 13, 12], 0.02, three_components);
    let said = pick(&sandbox, &[]).succeeds().says("the vertical is picked (32 of 96").stderr;
    assert!(!said.contains("warning:"), "{said}");
    assert_eq!(valid_and_wrong(&sandbox, p_time), [32, 0]);
    pick(&sandbox, &["wave=s"]).succeeds().says("the crossline is picked");
    assert_eq!(valid_and_wrong(&sandbox, s_time), [32, 0]);
    pick(&sandbox, &["component=pressure"]).exits(2).says("no pressure component");
}

#[test]
fn hydrophones_are_picked_where_no_geophone_stands() {
    let motion = |_, ends, time| wavelet(time - p_time(ends), 70.0);
    let sandbox = record(&[-5], &[12, 11], 0.02, motion);
    // The last four positions lose their geophones.
    pick(&sandbox, &["select=[{header: channel, except: [25, 27, 29, 31]}]"]).succeeds();
    assert_eq!(valid_and_wrong(&sandbox, p_time), [16, 0]);
}

#[test]
fn s_waves_are_picked_from_opposite_blows_behind_a_clear_p_wave() {
    // The blows differ in strength and frequency, and their P waves do not reverse.
    let sandbox = record(&[-5, -5, 50, 50], &[1], 0.02, |[blow, _], ends, time| {
        let (strength, side, frequency) = [(1.0, 1.0, 42.0), (0.7, -1.0, 48.0)][blow % 2];
        let p = [0.6, 0.5][blow % 2] * wavelet(time - p_time(ends), 70.0);
        strength * (p + side * wavelet(time - s_time(ends), frequency))
    });
    pick(&sandbox, &["wave=s"]).succeeds();
    assert_eq!(valid_and_wrong(&sandbox, s_time), [32, 0]);
    assert!(sandbox.read("out/report.html").contains("The difference of 1 and 1 opposite blows"));
    pick(&sandbox, &[]).succeeds().says("set `wave=s`");
    pick(&sandbox, &["wave=s", "select=[{header: shot, except: [2]}]"])
        .succeeds()
        .says("for shots 1,");
}
