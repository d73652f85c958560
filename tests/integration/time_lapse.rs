//! The flow `time-lapse`. Changes are weak, so straight rays give their times.

use crate::reflection::rms;
use crate::support::{Finished, Sandbox};
use crate::tomography::synthetic::{Line, Pick, Point, distance, diving, random};

pub const NOISE: f64 = 5e-6;

pub fn hole(x: f64, count: u32, spacing: f64) -> Vec<Point> {
    (0..count).map(|at| [x, -2.0 - spacing * f64::from(at)]).collect()
}

pub fn straight(velocity: &dyn Fn(Point) -> f64, from: Point, to: Point) -> f64 {
    let point = |step: u32| {
        [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * (f64::from(step) + 0.5) / 60.0)
    };
    (0..60).map(|step| distance(from, to) / 60.0 / velocity(point(step))).sum()
}

pub fn plume(at: Point) -> f64 {
    -0.04 * (-(distance(at, [5.0, -10.0]) / 3.0).powi(2)).exp()
}

/// Between two holes in ground of 2,000 m/s. Each station has an error of ten times the noise, the same in every survey.
pub fn survey(change: &dyn Fn(Point) -> f64, seed: u64) -> Line {
    let station = |at: Point| 10.0 * NOISE * (7.3 * at[1] * at[1] + at[0]).sin();
    let time = |from, to| {
        straight(&|at| 2000.0 * (1.0 + change(at)), from, to) + station(from) + station(to)
    };
    Line::new(&hole(0.0, 12, 1.5), &hole(10.0, 12, 1.5), time).with_noise(NOISE, seed)
}

fn without(mut line: Line, share: f64, seed: u64) -> Line {
    let mut next = random(seed);
    line.picks.retain(|_| next() > share);
    line
}

pub fn write(sandbox: &Sandbox, name: &str, line: &Line) {
    sandbox.write(name, line.csv_with("err", |_| "0.00005".into()));
}

fn run(sandbox: &Sandbox, repeats: &str, more: &[&str]) -> Finished {
    let repeats = format!("repeats={repeats}");
    let settings = [&["picks=base.csv", "cell_size=1.25", &repeats], more].concat();
    let flags = settings.into_iter().flat_map(|setting| ["--set", setting]);
    sandbox.tomoflow(
        &["run", "time-lapse", "--out", "out"].into_iter().chain(flags).collect::<Vec<_>>(),
    )
}

/// A repeat's change where rays pass: the truth, what was found, and whether it is marked.
fn found(sandbox: &Sandbox, number: f64, truth: &dyn Fn(Point) -> f64) -> Vec<[f64; 3]> {
    let table = sandbox.csv("out/change.csv");
    assert_eq!(table.header[..5], ["survey", "x", "y", "z", "change"]);
    let [survey, x, z, change, marked, coverage] =
        ["survey", "x", "z", "change", "significant", "coverage"].map(|name| table.numbers(name));
    let rows = (0..x.len()).filter(|&row| survey[row] == number && coverage[row] > 0.0);
    rows.map(|row| [truth([x[row], z[row]]), change[row], marked[row]]).collect()
}

pub fn error(sandbox: &Sandbox, number: f64, truth: &dyn Fn(Point) -> f64) -> f64 {
    let nodes = found(sandbox, number, truth);
    rms(nodes.iter().map(|node| node[1] - node[0])) / rms(nodes.iter().map(|node| node[0]))
}

#[test]
fn repeats_keep_their_order_and_only_those_that_changed_show_a_change() {
    let (sandbox, season) = (Sandbox::new(), |_| 0.02);
    write(&sandbox, "base.csv", &without(survey(&|_| 0.0, 1), 0.15, 1));
    write(&sandbox, "spring.csv", &without(survey(&|_| 0.0, 2), 0.1, 2));
    write(&sandbox, "autumn.csv", &survey(&season, 4));
    // Shot the other way, listed backwards and a centimetre off, with a late trigger and three blunders.
    let mut summer = without(survey(&plume, 3), 0.1, 3);
    summer.picks.reverse();
    for (row, pick) in summer.picks.iter_mut().enumerate() {
        let time = pick.time + 3e-4 + if row % 50 == 7 { 1e-3 } else { 0.0 };
        *pick = Pick { source: pick.receiver, receiver: pick.source, time };
    }
    summer
        .sensors
        .iter_mut()
        .zip(0..)
        .for_each(|(sensor, at)| sensor[0] += 0.01 * f64::from(at % 3 - 1));
    write(&sandbox, "summer.csv", &summer);
    run(&sandbox, "spring.csv,summer.csv,autumn.csv", &[]).succeeds();

    assert!(found(&sandbox, 1.0, &plume).iter().all(|node| node[1..] == [0.0; 2]));
    let errors = [error(&sandbox, 2.0, &plume), error(&sandbox, 3.0, &season)];
    assert!(errors[0] < 0.35 && errors[1] < 0.1, "{errors:?}");
    for [truth, _, marked] in found(&sandbox, 2.0, &plume) {
        assert!(if marked > 0.0 { truth < -0.001 } else { truth > -0.03 }, "{truth}: {marked}");
    }
    let summary = sandbox.json("out/summary.json");
    let repeats = summary["repeats"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(repeats.iter().map(|one| one["change_found"] == true)),
        [false, true, true]
    );
    assert!(
        summary["change_found"] == true
            && repeats[1]["file"] == "summer.csv"
            && summary["rms"].is_number()
    );
    assert!((repeats[1]["delay"].as_f64().unwrap() - 3e-4).abs() < 3e-5, "{summary}");
    assert!(
        (0.7..1.4).contains(&(repeats[1]["noise"].as_f64().unwrap() / NOISE / 2_f64.sqrt())),
        "{summary}"
    );
    assert!(repeats[1]["change_max"].as_f64().unwrap() < 0.0, "{summary}");
    assert!(!sandbox.read("out/report.html").contains("times its noise"));
    assert!(sandbox.read("out/figures/change-2.svg").contains("Above the noise"));
    let differences = sandbox.csv("out/differences.csv");
    let unmatched =
        differences.numbers("matched").into_iter().zip(differences.numbers("difference"));
    assert!(
        unmatched.filter(|(matched, difference)| *matched == 0.0 && difference.is_finite()).count()
            > 30
    );
    run(&sandbox, "summer.csv", &["weight=1e7"]).succeeds().says("times its noise");
    assert_eq!(sandbox.json("out/summary.json")["verdict"], "doubtful");
}

#[test]
fn noisy_copies_of_a_line_show_no_change() {
    let sandbox = Sandbox::new();
    for seed in 0..9 {
        let (mut line, mut next) =
            (Line::base(|_| 0.0, diving).with_noise(2e-4, seed), random(seed + 50));
        let triggers: Vec<f64> = line.sensors.iter().map(|_| 1e-3 * next()).collect();
        line.picks.iter_mut().for_each(|pick| pick.time += triggers[pick.source]);
        sandbox.write(
            &if seed == 0 { "base.csv".into() } else { format!("copy{seed}.csv") },
            without(line, 0.1, seed).csv(),
        );
    }
    run(&sandbox, "copy*.csv", &[]).succeeds();
    assert!(sandbox.csv("out/change.csv").numbers("change").iter().all(|&change| change == 0.0));
    assert_eq!(sandbox.json("out/summary.json")["change_found"], false);
    assert!(sandbox.read("out/report.html").contains("No change was found"));
    assert!(!sandbox.read("out/report.html").contains("]/data: the picks state no errors"));
    run(&sandbox, "base.csv", &[]).succeeds().says("is it the same file?");
    assert_eq!(sandbox.json("out/summary.json")["change_found"], false);
}

#[test]
fn a_repeat_that_cannot_be_compared_is_refused() {
    let (sandbox, base) = (Sandbox::new(), survey(&|_| 0.0, 1));
    write(&sandbox, "base.csv", &base);
    let moved = |by: Point| Line {
        sensors: base.sensors.iter().map(|at| [at[0] + by[0], at[1] + by[1]]).collect(),
        ..base.clone()
    };
    let mut slow = base.clone();
    slow.picks.iter_mut().for_each(|pick| pick.time *= 10.0);
    for (line, reason) in [
        (moved([500.0, 0.0]), "the surveys do not overlap: these sensors span x = 500.0 to 510.0"),
        (moved([0.0, 0.7]), "raise `match_distance`"),
        (slow, "typically 10.000 times the base's"),
    ] {
        write(&sandbox, "repeat.csv", &line);
        run(&sandbox, "repeat.csv", &[]).exits(2).says(reason);
    }
    sandbox.tomoflow(&["check", "time-lapse", "--set", "picks=base.csv"]).exits(2).says("repeats");
}

#[test]
#[ignore = "needs the field data"]
fn the_plume_between_the_wells_is_found() {
    let (sandbox, path) =
        (Sandbox::new(), |name| crate::support::field_data(&format!("wells/{name}")));
    let settings = [("picks", "before.csv"), ("repeats", "after.csv")]
        .map(|(key, name)| format!("--set={key}={}", path(name).display()));
    sandbox.tomoflow(&["run", "time-lapse", "--out", "out", &settings[0], &settings[1]]).succeeds();
    let bytes = std::fs::read(path("change-true.bin")).unwrap();
    let truth = |[x, z]: Point| {
        let sample = 121 * (2.0 * x).round() as usize + (-2.0 * z).round() as usize;
        f64::from(f32::from_le_bytes(bytes.as_chunks().0[sample]))
    };
    assert!(error(&sandbox, 1.0, &truth) < 0.3);
}
