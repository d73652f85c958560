//! The flows from shot records to picks and to a model, as a user runs them.

use crate::support::{Finished, Sandbox, field_data};

pub fn run(sandbox: &Sandbox, flow: &str, out: &str, settings: &[&str]) -> Finished {
    let flags = settings.iter().flat_map(|setting| ["--set", setting]);
    sandbox.tomoflow(&["run", flow, "--out", out].into_iter().chain(flags).collect::<Vec<_>>())
}

/// Little-endian SU: two shots of twelve channels with no positions. The channels lie 5 m apart,
/// the shots 5 m off the ends, and the ground's velocity is 1,000 m/s.
fn write_records(sandbox: &Sandbox) {
    let (mut bytes, mut geometry) = (Vec::new(), "shot,channel,x\n1,,0\n2,,65\n".to_owned());
    for (shot, source) in [(1_i32, 0), (2, 65)] {
        for channel in 1..=12_i32 {
            let mut header = [0; 240];
            header[8..12].copy_from_slice(&shot.to_le_bytes());
            header[12..16].copy_from_slice(&channel.to_le_bytes());
            header[114..116].copy_from_slice(&600_u16.to_le_bytes());
            header[116..118].copy_from_slice(&250_u16.to_le_bytes());
            bytes.extend(header);
            let noise = tomoflow_sdk::testing::noise(600, (100 * shot + channel) as u64);
            for (index, noise) in noise.into_iter().enumerate() {
                let since = (index as f64 / 4.0 - f64::from((5 * channel - source).abs())).max(0.0);
                let sample = (0.5 * since).sin() * (-0.05 * since).exp() + 0.01 * noise;
                bytes.extend((sample as f32).to_le_bytes());
            }
        }
    }
    geometry.extend((1..=12).map(|channel| format!(",{channel},{}\n", 5 * channel)));
    sandbox.write("line.su", bytes);
    sandbox.write("geometry.csv", geometry);
}

#[test]
fn the_example_gives_one_report_and_the_files_of_both_flows() {
    let sandbox = Sandbox::new();
    run(&sandbox, "records-to-model", "out", &["iterations=2"]).succeeds();
    assert_eq!(sandbox.csv("out/picks.csv").rows.len(), 17 * 48);
    assert_eq!(sandbox.csv("out/predicted.csv").rows.len(), 17 * 48);
    assert!(sandbox.exists("out/velocity.csv"));
    assert!(sandbox.read("out/report.html").contains("First breaks"));
    assert!(sandbox.json("out/summary.json")["picks_used"].as_u64().unwrap() > 750);
}

#[test]
fn records_without_positions_are_picked_but_need_a_geometry_for_a_model() {
    let sandbox = Sandbox::new();
    write_records(&sandbox);
    run(&sandbox, "first-breaks", "out", &["records=line.su"]).succeeds().says("no source");
    assert_eq!(sandbox.csv("out/picks.csv").rows.len(), 24);
    run(&sandbox, "records-to-model", "out", &["records=line.su"]).exits(2).says("`geometry`");

    sandbox.write("ground.txt", "0 100\n65 100\n");
    let settings = ["records=line.su", "geometry=geometry.csv", "topography=ground.txt"];
    run(&sandbox, "records-to-model", "out", &settings).succeeds();
    let picks = sandbox.csv("out/picks.csv");
    let [sx, rx, t] = ["sx", "rx", "t"].map(|name| picks.numbers(name));
    assert!((0..24).all(|row| (t[row] - (rx[row] - sx[row]).abs() / 1000.0).abs() < 0.001));
    let top = sandbox.csv("out/velocity.csv").numbers("z").into_iter().fold(0.0, f64::max);
    assert!((top - 100.0).abs() < 2.0, "{top}");
}

#[test]
fn corrected_picks_are_used_and_never_overwritten() {
    let sandbox = Sandbox::new();
    write_records(&sandbox);
    let given = ["records=line.su", "geometry=geometry.csv"];
    run(&sandbox, "first-breaks", "out", &given).succeeds();
    let mut picks = sandbox.csv("out/picks.csv");
    let column = picks.header.iter().position(|name| name == "t").unwrap();
    picks.rows[5][column] = "0.0333".into();
    let lines = [&picks.header].into_iter().chain(&picks.rows).map(|row| row.join(",") + "\n");
    let corrected: String = lines.collect();
    sandbox.write("out/picks.csv", &corrected);

    let again = [given[0], given[1], "picks=out/picks.csv"];
    run(&sandbox, "first-breaks", "out", &again).exits(2).says("--out");
    for (flow, settings) in [("records-to-model", &again[..]), ("refraction", &again[2..])] {
        run(&sandbox, flow, flow, settings).succeeds();
        let predicted = sandbox.csv(&format!("{flow}/predicted.csv"));
        assert_eq!((predicted.numbers("t")[5], predicted.numbers("used")[5]), (0.0333, 1.0));
    }
    run(&sandbox, "first-breaks", "out", &given).succeeds().says("picks.kept-1.csv");
    assert_eq!(sandbox.read("out/picks.kept-1.csv"), corrected);
}

#[test]
#[ignore = "needs the field data"]
fn a_station_table_with_no_header_places_the_soda_lake_shots() {
    let folder = field_data("sodalake");
    let sandbox = Sandbox::new();
    let records = format!("records={}", folder.join("raw").display());
    let geometry = format!("geometry={}", folder.join("geometry.csv").display());
    run(&sandbox, "first-breaks", "out", &[&records, &geometry]).succeeds().says("1002 to 1048");
    let picks = sandbox.csv("out/picks.csv");
    let [sx, rx] = ["sx", "rx"].map(|name| picks.numbers(name));
    assert_eq!(rx.len(), 2 * 96);
    assert_eq!((sx[0], sx[96], rx[1]), (rx[0], rx[48], 40334.7510574035));
}

#[test]
fn picks_are_written_as_sgt_and_the_model_as_segy_and_both_read_back() {
    let sandbox = Sandbox::new();
    write_records(&sandbox);
    let settings = ["records=line.su", "geometry=geometry.csv", "sgt=true", "segy=true"];
    run(&sandbox, "records-to-model", "out", &settings).succeeds();
    for model in ["sgy", "rsf"] {
        let start = format!("start=out/velocity.{model}");
        let settings = ["picks=out/picks.sgt", &start, "iterations=0"];
        run(&sandbox, "refraction", model, &settings).succeeds();
    }
    let times = |out: &str, name| sandbox.csv(&format!("{out}/predicted.csv")).numbers(name);
    assert_eq!(times("sgy", "t"), times("out", "t"));
    assert_eq!(times("sgy", "predicted"), times("rsf", "predicted"));

    let both = ["start=out/velocity.sgy", "start_log=geometry.csv"];
    for flow in ["refraction", "crosshole", "records-to-model"] {
        run(&sandbox, flow, "both", &both).exits(2).says("cannot both be set");
    }
}
