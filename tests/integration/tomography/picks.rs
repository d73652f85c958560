//! Pick files as people really save them, and faulty ones.

use super::results::{assert_close, invert_csv, invert_sgt, run_on};
use super::synthetic::{Line, Pick, uniform};
use crate::support::{Finished, Sandbox};

/// Asserts that a .sgt file is refused as bad input before any solve.
#[track_caller]
fn refused(text: &str) -> Finished {
    let sandbox = Sandbox::new();
    let finished = run_on(&sandbox, "refraction", ["line.sgt", text], &[]).exits(2);
    assert!(!finished.stderr.contains("invert:"), "{}", finished.stderr);
    assert!(!sandbox.exists("out/velocity.csv"));
    finished
}

/// The base line's .sgt file, whose picks are on lines 29 to 143, with each pick rewritten.
fn with_picks(clean: &str, rewrite: impl Fn([&str; 3]) -> String) -> String {
    let row = |(at, line): (usize, &str)| match at {
        0..28 => format!("{line}\n"),
        _ => rewrite(line.split(' ').collect::<Vec<_>>().try_into().unwrap()) + "\n",
    };
    clean.lines().enumerate().map(row).collect()
}

#[test]
fn a_sensor_that_does_not_exist_is_refused_with_its_line_and_the_range() {
    let sensors: Vec<_> = (0..74).map(|station| [f64::from(station), 0.0]).collect();
    let clean = Line::new(&sensors[..1], &sensors, uniform).sgt();
    for wrong in ["\n1 75 ", "\n1 0 ", "\n75 3 ", "\n0 3 "] {
        refused(&clean.replace("\n1 3 ", wrong)).says("line.sgt:80").says("1 to 74");
    }
}

#[test]
fn a_count_that_disagrees_with_the_rows_is_refused() {
    let clean = Line::noisy().sgt();
    for count in ["23", "25"] {
        refused(&clean.replacen("24", count, 1)).says("line.sgt:1:").says(count).says("24");
    }
    for count in ["114", "116"] {
        let text = clean.replace("\n115\n", &format!("\n{count}\n"));
        refused(&text).says("line.sgt:27:").says(count).says("115");
    }
}

#[test]
fn each_kind_of_faulty_pick_is_counted_and_the_misfit_stays_finite() {
    let mut line = Line::noisy();
    for (rows, time) in [(10..11, -0.01), (20..22, 0.0), (30..33, f64::NAN)] {
        line.picks[rows].iter_mut().for_each(|pick| pick.time = time);
    }
    line.picks.extend([0, 6, 12, 17].map(|at| Pick { source: at, receiver: at, time: 0.001 }));
    line.picks.extend_from_within(50..55);
    let error = |row| if (70..76).contains(&row) { "0" } else { "0.0002" }.into();
    let found = invert_csv(&line.csv_with("err", error).replace("NaN", ""), &[]);
    for warning in [
        "1 pick has a negative time",
        "2 picks have a zero time",
        "3 picks have a missing time",
        "4 picks have zero offset",
        "5 picks have a repeated source and receiver pair",
        "6 picks have a zero, negative or missing error",
    ] {
        found.warns(warning);
    }
    let used = found.picks.numbers("used");
    let left_out: Vec<usize> = (0..used.len()).filter(|&row| used[row] == 0.0).collect();
    assert_eq!(left_out, [10, 20, 21, 30, 31, 32, 115, 116, 117, 118]);
    assert_eq!((used.len(), found.figure("picks_used")), (124, 114.0));
    assert!((0.5..2.0).contains(&found.figure("chi2")), "{}", found.summary);
    assert!(found.predicted().iter().all(|time| time.is_finite()));
}

#[test]
fn dialects_of_sgt_read_as_the_clean_file() {
    let clean = Line::noisy().sgt();
    let expected = invert_sgt(&clean, &[]);
    let swapped = with_picks(&clean, |[s, g, t]| format!("{g} {s} {t}"));
    for (dialect, text) in [
        ("g s t", swapped.replace("s g t", "g s t")),
        ("no header", clean.replace("# x y\n", "").replace("# s g t\n", "")),
        ("CRLF", clean.replace('\n', "\r\n")),
        ("stray tabs", clean.replace(' ', "\t \t").replace('\n', "\t\n\t")),
        ("001", with_picks(&clean, |[s, g, t]| format!("{s:0>3} {g:0>3} {t}"))),
        ("a closing 0", format!("{clean}0\n")),
    ] {
        let found = invert_sgt(&text, &[]);
        assert!(found.cells == expected.cells, "{dialect}");
        assert!(found.picks.rows == expected.picks.rows, "{dialect}");
    }
}

#[test]
fn unlabelled_milliseconds_are_refused_with_the_setting_that_reads_them() {
    let (seconds, mut milliseconds) = (Line::noisy(), Line::noisy());
    milliseconds.picks.iter_mut().for_each(|pick| pick.time *= 1000.0);
    refused(&milliseconds.sgt()).says("implausible").says("`time_unit` to ms");
    let found = invert_sgt(&milliseconds.sgt(), &["time_unit=ms"]);
    assert_close(&found.velocities(), &invert_sgt(&seconds.sgt(), &[]).velocities(), 1e-3, "ms");
}

#[test]
fn a_position_column_is_honoured_or_refused_by_name() {
    let line = Line::base(|x| -5.0 - x / 4.0, uniform);
    refused(&line.sgt_headed("x hgt_q", |[x, z]| format!("{x} {z}"))).says("hgt_q");
    let by_depth = invert_sgt(&line.sgt_headed("x depth", |[x, z]| format!("{x} {}", -z)), &[]);
    let elevations: Vec<f64> = line.picks.iter().map(|pick| line.ends(pick)[1][1]).collect();
    assert_eq!(by_depth.picks.numbers("rz"), elevations);

    let table = line.csv().replace("sz", "s_lvl").replace("rz", "r_lvl");
    run_on(&Sandbox::new(), "refraction", ["line.csv", &table], &[]).exits(2).says("s_lvl");
    let named = invert_csv(&table, &["columns={sz: s_lvl, rz: r_lvl}"]);
    assert_eq!(named.picks.numbers("rz"), elevations);
}

#[test]
fn station_names_stay_text_in_the_report_and_in_spreadsheets() {
    let names = ["<script>alert(1)</script>", "=1+1"];
    let mut line = Line::noisy();
    // The report names the stations of outliers.
    line.picks[40..42].iter_mut().for_each(|pick| pick.time += 0.02);
    let table = line.csv_with("station", |row| names[row % 2].into());
    let found = invert_csv(&table, &["error=0.0002", "title=<script>alert(2)</script>"]);
    assert!(!found.report.contains("<script>alert"));
    for shown in ["&lt;script&gt;alert(1)", "&lt;script&gt;alert(2)", "=1+1"] {
        assert!(found.report.contains(shown), "no `{shown}` in the report");
    }
    assert_eq!(found.picks.texts("station")[..2], [names[0], "'=1+1"]);
}
