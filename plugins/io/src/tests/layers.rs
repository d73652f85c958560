//! v.in, boreholes and the drawing of interfaces.

use super::properties::config;
use super::{assert_refused, field_data, read, table, write};
use proptest::collection::vec;
use proptest::prelude::*;
use tomoflow_geo::{Frame, Surface, Survey};
use tomoflow_numerics::interpolate::piecewise;
use tomoflow_sdk::{Record, Result, Table, outputs};

/// Layer 1 has no gradient. Layer 2 goes on from it, and pinches out. Some fields touch.
pub const V_IN: &str = " 1 -100.001000.00
 0    0.00  -0.55
         0      0
 1 1000.00
 0    4.00
         1
 1 1000.00
 0    0.00
         0
 2 -100.00 450.00
 1    2.00   3.00
         0     -1
 2 1000.00
 0   -0.55

 2 1000.00
 0    0.00
         0
 2 -100.001000.00
 0    6.00   7.10
         0      0
 3 1000.00
 0   40.00
";
pub const HOLES: &str =
    "Hole;Chainage (ft);Boundary;Depth (ft);Error (ft)\nA;100;1;10;\nA;100;2;25;1\n";

fn model(text: impl AsRef<[u8]>) -> Result<Table> {
    read("io.rayinvr-model", "v.in", text.as_ref(), Record::new())?.0.get("layer_nodes")
}

fn value(model: &Table, layer: u8, column: &str, at: f64) -> f64 {
    let [layers, x, values] = ["layer", "x", column].map(|name| model.numbers(name).unwrap());
    let rows = (0..model.rows()).filter(|&row| layers[row] == f64::from(layer));
    piecewise(&Vec::from_iter(rows.map(|row| (x[row], values[row]))), at)
}

fn written(model: Table, settings: Record) -> String {
    let folder = write("io.write-rayinvr-model", settings.with("layer_nodes", model)).unwrap();
    std::fs::read_to_string(folder.path().join("v.in")).unwrap()
}

#[test]
fn zeros_continuations_and_touching_fields_read_as_rayinvr_means_them() {
    let model = model(V_IN).unwrap();
    assert_eq!(model.numbers("x").unwrap()[..], [-1e5, 1e6, -1e5, 4.5e5, 1e6, -1e5, 1e6]);
    assert_eq!(model.numbers("top").unwrap()[..], [0.0, 550.0, -2e3, -3e3, 550.0, -4e4, -4e4]);
    assert_eq!(model.numbers("velocity_top").unwrap()[..5], [4e3; 5]);
    assert_eq!(model.numbers("velocity_bottom").unwrap()[..5], [4e3, 4e3, 6e3, 6550.0, 7100.0]);
    assert!(model.numbers("velocity_top").unwrap()[6].is_nan());
}

#[test]
fn a_faulty_model_is_refused_with_its_line() {
    let edited = |from, to| model(V_IN.replacen(from, to, 1));
    assert_refused(edited("   4.00", "4000.00"), &["v.in:5", "km/s"]);
    assert_refused(edited("   4.00", "   0.00"), &["v.in:5", "upper velocity of layer 1"]);
    assert_refused(edited("   4.00", "    400"), &["v.in:5", "decimal point"]);
    assert_refused(edited(" 450.00", "-450.00"), &["v.in:10", "must increase"]);
    assert_refused(edited("   3.00", ""), &["v.in:11", "2 values"]);
    assert_refused(edited(" 3 1000.00\n 0   40.00\n", ""), &["v.in:20", "cut short"]);
    let crossed = V_IN.replace("   3.00", "  -3.00");
    let warnings = read("io.rayinvr-model", "v.in", crossed.as_bytes(), Record::new()).unwrap().1;
    assert!(warnings.contains("boundary 2 is above"), "{warnings}");
}

#[test]
#[ignore = "needs the field data"]
fn rayinvrs_own_model_reads_and_is_written_unchanged() {
    let first = model(std::fs::read(field_data("rayinvr/v7.in")).unwrap()).unwrap();
    assert_eq!(value(&first, 6, "top", 100e3), -36_690.0);
    assert_eq!(value(&first, 4, "velocity_top", 73_220.0), 6090.0);
    let again = model(written(first.clone(), outputs! { "width" => 8_usize })).unwrap();
    for (layer, x) in (1..=6).flat_map(|layer| (0..36).map(move |x| (layer, f64::from(x) * 1e4))) {
        for column in ["top", "velocity_top", "velocity_bottom"] {
            assert!(
                (value(&first, layer, column, x) - value(&again, layer, column, x)).abs() < 0.1
            );
        }
    }
}

#[test]
fn boreholes_take_other_names_and_units_and_faults_have_a_line() {
    let holes = |text: &str| -> Result<Table> {
        read("io.boreholes", "holes.csv", text.as_bytes(), Record::new())?.0.get("boreholes")
    };
    let found = holes(HOLES).unwrap();
    assert_eq!(found.numbers("depth").unwrap()[..], [3.048, 7.62]);
    assert_eq!(found.numbers("err").unwrap()[1], 0.3048);
    assert_eq!(found.texts_or_empty("Hole"), ["A", "A"]);
    assert_refused(holes("x,depth\n1,5\n"), &["holes.csv:1", "interface"]);
    assert_refused(holes("x,interface,depth\n1,0,5\n"), &["holes.csv:2", "from 1"]);
    assert_refused(holes("x,interface,depth\n1,1,5\n9,1,-4\n"), &["holes.csv:3", "down"]);
    assert_refused(holes("x,interface,depth\n1,2,5\n1,1,8\n"), &["holes.csv:2", "shallowest"]);
}

#[test]
fn an_interface_is_drawn_along_the_line_with_its_gap_and_its_band() {
    let survey = Survey {
        picks: table(&[("t", &[0.1])]),
        frame: Frame { origin_x: 500.0, origin_y: 0.0, rotation: std::f64::consts::FRAC_PI_2 },
        dimensions: 2,
        sources: vec![0.0, 0.0, 9.0].into(),
        receivers: vec![40.0, 0.0, 9.0].into(),
        phases: vec![0].into(),
        ground: Surface::flat(9.0),
        ground_is_measured: true,
    };
    let (y, z) = ([0.0, 10.0, 20.0, 30.0, 40.0], [8.0, 5.0, f64::NAN, 4.0, 3.0]);
    let columns =
        [("interface", [1.0; 5]), ("x", [500.0; 5]), ("y", y), ("z", z), ("depth_err", [2.5; 5])];
    let interfaces = table(&columns.each_ref().map(|(name, values)| (*name, &values[..])));
    let folder =
        write("io.write-interfaces", outputs! { "interfaces" => interfaces, "survey" => survey });
    let text = std::fs::read_to_string(folder.unwrap().path().join("interfaces.dxf")).unwrap();
    let count = |entity: &str, rest: &str| {
        text.matches(&format!("{entity}\n  8\nINTERFACE_1{rest}")).count()
    };
    assert_eq!([count("POLYLINE", "\n"), count("POLYLINE", "_ERROR\n")], [2, 4]);
    assert_eq!(count("VERTEX", "\n 10\n30\n 20\n4\n"), 1);
    // The band stops at the ground.
    assert_eq!(count("VERTEX", "_ERROR\n 10\n0\n 20\n9\n"), 1);
    assert_eq!(count("VERTEX", "_ERROR\n 10\n0\n 20\n5.5\n"), 1);
}

proptest! {
    #![proptest_config(config())]

    /// The base follows the ground, so that with many nodes it is levelled.
    #[test]
    fn a_small_site_keeps_its_centimetres(nodes in vec((415.0..417.0, 300.0..900.0), 2..25)) {
        let mut rows = Vec::new();
        for (layer, depth, gain) in [(1.0, 0.0, 100.0), (2.0, 20.0, f64::NAN)] {
            let row = |(&(z, v), x): (&(f64, f64), i32)| [layer, 2.125 * f64::from(x), z - depth, v + 0.0 * gain, v + gain];
            rows.extend(nodes.iter().zip(-3..).map(row));
        }
        let site = Table::from_rows(["layer", "x", "top", "velocity_top", "velocity_bottom"], &rows).unwrap();
        let text = written(site, Record::new());
        prop_assert!(text.lines().all(|line| line.len() <= 73 && line.len() % 7 == 3), "{}", text);
        let found = model(&text).unwrap();
        for &[_, x, z, velocity, _] in &rows[..nodes.len()] {
            let [top, upper, lower] = ["top", "velocity_top", "velocity_bottom"].map(|name| value(&found, 1, name, x));
            let gradient = (lower - upper) / (top - value(&found, 2, "top", x));
            prop_assert!((top - z).abs() < 0.015 && (upper - velocity).abs() < 2.0, "{}", text);
            prop_assert!((gradient - 5.0).abs() < 0.1, "{}", text);
        }
    }
}
