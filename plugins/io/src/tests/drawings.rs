//! Surfer grids and contours.

use super::{assert_refused, read, run_on, write};
use std::fs;
use tomoflow_geo::{Frame, Grid, Placement, Surface, Velocity, even_steps};
use tomoflow_sdk::testing::TestHost;
use tomoflow_sdk::{Record, Sampled, Table, outputs};

pub const GRD: &str =
    "DSAA\n2 3\n10 14\n96 100\n500 900\n900 1.70141e+38\n700 800\n1.70141e38 500\n";

/// A line of 20 m that runs to the north-east and rises by 1 in 4. Slowness falls from 2 ms/m at
/// the ground by 0.1 ms/m for each metre of depth, and rays reach 12 m down.
fn hillside() -> Velocity {
    let grid = Grid {
        x: even_steps(0.0, 2.0, 11).into(),
        y: vec![0.0].into(),
        depth: even_steps(0.0, 2.0, 9).into(),
        top: even_steps(100.0, 0.5, 11).into(),
        ground: Surface::profile(&[(0.0, 100.0), (20.0, 105.0)]),
    };
    let depths: Vec<_> = (0..grid.nodes()).map(|node| grid.depth[node % 9]).collect();
    let frame = Frame { origin_x: 5e5, origin_y: 54e5, rotation: 4_f64.atan2(3.0) };
    Velocity {
        coverage: Some(depths.iter().map(|&depth| f64::from(depth <= 12.0)).collect()),
        ..Velocity::new(grid, frame, depths.iter().map(|depth| 1e4 / (20.0 - depth)).collect())
    }
}

fn contours(levels: &[&str], settings: Record) -> (Table, tempfile::TempDir) {
    let levels = Vec::from_iter(levels.iter().map(|&level| level.to_owned()));
    let settings = settings.with("velocity", hillside()).with("contours", levels);
    let folder = write("io.write-contours", settings).unwrap();
    let path = folder.path().join("contours.csv");
    let outputs = run_on(&TestHost::new(), "io.table", &path, Record::new()).unwrap();
    (outputs.get("table").unwrap(), folder)
}

/// The vertices on a layer of a DXF file.
fn vertices(dxf: &str, layer: &str) -> Vec<[f64; 3]> {
    let on_layer = format!("  0\nVERTEX\n  8\n{layer}\n");
    let point = |groups: &str| [1, 3, 5].map(|at| groups.lines().nth(at).unwrap().parse().unwrap());
    dxf.split(&on_layer).skip(1).map(point).collect()
}

#[test]
fn a_contour_lies_at_its_depth_and_in_its_place_on_the_map() {
    // 800 m/s lies 7.5 m down.
    for (unit, metres) in [("m", 1.0), ("ft", 0.3048)] {
        let level = (800.0_f64 / metres).to_string();
        let (table, folder) = contours(&[&level], outputs! { "drawing_unit" => unit });
        let file = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
        let layer = format!("V_{}", level.replace('.', "_"));
        let [section, map] =
            ["contours.dxf", "contours-3d.dxf"].map(|of| vertices(&file(of), &layer));
        assert_eq!([table.rows(), section.len(), map.len()], [11; 3]);
        for row in 0..11 {
            let along = 2.0 * row as f64;
            let [x, y, z] = [5e5 + 0.6 * along, 54e5 + 0.8 * along, 92.5 + along / 4.0];
            let names = ["x", "y", "z", "distance", "depth", "velocity"];
            let in_table = names.map(|name| table.numbers(name).unwrap()[row]);
            let drawn = [map[row], section[row]].concat().into_iter().map(|value| value * metres);
            let expected = [x, y, z, along, 7.5, 800.0, x, y, z, along, z, 0.0];
            for (found, expected) in in_table.into_iter().chain(drawn).zip(expected) {
                assert!((found - expected).abs() < 1e-5, "{found} is not {expected} in {unit}");
            }
        }
    }
}

#[test]
fn contours_end_where_the_rays_do() {
    let levels = |table: Table| {
        let mut levels = table.numbers("velocity").unwrap().to_vec();
        levels.dedup();
        levels
    };
    assert_eq!(levels(contours(&["2000", "800"], Record::new()).0), [800.0]);
    let all = outputs! { "contour_uncovered" => true };
    assert_eq!(levels(contours(&["2000", "800"], all).0), [800.0, 2000.0]);
    assert_eq!(
        levels(contours(&["auto"], Record::new()).0),
        [600., 700., 800., 900., 1000., 1100., 1200.]
    );
    let wrong = outputs! { "velocity" => hillside(), "contours" => vec!["-5".to_owned()] };
    assert_refused(write("io.write-contours", wrong), &["`-5`", "no velocity"]);
}

#[test]
fn our_surfer_grid_reads_back_in_its_place_and_in_metres() {
    let (model, host) = (hillside(), TestHost::new());
    let settings = outputs! { "velocity" => model.clone(), "drawing_unit" => "ft" };
    let folder = write("io.write-surfer", settings).unwrap();
    let outputs =
        run_on(&host, "io.grid", &folder.path().join("velocity.grd"), Record::new()).unwrap();
    let array: Sampled = outputs.get("array").unwrap();
    let frame = outputs.get::<Placement>("placement").unwrap().frame.unwrap();
    let (end, expected) = (frame.to_user([20.0, 0.0, 0.0]), [5e5 + 12.0, 54e5 + 16.0]);
    assert!((end[0] - expected[0]).hypot(end[1] - expected[1]) < 1e-3, "{end:?}");
    let levels = array.values.shape()[1];
    for (node, velocity) in array.values.iter().enumerate() {
        let depth = 100.0 + array.axes[0].at(node / levels) / 4.0 + array.axes[1].at(node % levels);
        let is_right = match depth < -1e-4 {
            true => velocity.is_nan(),
            false => (velocity - 1e4 / (20.0 - depth.min(16.0))).abs() < 0.01,
        };
        assert!(is_right, "{velocity} m/s at {depth} m");
    }
    let outline = fs::read_to_string(folder.path().join("velocity.bln")).unwrap();
    assert!(outline.starts_with("23,0\n0,328.08399\n") && outline.contains("\n0,288.713911\n"));
}

/// [`GRD`] in Surfer's two binary formats.
pub fn binary_grids() -> [Vec<u8>; 2] {
    let values = [900.0, 1.70141e38, 700.0, 800.0, 1.70141e38, 500.0];
    let doubles = |values: &[f64]| Vec::from_iter(values.iter().flat_map(|of| of.to_le_bytes()));
    let singles = values.map(|value| (value as f32).to_le_bytes());
    let six = [
        b"DSBB\x02\0\x03\0",
        &*doubles(&[10., 14., 96., 100., 500., 900.]),
        singles.as_flattened(),
    ];
    let seven = [
        b"DSRB\x04\0\0\0\x01\0\0\0GRID\x48\0\0\0\x03\0\0\0\x02\0\0\0",
        &*doubles(&[10., 96., 4., 2., 500., 900., 0., 1.70141e38]),
        b"DATA\x30\0\0\0",
        &doubles(&values),
    ];
    [six.concat(), seven.concat()]
}

#[test]
fn surfers_three_formats_give_one_section() {
    for bytes in [GRD.as_bytes().to_vec()].into_iter().chain(binary_grids()) {
        let (outputs, warnings) = read("io.grid", "a.grd", &bytes, Record::new()).unwrap();
        let array: Sampled = outputs.get("array").unwrap();
        assert!(array.values[0].is_nan() && warnings.contains("1 nodes under or beside"));
        assert_eq!(array.values[1..], [700.0, 900.0, 500.0, 800.0, 800.0]);
        let axes = Vec::from_iter(array.axes.iter().map(|axis| (axis.origin, axis.step)));
        assert_eq!(axes, [(10.0, 4.0), (-100.0, 2.0)]);
        assert_refused(
            read("io.grid", "a.grd", &bytes[..bytes.len() - 5], Record::new()),
            &["a.grd"],
        );
    }
}
