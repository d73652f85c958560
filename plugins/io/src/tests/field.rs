//! Files that others wrote.

use super::{field_data, run_on};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{Level, Record, Table};

fn field_picks(name: &str) -> Option<Table> {
    let host = TestHost::new();
    let outputs = run_on(&host, "io.picks", &field_data(name)?, Record::new()).unwrap();
    assert_eq!(host.messages(Level::Warning), [""; 0], "{name}");
    assert_eq!(outputs.get::<Table>("topography").unwrap().rows(), 0);
    Some(outputs.get("picks").unwrap())
}

fn first_row(table: &Table) -> Vec<(&str, f64)> {
    table.columns().map(|(name, _)| (name, table.numbers(name).unwrap()[0])).collect()
}

#[test]
fn the_five_lines_are_profiles_with_all_their_picks() {
    for (name, rows, sz, t) in [
        ("drycreek/TL1.txt", 1349, -77.01000976563, 0.011477987),
        ("drycreek/TL2.txt", 992, -23.66, 0.002063679),
        ("drycreek/TL3.txt", 976, -9.32165527343, 0.004874214),
        ("koenigsee/koenigsee.sgt", 714, 0.9, 0.00455),
        ("refrapy2/field_example_02.sgt", 207, 606.7, 0.005067),
    ] {
        let Some(picks) = field_picks(name) else { return };
        let first = first_row(&picks);
        assert_eq!((picks.rows(), first.len()), (rows, 5), "{name}");
        assert_eq!((first[1], first[4]), (("sz", sz), ("t", t)), "{name}");
    }
}

#[test]
fn sodalake_keeps_its_map_coordinates() {
    let Some(picks) = field_picks("sodalake/picks_20220714T104939.pck") else { return };
    let first = first_row(&picks);
    assert_eq!(picks.rows(), 10_935);
    assert_eq!(first[..3], [("sx", 40336.057), ("sy", 292470.692), ("sz", 0.0)]);
    assert_eq!(first[6..], [("t", 0.00550874), ("valid", 1.0)]);
}

#[test]
fn reflection_picks_keep_their_phases() {
    let Some(picks) = field_picks("synthetic/one-reflector.csv") else { return };
    assert_eq!(first_row(&picks)[4..], [("t", 0.2211548), ("err", 1e-4), ("phase", 1.0)]);
}
