//! Picks in other programs' layouts and by station, raw grids and well logs.

use super::{assert_refused, picks, picks_with, read, table, write};
use tomoflow_sdk::{Record, Sampled, Table, outputs};

pub const VS: &str =
    "1996 0 3.0\n0 2 4.0\n-2 2 0.0\n0 4 1\n4 12 1\n6 1 0.0\n0 11.5 2\n0 0\n0\n0 0\n";
pub const TX: &str =
    "1 1 0 0\n2 0.2 0.01 1\n2 0.9 0.01 2\n9 1.5 0.01 1\n9 1.4 0.02 3\n4 0.6 0.01 1\n0 0 0 -1\n";
pub const EAS: &str = "Panel 7\n5\nsx\nsz\nrx\nrz\ntravel time [ms]\n0 -1 5 -2 3\n0 -1 5 -3 4\n";
pub const LAS: &str = "~Version\nVERS. 2.0 :\nWRAP. YES :\n~Well\nNULL. 9999 :\n~Curve\nDEPT.F : 1\n\
                       GR  .GAPI : 2\nDT  .US/F : 3\n~A\n10\n40 100\n20\n41 9999\n30\n42 50\n";

fn column(table: &Table, name: &str) -> Vec<f64> {
    table.numbers(name).unwrap().to_vec()
}

#[test]
fn seisimager_times_are_milliseconds_and_counts_are_checked() {
    let found = picks(VS).unwrap();
    assert_eq!(column(&found, "sx"), [-2.0, -2.0, 6.0]);
    assert_eq!(column(&found, "t"), [0.004, 0.012, 0.0115]);
    assert_refused(picks(VS.replace("0 2 4.0", "0 3 4.0")), &[":2:", "3 shots"]);
    assert_refused(picks(VS.replace("6 1 0.0", "6 9 0.0")), &[":6:", "cut short"]);
}

#[test]
fn rayinvr_first_arrivals_are_the_earliest_picks_of_the_chosen_codes() {
    assert_eq!(column(&picks(TX).unwrap(), "phase"), [0.0, 2.0, 1.0, 0.0, 0.0]);
    let with = |codes: &[usize]| {
        let codes: Vec<_> = codes.iter().map(|&code| tomoflow_sdk::Value::from(code)).collect();
        picks_with(TX, outputs! { "first_arrivals" => codes })
    };
    assert_eq!(column(&with(&[1]).unwrap(), "phase"), [0.0, 2.0, 1.0, 3.0, 0.0]);
    assert_refused(with(&[7]), &["no pick has code 7", "code 3 has 1 picks"]);
}

#[test]
fn geoeas_reads_like_a_table_with_columns_by_name_or_position() {
    assert_eq!(column(&picks(EAS).unwrap(), "t"), [0.003, 0.004]);
    let depths = outputs! { "source_depth" => "2", "receiver_depth" => "4" };
    let found = picks_with(EAS, outputs! { "columns" => depths }).unwrap();
    assert_eq!(column(&found, "rz"), [2.0, 3.0]);
}

#[test]
fn stations_are_joined_by_name_and_mismatches_are_listed() {
    let folder = tempfile::tempdir().unwrap();
    let joined = |geometry: &str, text: &str| {
        let path = folder.path().join("stations.csv");
        std::fs::write(&path, geometry).unwrap();
        picks_with(text, outputs! { "geometry" => path.to_str().unwrap() })
    };
    let apart = "kind,id,x,z\nshot,1,-5,9\nreceiver,1,0,10\nreceiver,G2,4,11\n";
    let found = joined(apart, "shot,receiver,t_ms\n001,1,5\n1,g2,9\n").unwrap();
    assert_eq!([column(&found, "sx"), column(&found, "rz")], [[-5.0, -5.0], [10.0, 11.0]]);
    let named = "name,x,z\nA,0,1\nB,4,2\n";
    for text in ["shot;receiver;t\nA;B;NaN\nB;A;0,5\n", "shot;receiver;t\nA;B;0,25\nB;A;0,5\n"] {
        assert_eq!(column(&joined(named, text).unwrap(), "t")[1], 0.5);
    }
    assert_refused(joined(apart, "s,g,t\n1,7,5\n1,8,9\n"), &[":2:", "`7`, `8`"]);
    assert_refused(joined("id,x,z\n1,0,0\n1,4,0\n", "s,g,t\n1,1,5\n"), &[":3:", "two places"]);
    assert_refused(picks("shot,receiver,t\n1,2,0.1\n"), &["set `geometry`"]);
}

#[test]
fn written_picks_read_back() {
    let ends: [(&str, &[f64]); 4] =
        [("sx", &[4.0, 0.0]), ("sz", &[9.5, 9.0]), ("rx", &[0.0, 2.0]), ("rz", &[9.0, 8.0])];
    let written = table(&[&ends[..], &[("t", &[0.004, 0.002]), ("valid", &[1.0, 0.0])]].concat());
    for (name, kept) in [("a.sgt", &[0][..]), ("a.csv", &[0, 1])] {
        let folder =
            write("io.write-picks", outputs! { "picks" => written.clone(), "name" => name });
        let text = std::fs::read(folder.unwrap().path().join(name)).unwrap();
        assert_eq!(picks(text).unwrap(), written.select(kept));
    }
}

#[test]
fn a_raw_grid_reads_alike_as_text_and_in_either_byte_order() {
    let values = [500.5_f32, 600.0, 700.0, 800.0, 900.0, 1000.0];
    let grid = |bytes: &[u8], settings: Record| {
        let shape = vec![tomoflow_sdk::Value::from(2_usize), 3_usize.into()];
        let settings =
            settings.with("shape", shape).with("spacing", vec![tomoflow_sdk::Value::from(5.0)]);
        read("io.grid", "a.dat", bytes, settings)?.0.get::<Sampled>("array")
    };
    let little = values.map(f32::to_le_bytes).concat();
    let expected = grid(&little, Record::new()).unwrap();
    assert_eq!(expected.values.to_vec(), values.map(f64::from));
    let big = grid(&values.map(f32::to_be_bytes).concat(), outputs! { "sample_order" => "big" });
    assert_eq!(big.unwrap(), expected);
    for text in ["500.5,600,700\n800,900,1000\n", "Model\n500,5;600;700\r\n800;900;1000\r\n"] {
        assert_eq!(grid(text.as_bytes(), Record::new()).unwrap(), expected);
    }
    assert_refused(grid(&little[..20], Record::new()), &["20 bytes", "needs 24"]);
}

#[test]
fn a_sonic_log_becomes_velocities_without_its_nulls() {
    let log =
        |text: &str| read("io.log", "a", text.as_bytes(), Record::new())?.0.get::<Table>("log");
    let found = log(LAS).unwrap();
    let values = [column(&found, "depth"), column(&found, "velocity")].concat();
    assert_eq!(values.len(), 4);
    assert!(values.iter().zip([3.048, 9.144, 3048.0, 6096.0]).all(|(a, b)| (a - b).abs() < 1e-9));
    assert_eq!(column(&log("0 500\n5 -999.25\n9 900\n").unwrap(), "velocity"), [500.0, 900.0]);
    assert_refused(log("depth,dt\n0,100\n5,90\n"), &["slowness_unit"]);
}

#[test]
fn a_flat_line_on_the_map_reads_back_as_it_was_written() {
    let rows = [4.0, 8.0].map(|x| [0.0, 0.0, 0.0, x, 0.75 * x, 0.0, x / 1e3, 1.0]);
    let written =
        Table::from_rows(["sx", "sy", "sz", "rx", "ry", "rz", "t", "valid"], &rows).unwrap();
    let folder = write("io.write-picks", outputs! { "picks" => written.clone() }).unwrap();
    assert_eq!(picks(std::fs::read(folder.path().join("picks.sgt")).unwrap()).unwrap(), written);
}

#[test]
fn a_written_sgt_holds_no_error_of_zero() {
    let written = |errors: [f64; 2]| {
        let rows = [[0.0, 0.0, 4.0, 0.0, 0.1, errors[0]], [0.0, 0.0, 8.0, 0.0, 0.2, errors[1]]];
        let table = Table::from_rows(["sx", "sz", "rx", "rz", "t", "err"], &rows).unwrap();
        let folder = write("io.write-picks", outputs! { "picks" => table }).unwrap();
        picks(std::fs::read(folder.path().join("picks.sgt")).unwrap()).unwrap()
    };
    assert_eq!(column(&written([f64::NAN, 0.01]), "err"), [0.01, 0.01]);
    assert_eq!(written([0.0, f64::NAN]).column("err"), None);
}

#[test]
fn sgt_sensors_may_have_labels_and_a_missing_count_is_named() {
    let file = |sensors: &str| format!("2\n{sensors}1\n# s g t valid\n1 2 0.1 0\n");
    let expected = picks(file("#x y\n0 7\n5 8\n")).unwrap();
    assert_eq!(column(&expected, "valid"), [1.0], "pyGIMLi saves 0 if it was never set");
    for sensors in
        ["#x y # number\n0 7 1\n5 8 2\n", "#x y\n0 7 G1\n5 8 shot 2\n", "#x y id\n0 7 4\n5 8 9\n"]
    {
        assert_eq!(picks(file(sensors)).unwrap(), expected, "{sensors}");
    }
    assert_refused(
        picks("2\n// x z\n0 7\n5 8\n// s g t\n1 2 0.1\n"),
        &[":6:", "number of picks is missing"],
    );
}

#[test]
fn rayinvr_ends_at_its_last_code_and_implies_three_decimals() {
    let row = |fields: [&str; 4]| fields.map(|field| format!("{field:>10}")).concat() + "\n";
    let rows =
        [["0.0", "1.0", "0.0", "0"], ["5000", "874", "50", "1"], ["0.0", "0.0", "0.0", "-1"]];
    let found = picks(rows.map(row).concat() + &row(rows[2]) + "remarks\n").unwrap();
    assert_eq!(["rx", "t", "err"].map(|name| column(&found, name)[0]), [5000.0, 0.874, 0.05]);
}

#[test]
fn las_depths_are_in_the_unit_of_their_range_and_from_the_ground() {
    let depths = |well: &str| {
        let text =
            format!("~V\nVERS. 2.0 :\n~W\n{well}~C\nDEPT. :\nVP.M/S :\n~A\n10 500\n20 900\n");
        let (outputs, warnings) = read("io.log", "a", text.as_bytes(), Record::new()).unwrap();
        (column(&outputs.get("log").unwrap(), "depth"), warnings)
    };
    assert_eq!(depths("STRT.FT 10 :\n"), (vec![3.048, 6.096], String::new()));
    assert_eq!(depths("STRT.M 10 :\nLMF. KB :\nEKB.M 106 :\nEGL.M 100 :\n").0, [4.0, 14.0]);
    assert!(depths("STRT.M 10 :\nLMF. KB :\n").1.contains("height is not known"));
}

#[test]
fn rsf_may_state_text_by_its_size_and_units_in_its_labels() {
    let text = "n1=2 d1=0.5 label1=\"Depth (km)\" esize=0\n\x0C\x0C\x04500 900\n";
    let (outputs, _) = read("io.grid", "a.rsf", text.as_bytes(), Record::new()).unwrap();
    let array: Sampled = outputs.get("array").unwrap();
    assert_eq!((array.axes[0].step, array.values.to_vec()), (500.0, vec![500.0, 900.0]));
}

#[test]
fn a_number_in_a_field_of_two_lines_starts_no_geoeas_header() {
    let text = b"name,value\n\"2\na\",0\nb,0\nc,1\n";
    let (outputs, _) = read("io.table", "a.csv", text, Record::new()).unwrap();
    assert_eq!(column(&outputs.get("table").unwrap(), "value"), [0.0, 0.0, 1.0]);
}

#[test]
fn a_row_with_no_value_is_still_a_row() {
    let arguments = outputs! { "table" => table(&[("a", &[1.0, f64::NAN, 3.0])]), "name" => "a" };
    let text =
        std::fs::read(write("io.write-table", arguments).unwrap().path().join("a.csv")).unwrap();
    let (outputs, _) = read("io.table", "a.csv", &text, Record::new()).unwrap();
    assert_eq!(outputs.get::<Table>("table").unwrap().rows(), 3);
}
