//! The files that the writers make.

use super::{assert_refused, picks, run_on, table, write};
use std::fs;
use tomoflow_geo::{Frame, Grid, Surface, Velocity};
use tomoflow_sdk::{Record, Sampled, Table, outputs};

/// Three columns of three nodes in a level box. The ground falls from 10 m to 8 m.
fn slope(y: &[f64], frame: Frame) -> Velocity {
    let grid = Grid {
        x: vec![0.0, 1.0, 2.0].into(),
        y: y.to_vec().into(),
        depth: vec![0.0, 1.0, 2.0].into(),
        top: vec![10.0; 3 * y.len()].into(),
        ground: Surface::profile(&[(0.0, 10.0), (2.0, 8.0)]),
    };
    let values = (0..grid.nodes()).map(|node| 1000.0 + node as f64).collect();
    Velocity::new(grid, frame, values)
}

#[test]
fn predictions_read_back_as_picks() {
    let predicted = table(&[
        ("sx", &[0.1 + 0.2]),
        ("sz", &[-1.0]),
        ("rx", &[5e5]),
        ("rz", &[0.0]),
        ("t", &[1e-7]),
        ("err", &[5e-4]),
        ("used", &[1.0]),
        ("predicted", &[0.25]),
        ("residual", &[-0.25]),
        ("error_used", &[1e-3]),
        ("outlier", &[0.0]),
    ]);
    let arguments = outputs! { "table" => predicted.clone(), "name" => "predicted.csv" };
    let folder = write("io.write-table", arguments).unwrap();
    assert_eq!(picks(fs::read(folder.path().join("predicted.csv")).unwrap()).unwrap(), predicted);
}

#[test]
fn formulas_stay_text_and_missing_numbers_are_empty() {
    let names = ["=1+1", "<script>", "a,\"b\""].map(String::from).to_vec();
    let stations = table(&[("t", &[f64::NAN, -2.0, 0.5])]).with("name", names).unwrap();
    let folder = write("io.write-table", outputs! { "table" => stations, "name" => "a" }).unwrap();
    let text = fs::read_to_string(folder.path().join("a.csv")).unwrap();
    assert_eq!(text, "t,name\n,'=1+1\n-2,<script>\n0.5,\"a,\"\"b\"\"\"\n");
}

#[test]
fn a_name_must_stay_in_the_runs_folder() {
    for name in ["../a", "/a", "", "a/", "a\"b"] {
        let arguments = outputs! { "table" => Table::new(), "name" => name };
        assert_refused(write("io.write-table", arguments), &["no name for an output file"]);
    }
}

#[test]
fn csv_holds_the_ground_in_the_users_coordinates() {
    let frame = Frame { origin_x: 5e5, origin_y: 54e5, rotation: 90_f64.to_radians() };
    let arguments = outputs! { "velocity" => slope(&[0.0], frame), "formats" => vec!["csv"] };
    let folder = write("io.write-velocity", arguments).unwrap();
    let text = fs::read_to_string(folder.path().join("velocity.csv")).unwrap();
    let lines: Vec<_> = text.lines().collect();
    assert_eq!(lines[..2], ["x,y,z,velocity,coverage", "500000,5400000,10,1000,"]);
    assert_eq!(lines[6..], ["500000,5400002,8,1008,"]);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn rsf_holds_zero_in_the_air_in_two_and_three_dimensions() {
    for (y, shape) in [(&[0.0][..], &[3, 3][..]), (&[0.0, 4.0], &[2, 3, 3])] {
        let model = slope(y, Frame::default());
        let folder = write("io.write-velocity", outputs! { "velocity" => model.clone() }).unwrap();
        let path = folder.path().join("velocity.rsf");
        let outputs = run_on(&Default::default(), "io.grid", &path, Record::new()).unwrap();
        let array: Sampled = outputs.get("array").unwrap();
        assert_eq!((array.values.shape(), array.axes[shape.len() - 1].origin), (shape, -10.0));
        for (node, &value) in array.values.iter().enumerate() {
            let is_air = [3, 6, 7].contains(&(node % 9));
            assert_eq!(value, if is_air { 0.0 } else { model.values[node] });
        }
    }
}

#[test]
fn rsf_reaches_a_crest_between_two_columns() {
    let mut model = slope(&[0.0], Frame::default());
    model.grid.top = vec![10.0, 10.0, 8.0].into();
    model.grid.ground = Surface::profile(&[(-9.0, 20.0), (0.0, 10.0), (0.5, 10.25), (1.0, 10.0)]);
    let folder = write("io.write-velocity", outputs! { "velocity" => model }).unwrap();
    let path = folder.path().join("velocity.rsf");
    let outputs = run_on(&Default::default(), "io.grid", &path, Record::new()).unwrap();
    assert_eq!(outputs.get::<Sampled>("array").unwrap().axes[1].origin, -10.25);
}

#[test]
fn vtk_pairs_each_point_with_its_values() {
    let mut model = slope(&[0.0, 4.0], Frame { origin_x: 100.0, ..Frame::default() });
    model.coverage = Some((0..18).map(f64::from).collect());
    let folder = write("io.write-velocity", outputs! { "velocity" => model.clone() }).unwrap();
    let bytes = fs::read(folder.path().join("velocity.vtk")).unwrap();
    let after = |heading: &str, count: usize| -> Vec<f64> {
        let at = bytes.windows(heading.len()).position(|text| text == heading.as_bytes()).unwrap();
        let (numbers, _) = bytes[at + heading.len()..].as_chunks();
        numbers[..count].iter().copied().map(f64::from_be_bytes).collect()
    };
    let scalars = |name| after(&format!("{name} double 1\nLOOKUP_TABLE default\n"), 18);
    let points = after("DIMENSIONS 3 2 3\nPOINTS 18 double\n", 54);
    assert_eq!(points[..6], [100.0, 0.0, 8.0, 101.0, 0.0, 8.0]);
    for (index, point) in points.chunks(3).enumerate() {
        let node = scalars("coverage")[index] as usize;
        assert_eq!(point, model.frame.to_user(model.grid.position(node)));
        assert_eq!(scalars("velocity")[index], model.values[node]);
        assert_eq!(scalars("ground")[index] == 1.0, model.grid.is_ground(node));
    }
}
