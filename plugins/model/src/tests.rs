use crate::profile::Profile;
use crate::time_curve::SurfacePick;
use tomoflow_geo::{Frame, Grid, Placement, Surface, Survey, Velocity, even_steps};
use tomoflow_sdk::inverse::Parameterisation;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};
use tomoflow_sdk::{Axis, prelude::*};

fn run(node: &str, arguments: Record) -> Result<Record> {
    TestHost::new().run(&crate::plugin(), node, arguments)
}

fn uniform() -> Velocity {
    let (x, depth) = (even_steps(0.0, 1.0, 11).into(), even_steps(0.0, 1.0, 6).into());
    let grid = Grid {
        x,
        y: vec![0.0].into(),
        depth,
        top: vec![0.0; 11].into(),
        ground: Surface::flat(0.0),
    };
    Velocity::new(grid, Frame::default(), vec![1000.0; 66])
}

fn one_pick(elevation: f64) -> Survey {
    Survey {
        picks: Table::new().with("t", vec![1.0]).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: vec![0.0, 0.0, elevation].into(),
        receivers: vec![1.0, 0.0, elevation].into(),
        phases: vec![0].into(),
        ground: Surface::flat(elevation),
        ground_is_measured: false,
    }
}

#[test]
fn both_estimates_recover_a_constant_gradient() {
    let velocity = |depth: f64| 500.0 + 40.0 * depth;
    let time = |r: f64, [a, b]: [f64; 2]| {
        (1.0 + 1600.0 * r * r / (2.0 * velocity(a) * velocity(b))).acosh() / 40.0
    };
    let surface: Vec<_> = even_steps(1.0, 1.0, 100)
        .into_iter()
        .map(|x| SurfacePick { offset: x, time: time(x, [0.0; 2]), ends: [0.0, x] })
        .collect();
    let pair = |i: i32| [f64::from(i / 8 * 5), f64::from(i % 8 * 5)];
    let holes: Vec<_> = (0..64)
        .map(pair)
        .map(|ends| (20_f64.hypot(ends[0] - ends[1]), ends))
        .map(|(r, ends)| (r, time(r, ends), ends))
        .collect();
    for profile in [Profile::diving(&surface).0, Profile::gradient(&holes, 40.0)] {
        for depth in [2.0, 10.0, 25.0] {
            assert!(
                (profile.velocity(depth) / velocity(depth) - 1.0).abs() < 0.08,
                "{depth}: {}",
                profile.velocity(depth)
            );
        }
    }
    let uniform = Profile::diving(
        &surface
            .iter()
            .map(|surface_pick| SurfacePick { time: surface_pick.offset / 1000.0, ..*surface_pick })
            .collect::<Vec<_>>(),
    )
    .0;
    assert!([0.0, 40.0].iter().all(|&depth| (uniform.velocity(depth) - 1000.0).abs() < 1e-3));
}

#[test]
fn cells_pass_dot_and_finite_difference_tests() {
    for scale in ["log", "slowness"] {
        let model: Parameterisation =
            run("model.cells", outputs! { "start" => uniform(), "scale" => scale })
                .unwrap()
                .get("model")
                .unwrap();
        dot_test(&model.map.linearise(&model.start).unwrap().1, 1e-12).unwrap();
        let change: Vec<f64> = noise(66, 3).iter().map(|x| 1e-5 * x).collect();
        assert!(derivative_error(&model.map, &model.start, &change).unwrap() < 1e-8);
    }
}

#[test]
fn regions_fix_and_bound_their_nodes() {
    let cells = |regions| {
        run(
            "model.cells",
            outputs! { "start" => uniform(), "scale" => "slowness", "regions" => &regions },
        )
    };
    let triangle = json!([{"x": 0, "z": -5}, {"x": 2, "z": -5}, {"x": 0, "z": -3}]);
    let regions =
        json!([{"depth": [0, 1], "velocity": 1500}, {"polygon": triangle, "min_velocity": 2000}]);
    let model: Parameterisation = cells(regions).unwrap().get("model").unwrap();
    let zones = model.blocks[0].zones.clone().unwrap();
    assert_eq!([1, 2].map(|zone| zones.iter().filter(|&&of| of == zone).count()), [22, 6]);
    assert_eq!(
        [model.lower[0], model.upper[0], model.start[5]],
        [1.0 / 1500.0, 1.0 / 1500.0, 1.0 / 2000.0]
    );
    assert!(
        cells(json!([{"x": [50, 60]}])).unwrap_err().to_string().contains("region 1 holds no node")
    );
}

#[test]
fn a_supplied_model_may_have_air_but_no_holes() {
    let supplied = |values: [f64; 8], elevation: f64| {
        let axes = vec![Axis::new("x", "m", 0.0, 1.0), Axis::new("z", "m", -10.0, 1.0)];
        let array = Sampled {
            values: Array::from(values.to_vec()).reshaped(&[2, 4]).unwrap(),
            axes,
            label: String::new(),
            unit: String::new(),
        };
        run("model.supplied", outputs! { "array" => array, "survey" => one_pick(elevation) })
    };
    let model: Velocity = supplied([0.0, 500.0, 600.0, 700.0, f64::NAN, 0.0, 800.0, 900.0], 8.0)
        .unwrap()
        .get("velocity")
        .unwrap();
    assert_eq!((&model.grid.ground.z[..], model.values[4].round()), (&[9.0, 8.0][..], 720.0));
    let holed = supplied([500.0, 0.0, 600.0, 700.0, 800.0, 800.0, 800.0, 900.0], 8.0);
    assert!(holed.unwrap_err().to_string().contains("x = 0 m, depth -9 m"));
    assert!(supplied([1.5; 8], 8.0).unwrap_err().to_string().contains("velocity_unit"));
}

/// 1000 m/s at the array's origin, 10 m/s more with each metre of x, and 1 m/s with each of y.
fn placed(frame: Frame, survey: Survey, settings: Record) -> Result<Velocity> {
    let rows = if survey.dimensions == 3 { 41 } else { 1 };
    let value = |node: usize| (1000 + 10 * (node / 2 % 41) + node / 82) as f64;
    let values = (0..rows * 82).map(value).collect::<Array>().reshaped(&[rows, 41, 2])?;
    let array = Sampled::new(values, vec![Axis::new("", "m", 0.0, 1.0); 3], "", "m/s")?;
    let picks = survey.picks.clone().with("sy", vec![0.0])?;
    let arguments = settings.with("array", array).with("survey", Survey { picks, ..survey });
    run("model.supplied", arguments.with("placement", Placement { frame: Some(frame) }))?
        .get("velocity")
}

const ON_MAP: Frame = Frame { origin_x: 5e5, origin_y: 4e6, rotation: 0.6 };

#[test]
fn a_supplied_section_keeps_its_place_under_a_part_of_its_line() {
    let line = |along: f64, across: f64, turn: f64| {
        let [origin_x, origin_y, _] = ON_MAP.to_user([along, across, 0.0]);
        let frame = Frame { origin_x, origin_y, rotation: ON_MAP.rotation + turn };
        Survey { frame, ..one_pick(0.0) }
    };
    for (turn, expected) in [(0.0, 1250.0), (-std::f64::consts::PI, 1230.0)] {
        let model = placed(ON_MAP, line(24.0, 0.0, turn), Record::new()).unwrap();
        assert!((model.interpolator()([1.0, 0.0, 0.0]) - expected).abs() < 1e-3);
    }
    for elsewhere in [line(24.0, 30.0, 0.0), line(24.0, 0.0, 1.0)] {
        let refusal = placed(ON_MAP, elsewhere.clone(), Record::new()).unwrap_err();
        assert!(refusal.to_string().contains("`on_map: false`"), "{refusal}");
        let model = placed(ON_MAP, elsewhere, outputs! { "on_map" => false }).unwrap();
        assert_eq!((model.grid.x[0], model.values[0]), (0.0, 1000.0));
    }
}

#[test]
fn a_supplied_volume_keeps_its_place_when_shifted_or_turned() {
    for frame in [ON_MAP, Frame { rotation: 0.0, ..ON_MAP }] {
        let volume = |far: f64| Survey {
            dimensions: 3,
            sources: frame.to_user([5.0, 30.0, 0.0]).to_vec().into(),
            receivers: frame.to_user([far, 8.0, 0.0]).to_vec().into(),
            ..one_pick(0.0)
        };
        let velocity_at = placed(frame, volume(33.0), Record::new()).unwrap().interpolator();
        assert!((velocity_at(volume(33.0).source(0)) - 1080.0).abs() < 0.1);
        assert!((velocity_at(volume(33.0).receiver(0)) - 1338.0).abs() < 0.1);
        assert!(frame.rotation == 0.0 || placed(frame, volume(45.0), Record::new()).is_err());
    }
}
