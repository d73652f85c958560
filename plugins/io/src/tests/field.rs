//! Files that others wrote.

use super::{field_data, run_on};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{FromValue, Level, Record, Sampled, Table, Value, outputs};

fn field_picks(name: &str) -> Table {
    let host = TestHost::new();
    let outputs = run_on(&host, "io.picks", &field_data(name), Record::new()).unwrap();
    assert_eq!(host.messages(Level::Warning), [""; 0], "{name}");
    assert_eq!(outputs.get::<Table>("topography").unwrap().rows(), 0);
    outputs.get("picks").unwrap()
}

fn first_row(table: &Table) -> Vec<(&str, f64)> {
    table.columns().map(|(name, _)| (name, table.numbers(name).unwrap()[0])).collect()
}

#[test]
#[ignore = "needs the field data"]
fn the_five_lines_are_profiles_with_all_their_picks() {
    for (name, rows, sz, t) in [
        ("drycreek/TL1.txt", 1349, -77.01000976563, 0.011477987),
        ("drycreek/TL2.txt", 992, -23.66, 0.002063679),
        ("drycreek/TL3.txt", 976, -9.32165527343, 0.004874214),
        ("koenigsee/koenigsee.sgt", 714, 0.9, 0.00455),
        ("refrapy2/field_example_02.sgt", 207, 606.7, 0.005067),
    ] {
        let picks = field_picks(name);
        let first = first_row(&picks);
        assert_eq!((picks.rows(), first.len()), (rows, 5), "{name}");
        assert_eq!((first[1], first[4]), (("sz", sz), ("t", t)), "{name}");
    }
}

#[test]
#[ignore = "needs the field data"]
fn sodalake_keeps_its_map_coordinates() {
    let picks = field_picks("sodalake/picks_20220714T104939.pck");
    let first = first_row(&picks);
    assert_eq!(picks.rows(), 10_935);
    assert_eq!(first[..3], [("sx", 40336.057), ("sy", 292470.692), ("sz", 0.0)]);
    assert_eq!(first[6..], [("t", 0.00550874), ("valid", 1.0)]);
}

#[test]
#[ignore = "needs the field data"]
fn reflection_picks_keep_their_phases() {
    let picks = field_picks("synthetic/one-reflector.csv");
    assert_eq!(first_row(&picks)[4..], [("t", 0.2211548), ("err", 1e-4), ("phase", 1.0)]);
}

fn field<T: FromValue>(node: &str, port: &str, name: &str, settings: Record) -> T {
    run_on(&TestHost::new(), node, &field_data(name), settings).unwrap().get(port).unwrap()
}

fn list<T: Into<Value>>(values: impl IntoIterator<Item = T>) -> Vec<Value> {
    values.into_iter().map(Into::into).collect()
}

#[test]
#[ignore = "needs the field data"]
fn the_other_layouts_and_the_synthetic_picks_read_as_they_are() {
    for (name, rows, rx, t) in [
        ("refrapy1/pick_comp.vs", 120, 0.0, 0.054641462),
        ("rayinvr/tx7.in", 1786, 5199.0, 0.043),
        ("synthetic/anomaly-1.csv", 75, 10.0, 0.006491275),
        ("synthetic/anomaly-2.csv", 75, 10.0, 0.0067584849),
        ("synthetic/anomaly-3.csv", 75, 10.0, 0.0069031198),
        ("synthetic/anticline.csv", 13_954, 0.0, 0.51402452),
        ("synthetic/anticline-slow.csv", 13_954, 0.0, 0.51402452),
    ] {
        let picks = field::<Table>("io.picks", "picks", name, Record::new());
        let first = first_row(&picks);
        assert_eq!(picks.rows(), rows, "{name}");
        assert!((first[2].1 - rx).abs() < 1e-9 && (first[4].1 - t).abs() < 1e-12, "{first:?}");
    }
}

#[test]
#[ignore = "needs the field data"]
fn arrenaes_reads_under_its_true_names() {
    for (name, names, rows) in [
        ("arrenaes/AM13_data.eas", "sx sdepth rx rdepth t err", 702),
        ("arrenaes/AM1234_data.eas", "sx sy sdepth rx ry rdepth t err", 1404),
    ] {
        let settings = outputs! { "column_names" => list(names.split(' ')), "time_unit" => "ns" };
        let picks = field::<Table>("io.picks", "picks", name, settings);
        let first = |column| picks.numbers(column).unwrap()[0];
        assert_eq!((picks.rows(), first("sz"), first("rz")), (rows, -2.0, -1.0));
        assert!((first("t") - 39.9667e-9).abs() < 1e-18);
    }
}

#[test]
#[ignore = "needs the field data"]
fn sodalakes_geometry_places_shots_and_geophones() {
    let path = field_data("sodalake/geometry.csv");
    let columns = outputs! { "x" => "1", "y" => "2", "z" => "3", "shot" => "5" };
    let settings = outputs! { "geometry" => path.to_str().unwrap(), "geometry_columns" => columns };
    let picks = super::picks_with("shot,geophone,t\n1116,2,0.1\n", settings).unwrap();
    let first = first_row(&picks);
    assert_eq!((first[0], first[4]), (("sx", 40255.4525547122), ("ry", 292469.177362946)));
}

#[test]
#[ignore = "needs the field data"]
fn the_topography_and_the_text_grids_read() {
    let name = "refrapy2/field_example_02_topography.txt";
    let ground = field::<Table>("io.topography", "topography", name, Record::new());
    assert_eq!((ground.rows(), first_row(&ground)), (45, vec![("x", 0.0), ("z", 606.457)]));
    let grid = |name, settings| field::<Sampled>("io.grid", "array", name, settings);
    let settings = outputs! { "shape" => list([384_usize, 122]), "spacing" => list([24.0]) };
    let model = grid("marmousi/marmhard.dat", settings).values;
    assert_eq!((model.shape(), model[2], model[122]), (&[384, 122][..], 1662.0, 1500.0));
    let settings = outputs! { "skip_columns" => 2_usize, "spacing" => list([25.0, 0.004]), "last_axis" => "time" };
    let inline = grid("f3/export_inline362.ascii", settings);
    assert_eq!((inline.values.shape(), inline.values[24]), (&[951, 463][..], 2538.0));
    assert_eq!(inline.axes[1].unit, "s");
    for name in [
        "anomaly-1-true",
        "anomaly-2-true",
        "anomaly-3-true",
        "one-reflector-true",
        "anticline-true",
        "anticline-start",
        "anticline-slow-true",
        "anticline-slow-start",
    ] {
        let model =
            field::<Sampled>("io.grid", "array", &format!("synthetic/{name}.rsf"), Record::new());
        assert!(model.values.iter().all(|velocity| (500.0..7000.0).contains(velocity)), "{name}");
    }
}
