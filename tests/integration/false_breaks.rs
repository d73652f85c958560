//! Records whose first motion is not the ground's: each fault is named, and its remedy works.

use crate::first_breaks::run;
use crate::support::{Finished, Sandbox, su_trace};
use std::f64::consts::TAU;

fn pulse(time: f64, frequency: f64) -> f64 {
    let cycles = frequency * time.max(0.0);
    (TAU * cycles).sin() * (-1.2 * cycles).exp()
}

/// The first arrival over 4 m of soil on rock of 1,500 m/s.
fn arrival(offset: f64, soil: f64) -> f64 {
    (offset / soil).min(offset / 1500.0 + 8.0 * (soil.powi(-2) - 1500_f64.powi(-2)).sqrt())
}

/// Three shots into 24 geophones 2 m apart. `motion` takes the offset and the time.
fn line(noise: f64, motion: impl Fn(f64, f64) -> f64) -> Sandbox {
    let (sandbox, mut bytes) = (Sandbox::new(), Vec::new());
    for (shot, source) in (1..).zip([9, 33, 57]) {
        for (channel, x) in (1..=24).zip((10..).step_by(2)) {
            let headers = [(9, shot), (13, channel), (73, source), (81, x)];
            bytes.extend(su_trace(&headers, noise, |time| {
                motion(f64::from(x - source).abs(), time)
            }));
        }
    }
    sandbox.write("line.su", bytes);
    sandbox
}

fn pick(sandbox: &Sandbox, settings: &[&str]) -> Finished {
    run(sandbox, "first-breaks", "out", &[&["records=line.su"], settings].concat())
}

/// Asserts that nothing is in doubt, and that two picks in three are valid, and all those within the limit.
#[track_caller]
fn assert_picked(sandbox: &Sandbox, soil: f64, limit: f64) {
    let summary = sandbox.json("out/summary.json");
    assert_ne!(summary["verdict"], "doubtful", "{summary}");
    let picks = sandbox.csv("out/picks.csv");
    let [sx, rx, t, valid] = ["sx", "rx", "t", "valid"].map(|name| picks.numbers(name));
    let miss = |row: usize| (t[row] - arrival((rx[row] - sx[row]).abs(), soil)).abs();
    let misses: Vec<f64> = (0..t.len()).filter(|&row| valid[row] == 1.0).map(miss).collect();
    assert!(3 * misses.len() >= 2 * t.len(), "{valid:?}");
    assert!(misses.iter().all(|&miss| miss < limit), "{misses:?}");
}

#[test]
fn an_air_wave_is_named_or_passed_over_and_is_no_delay() {
    for frequency in [90.0, 120.0, 150.0] {
        let sandbox = line(0.01, |offset, time| {
            pulse(time - arrival(offset, 200.0), 45.0)
                + 0.5 * pulse(time - offset / 340.0, frequency)
        });
        let said = pick(&sandbox, &[]).succeeds();
        assert!(!said.stderr.contains("doubtful"), "{}", said.stderr);
        // Near 100 Hz the picker finds it by itself in only some gathers.
        if frequency < 100.0 || said.stderr.contains("air wave") {
            said.says("may be on the air wave").says("`air_wave=true`");
            let said = pick(&sandbox, &["air_wave=true"]).succeeds();
            assert!(!said.stderr.contains("air wave"), "{}", said.stderr);
        }
        assert_picked(&sandbox, 200.0, 0.005);
    }
}

#[test]
fn soil_as_slow_as_sound_is_not_doubted() {
    for (soil, verdict) in [(340.0, "warnings"), (300.0, "clear"), (380.0, "clear")] {
        let sandbox = line(0.01, |offset, time| pulse(time - arrival(offset, soil), 60.0));
        pick(&sandbox, &[]).succeeds();
        assert_eq!(sandbox.json("out/summary.json")["verdict"], verdict, "{soil}");
        assert_picked(&sandbox, soil, 0.002);
    }
}

#[test]
fn crosstalk_is_named_and_removed() {
    for start in [0.0, 0.001, 0.003] {
        let sandbox = line(0.003, |offset, time| {
            let crosstalk = (0.3 + 0.1 * offset.sin()) * pulse(time - start, 300.0);
            pulse(time - arrival(offset, 400.0), 70.0) / (1.0 + offset / 8.0) + crosstalk
        });
        pick(&sandbox, &[]).succeeds().says("at one time").says("`remove_crosstalk=true`");
        pick(&sandbox, &["remove_crosstalk=true"]).succeeds();
        assert_picked(&sandbox, 400.0, 0.0015);
    }
}

#[test]
fn a_record_that_ends_before_the_shot_is_refused_with_its_delay() {
    let sandbox = line(0.01, |offset, time| pulse(time - 0.01 - arrival(offset, 400.0), 70.0));
    pick(&sandbox, &["delay=-10"]).exits(2).says("ends before the shot").says("`delay=-0.01`");
    pick(&sandbox, &["delay=-0.25"]).exits(2).says("ends before the shot").says("Set `delay`");
    pick(&sandbox, &["delay=-0.01"]).succeeds();
    assert_picked(&sandbox, 400.0, 0.0015);
}
