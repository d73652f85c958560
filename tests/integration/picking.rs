//! The first-break pickers, on made records with known times and on field records.

use crate::support::{Csv, Sandbox, field_data, su_trace};
use std::fmt::Write;
use std::fs;
use std::path::Path;

const PICKERS: [&str; 4] = ["consistent", "sta-lta", "aic", "energy-ratio"];

/// Runs a picker on the node `records`.
fn pick(sandbox: &Sandbox, picker: &str, nodes: &[&str]) -> Csv {
    let picker = format!("picks: {{use: pick.{picker}, records: records}}");
    let write = "write: {use: io.write-table, table: picks, name: picks}";
    sandbox.flow(&[nodes, &[&picker, write]].concat());
    sandbox.tomoflow(&["run", "flow.yaml", "--out", "out"]).succeeds();
    sandbox.csv("out/picks.csv")
}

/// Picks three shots over two layers, `scale` times the usual size. Returns the true times too.
fn pick_made(picker: &str, scale: f64, settings: &str) -> (Csv, Vec<f64>) {
    let (mut text, mut truth) = (String::from("sx,sz,rx,rz,t\n"), Vec::new());
    for source in [-1.0, 47.0, 95.0] {
        for receiver in (0..48).map(|channel| 2.0 * f64::from(channel)) {
            let offset = f64::abs(receiver - source);
            let time = scale * (offset / 600.0).min(0.018 + offset / 2200.0);
            writeln!(text, "{},0,{},0,{time}", scale * source, scale * receiver).unwrap();
            truth.push(time);
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("times.csv", text);
    let records = format!("records: {{use: trace.synthetic, picks: times, {settings}}}");
    (pick(&sandbox, picker, &["times: {use: io.picks, path: times.csv}", &records]), truth)
}

/// Picks shots at every fourth of 36 geophones, `spacing` metres apart, sampled at 0.25 ms.
/// `motion` takes the shot's and the geophone's number, from 0, and the time. The noise is 0.02.
fn pick_drawn(spacing: i32, settings: &str, motion: impl Fn(i32, i32, f64) -> f64) -> Csv {
    let mut bytes = Vec::new();
    for (shot, geophone) in drawn_ends() {
        let headers =
            [(9, shot + 1), (13, geophone + 1), (73, shot * spacing), (81, geophone * spacing)];
        bytes.extend(su_trace(&headers, 0.02, |time| motion(shot, geophone, time)));
    }
    let sandbox = Sandbox::new();
    sandbox.write("line.su", bytes);
    pick(&sandbox, &format!("consistent{settings}"), &["records: {use: io.records, path: line.su}"])
}

fn drawn_ends() -> impl Iterator<Item = (i32, i32)> {
    let ends = (0..36).step_by(4).flat_map(|shot| (0..36).map(move |geophone| (shot, geophone)));
    ends.filter(|(shot, geophone)| shot != geophone)
}

/// A wavelet with a gentle start.
pub fn wavelet(since: f64, frequency: f64) -> f64 {
    let periods = (since * frequency).max(0.0);
    8.0 * periods * (-2.5 * periods).exp() * (std::f64::consts::TAU * periods).sin()
}

/// The first arrival over two layers, between two of the drawn geophones 3 m apart.
fn refracted(shot: i32, geophone: i32) -> f64 {
    let offset = 3.0 * f64::from((shot - geophone).abs());
    (offset / 600.0).min(0.015 + offset / 2000.0)
}

/// Each pick's distance from a known time; infinite if the pick is not valid.
fn misses(picks: &Csv, known: &[f64]) -> Vec<f64> {
    let (times, valid) = (picks.numbers("t"), picks.numbers("valid"));
    assert_eq!(times.len(), known.len());
    let miss = |row: usize| match valid[row] {
        1.0 => (times[row] - known[row]).abs(),
        _ => f64::INFINITY,
    };
    (0..known.len()).filter(|&row| known[row].is_finite()).map(miss).collect()
}

fn share_within(misses: &[f64], limit: f64) -> f64 {
    misses.iter().filter(|&&miss| miss <= limit).count() as f64 / misses.len() as f64
}

fn median(misses: &[f64]) -> f64 {
    let mut sorted = misses.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[sorted.len() / 2]
}

/// The x of each point of an .sgt file, and its rows of picks.
fn published(path: &Path) -> (Vec<f64>, Vec<Vec<f64>>) {
    let numbers =
        |line: &str| line.split_whitespace().map_while(|cell| cell.parse().ok()).collect();
    let text = fs::read_to_string(path).unwrap();
    let rows: Vec<Vec<f64>> =
        text.lines().map(numbers).filter(|row: &Vec<_>| !row.is_empty()).collect();
    let points = rows[0][0] as usize;
    (rows[1..=points].iter().map(|row| row[0]).collect(), rows[points + 2..].to_vec())
}

#[test]
fn every_picker_finds_clear_onsets() {
    for picker in PICKERS {
        let (picks, truth) = pick_made(picker, 1.0, "noise: 0.02, delay: -0.01");
        let misses = misses(&picks, &truth);
        assert!(median(&misses) < 0.001, "{picker}: {}", median(&misses));
    }
}

#[test]
fn the_default_follows_the_scale_of_the_data_and_its_errors_cover_the_truth() {
    for (scale, frequency, interval) in [(0.2, 400.0, 5e-5), (1.0, 50.0, 5e-4), (10.0, 12.0, 0.004)]
    {
        let settings = format!("frequency: {frequency}, interval: {interval}, noise: 0.1");
        let (picks, truth) = pick_made("consistent", scale, &settings);
        let misses = misses(&picks, &truth);
        let close = share_within(&misses, 0.2 / frequency);
        assert!(close >= 0.9, "{frequency} Hz: {close}");
        let scaled: Vec<_> = misses.iter().zip(picks.numbers("err")).map(|(a, b)| a / b).collect();
        assert!(share_within(&scaled, 2.0) >= 0.9, "{frequency} Hz");
    }
}

#[test]
fn dead_clipped_and_reversed_traces_are_flagged() {
    let (picks, truth) = pick_made("consistent", 1.0, "dead: 0.05, clipped: 0.05, reversed: 0.05");
    let flags = picks.texts("flag");
    for flag in ["dead", "clipped", "reversed"] {
        let count = flags.iter().filter(|&&found| found == flag).count();
        assert!((2..=15).contains(&count), "{count} are {flag}");
    }
    for (miss, flag) in misses(&picks, &truth).into_iter().zip(flags) {
        match flag {
            "dead" => assert!(miss.is_infinite()),
            "clipped" | "reversed" => assert!(miss < 0.003, "{flag}: {miss}"),
            _ => {}
        }
    }
}

#[test]
fn reversed_geophones_are_flagged_and_no_others() {
    let is_reversed = |geophone| [9, 22, 30].contains(&geophone);
    let picks = pick_drawn(3, "", |shot, geophone, time| {
        let sign = if is_reversed(geophone) { -1.0 } else { 1.0 };
        sign * wavelet(time - refracted(shot, geophone), 60.0)
    });
    for ((shot, geophone), flag) in drawn_ends().zip(picks.texts("flag")) {
        assert_eq!(flag == "reversed", is_reversed(geophone), "{shot} to {geophone}");
    }
}

#[test]
fn reciprocal_shots_keep_a_weak_shot_off_a_later_arrival() {
    // On the first shot's far traces, the first arrival is barely above the noise.
    let motion = |shot, geophone, time: f64| {
        let since = time - refracted(shot, geophone);
        let first = if shot == 0 && geophone >= 20 { 0.015 } else { 1.0 };
        first * wavelet(since, 60.0) + wavelet(since - 0.02, 50.0)
    };
    let truth: Vec<_> = drawn_ends().map(|(shot, geophone)| refracted(shot, geophone)).collect();
    let wrong = |settings| {
        let misses = misses(&pick_drawn(3, settings, motion), &truth);
        misses.iter().filter(|miss| miss.is_finite() && **miss > 0.01).count()
    };
    let (without, with) = (wrong(", reciprocity: false"), wrong(""));
    assert!(without >= 10 && with <= 2, "{without}, then {with}");
}

#[test]
fn reciprocity_leaves_a_faulty_trigger_for_the_quality_control_to_find() {
    let arrival = |shot, geophone| refracted(shot, geophone) + if shot == 16 { 0.012 } else { 0.0 };
    let picks =
        pick_drawn(3, "", |shot, geophone, time| wavelet(time - arrival(shot, geophone), 60.0));
    let truth: Vec<_> = drawn_ends().map(|(shot, geophone)| arrival(shot, geophone)).collect();
    assert_eq!(share_within(&misses(&picks, &truth), 0.002), 1.0);
}

#[test]
fn an_air_wave_ahead_of_slow_ground_is_passed_over() {
    let offset = |shot: i32, geophone: i32| f64::from((shot - geophone).abs());
    let ground = |offset: f64| (offset / 200.0).min(0.04 + offset / 1200.0);
    let picks = pick_drawn(1, "", |shot, geophone, time| {
        let offset = offset(shot, geophone);
        wavelet(time - ground(offset), 45.0) + 0.4 * wavelet(time - offset / 340.0, 250.0)
    });
    let led = |offset: f64| {
        if ground(offset) > offset / 340.0 + 0.005 { ground(offset) } else { f64::NAN }
    };
    let truth: Vec<_> = drawn_ends().map(|(shot, geophone)| led(offset(shot, geophone))).collect();
    let close = share_within(&misses(&picks, &truth), 0.003);
    assert!(close >= 0.95, "{close}");
}

/// With every sixth of the known times as manual picks, the other picks come closer to theirs.
fn assert_manual_picks_help(records: &str, known: &[f64]) {
    let free = pick(&Sandbox::new(), "consistent", &[records]);
    let (shots, channels, mut others) =
        (free.numbers("shot"), free.numbers("channel"), known.to_vec());
    let mut table = String::from("shot,channel,t\n");
    for row in (1..known.len()).step_by(6).filter(|&row| known[row].is_finite()) {
        writeln!(table, "{},{},{}", shots[row], channels[row], known[row]).unwrap();
        others[row] = f64::NAN;
    }
    let sandbox = Sandbox::new();
    sandbox.write("mine.csv", table);
    let guided = pick(
        &sandbox,
        "consistent, manual: mine",
        &[records, "mine: {use: io.table, path: mine.csv}"],
    );
    let [free, guided] = [free, guided].map(|picks| median(&misses(&picks, &others)));
    println!("manual picks take the median from {free} to {guided}");
    assert!(guided < free);
}

#[test]
#[ignore = "needs the field data"]
fn the_default_matches_the_published_picks_of_a_hammer_line() {
    let folder = field_data("refrapy2");
    let (x, rows) = published(&folder.join("field_example_02.sgt"));
    let records = format!("records: {{use: io.records, path: {:?}}}", folder.join("raw"));
    let figures = PICKERS.map(|picker| {
        let picks = pick(&Sandbox::new(), picker, &[&records]);
        let time = |(source, receiver)| {
            let ends = |row: &&Vec<f64>| (x[row[0] as usize - 1], x[row[1] as usize - 1]);
            rows.iter().find(|row| ends(row) == (source, receiver)).map_or(f64::NAN, |row| row[2])
        };
        let known: Vec<_> =
            picks.numbers("sx").into_iter().zip(picks.numbers("rx")).map(time).collect();
        let misses = misses(&picks, &known);
        assert_eq!(misses.len(), 207);
        if picker == "consistent" {
            assert_manual_picks_help(&records, &known);
        }
        (share_within(&misses, 0.005), median(&misses))
    });
    println!("{PICKERS:?}: {figures:?}");
    assert!(figures[0].0 >= 0.9 && figures[0].1 <= 0.0014, "{figures:?}");
}

#[test]
#[ignore = "needs the field data"]
fn the_default_matches_published_picks_without_positions() {
    let folder = field_data("sodalake");
    let (_, rows) = published(&folder.join("picks_20220714T104939.pck"));
    let mut known = vec![f64::NAN; 192];
    for row in rows.iter().filter(|row| row.get(3) == Some(&1.0)) {
        if let Some(gather) = [1.0, 49.0].iter().position(|&shot| shot == row[0]) {
            // The published times run from the first sample, 10 ms before the shot.
            known[96 * gather + row[1] as usize - 1] = row[2] - 0.01;
        }
    }
    let records = format!("records: {{use: io.records, path: {:?}}}", folder.join("raw"));
    assert_manual_picks_help(&records, &known);
    let figures = PICKERS.map(|picker| {
        let misses = misses(&pick(&Sandbox::new(), picker, &[&records]), &known);
        (share_within(&misses, 0.005), median(&misses))
    });
    println!("{PICKERS:?}: {figures:?}");
    assert!(figures[0].0 >= 0.9 && figures[0].1 <= 0.0014, "{figures:?}");
}

#[test]
#[ignore = "needs the field data"]
fn records_give_the_section_of_the_published_picks() {
    let folder = field_data("refrapy2");
    let sandbox = Sandbox::new();
    let setting = |name: &str, file: &str| format!("{name}={}", folder.join(file).display());
    let ground = setting("topography", "field_example_02_topography.txt");
    let section = |flow: &str, data: String| {
        sandbox
            .tomoflow(&["run", flow, "--set", &data, "--set", &ground, "--out", flow])
            .succeeds();
        let table = sandbox.csv(&format!("{flow}/velocity.csv"));
        let [x, z, velocity, coverage] =
            ["x", "z", "velocity", "coverage"].map(|name| table.numbers(name));
        let covered = (0..x.len()).filter(|&cell| coverage[cell] > 0.0);
        covered.map(|cell| [x[cell], z[cell], velocity[cell]]).collect::<Vec<_>>()
    };
    let ours = section("records-to-model", setting("records", "raw"));
    let theirs = section("refraction", setting("picks", "field_example_02.sgt"));
    // The grids may differ, so each cell meets the nearest one within a metre.
    let differences = theirs.iter().filter_map(|[x, z, velocity]| {
        let apart = |cell: &[f64; 3]| (cell[0] - x).hypot(cell[1] - z);
        let nearest = ours.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)))?;
        (apart(nearest) < 1.0).then(|| (nearest[2] / velocity - 1.0).powi(2))
    });
    let squares: Vec<f64> = differences.collect();
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    println!("{rms} over {} of {} cells", squares.len(), theirs.len());
    assert!(2 * squares.len() > theirs.len() && rms <= 0.1, "{rms}");
}
