//! Input that is wrong must be doubted, with advice that mends it; input that is right must not.

use super::results::{Inversion, run, run_on};
use super::synthetic::{Line, Point, distance, diving, gradient, over_a_layer, uniform};
use crate::support::{Sandbox, field_data};
use serde_json::json;
use tomoflow_sdk::testing::noise;

/// Asserts what the last run doubts, and that the page and the summary are headed alike.
#[track_caller]
fn assert_doubts(sandbox: &Sandbox, doubts: &[&str]) {
    let (summary, page) = (sandbox.json("out/summary.json"), sandbox.read("out/report.html"));
    assert_eq!(summary["doubts"], json!(doubts), "{summary}");
    let headline = summary["headline"].as_str().unwrap();
    assert_eq!(headline.starts_with("Do not rely"), !doubts.is_empty());
    assert_eq!(summary["verdict"] == "clear", summary["warnings"] == json!([]), "{summary}");
    assert!(page.contains(headline));
    assert!(summary["verdict"] == "clear" || !page.contains("as they should be"));
}

/// The settings that the last run's first doubt spells out.
fn advice(sandbox: &Sandbox) -> Vec<String> {
    let summary = sandbox.json("out/summary.json");
    let quoted = summary["warnings"][0].as_str().unwrap().split('`').skip(1).step_by(2);
    quoted.filter(|text| text.contains('=')).map(String::from).collect()
}

/// Runs a flow, expects one doubt, follows its advice, and expects none.
#[track_caller]
fn mend(sandbox: &Sandbox, flow: &str, settings: &[&str], doubt: &str) -> Vec<String> {
    run(sandbox, flow, settings).succeeds().says("Do not rely");
    assert_eq!(sandbox.json("out/summary.json")["doubts"][0], doubt);
    let advice = advice(sandbox);
    let mended: Vec<&str> =
        settings.iter().copied().chain(advice.iter().map(String::as_str)).collect();
    run(sandbox, flow, &mended).succeeds();
    assert_doubts(sandbox, &[]);
    advice
}

fn error_against_gradient(sandbox: &Sandbox) -> f64 {
    Inversion::read(sandbox)
        .along_rays(|_, cell| (cell.velocity / gradient([0.0, cell.z]) - 1.0).abs())
}

/// A trace of little-endian SU with these header fields: first byte, width and value.
fn trace(fields: &[(usize, usize, i32)], seed: u64, motion: impl Fn(f64) -> f64) -> Vec<u8> {
    let mut bytes = vec![0; 240];
    for &(byte, width, value) in fields.iter().chain(&[(115, 2, 500)]) {
        bytes[byte - 1..][..width].copy_from_slice(&value.to_le_bytes()[..width]);
    }
    let samples = noise(500, seed).into_iter().enumerate();
    bytes.extend(
        samples.flat_map(|(at, noise)| ((motion(at as f64) + 0.01 * noise) as f32).to_le_bytes()),
    );
    bytes
}

/// Five shots into 24 geophones 2 m apart, on 4 m of soil. For a shot's number and place, `header`
/// gives the ms by which the record starts before the blow, the stored delay, and the stored place.
fn write_shots(sandbox: &Sandbox, scale: i32, header: impl Fn(i32, i32) -> [i32; 3]) {
    let mut bytes = Vec::new();
    for (shot, source) in (1..).zip([0, 12, 22, 34, 46]) {
        let [early, delay, stored] = header(shot, source);
        for channel in 1..=24 {
            let x = 2 * (channel - 1);
            let onset = 1e3 * over_a_layer(f64::from(x - source).abs(), 4.0, 400.0, 2000.0);
            let places = [(73, 4, scale * (100 + stored)), (81, 4, scale * (100 + x))];
            let others = [(9, 4, shot), (13, 4, channel), (109, 2, delay), (117, 2, 250)];
            bytes.extend(trace(
                &[&places[..], &others].concat(),
                (100 * shot + channel) as u64,
                |at| {
                    let since = (at / 4.0 - f64::from(early) - onset).max(0.0);
                    (0.45 * since).sin() * (-0.08 * since).exp()
                },
            ));
        }
    }
    sandbox.write("shots.su", bytes);
}

#[test]
fn a_wrong_delay_is_named_with_the_value_that_gives_the_soil() {
    type Header = fn(i32, i32) -> [i32; 3];
    let cases: [(Header, &str); 4] = [
        (|_, x| [50, 50, x], "delay=-0.05"),
        (|_, x| [4, 4, x], "delay=-0.004"),
        (|_, x| [20, 0, x], "delay=-0.0"),
        (|shot, x| [10 * shot, 10 * shot, x], "negate_delay=true"),
    ];
    for (header, setting) in cases {
        let sandbox = Sandbox::new();
        write_shots(&sandbox, 1, header);
        let advice = mend(&sandbox, "records-to-model", &["records=shots.su"], "times");
        assert!(advice[0].starts_with(setting), "{advice:?}");
        let cells = Inversion::read(&sandbox).cells;
        let top = cells.iter().filter(|cell| cell.z == 0.0).map(|cell| cell.velocity);
        let soil = tomoflow_geo::stats::median(top);
        assert!((300.0..500.0).contains(&soil), "{setting}: {soil}");
    }
}

#[test]
fn header_positions_that_the_first_breaks_contradict_are_doubted() {
    let sandbox = Sandbox::new();
    write_shots(&sandbox, 1, |shot, _| [10, -10, shot - 1]);
    let said = run(&sandbox, "first-breaks", &["records=shots.su"]).succeeds();
    assert!(!said.stderr.contains("trigger"), "{}", said.stderr);
    said.says("in 4 of 5 gathers the earliest trace is far").says("`geometry`");
    assert_doubts(&sandbox, &["positions"]);

    write_shots(&sandbox, 10_000, |_, x| [10, -10, x]);
    run(&sandbox, "first-breaks", &["records=shots.su"]).succeeds().says("no ground is faster");
    assert_doubts(&sandbox, &["units"]);

    write_shots(&sandbox, 1, |_, x| [10, -10, x]);
    run(&sandbox, "first-breaks", &["records=shots.su"]).succeeds();
    assert_doubts(&sandbox, &[]);
}

#[test]
fn shifted_picks_are_mended_by_the_advice() {
    // The shift, and the one source that has it, if not all do.
    for (shift, only, doubt) in
        [(0.1, None, "times"), (-0.003, None, "times"), (0.008, Some(12), "triggers")]
    {
        let (sandbox, mut line) = (Sandbox::new(), Line::noisy());
        let shifted =
            line.picks.iter_mut().filter(|pick| only.is_none_or(|one| one == pick.source));
        shifted.for_each(|pick| pick.time += shift);
        sandbox.write("line.csv", line.csv());
        let advice = mend(&sandbox, "refraction", &["picks=line.csv", "error=0.0002"], doubt);
        let error = error_against_gradient(&sandbox);
        assert!(error < 0.04, "{advice:?}: {error}");
    }
}

#[test]
fn depths_given_as_elevations_are_mended_by_the_advice() {
    let hole = |x: f64| (1..=10).map(|level| [x, -2.0 * f64::from(level)]).collect::<Vec<Point>>();
    let surface: Vec<Point> = (0..6).map(|at| [3.0 + 4.0 * f64::from(at), 0.0]).collect();
    for (sources, receivers) in
        [(&surface, &hole(0.0)), (&hole(0.0), &surface), (&hole(0.0), &hole(12.0))]
    {
        let (sandbox, mut line) = (Sandbox::new(), Line::new(sources, receivers, diving));
        line.sensors.iter_mut().for_each(|sensor| sensor[1] = sensor[1].abs());
        sandbox.write("panel.csv", line.csv());
        mend(&sandbox, "crosshole", &["picks=panel.csv", "cell_size=2"], "elevations");
        assert!(error_against_gradient(&sandbox) < 0.04);
    }

    // Holes that do end at the datum are faster at their foot.
    let (sandbox, mut line) = (Sandbox::new(), Line::new(&hole(0.0), &hole(12.0), diving));
    line.sensors.iter_mut().for_each(|sensor| sensor[1] += 21.0);
    run_on(&sandbox, "crosshole", ["panel.csv", &line.csv()], &["iterations=0"]).succeeds();
    assert_doubts(&sandbox, &[]);
}

#[test]
fn a_step_in_elevation_is_doubted_unless_the_times_show_it() {
    let sandbox = Sandbox::new();
    let check = |line: &Line| {
        run_on(&sandbox, "refraction", ["line.csv", &line.csv()], &["iterations=0"]).succeeds()
    };
    // The sensors that are moved, by how much, and what is said of them.
    for (moved, rise, said) in [
        (9..10, 10.0, "x = 18 m, elevation 110 m, is 10 m above"),
        (9..10, -40.0, "x = 18 m, elevation 60 m, is 40 m under"),
        (23..24, 20.0, "x = 46 m, elevation 120 m, is 20 m above"),
        (15..24, 5.0, "steps by 5 m between the sensors at x = 28 m and x = 30 m"),
    ] {
        let mut line = Line::noisy();
        line.sensors.iter_mut().for_each(|sensor| sensor[1] = 100.0);
        line.sensors[moved].iter_mut().for_each(|sensor| sensor[1] += rise);
        check(&line).says(said);
        assert_eq!(sandbox.json("out/summary.json")["doubts"][0], "elevations");
    }
    let mut line = between_geophones();
    line.sensors[26][1] += 12.0;
    check(&line).says("x = 23 m, elevation 12 m, is 12 m above the nearest");

    // A true cliff in uniform ground. Waves to and from its top pass round its foot.
    let round_the_foot = |from: Point, to: Point| match from[1] == to[1] {
        true => uniform(from, to),
        false => uniform(from, [28.0, 0.0]) + uniform([28.0, 0.0], to),
    };
    check(&Line::base(|x| if x > 29.0 { 5.0 } else { 0.0 }, round_the_foot));
    assert_doubts(&sandbox, &[]);
    check(&Line::base(|x| -1.2 * x, uniform));
    assert_doubts(&sandbox, &[]);
}

/// 24 geophones on 4 m of soil, with shots between them and off both ends.
fn between_geophones() -> Line {
    let receivers: Vec<Point> = (0..24).map(|at| [2.0 * f64::from(at), 0.0]).collect();
    let sources = [-1.0, 11.0, 23.0, 35.0, 47.0].map(|x| [x, 0.0]);
    Line::new(&sources, &receivers, |from, to| over_a_layer(distance(from, to), 4.0, 400.0, 2000.0))
}

#[test]
fn a_late_shot_between_geophones_or_off_the_end_is_named() {
    for (source, shift, said) in [(26, 0.008, "x = 23 m"), (24, 0.004, "x = -1 m")] {
        let (sandbox, mut line) = (Sandbox::new(), between_geophones());
        let late = line.picks.iter_mut().filter(|pick| pick.source == source);
        late.for_each(|pick| pick.time += shift);
        let settings = ["picks=line.csv", "error=0.0005"];
        sandbox.write("line.csv", line.csv());
        run(&sandbox, "refraction", &settings).succeeds().says(&format!("the shot at {said}"));
        mend(&sandbox, "refraction", &settings, "triggers");
    }
}

#[test]
fn late_times_between_holes_and_one_hole_in_depths_are_named() {
    let hole = |x: f64| (1..=12).map(|level| [x, -2.0 * f64::from(level)]).collect::<Vec<Point>>();
    let (sandbox, clean) = (Sandbox::new(), Line::new(&hole(0.0), &hole(12.0), uniform));
    let mut line = clean.clone();
    line.picks.iter_mut().for_each(|pick| pick.time += 0.004);
    sandbox.write("panel.csv", line.csv());
    let advice = mend(&sandbox, "crosshole", &["picks=panel.csv", "cell_size=2"], "times");
    let shift: f64 = advice[0].strip_prefix("time_shift=").unwrap().parse().unwrap();
    assert!((shift + 0.004).abs() < 5e-4, "{advice:?}");

    let mut line = clean;
    line.sensors[..12].iter_mut().for_each(|sensor| sensor[1] *= -1.0);
    let said = run_on(&sandbox, "crosshole", ["panel.csv", &line.csv()], &["iterations=0"]);
    said.succeeds().says("name that column `receiver_depth`");
}

#[test]
fn a_shallow_line_in_feet_is_mended_by_the_advice() {
    let (sandbox, mut line) = (Sandbox::new(), between_geophones());
    line.picks.iter_mut().for_each(|pick| pick.time *= 0.85);
    line.sensors.iter_mut().for_each(|sensor| sensor[0] /= 0.3048);
    let settings = ["error=0.0005", "max_velocity=8500"];
    run_on(&sandbox, "refraction", ["line.csv", &line.csv()], &settings).succeeds();
    assert_doubts(&sandbox, &["velocities"]);
    run(&sandbox, "refraction", &["picks=line.csv", &advice(&sandbox)[0]]).succeeds();
    assert_doubts(&sandbox, &[]);

    // Gabbro has 6,700 m/s, so that is only warned of.
    line.picks.iter_mut().for_each(|pick| pick.time *= 1.15);
    let said = run_on(&sandbox, "refraction", ["line.csv", &line.csv()], &settings);
    said.succeeds().says("`length_unit=ft`");
    assert_doubts(&sandbox, &[]);
}

#[test]
fn receivers_left_at_the_surface_are_put_on_the_seabed_by_the_advice() {
    let (sandbox, mut line) = (Sandbox::new(), Line::base(|_| 0.0, uniform));
    for at in 0..line.picks.len() {
        let [from, to] = line.ends(&line.picks[at]);
        let offset = distance(from, to);
        // Past the critical angle of 30°, the head wave along a bed of 3,000 m/s is first.
        let head = offset / 3000.0 + 8.0 * 0.75_f64.sqrt() / 1500.0;
        line.picks[at].time = if offset > 4.6 { head } else { offset.hypot(8.0) / 1500.0 };
    }
    sandbox.write("lake.csv", line.csv());
    let settings = ["picks=lake.csv", "water_depth=8", "iterations=0"];
    assert_eq!(mend(&sandbox, "refraction", &settings, "elevations"), ["on_seabed=receivers"]);
}

#[test]
fn a_late_trigger_in_a_downhole_test_is_doubted() {
    let sandbox = Sandbox::new();
    let rows = (1..=12).map(|depth| {
        let path = f64::from(depth).hypot(2.0);
        format!("{depth},{},{}\n", 0.02 + path / 450.0, 0.02 + path / 180.0)
    });
    sandbox.write("hole.csv", format!("depth,tp,ts\n{}", rows.collect::<String>()));
    let settings = ["picks=hole.csv", "offset=2", "error=0.0001", "time_shift=-0.02"];
    run(&sandbox, "downhole", &settings[..3]).succeeds().says("`time_shift`");
    assert_doubts(&sandbox, &["times"]);
    run(&sandbox, "downhole", &settings).succeeds();
    assert_doubts(&sandbox, &[]);
}

#[test]
fn a_model_that_large_errors_hold_at_its_start_is_doubted() {
    let small = ["example.layout.sensors=12", "example.grid.cell_size=1", "cell_size=2"];
    let sandbox = Sandbox::new();
    run(&sandbox, "crosshole", &[&small[..], &["weight_rule=discrepancy", "error=0.002"]].concat())
        .succeeds();
    assert_doubts(&sandbox, &["model"]);
    let held = Inversion::read(&sandbox).figure("model_error");
    run(
        &sandbox,
        "crosshole",
        &[&small[..], &["weight_rule=discrepancy", &advice(&sandbox)[1]]].concat(),
    )
    .succeeds();
    assert_doubts(&sandbox, &[]);
    assert!(Inversion::read(&sandbox).figure("model_error") < 0.9 * held);
}

#[test]
fn a_stray_sensor_is_doubted_unless_its_picks_are_invalid_and_then_shapes_nothing() {
    let (sandbox, mut line) = (Sandbox::new(), Line::noisy());
    let extent = |picks: &str| {
        run_on(&sandbox, "refraction", ["line.csv", picks], &["iterations=0"]).succeeds();
        Inversion::read(&sandbox).cells.iter().map(|cell| [cell.x, cell.z]).collect::<Vec<_>>()
    };
    let valid = |line: &Line| {
        line.csv_with("valid", |row| u8::from(line.picks[row].receiver != 3).to_string())
    };
    let grid = extent(&valid(&line));
    line.sensors[3][0] = -900.0;
    assert_eq!(extent(&valid(&line)), grid);
    assert_doubts(&sandbox, &[]);
    // An auxiliary trace has any time, such as one later than all.
    line.picks.iter_mut().filter(|pick| pick.receiver == 3).for_each(|pick| pick.time = 0.12);
    extent(&line.csv());
    Inversion::read(&sandbox).warns("the receiver at x = -900 m");
}

#[test]
fn velocities_are_judged_as_those_of_ground_radar_or_a_specimen() {
    // Factors on the base line's lengths and velocities.
    for (length, velocity, doubts) in [
        (1.0, 0.15, &[][..]),
        (0.2, 1e5, &[]),
        (0.01, 6.0, &[]),
        (3.0, 18.0, &["units", "velocities"]),
        (1.0, 11.0, &["velocities"]),
    ] {
        let (sandbox, mut line) = (Sandbox::new(), Line::noisy());
        line.sensors.iter_mut().for_each(|sensor| sensor[0] *= length);
        line.picks.iter_mut().for_each(|pick| pick.time *= length / velocity);
        run_on(&sandbox, "refraction", ["line.csv", &line.csv()], &["iterations=2"]).succeeds();
        assert_doubts(&sandbox, doubts);
    }
}

#[test]
fn a_flat_gather_and_offsets_in_feet_are_doubted() {
    let sandbox = Sandbox::new();
    let write = |velocity: f64, unit: f64| {
        let traces = (1..=24).flat_map(|at| {
            let offset = 60.0 * f64::from(at);
            let fields = [(21, 4, 1), (37, 4, (offset / unit).round() as i32), (117, 2, 4000)];
            trace(&fields, at as u64, |sample| {
                let phase = (75.0 * (0.004 * sample - (offset / velocity).hypot(0.8))).powi(2);
                (1.0 - 2.0 * phase) * (-phase).exp()
            })
        });
        sandbox.write("cmp.su", traces.collect::<Vec<u8>>());
    };
    write(25_000.0, 1.0);
    run(&sandbox, "rms-velocity", &["gather=cmp.su"]).succeeds().says("already NMO-corrected");
    assert_doubts(&sandbox, &["velocities"]);
    write(2600.0, 0.3048);
    mend(&sandbox, "rms-velocity", &["gather=cmp.su"], "velocities");
    let found = sandbox.csv("out/velocities.csv").numbers("velocity")[0];
    assert!((found / 2600.0 - 1.0).abs() < 0.01, "{found}");
}

/// A report hears only of the warnings upstream of it.
#[test]
fn every_step_that_shapes_a_file_of_a_shipped_flow_leads_to_its_report() {
    let sandbox = Sandbox::new();
    let listing = sandbox.tomoflow(&["flows"]).succeeds().stdout;
    let mut unheard = Vec::new();
    for flow in listing.lines().filter_map(|line| line.split_whitespace().next()) {
        let graph = sandbox.tomoflow(&["graph", flow]).succeeds().stdout;
        let lines = || graph.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        let nodes = lines().filter(|words| words.len() > 1 && words[1].starts_with("[label"));
        let nodes: Vec<(&str, &str)> = nodes.map(|words| (words[0], words[1])).collect();
        let edges: Vec<_> = lines().filter(|words| words.get(1) == Some(&"->")).collect();
        let leading_to = |kind: &str| {
            let ends = nodes.iter().filter(|(_, label)| label.contains(kind));
            let mut found: Vec<&str> = ends.map(|(id, _)| *id).collect();
            let ends = found.len();
            while let Some(edge) =
                edges.iter().find(|e| found.contains(&e[2]) && !found.contains(&e[0]))
            {
                found.push(edge[0]);
            }
            found.split_off(ends)
        };
        let (written, heard) = (leading_to("io.write"), leading_to("\\nreport."));
        assert!(!heard.is_empty(), "{flow}");
        let apart = nodes.iter().filter(|(id, _)| written.contains(id) && !heard.contains(id));
        // These give no warning: one turns a model to the map, and one hands lines to their writer.
        let silent = ["migration.to-map", "impedance.lines"];
        let apart = apart.filter(|(_, label)| !silent.iter().any(|node| label.contains(node)));
        unheard.extend(apart.map(|(_, label)| format!("{flow}: {label}")));
    }
    assert_eq!(unheard, [""; 0]);
}

#[test]
#[ignore = "needs the field data"]
fn no_published_or_clean_survey_is_doubted() {
    let radar = |columns| vec![columns, "time_unit=ns"];
    let lines = [
        "drycreek/TL1.txt",
        "drycreek/TL2.txt",
        "drycreek/TL3.txt",
        "koenigsee/koenigsee.sgt",
        "refrapy1/pick_comp.vs",
        "refrapy2/field_example_02.sgt",
        "rayinvr/tx7.in",
        "ground/fault.sgt",
        "ground/hillside.sgt",
        "ground/soil-on-rock.sgt",
        "ground/water-table.sgt",
        "waveforms/hill-picks.csv",
    ];
    let panels = [
        "wells/before.csv",
        "wells/after.csv",
        "waveforms/crosshole-picks.csv",
        "synthetic/anomaly-1.csv",
        "synthetic/anomaly-2.csv",
        "synthetic/anomaly-3.csv",
    ];
    let soda = format!("geometry={}", field_data("sodalake/geometry.csv").display());
    let others = [
        ("refraction", "picks", "sodalake/picks_20220714T104939.pck", vec!["cell_size=5"]),
        (
            "crosshole",
            "picks",
            "arrenaes/AM13_data.eas",
            radar("column_names=sx,sdepth,rx,rdepth,t,err"),
        ),
        (
            "crosshole",
            "picks",
            "arrenaes/AM1234_data.eas",
            radar("column_names=sx,sy,sdepth,rx,ry,rdepth,t,err"),
        ),
        ("crosshole", "picks", "wells/shale.csv", vec!["symmetry=elliptical"]),
        ("reflection", "picks", "synthetic/one-reflector.csv", vec!["stages=2"]),
        ("records-to-model", "records", "refrapy2/raw", vec![]),
        ("first-breaks", "records", "sodalake/raw", vec![&*soda]),
        ("first-breaks", "records", "waveforms/hill.sgy", vec!["gathers=1"]),
        ("first-breaks", "records", "waveforms/crosshole.sgy", vec!["gathers=1"]),
        ("first-breaks", "records", "waveforms/marmousi.sgy", vec!["gathers=1"]),
        ("rms-velocity", "gather", "cdp700/cdp700.su", vec![]),
        ("single-reflector", "tops", "synthetic/permafrost-tops.csv", vec!["depth=210"]),
    ];
    let lines = lines.map(|file| ("refraction", "picks", file, vec!["iterations=8"]));
    let panels = panels.map(|file| ("crosshole", "picks", file, vec!["iterations=8"]));
    for (flow, key, file, settings) in lines.into_iter().chain(panels).chain(others) {
        let (sandbox, input) = (Sandbox::new(), format!("{key}={}", field_data(file).display()));
        println!("{file}");
        run(&sandbox, flow, &[&[&*input][..], &settings].concat()).succeeds();
        assert_doubts(&sandbox, &[]);
    }
}
