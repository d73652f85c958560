//! Known answers for each node.

use crate::plugin;
use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use tomoflow_geo::{Gather, Records};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{FaultKind, Level, prelude::*};

const INTERVAL: f64 = 0.001;

fn table(columns: &[(&str, &[f64])]) -> Table {
    let add = |table: Table, (name, values): &(&str, &[f64])| table.with(name, values.to_vec());
    columns.iter().try_fold(Table::new(), add).unwrap()
}

fn run(host: &TestHost, node: &str, params: Value, inputs: Record) -> Result<Records> {
    let mut arguments: Record = params.to()?;
    inputs.iter().for_each(|(name, value)| arguments.set(name, value.clone()));
    host.run(&plugin(), node, arguments)?.get("records")
}

macro_rules! apply {
    ($node:literal, $records:expr, $params:tt) => {
        run(&TestHost::new(), $node, (&json!($params)).into(), outputs! { "records" => $records })
    };
}

/// One trace, 100 m from its source.
fn single(signal: impl Fn(f64) -> f64) -> Records {
    let samples = (0..2000).map(|index| signal(f64::from(index) * INTERVAL) as f32).collect();
    let headers = table(&[("delay", &[0.0]), ("sx", &[0.0]), ("rx", &[100.0])]);
    Records::new(vec![Gather::new(headers, samples, INTERVAL).unwrap()])
}

fn samples(records: Result<Records>) -> Vec<f32> {
    records.unwrap().gather(0).unwrap().samples.to_vec()
}

/// Shots 1 and 2 at 0 and 10 m, and channels 1 to 3 at 10, 20 and 30 m.
/// Sample n of a trace is 100 shot + 10 channel + n.
fn line() -> Records {
    let gather = |shot: f64| {
        let headers = table(&[
            ("delay", &[0.0; 3]),
            ("shot", &[shot; 3]),
            ("channel", &[1.0, 2.0, 3.0]),
            ("sx", &[10.0 * (shot - 1.0); 3]),
            ("rx", &[10.0, 20.0, 30.0]),
        ]);
        let samples = (10..40).map(|place| (100.0 * shot + f64::from(place)) as f32).collect();
        Gather::new(headers, samples, INTERVAL).unwrap()
    };
    Records::new(vec![gather(1.0), gather(2.0)])
}

fn first_samples(records: Result<Records>) -> Vec<Vec<f32>> {
    let firsts =
        |_, gather: Gather| Ok((0..gather.trace_count()).map(|n| gather.trace(n)[0]).collect());
    records.unwrap().each(firsts).unwrap()
}

fn refusal(result: Result<Records>) -> String {
    let error = result.and_then(|records| records.gather(0)).err().unwrap();
    assert_eq!(FaultKind::of(&error), FaultKind::BadInput);
    error.to_string()
}

#[test]
fn a_band_pass_has_the_butterworth_response() {
    for (frequency, gain) in
        [(2.0, 0.0), (20.0, FRAC_1_SQRT_2), (65.0, 1.0), (200.0, FRAC_1_SQRT_2)]
    {
        let wave = |time: f64| (TAU * frequency * time).sin();
        for order in [3, 4] {
            let both = samples(
                apply!("trace.band-pass", single(wave), {"band": [20.0, 200.0], "order": order}),
            );
            for (index, &sample) in both.iter().enumerate().take(1500).skip(500) {
                assert!(
                    (f64::from(sample) - gain * gain * wave(index as f64 * INTERVAL)).abs() < 0.003
                );
            }
            let once = samples(
                apply!("trace.band-pass", single(wave), {"band": [20.0, 200.0], "order": order, "phase": "minimum"}),
            );
            let power: f32 = once[1000..].iter().map(|x| x * x).sum();
            assert!((f64::from(power / 500.0).sqrt() - gain).abs() < 0.003);
        }
    }
    assert!(
        refusal(apply!("trace.band-pass", line(), {"band": [20.0, 600.0]})).contains("Nyquist")
    );
}

#[test]
fn a_minimum_phase_filter_puts_nothing_ahead_of_an_onset() {
    let step = single(|time| if time < 0.9995 { 5.0 } else { 6.0 });
    let filtered = samples(apply!("trace.band-pass", step, {"band": [20.0], "phase": "minimum"}));
    assert_eq!(filtered.iter().position(|sample| sample.abs() > 1e-6), Some(1000));
}

#[test]
fn gains_undo_a_decay() {
    let spread =
        samples(apply!("trace.gain", single(|t| t.max(INTERVAL).powi(-2)), {"power": 2.0}));
    assert!(spread[1..].iter().all(|sample| (sample - 1.0).abs() < 1e-5));
    let fading = single(|time| if time < 1.0 { 1e9 } else { -1e-9 });
    let level = samples(apply!("trace.gain", fading, {"agc": 0.1}));
    assert!(level[..940].iter().chain(&level[1060..]).all(|x| (x.abs() - 1.0).abs() < 1e-5));
    assert_eq!(samples(apply!("trace.gain", single(|t| -t), {"normalise": "peak"}))[1999], -1.0);
    assert_eq!(samples(apply!("trace.gain", single(|_| 0.0), {"normalise": "rms"})), [0.0; 2000]);
}

#[test]
fn a_mute_follows_the_offset() {
    let top = samples(apply!("trace.mute", single(|_| 1.0), {"velocity": 500.0, "taper": 0.02}));
    assert!(top[199] == 0.0 && (top[210] - 0.5).abs() < 1e-5 && top[221] == 1.0);
    let tail = samples(
        apply!("trace.mute", single(|_| 1.0), {"side": "after", "offsets": [0.0, 200.0], "times": [0.1, 0.501]}),
    );
    assert_eq!(tail[300..302], [1.0, 0.0]);
}

#[test]
fn a_selection_keeps_traces_and_times() {
    let kept = apply!("trace.select", line(), {
        "where": [{"header": "shot", "except": [1.0]}, {"header": "offset", "min": 5.0}],
        "start": 0.003, "end": 0.005,
    });
    let gather = kept.unwrap().gather(0).unwrap();
    assert_eq!(gather.samples.to_vec(), [223.0, 224.0, 225.0, 233.0, 234.0, 235.0]);
    assert_eq!(gather.header("delay", 0), 0.003);
    assert!(refusal(apply!("trace.select", line(), {"start": 50.0})).contains("seconds"));
}

#[test]
fn sorting_regroups_and_can_be_undone() {
    let by_receiver = || apply!("trace.sort", line(), {"by": "receiver"});
    assert_eq!(first_samples(by_receiver()), [[110.0, 210.0], [120.0, 220.0], [130.0, 230.0]]);
    let back = apply!("trace.sort", by_receiver().unwrap(), {"by": "shot"});
    assert_eq!(first_samples(back), first_samples(Ok(line())));
    let by_midpoint = first_samples(apply!("trace.sort", line(), {"by": "midpoint"}));
    assert_eq!(by_midpoint, [&[110.0][..], &[210.0, 120.0], &[220.0, 130.0], &[230.0]]);
    let by_offset = first_samples(apply!("trace.sort", line(), {"by": "offset", "bin": 25.0}));
    assert_eq!(by_offset, [[110.0, 210.0, 220.0], [120.0, 130.0, 230.0]]);
}

fn located(host: &TestHost, geometry: Table) -> Result<Records> {
    let inputs = outputs! { "records" => line(), "geometry" => geometry };
    run(host, "trace.geometry", Record::default().into(), inputs)
}

#[test]
fn every_layout_of_a_geometry_table_gives_the_same_positions() {
    const NONE: f64 = f64::NAN;
    let x = [4.0, 7.0, 5.0, 6.0, 7.0];
    let kinds = ["Shot", "shot", "R", "R", "R"].map(String::from).to_vec();
    for geometry in [
        table(&[
            ("FFID", &[2.0, 2.0, 2.0, 1.0, 1.0, 1.0]),
            ("Channel No.", &[1.0, 2.0, 3.0, 1.0, 2.0, 3.0]),
            ("sx", &[7.0, 7.0, 7.0, 4.0, 4.0, 4.0]),
            ("rx", &[5.0, 6.0, 7.0, 5.0, 6.0, 7.0]),
        ]),
        table(&[
            ("shot", &[1.0, 2.0, NONE, NONE, NONE]),
            ("channel", &[NONE, NONE, 1.0, 2.0, 3.0]),
            ("x", &x),
        ]),
        table(&[("number", &[1.0, 2.0, 1.0, 2.0, 3.0]), ("x", &x)]).with("type", kinds).unwrap(),
        table(&[
            ("column_1", &[4.0, 5.0, 6.0, 7.0]),
            ("column_2", &[0.0; 4]),
            ("column_3", &[0.0; 4]),
            ("column_4", &[1.0; 4]),
            ("column_5", &[1.0, -1.0, -1.0, 2.0]),
            ("column_6", &[2.0, -1.0, -1.0, 2.0]),
            ("column_7", &[3.0, -1.0, -1.0, 3.0]),
        ]),
    ] {
        let host = TestHost::new();
        let records = located(&host, geometry).unwrap();
        for (index, source) in [4.0, 7.0].into_iter().enumerate() {
            let headers = records.gather(index).unwrap().headers;
            assert_eq!(headers.numbers("sx").unwrap().to_vec(), [source; 3]);
            assert_eq!(headers.numbers("rx").unwrap().to_vec(), [5.0, 6.0, 7.0]);
        }
        assert_eq!(host.messages(Level::Warning), [""; 0]);
    }
}

#[test]
fn mismatches_with_a_geometry_table_are_listed() {
    let rows = |shots: &[f64]| {
        table(&[
            ("shot", shots),
            ("channel", &[1.0, 2.0, 1.0]),
            ("sx", &[0.0; 3]),
            ("rx", &[1.0, 2.0, 3.0]),
        ])
    };
    let host = TestHost::new();
    assert_eq!(first_samples(located(&host, rows(&[1.0, 1.0, 5.0]))), [[110.0, 120.0]]);
    let warnings = host.messages(Level::Warning);
    assert!(warnings[0].contains("lacks shot 2; channel 3 of shot 1, so 4 of 6"), "{warnings:?}");
    assert!(warnings[1].contains("has shot 5, which"), "{warnings:?}");
    assert!(refusal(located(&host, rows(&[7.0, 7.0, 8.0]))).contains("matches no trace"));
    assert!(refusal(located(&host, rows(&[1.0; 3]))).contains("row 3"));
}

#[test]
fn synthetic_traces_start_at_their_times() {
    let picks = table(&[("sx", &[0.0, 50.0]), ("rx", &[25.0; 2]), ("t", &[0.0201; 2])]);
    let params = json!({"noise": 0.0, "late_shot": 2});
    let records =
        run(&TestHost::new(), "trace.synthetic", (&params).into(), outputs! { "picks" => picks });
    let onset = |_, gather: Gather| Ok(gather.trace(0).iter().position(|&sample| sample != 0.0));
    assert_eq!(records.unwrap().each(onset).unwrap(), [Some(81), Some(65)]);
}

/// Files with these shot and station numbers, of two channels each.
fn files(shots: &[(f64, f64)]) -> Records {
    let file = |&(shot, station): &(f64, f64)| {
        let rows = [[shot, station, 1.0, 0.0], [shot, station, 2.0, 0.0]];
        let headers =
            Table::from_rows(["shot", "source_station", "channel", "delay"], &rows).unwrap();
        let headers = headers.with("file", vec![format!("Rec{shot}.sg2"); 2]).unwrap();
        Gather::new(headers, vec![0.0; 2], INTERVAL).unwrap()
    };
    Records::new(shots.iter().map(file).collect::<Vec<_>>())
}

/// Each shot's x by a list, and the warnings.
fn listed_shots(shots: &[(f64, f64)], list: Table, params: Value) -> Result<(Vec<f64>, String)> {
    let receivers = table(&[("station", &[2.0, 1.0]), ("x", &[7.0, 5.0])]);
    let receivers = receivers.with("component", vec!["T".to_owned(), "V".into()])?;
    let inputs = outputs! { "records" => files(shots), "geometry" => receivers, "shots" => list };
    let host = TestHost::new();
    let gathers = run(&host, "trace.geometry", params, inputs)?.each(|_, gather| Ok(gather))?;
    assert_eq!(gathers[0].headers.numbers("rx")?.to_vec(), [5.0, 7.0]);
    assert_eq!(gathers[0].headers.numbers("component")?.to_vec(), [1.0, 3.0]);
    let sources = gathers.iter().map(|gather| gather.header("sx", 0)).collect();
    Ok((sources, host.messages(Level::Warning).join("\n")))
}

#[test]
fn a_list_of_shots_joins_by_station_number_name_or_order() {
    const X: [f64; 4] = [10.0, 20.0, 30.0, 40.0];
    let numbered = |name| table(&[(name, &[1.0, 2.0, 3.0, 4.0]), ("x", &X)]);
    let names = ["rec9.SG2", "raw/Rec4.sg2", "Rec2", "Rec1.sg2"].map(String::from).to_vec();
    let named = table(&[("x", &X)]).with("File name", names).unwrap();
    let bare = table(&[("column_1", &X), ("column_2", &[0.0; 4])]);
    let (gapped, unset) = ([1.0, 2.0, 4.0, 9.0], [1.0; 4]);
    for (shots, stations, list, expected, warning) in [
        (gapped, [4.0, 3.0, 2.0, 1.0], numbered("station"), [40, 30, 20, 10], ""),
        (gapped, [1.0, 1.0, 1.0, 3.0], numbered("station"), [10, 10, 10, 30], "lack the rows 2, 4"),
        (gapped, [1.0, 2.0, 2.0, 4.0], numbered("station"), [10, 20, 30, 40], "other rows for 4;"),
        ([2.0, 1.0, 4.0, 3.0], unset, numbered("shot"), [20, 10, 40, 30], ""),
        ([101.0, 102.0, 105.0, 106.0], unset, numbered("shot"), [10, 20, 30, 40], ""),
        (gapped, unset, numbered("shot"), [10, 20, 30, 40], "other rows for 4;"),
        (gapped, unset, table(&[("x", &X)]), [10, 20, 30, 40], ""),
        (gapped, unset, named, [40, 30, 20, 10], ""),
        (gapped, unset, bare, [10, 20, 30, 40], "read as x, z"),
    ] {
        let shots = Vec::from_iter(shots.into_iter().zip(stations));
        let (found, warnings) = listed_shots(&shots, list, Record::new().into()).unwrap();
        assert_eq!(found, expected.map(f64::from), "{shots:?}");
        let is_told = warnings.contains(warning) && warnings.is_empty() == warning.is_empty();
        assert!(is_told, "{shots:?}: {warnings}");
    }
    let shots = [(1.0, 2.0), (2.0, 1.0), (3.0, 3.0)];
    let ordered = listed_shots(&shots, numbered("station"), (&json!({"join": "order"})).into());
    assert_eq!(ordered.unwrap().0, X[..3]);
    let raised = numbered("station").with("z", vec![90.0; 4]).unwrap();
    let raised = listed_shots(&shots, raised, Record::new().into());
    assert!(format!("{:#}", raised.unwrap_err()).contains("receivers' table has no elevation"));
    let uneven = listed_shots(&shots, table(&[("x", &X)]), Record::new().into());
    assert!(format!("{:#}", uneven.unwrap_err()).contains("of 4 rows, matches none"));
}
