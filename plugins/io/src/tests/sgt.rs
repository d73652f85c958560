//! The dialects of .sgt, and its faults.

use super::{assert_refused, picks, picks_with, read, table};
use tomoflow_sdk::{Record, Table, outputs};

const SENSORS: &str = "3\n# x z\n0 150\n2 150.5\n4 151\n";
const PICKS: &str = "2\n# s g t\n1 2 0.002\n1 3 0.004\n";

fn clean() -> Table {
    table(&[
        ("sx", &[0.0, 0.0]),
        ("sz", &[150.0, 150.0]),
        ("rx", &[2.0, 4.0]),
        ("rz", &[150.5, 151.0]),
        ("t", &[0.002, 0.004]),
    ])
}

#[test]
fn every_way_to_list_a_profile_gives_one_table() {
    for sensors in [
        SENSORS,
        "3 # shot/geophone points\n#x\ty\n0 150\n2 150.5\n4 151\n",
        "3\n# x y z\n0 0 150\n2 0 150.5\n4 0 151\n",
        "3\n# x y z\n0 150 0\n2 150.5 0\n4 151 0\n",
        "3\n0 150\n2 150.5\n4 151\n",
        "3\n0 150 0\n2 150.5 0\n4 151 0\n",
        "3\n# Z X\n150 0\n150.5 2\n151 4\n",
        "3\n# x depth\n0 -150\n2 -150.5\n4 -151\n",
        "3\n# x/cm z[m]\n0 150\n200 150.5\n400 151\n",
        "Line 7\n# of 2024\n\n3 sensors\n# levelled\nx z\n0 150 # peg\n# gap\n2 150,5\n4 151\n",
    ] {
        assert_eq!(picks(format!("{sensors}{PICKS}")).unwrap(), clean(), "{sensors}");
    }
}

#[test]
fn every_way_to_list_picks_gives_one_table() {
    for rows in [
        "2\n# g s t\n2 1 0.002\n3 1 0.004\n",
        "2\n1 2 0.002\n1 3 0.004",
        "2\r\n#s g t\r\n1 2 0.002\r\n1 3 0.004\r\n",
        "\t2\t\n#s\t\tg t\t\n\t1\t\t2 0.002\t\n1 3\t0.004\n",
        "2\n# s g t\n001 002 0.002\n001 003 4e-3\n0\n",
        "2\n# s g t/ms\n1 2 2\n1 3 4\n",
        "2\n# Shot Geophone Time (ms)\n1.0 2.0 2\n1.0 3.0 4\n",
    ] {
        assert_eq!(picks(format!("{SENSORS}{rows}")).unwrap(), clean(), "{rows}");
    }
    let through_excel = "3;;\n# x z;;\n0;150;\n2;150,5;\n4;151;\n2;;\n#s;g;t\n1;2;0,002\n1;3;0,004";
    assert_eq!(picks(through_excel).unwrap(), clean());
    assert_eq!(picks(through_excel.replace(',', ".").replace(';', ",")).unwrap(), clean());
}

#[test]
fn map_coordinates_keep_their_y() {
    let turned = "3\n# x y z\n500000 5400000 0\n500002 5400001 0\n500004 5400002 0\n";
    let read_picks = picks(format!("{turned}{PICKS}")).unwrap();
    assert_eq!(read_picks.numbers("ry").unwrap()[..], [5400001.0, 5400002.0]);
    assert_eq!(read_picks.numbers("rz").unwrap()[..], [0.0, 0.0]);

    let local = format!("3\n# x y z\n0 150 0\n2 150.5 0\n4 151 0\n{PICKS}");
    let on_map = picks_with(&local, outputs! { "elevation_column" => "z" }).unwrap();
    assert_eq!(on_map.numbers("ry").unwrap()[..], [150.5, 151.0]);
    assert_eq!(picks_with(&local, outputs! { "elevation_column" => "y" }).unwrap(), clean());
}

#[test]
fn an_area_or_boreholes_with_zero_z_are_read_with_a_warning() {
    for (sensors, has_y) in [
        ("4\n# x y z\n0 0 0\n0 9 0\n3 0 0\n6 9 0\n", true),
        ("4\n# x y z\n0 -1 0\n0 -9 0\n5 -1 0\n5 -9 0\n", false),
    ] {
        let text = format!("{sensors}{PICKS}");
        let (outputs, warnings) =
            read("io.picks", "a.sgt", text.as_bytes(), Record::new()).unwrap();
        assert_eq!(outputs.get::<Table>("picks").unwrap().column("sy").is_some(), has_y);
        assert!(warnings.contains("elevation_column"), "{warnings}");
    }
}

#[test]
fn closing_topography_is_an_output() {
    let text = format!("{SENSORS}{PICKS}2\n# x y z\n-5 149 0\n9 152 0\n");
    let (outputs, _) = read("io.picks", "a.sgt", text.as_bytes(), Record::new()).unwrap();
    assert_eq!(outputs.get::<Table>("picks").unwrap(), clean());
    let ground = table(&[("x", &[-5.0, 9.0]), ("z", &[149.0, 152.0])]);
    assert_eq!(outputs.get::<Table>("topography").unwrap(), ground);
    assert_refused(picks(format!("{text}1\n7 7\n")), &[":14:", "goes on"]);
}

#[test]
fn times_may_be_absent_or_missing() {
    let geometry = picks(format!("{SENSORS}1\n# s g\n1 2\n")).unwrap();
    assert_eq!((geometry.rows(), geometry.column("t")), (1, None));
    let odd = picks(format!("{SENSORS}3\n1 2 nan 0\n1 1 0 0.5\n1 2 -1 1\n")).unwrap();
    let times = odd.numbers("t").unwrap();
    assert!(times[0].is_nan() && times[1..] == [0.0, -1.0]);
    assert_eq!(odd.numbers("err").unwrap()[..], [0.0, 0.5, 1.0]);
}

#[test]
fn a_wrong_sensor_is_refused_with_the_range() {
    for index in ["4", "0", "1.5", "-1"] {
        let text = format!("{SENSORS}2\n# s g t\n1 2 0.002\n1 {index} 0.004\n");
        assert_refused(picks(text), &["line.txt:9:", index, "1 to 3"]);
    }
}

#[test]
fn a_wrong_count_is_refused_with_the_rows_found() {
    for count in ["2", "4", "99999999999999"] {
        let text = format!("{count}{}{PICKS}", &SENSORS[1..]);
        assert_refused(picks(text), &["line.txt:1:", count, "lines 3 to 5 hold 3"]);
    }
    for count in ["1", "3"] {
        let text = format!("{SENSORS}{count}{}0\n", &PICKS[1..]);
        assert_refused(picks(text), &["line.txt:6:", "lines 8 to 9 hold 2"]);
    }
    assert_refused(picks(SENSORS), &["no picks"]);
    assert_refused(picks(format!("{SENSORS}2\n# s g t\n1 2 0.002\n1 3\n")), &[":9:", "2 fields"]);
}

#[test]
fn unknown_columns_and_idle_settings_are_refused() {
    assert_refused(picks(format!("{}{PICKS}", SENSORS.replace('z', "kote"))), &[":2:", "`kote`"]);
    let text = format!("{SENSORS}{}", PICKS.replace('t', "t/ms"));
    assert_refused(picks_with(&text, outputs! { "time_unit" => "s" }), &["time_unit", "`t/ms`"]);
    let columns = outputs! { "columns" => outputs! { "sx" => "x" } };
    assert_refused(picks_with(&text, columns), &["`sx`", "sensors"]);
}
