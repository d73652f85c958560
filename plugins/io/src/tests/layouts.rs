//! Picks of ReflexW, tomo2d and PyRefra, and tables with no header.

use super::properties::config;
use super::{assert_refused, picks, picks_with, read, run_on};
use proptest::collection::vec;
use proptest::prelude::*;
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{Level, Record, Result, Table, outputs};

pub const TOM: &str = "5.5 0 0 0 80 2 0 80.5\n9.0 0 0 0 80 4 0 81\n";
pub const TOMO2D: &str = "2\ns 1 0.6 1\nr 2 0 0 0.7 0.01\ns 7 0.5 1\nr 4 0.1 1 1.4 0.02\n";
pub const PYREFRA: &str = "1 1 0.010 0.009 0.011\n1 2 0.020 0.018 0.022\n";
pub const RECEIVERS: &str = "1\t4\t0\t101\n2\t8\t0\t102\tV\n3\t8\t0\t102\tT\n";

#[track_caller]
fn assert_columns(table: &Table, expected: &[(&str, &[f64])]) {
    for (name, expected) in expected {
        let found = table.numbers(name).unwrap();
        let is_near = found.iter().zip(*expected).all(|(a, b)| (a - b).abs() < 1e-9);
        assert!(is_near && found.len() == expected.len(), "{name} is {:?}", found.to_vec());
    }
}

fn tom(text: &str, settings: Record) -> (Table, String) {
    let (outputs, warnings) = read("io.picks", "LINE.TOM", text.as_bytes(), settings).unwrap();
    (outputs.get("picks").unwrap(), warnings)
}

/// Reads picks.dat in a folder of files.
pub fn in_folder(files: &[(&str, &[u8])]) -> Result<(Record, String)> {
    let (folder, host) = (tempfile::tempdir()?, TestHost::new());
    files.iter().try_for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes))?;
    let outputs = run_on(&host, "io.picks", &folder.path().join("picks.dat"), Record::new())?;
    Ok((outputs, host.messages(Level::Warning).join("\n")))
}

fn pyrefra(picks: &str, shots: &str, receivers: &str) -> Result<(Table, String)> {
    let files = [("picks.dat", picks), ("shots.geo", shots), ("receivers.geo", receivers)];
    let (outputs, warnings) = in_folder(&files.map(|(name, text)| (name, text.as_bytes())))?;
    Ok((outputs.get("picks")?, warnings))
}

#[test]
fn a_reflexw_line_has_altitudes_and_milliseconds() {
    let (line, warnings) = tom(TOM, Record::new());
    assert_columns(&line, &[("rx", &[2., 4.]), ("rz", &[80.5, 81.]), ("t", &[0.0055, 0.009])]);
    assert_eq!((warnings.as_str(), line.column("sy")), ("", None));
    let named = ["t", "a", "sx", "sy", "sz", "rx", "ry", "rz"].map(String::from).to_vec();
    assert_columns(&tom(TOM, outputs! { "column_names" => named }).0, &[("t", &[5.5, 9.0])]);
}

#[test]
fn reflexw_boreholes_have_depths_and_radar_is_suspected() {
    let in_two = "50 1 0 11 5 11\n51 1 0 11 5 12\n";
    let in_y = "50 1 0 11 0 5 11 0\n51 1 0 11 0 5 12 0\n";
    for text in [in_two, in_y] {
        let (panel, warnings) = tom(text, Record::new());
        assert_columns(&panel, &[("sz", &[-11., -11.]), ("rz", &[-11., -12.])]);
        assert!(warnings.contains("z_direction=up") && warnings.contains("time_unit=ns"));
    }
    let (panel, warnings) = tom(in_two, outputs! { "z_direction" => "up", "time_unit" => "ns" });
    assert_columns(&panel, &[("rz", &[11., 12.]), ("t", &[50e-9, 51e-9])]);
    assert_eq!(warnings, "");
}

#[test]
fn tomo2d_is_in_km_with_z_down_and_its_counts_are_checked() {
    let expected: &[(&str, &[f64])] = &[
        ("sx", &[1e3, 7e3]),
        ("sz", &[-600., -500.]),
        ("rz", &[0., -100.]),
        ("phase", &[0., 1.]),
        ("err", &[0.01, 0.02]),
    ];
    assert_columns(&picks(TOMO2D).unwrap(), expected);
    let in_3d = picks("1\ns 1 2 3 1\nr 4 5 6 0 0.7 0.01\n").unwrap();
    assert_columns(&in_3d, &[("sy", &[2e3]), ("ry", &[5e3]), ("rz", &[-6e3]), ("t", &[0.7])]);
    assert_refused(picks(TOMO2D.replace("0.6 1", "0.6 3")), &[":2:", "3 receivers, but 1"]);
    assert_refused(picks(TOMO2D.replacen('2', "5", 1)), &[":1:", "5 sources, but 2"]);
    assert_refused(picks(TOMO2D.replace(" 0.02", "")), &[":5:", "r x z code time error"]);
}

#[test]
fn pyrefra_takes_shots_and_receivers_from_their_own_files() {
    let more = format!("{PYREFRA}1 2 0.05 0.04 0.06\n1 3 0.04 0.03 0.05\n");
    let (line, warnings) = pyrefra(&more, "1 -2 0 100\n", RECEIVERS).unwrap();
    let expected: &[(&str, &[f64])] = &[
        ("sx", &[-2.; 4]),
        ("rz", &[101., 102., 102., 102.]),
        ("err", &[0.001, 0.002, 0.01, 0.01]),
        ("valid", &[1., 1., 0., 0.]),
    ];
    assert_columns(&line, expected);
    assert!(warnings.contains("1 picks are on horizontal geophones"), "{warnings}");

    // A shot beside a flat line is on the map, and no hill.
    let (line, _) = pyrefra(PYREFRA, "1 0 0.5 0\n", "1 4 0 0\n2 8 0 0\n").unwrap();
    assert_columns(&line, &[("sy", &[0.5; 2]), ("ry", &[0.; 2]), ("sz", &[0.; 2])]);
    assert!(pyrefra(PYREFRA, "1 0 0 0\n", "1 4 0 0\n2 8 0 1\n").unwrap().1.contains("z_direction"));
    assert_refused(picks(PYREFRA), &["PyRefra", "receivers.geo"]);
    let alone = [("picks.dat", PYREFRA.as_bytes()), ("receivers.geo", RECEIVERS.as_bytes())];
    assert_refused(in_folder(&alone), &["shots.geo", "shot_geometry"]);
}

#[test]
fn sgt_picks_may_name_sensors_by_label() {
    let expected = picks("2\n# x z\n0 7\n5 8\n1\n# s g t\n2 1 0.1\n").unwrap();
    for (sensors, pick) in [
        ("# x z\nA 0 7\nB 5 8", "b a"),
        ("# x z\nA 0 7\nB 5 8", "2 1"),
        ("# x y\n0 7 0.0\n5 8 0.0", "2.0e+00 1.0e+00"),
        ("# id x z\n101 0 7\n105 5 8", "105 101"),
        ("# x z # number\n0 7 0\n5 8 1", "1 0"),
    ] {
        let text = format!("2.0\n{sensors}\n1\n# s g t\n{pick} 0.1\n");
        assert_eq!(picks(&text).unwrap(), expected, "{text}");
    }
}

#[test]
fn a_bare_third_column_that_counts_the_sensors_is_no_elevation() {
    let sensors = String::from_iter((1..6).map(|number| format!("{} 150 {number}\n", 2 * number)));
    assert_columns(&picks(format!("5\n{sensors}1\n1 5 0.1\n")).unwrap(), &[("rz", &[150.])]);
}

#[test]
fn z_direction_turns_any_format_over_once() {
    let down = || outputs! { "z_direction" => "down" };
    for text in [
        "sx,sz,rx,rz\n0,1,5,2\n",
        "sx,sdepth,rx,rdepth\n0,1,5,2\n",
        "2\n# x y\n0 1\n5 2\n1\n# s g t\n1 2 0.1\n",
        "2\n# x depth\n0 1\n5 2\n1\n# s g t\n1 2 0.1\n",
        "1\ns 0 0.001 1\nr 0.005 0.002 0 0.1 0.01\n",
    ] {
        assert_columns(&picks_with(text, down()).unwrap(), &[("sz", &[-1.]), ("rz", &[-2.])]);
    }
}

#[test]
fn three_bare_columns_are_positions_only_if_times_grow_with_offset() {
    let warnings = |text: &str| read("io.picks", "a", text.as_bytes(), Record::new()).unwrap().1;
    assert!(!warnings("0 2 0.002\n0 4 0.004\n0 6 0.005\n").contains("station numbers"));
    assert!(warnings("1 2 0.002\n1 3 0.004\n1 4 0.005\n").contains("station numbers"));
    let numbered = "1 1 0.009\n1 2 0.007\n1 3 0.005\n1 4 0.002\n";
    assert_refused(picks(numbered), &["`1`, `1`, `0.009`", "column_names=shot,receiver,t"]);
}

#[test]
fn an_unknown_layout_is_shown_with_names_that_read_it() {
    let pairs = [0.0, 21.0].into_iter().flat_map(|s| [3.0, 9.0, 12.0, 18.0].map(|r| [s, r]));
    let row = |([s, r], id): ([f64; 2], u8)| format!("{id} {s} 0 50 {r} 0 50 {}\n", (r - s).abs());
    let text: String = pairs.zip(1..).map(row).collect();
    assert_refused(picks(text), &[":1:", "`1`, `0`, `0`, `50`", "=id,sx,sy,sz,rx,ry,rz,t`"]);
    for layout in ["sx,rx,sz,rz,t", "sx,sz,rx,rz,t", "sx,rx,sy,ry,sz,rz,t", "sx,sy,sz,rx,ry,rz,t"] {
        let row = |(s, r): (f64, f64)| {
            let value = |name: &str| {
                let x = if name.starts_with('s') { s } else { r };
                match name.chars().last() {
                    Some('x') => x,
                    Some('y') => 500.0 + 0.3 * x,
                    Some('z') => 100.0 + 0.1 * x,
                    _ => (r - s).abs() / 1e3,
                }
            };
            layout.split(',').map(|name| format!("{} ", value(name))).collect::<String>() + "\n"
        };
        let pairs = [0.0, 10.0, 21.0].map(|s| [3.0, 9.0, 12.0, 18.0].map(|r| (s, r)));
        let text: String = pairs.into_iter().flatten().map(row).collect();
        assert_refused(picks(text), &[&format!("column_names={layout}`")]);
    }
    assert_refused(read("io.picks", "a.PCK", b"\x01\x02", Record::new()), &["ReflexW", ".tom"]);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn every_layout_gives_the_same_picks(source in -99..99_i32, steps in vec(2..50_i32, 2..8)) {
        let offsets = steps.iter().scan(0, |offset, step| {
            *offset += step;
            Some(*offset)
        });
        let rows: Vec<_> = (1..).zip(offsets.map(|by| (f64::from(source + by), f64::from(by)))).collect();
        let lines = |line: &dyn Fn(u8, f64, f64) -> String| -> String {
            rows.iter().map(|&(number, (x, ms))| line(number, x, ms) + "\n").collect()
        };
        let in_km = lines(&|_, x, ms| format!("r {} 0 0 {} 0.01", x / 1e3, ms / 1e3));
        let limited = lines(&|number, _, ms| format!("1 {number} {} 0 1", ms / 1e3));
        let stations = lines(&|number, x, _| format!("{number} {x} 0 0"));
        for found in [
            picks(lines(&|_, x, ms| format!("{source} {x} {}", ms / 1e3))).unwrap(),
            picks(format!("1\ns {} 0 {}\n{in_km}", f64::from(source) / 1e3, rows.len())).unwrap(),
            tom(&lines(&|_, x, ms| format!("{ms} 0 {source} 0 {x} 0")), Record::new()).0,
            pyrefra(&limited, &format!("1 {source} 0 0"), &stations).unwrap().0,
        ] {
            let (x, t): (Vec<_>, Vec<_>) = rows.iter().map(|(_, (x, ms))| (*x, ms / 1e3)).unzip();
            assert_columns(&found, &[("sx", &vec![source.into(); x.len()]), ("rx", &x), ("t", &t)]);
        }
    }
}
