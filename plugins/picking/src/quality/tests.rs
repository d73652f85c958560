//! Faults put into a two-layer line must be found, and nothing else.

use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, noise};
use tomoflow_sdk::{Column, Level};

const CHANNELS: usize = 24;

/// Shots between geophones 2 m apart, over 500 and 2,000 m/s, with no shot column.
fn line(shots: usize, jitter: f64, fault: impl Fn(usize) -> f64) -> Table {
    let rows = || 0..shots * CHANNELS;
    let sx: Vec<f64> =
        rows().map(|row| (1 + 2 * (row / CHANNELS * 22 / (shots - 1))) as f64).collect();
    let rx: Vec<f64> = rows().map(|row| 2.0 * (row % CHANNELS) as f64).collect();
    let noise = noise(sx.len(), 4);
    let time = |row: usize| {
        let offset = (rx[row] - sx[row]).abs();
        (offset / 500.0).min(0.012 + offset / 2000.0) + jitter * noise[row] + fault(row)
    };
    let times: Vec<f64> = rows().map(time).collect();
    Table::new().with("t", times).unwrap().with("sx", sx).unwrap().with("rx", rx).unwrap()
}

fn check(arguments: Record) -> ([Table; 3], Vec<String>) {
    let host = TestHost::new();
    let outputs = host.run(&crate::plugin(), "pick.quality", arguments).unwrap();
    (
        ["picks", "shots", "reciprocal"].map(|name| outputs.get(name).unwrap()),
        host.messages(Level::Warning),
    )
}

fn rejected(picks: &Table) -> Vec<usize> {
    (0..picks.rows()).filter(|&row| picks.numbers("valid").unwrap()[row] == 0.0).collect()
}

#[test]
fn sound_picks_pass_and_reciprocals_are_interpolated() {
    for (shots, jitter) in [(2, 5e-4), (3, 5e-4), (5, 0.0), (5, 5e-4), (12, 1e-3)] {
        let ([picks, _, pairs], warnings) =
            check(outputs! { "picks" => line(shots, jitter, |_| 0.0) });
        assert_eq!((rejected(&picks), warnings), (vec![], vec![]), "{shots} shots");
        assert_eq!(pairs.rows(), shots * (shots - 1) / 2);
        assert!(
            pairs.numbers("difference").unwrap().iter().all(|gap| gap.abs() < 2.0 * jitter + 1e-9)
        );
    }
}

#[test]
fn a_late_trigger_is_named_and_corrected_only_on_request() {
    for shots in [3, 5, 12] {
        let faulty = line(shots, 3e-4, |row| if row / CHANNELS == 1 { -0.005 } else { 0.0 });
        let ([picks, table, _], warnings) = check(outputs! { "picks" => faulty.clone() });
        assert_eq!(picks.column("t"), faulty.column("t"));
        let Some(Column::Texts(flags)) = table.column("flag") else { panic!("no flags") };
        assert_eq!((flags[1].as_str(), flags.concat().as_str()), ("late trigger", "late trigger"));
        assert!(warnings.len() == 1 && warnings[0].starts_with("shot 2 "), "{warnings:?}");

        let ([picks, ..], _) = check(outputs! { "picks" => faulty, "correct_triggers" => true });
        let sound = line(shots, 3e-4, |_| 0.0);
        let both = picks.numbers("t").unwrap().iter().zip(sound.numbers("t").unwrap().iter());
        assert!(both.into_iter().all(|(mended, sound)| (mended - sound).abs() < 5e-4));
    }
}

#[test]
fn outliers_are_flagged_in_any_row_order_and_a_users_flags_stay() {
    let wrong = [10, 23, 40, 41, 100];
    let valid: Vec<f64> = (0..5 * CHANNELS).map(|row| f64::from(row != 7)).collect();
    let picks = line(5, 3e-4, |row| if wrong.contains(&row) { 0.008 } else { 0.0 });
    let picks = picks.with("valid", valid).unwrap();
    let ([checked, ..], _) = check(outputs! { "picks" => picks.clone() });
    assert_eq!(rejected(&checked), [7, 10, 23, 40, 41, 100]);
    assert_eq!(checked.column("t"), picks.column("t"));

    let backwards: Vec<usize> = (0..picks.rows()).rev().collect();
    let ([turned, ..], _) = check(outputs! { "picks" => picks.select(&backwards) });
    assert_eq!(turned.select(&backwards), checked);
    let ([kept, ..], _) = check(outputs! { "picks" => picks, "reject_outliers" => false });
    assert_eq!((rejected(&kept), kept.column("flag")), (vec![7], checked.column("flag")));
}

#[test]
fn tables_with_no_positions_or_no_rows_pass_through() {
    let bare = Table::new().with("t", vec![0.01, f64::NAN]).unwrap();
    for table in [bare.select(&[]), bare] {
        let ([picks, _, pairs], warnings) = check(outputs! { "picks" => table.clone() });
        assert_eq!((picks.rows(), pairs.rows(), warnings.len()), (table.rows(), 0, 0));
    }
}

#[test]
fn picks_beyond_a_jump_are_rejected_however_many_they_are() {
    let late = 14..CHANNELS;
    let picks = line(5, 3e-4, |row| if late.contains(&row) { 0.3 } else { 0.0 });
    let ([checked, ..], warnings) = check(outputs! { "picks" => picks });
    assert_eq!(rejected(&checked), Vec::from_iter(late));
    assert!(warnings.iter().any(|warning| warning.contains("`jump`")), "{warnings:?}");
}

#[test]
fn picks_that_other_blows_contradict_are_rejected() {
    // Three blows at the first position. The last one's curve leaves the others' by degrees.
    let rows = Vec::from_iter((0..3 * CHANNELS).map(|row| row % CHANNELS));
    let picks = line(2, 1e-4, |_| 0.0).select(&rows);
    let drift = |row: usize| 0.001 * row.saturating_sub(2 * CHANNELS + 15) as f64;
    let times = picks.numbers("t").unwrap().iter().enumerate().map(|(row, time)| time + drift(row));
    let (times, shots) =
        (Vec::from_iter(times), (0..rows.len()).map(|row| (row / CHANNELS) as f64));
    let picks = picks.with("t", times).unwrap().with("shot", Vec::from_iter(shots)).unwrap();
    let ([checked, ..], _) = check(outputs! { "picks" => picks });
    assert_eq!(rejected(&checked), Vec::from_iter(2 * CHANNELS + 18..3 * CHANNELS));
}

#[test]
fn errors_take_the_size_of_the_scatter_and_doubtful_picks_stay_so() {
    for (deviation, stated) in [(2e-4, 3e-3), (1e-3, 3e-4)] {
        let errors = (0..12 * CHANNELS).map(|row| if row == 20 { 3.0 * stated } else { stated });
        let picks = line(12, 3_f64.sqrt() * deviation, |_| 0.0).with("err", Vec::from_iter(errors));
        let inputs = outputs! { "picks" => picks.unwrap() };
        let outputs = TestHost::new().run(&crate::plugin(), "pick.errors", inputs).unwrap();
        let errors = outputs.get::<Table>("picks").unwrap().numbers_or_nan("err").unwrap();
        assert!((errors[21] / deviation - 1.0).abs() < 0.3, "{} for {deviation}", errors[21]);
        assert!(errors[20] > 2.9 * errors[21] && errors[0] > 0.75 * stated);
    }
}
