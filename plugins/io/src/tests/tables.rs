//! `io.topography` and `io.table`.

use super::{assert_refused, field_data, read, run_on, table};
use tomoflow_sdk::{Record, Result, Table, outputs};

fn topography(text: &str, settings: Record) -> Result<Table> {
    read("io.topography", "ground.txt", text.as_bytes(), settings)?.0.get("topography")
}

#[test]
fn topography_needs_no_header() {
    let clean = table(&[("x", &[0.0, 5.5]), ("z", &[100.25, 99.5])]);
    for text in [
        "0 100.25\n5.5 99.5",
        "0,100.25\n5.5,99.5",
        "0,0 100,25\n5,5 99,5",
        "0,0;100,25\n5,5;99,5",
        "0 0 100.25\n5.5 0 99.5",
        "# levelled twice\n0 100.25\n5.5 99.5",
        "Line 3\nx y\n0 100.25\n5.5 99.5",
        "Peg,Elevation (m),Distance (cm)\nA,100.25,0\nB,99.5,550",
    ] {
        assert_eq!(topography(text, Record::new()).unwrap(), clean, "{text}");
    }
    let in_km = topography("1 2 3\n4 5 6", outputs! { "length_unit" => "km" }).unwrap();
    assert_eq!(in_km, table(&[("x", &[1e3, 4e3]), ("y", &[2e3, 5e3]), ("z", &[3e3, 6e3])]));
}

#[test]
fn doubtful_topography_is_refused() {
    let refused = |text, parts| assert_refused(topography(text, Record::new()), parts);
    refused("x,kote\n0,1\n1,2", &["`kote`"]);
    refused("x,y,kote\n0,1,5\n1,2,6", &["`kote`"]);
    refused("1 2 3 4\n5 6 7 8", &["4 fields", "column_1"]);
    refused("0\n1 2\n3 4", &[":1:", "1 fields"]);
    refused(",2\n1,2\n3,4", &[":1:", "no position"]);
    refused("x,z\n#DIV/0!,2\n1,2\n3,4", &[":2:", "#DIV/0!"]);
}

#[test]
#[ignore = "needs the field data"]
fn field_topography_reads() {
    let line = field_data("refrapy2/field_example_02_topography.txt");
    let ground = |path, settings| -> Table {
        let outputs = run_on(&Default::default(), "io.topography", path, settings).unwrap();
        outputs.get("topography").unwrap()
    };
    let profile = ground(&line, Record::new());
    assert_eq!((profile.rows(), profile.numbers("z").unwrap()[0]), (45, 606.457));
    let columns = outputs! { "x" => "column_1", "y" => "column_2", "z" => "column_3" };
    let path = field_data("sodalake/geometry.csv");
    let area = ground(&path, outputs! { "columns" => columns });
    assert_eq!((area.rows(), area.numbers("y").unwrap()[0]), (116, 292470.692445867));
}

#[test]
fn a_table_is_converted_to_si_units() {
    let text = b"top_ft;v (km/s);p [s/km];x_err;dip (deg);t0_ms;t0_s\n10;1,5;0,25;1;30;4;1\n";
    let (outputs, warnings) = read("io.table", "a.csv", text, Record::new()).unwrap();
    let expected = table(&[
        ("top", &[3.048]),
        ("v", &[1500.0]),
        ("p", &[0.00025]),
        ("x_err", &[1.0]),
        ("dip (deg)", &[30.0]),
        ("t0", &[0.004]),
        ("t0_7", &[1.0]),
    ]);
    assert_eq!(outputs.get::<Table>("table").unwrap(), expected);
    assert!(warnings.contains("`t0_7`"), "{warnings}");
}

#[test]
fn a_spreadsheets_habits_are_understood_or_reported() {
    let text = b"name;x\n-;-\nG\xC3\xA4f\xE4;1 204,5\nB;2\nTotal;1 206,5\n";
    let (outputs, warnings) = read("io.table", "a.csv", text, Record::new()).unwrap();
    let expected = Table::new().with("name", vec!["Gäfä".to_owned(), "B".into()]).unwrap();
    let expected = expected.with("x", vec![1204.5, 2.0]).unwrap();
    assert_eq!(outputs.get::<Table>("table").unwrap(), expected);
    assert!(warnings.contains(":5: the last row is a total"), "{warnings}");
    assert!(warnings.contains(":3: the text is not UTF-8"), "{warnings}");
}

#[test]
fn a_wavelet_with_any_usual_header_or_none_is_in_seconds() {
    let wavelet = |text: &str| -> Result<Table> {
        read("io.wavelet", "w.txt", text.as_bytes(), Record::new())?.0.get("table")
    };
    let expected = Table::from_rows(["t", "amplitude"], &[[0.0, 0.5], [0.25, -1.0]]).unwrap();
    for text in [
        "T,Amplitude\n0,0.5\n0.25,-1\n",
        "Amp;Time (ms)\r\n0,5;0\r\n-1;250\r\n",
        "0 0.5\n0.25 -1\n",
    ] {
        assert_eq!(wavelet(text).unwrap(), expected, "{text}");
    }
    let gap = wavelet("t,amplitude\n0,1\n0.1,n/a\n").unwrap_err().to_string();
    assert!(gap.contains("w.txt:3") && gap.contains("each row needs"), "{gap}");
}
