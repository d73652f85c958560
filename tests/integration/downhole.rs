//! The flow `downhole`, on times that Fermat's principle gives without Snell's law.

use crate::first_breaks::run;
use crate::support::{Finished, Sandbox};
use tomoflow_sdk::testing::noise;

/// Each layer's base, vp and vs. The third is slower than the second.
pub const LAYERS: [[f64; 3]; 4] =
    [[3.0, 400.0, 160.0], [8.0, 900.0, 330.0], [14.0, 1600.0, 240.0], [20.0, 2200.0, 600.0]];

/// The least time over paths that are straight in each layer, by moving one crossing at a time.
pub fn least_time(wave: usize, offset: f64, depth: f64) -> f64 {
    // A path to a receiver on an interface may run along it.
    let bases = LAYERS[..3].iter().map(|layer| layer[0]).filter(|&base| base <= depth);
    let z: Vec<f64> = [0.0].into_iter().chain(bases).chain([depth]).collect();
    let mut x: Vec<f64> = z.iter().map(|z| offset * z / depth).collect();
    let leg =
        |x: &[f64], at: usize| (x[at + 1] - x[at]).hypot(z[at + 1] - z[at]) / LAYERS[at][wave];
    for round in 0..600 {
        let step = offset * 0.2 * 0.98_f64.powi(round);
        for (at, by) in (1..z.len() - 1).flat_map(|at| [(at, step), (at, -step)]) {
            let before = leg(&x, at - 1) + leg(&x, at);
            x[at] += by;
            x[at] -= if leg(&x, at - 1) + leg(&x, at) < before { 0.0 } else { by };
        }
    }
    (0..z.len() - 1).map(|at| leg(&x, at)).sum()
}

/// Depth, and the P and S times in ms with noise of this deviation, every metre, 2 m from the source.
pub fn times(error: f64, seed: u64) -> Vec<[f64; 3]> {
    let noise = noise(40, seed);
    let row = |at: usize| {
        let depth = at as f64 + 1.0;
        let time = |wave| {
            1e3 * least_time(wave, 2.0, depth) + 3_f64.sqrt() * error * noise[2 * at + wave - 1]
        };
        [depth, time(1), time(2)]
    };
    (0..20).map(row).collect()
}

fn table(header: &str, times: &[[f64; 3]], row: impl Fn([f64; 3]) -> String) -> String {
    times.iter().fold(header.to_owned(), |text, &one| text + "\n" + &row(one))
}

pub fn plain(times: &[[f64; 3]]) -> String {
    table("depth,tp_ms,ts_ms", times, |[z, p, s]| format!("{z},{p},{s}"))
}

fn invert(sandbox: &Sandbox, text: &str, settings: &[&str]) -> Finished {
    sandbox.write("hole.csv", text);
    run(sandbox, "downhole", "out", &[&["picks=hole.csv"], settings].concat())
}

/// For each interval of a wave, the velocity less the true one: as a share, and over its error.
pub fn misses(sandbox: &Sandbox, wave: usize) -> Vec<[f64; 2]> {
    let (found, name) = (sandbox.csv("out/intervals.csv"), ["vp", "vs"][wave - 1]);
    let [top, velocity, error] =
        ["top", name, &format!("{name}_err")].map(|name| found.numbers(name));
    let miss = |row: usize| {
        let truth = LAYERS.iter().find(|layer| layer[0] > top[row]).unwrap()[wave];
        [truth, error[row]].map(|unit| ((velocity[row] - truth) / unit).abs())
    };
    (0..top.len()).map(miss).collect()
}

#[test]
fn exact_times_give_the_layers_with_or_without_their_interfaces() {
    let (sandbox, text) = (Sandbox::new(), plain(&times(0.0, 1)));
    for (setting, rows, most) in [("interfaces=3,8,14", 4, 1e-4), ("weight=0.001", 20, 0.002)] {
        invert(&sandbox, &text, &["offset=2", setting]).succeeds();
        let misses = [misses(&sandbox, 1), misses(&sandbox, 2)].concat();
        assert!(misses.len() == 2 * rows && misses.iter().all(|miss| miss[0] < most), "{misses:?}");
    }
    let ratio = sandbox.csv("out/intervals.csv").numbers("poisson_ratio")[0];
    assert!((ratio - 0.4048).abs() < 0.002 && sandbox.json("out/summary.json")["vs30"].is_null());
}

#[test]
fn errors_from_the_scatter_of_the_times_cover_the_truth() {
    let (sandbox, mut all) = (Sandbox::new(), Vec::new());
    for seed in 1..=5 {
        let said = invert(&sandbox, &plain(&times(0.15, seed)), &["offset=2"]).succeeds().stderr;
        assert!(!said.contains("warning:"), "{said}");
        all.extend([misses(&sandbox, 1), misses(&sandbox, 2)].concat());
    }
    let share =
        |part: usize, most| all.iter().filter(|miss| miss[part] < most).count() as f64 / 200.0;
    let shares = [share(0, 0.1), share(1, 1.0), share(1, 2.0)];
    assert!(shares[0] > 0.75 && (0.55..0.9).contains(&shares[1]) && shares[2] > 0.85, "{shares:?}");
}

#[test]
fn a_wrong_time_is_named_and_makes_no_layer() {
    let (sandbox, mut times) = (Sandbox::new(), times(0.15, 1));
    times[10][2] += 6.0;
    invert(&sandbox, &plain(&times), &["offset=2"]).succeeds().says("check S at 11.00 m");
    assert!(misses(&sandbox, 2)[9..13].iter().all(|miss| miss[0] < 0.1));
}

#[test]
fn tables_as_engineers_write_them_give_one_result() {
    let (sandbox, times) = (Sandbox::new(), times(0.1, 1));
    let velocities = |text: &str, settings: &[&str]| {
        invert(&sandbox, text, &[settings, &["interfaces=3,8,14", "error=1e-4"]].concat())
            .succeeds();
        sandbox.csv("out/intervals.csv").numbers("vs")
    };
    let (expected, rows) =
        (velocities(&plain(&times), &["offset=2"]), |header, row| table(header, &times, row));
    type Row = fn([f64; 3]) -> String;
    let forms: [(&str, Row, &[&str]); 7] = [
        (
            "Borehole BH-2\n\nDepth (ft);P-wave arrival (ms);S-wave arrival (ms);Vs (ft/s)\n0;0;0;",
            |[z, p, s]| format!("{};{p};{s};1", z / 0.3048).replace('.', ","),
            &["offset=2"],
        ),
        ("", |[z, p, s]| format!("{z} {p} {s}"), &["offset=2", "time_unit=ms"]),
        ("z,t_p,t_s", |[z, p, s]| format!("-{z},{p},{s}"), &["offset=2", "time_unit=ms"]),
        (
            "Depth,Time (P),Time (S)",
            |[z, p, s]| format!("{z},{},{}", p / 1e3, s / 1e3),
            &["offset=2"],
        ),
        (
            "Receiver depth,Source offset,Times\nm,m,ms",
            |[z, _, s]| format!("{z},2,{s}"),
            &["wave=s"],
        ),
        (
            "depth,S left (ms),S right (ms)",
            |[z, _, s]| format!("{z},{},{}", s - 0.02, s + 0.02),
            &["offset=2"],
        ),
        (
            "wave,depth,t_ms,valid\nS,5,99,0",
            |[z, p, s]| format!("SH,{z},{s},1\np,{z},{p},1"),
            &["offset=2"],
        ),
    ];
    for (header, row, settings) in forms {
        let found = velocities(&rows(header, row), settings);
        assert!(
            (0..4).all(|at| (found[at] / expected[at] - 1.0).abs() < 3e-3),
            "{header}: {found:?}"
        );
    }
}

#[test]
fn what_would_give_wrong_velocities_is_refused_or_doubted() {
    let (sandbox, times) = (Sandbox::new(), times(0.2, 1));
    let (text, given) = (plain(&times), &["offset=2"]);
    let level = plain(&Vec::from_iter(times.iter().map(|&[z, p, s]| [z, p.min(14.0), s])));
    invert(&sandbox, &level, &["offset=2", "interfaces=3,8"])
        .succeeds()
        .says("doubtful velocities");
    invert(&sandbox, &text, &[]).exits(2).says("set `offset`");
    invert(&sandbox, &text.replace("_ms", ""), given).exits(2).says("`time_unit`");
    invert(&sandbox, &text.replace("depth", "level"), given)
        .exits(2)
        .says("`columns: {depth: NAME}`");
    invert(&sandbox, &text.replace("\n5,", "\n-5,"), given).exits(2).says("hole.csv:6");
    invert(&sandbox, &text, &["offset=2", "interfaces=3.2,3.6"])
        .exits(2)
        .says("between 3.2 and 3.6");
    invert(&sandbox, &text, &["offset=2", "error=1e-5"]).succeeds().says("set a larger `error`");
    invert(&sandbox, &text.replace("tp_ms,ts_ms", "ts_ms,tp_ms"), given)
        .succeeds()
        .says("doubtful waves");
}

#[test]
fn the_example_gives_its_vs30() {
    let sandbox = Sandbox::new();
    run(&sandbox, "downhole", "out", &[]).succeeds();
    let truth = 30.0 / (3.0 / 170.0 + 5.0 / 290.0 + 7.0 / 210.0 + 8.0 / 430.0 + 7.0 / 850.0);
    assert!(
        (sandbox.json("out/summary.json")["vs30"].as_f64().unwrap() / truth - 1.0).abs() < 0.01
    );
}

#[test]
fn rock_that_only_the_last_three_times_see_is_kept() {
    let (sandbox, noise) = (Sandbox::new(), noise(15, 4));
    let row = |depth: u32| {
        let (soil, rock) = (f64::from(depth.min(12)), f64::from(depth.saturating_sub(12)));
        format!("{depth},{}\n", 5.0 * soil + 1.25 * rock + 0.05 * noise[depth as usize - 1])
    };
    let text = "depth,ts_ms\n".to_owned() + &(1..=15).map(row).collect::<String>();
    invert(&sandbox, &text, &["offset=0"]).succeeds();
    let found = sandbox.csv("out/intervals.csv").numbers("vs");
    assert!(
        (found[5] / 200.0 - 1.0).abs() < 0.03 && (found[14] / 800.0 - 1.0).abs() < 0.2,
        "{found:?}"
    );
}
