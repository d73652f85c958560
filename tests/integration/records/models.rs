//! Grids in SEG-Y, and their place on the map.

use super::*;
use tomoflow_geo::{Frame, Grid, Placement, Surface, Velocity};

/// A model from columns at these places, which each hold 1000 + x + 10 y.
fn placed(columns: &[(i64, [f64; 2])], more: Record) -> Result<(Sampled, Frame)> {
    let column = |&(line, [x, y]): &(i64, [f64; 2])| {
        let [east, north] = [x, y].map(|length| (100.0 * length).round() as i64);
        let fields = [(71, 2, -100), (181, 4, east), (185, 4, north), (189, 4, line)];
        let value = float((1000.0 + x + 10.0 * y) as f32);
        [&trace(true, 4, &fields)[..240], &words(true, 4, &[value; 4])].concat()
    };
    let (sandbox, body) = (Sandbox::new(), Vec::from_iter(columns.iter().map(column)));
    let path = sandbox.write("a.sgy", segy(true, &[], &body)).display().to_string();
    let outputs = node(&sandbox, "io.grid", more.with("path", path))?;
    Ok((outputs.get("array")?, outputs.get::<Placement>("placement")?.frame.unwrap_or_default()))
}

#[track_caller]
fn assert_in_place((array, frame): (Sampled, Frame), shape: &[usize]) {
    assert_eq!(array.values.shape(), shape);
    assert!(array.axes.iter().all(|axis| axis.step > 0.0));
    let (along, columns) = (&array.axes[shape.len() - 2], shape[shape.len() - 2]);
    for (trace, values) in array.values.chunks(4).enumerate() {
        let across = if shape.len() == 3 { array.axes[0].at(trace / columns) } else { 0.0 };
        let [x, y, _] = frame.to_user([along.at(trace % columns), across, 0.0]);
        assert!((values[0] - (1000.0 + x + 10.0 * y)).abs() < 0.5, "{x} {y}: {}", values[0]);
    }
}

/// Three lines of four columns, in this direction.
fn volume(degrees: f64, is_numbered: bool, is_winding: bool) -> Vec<(i64, [f64; 2])> {
    let frame = Frame { origin_x: 20.0, origin_y: -20.0, rotation: degrees.to_radians() };
    let column = |trace: i32| {
        let (line, at) = (trace / 4, trace % 4);
        let at = if is_winding && line == 1 { 3 - at } else { at };
        let [x, y, _] = frame.to_user([10.0 * f64::from(at), -15.0 * f64::from(line), 0.0]);
        (if is_numbered { i64::from(line) + 1 } else { 0 }, [x, y])
    };
    (0..12).map(column).collect()
}

#[test]
fn a_volume_lies_where_its_traces_do_in_any_order() {
    for (degrees, shape) in [(0, [3, 4, 4]), (90, [4, 3, 4]), (180, [3, 4, 4]), (60, [4, 3, 4])] {
        for (is_numbered, is_winding) in [(true, false), (true, true), (false, false)] {
            let columns = volume(degrees.into(), is_numbered, is_winding);
            assert_in_place(placed(&columns, Record::new()).unwrap(), &shape);
        }
    }
    let mut sheared = volume(0.0, true, false);
    sheared.iter_mut().for_each(|(line, at)| at[0] += 8.0 * *line as f64);
    assert_refused(placed(&sheared, Record::new()), &["evenly spaced", "spacing"]);
}

#[test]
fn a_line_lies_where_its_traces_do() {
    for step in [[10.0, 0.0], [-10.0, 0.0], [10.0, 0.01], [0.0, -5.0], [-6.0, 8.0]] {
        let column = |n: i32| (0, [20.0 + f64::from(n) * step[0], f64::from(n) * step[1]]);
        let model = placed(&Vec::from_iter((0..5).map(column)), Record::new()).unwrap();
        assert!(step[0] != 10.0 || model.0.axes[0].origin == 20.0);
        assert_in_place(model, &[5, 4]);
    }
}

#[test]
fn a_written_grid_keeps_its_place_and_warns_of_a_step_that_readers_lose() {
    let frame = Some(Frame { origin_x: 500_000.125, origin_y: 5_400_000.5, rotation: 0.6 });
    for (step, warnings) in [(0.5, 0), (50.0, 1), (0.0004, 1)] {
        let axes = vec![Axis::new("X", "m", 0.0, 2.0), Axis::new("Depth", "m", -100.0, step)];
        let values = Array::from(vec![900.0; 6]).reshaped(&[2, 3]).unwrap();
        let array = Sampled::new(values, axes, "Velocity", "m/s").unwrap();
        let sandbox = Sandbox::new();
        let host = TestHost::writing_to(&sandbox.path(""));
        let arguments = outputs! { "array" => array.clone(), "placement" => Placement { frame } };
        host.run(&tomoflow_io::plugin(), "io.write-segy", arguments).unwrap();
        assert_eq!(host.messages(Level::Warning).len(), warnings);
        let path = sandbox.path("traces.sgy").display().to_string();
        let back = node(&sandbox, "io.grid", outputs! { "path" => path }).unwrap();
        assert_eq!(back.get::<Sampled>("array").unwrap(), array);
        assert_eq!(back.get::<Placement>("placement").unwrap().frame, frame);
    }
}

#[test]
fn a_coarse_model_is_written_in_steps_that_16_bits_hold() {
    let grid = Grid {
        x: vec![0.0, 100.0].into(),
        y: vec![0.0].into(),
        depth: vec![0.0, 50.0].into(),
        top: vec![0.0; 2].into(),
        ground: Surface::profile(&[(0.0, 0.0), (100.0, 0.0)]),
    };
    let model = Velocity::new(grid, Frame::default(), vec![2000.0, 3000.0, 2000.0, 3000.0]);
    let sandbox = Sandbox::new();
    node(&sandbox, "io.write-segy", outputs! { "velocity" => model }).unwrap();
    let bytes = std::fs::read(sandbox.path("traces.sgy")).unwrap();
    let gather = &read("a.sgy", &bytes)[0];
    assert_eq!((gather.trace(0), gather.interval), (&[2000.0, 2400.0, 3000.0][..], 0.025));
    assert_eq!(bytes[3500], 1);
}
