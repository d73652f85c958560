use crate::canonical::Symmetry;
use crate::p_norm::PNorm;
use crate::parameters::{Body, BodyModel, Layout};
use tomoflow_geo::{Frame, Grid, Surface, Survey, distance, even_steps};
use tomoflow_sdk::inverse::{Observations, Parameterisation};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test};

/// 100 m on a side, under level ground at 0.
fn grid(step: f64, is_3d: bool) -> Grid {
    let axis: Array = even_steps(0.0, step, (100.0 / step) as usize + 1).into();
    let y = if is_3d { axis.clone() } else { vec![0.0].into() };
    let top = vec![0.0; axis.len() * y.len()].into();
    Grid { x: axis.clone(), y, depth: axis, top, ground: Surface::flat(0.0) }
}

/// Straight crosshole rays, each with the velocity for the depth of its middle.
fn picks(velocity: impl Fn(f64) -> f64) -> (Survey, Observations) {
    let ends = |pick: i32| {
        [[0.0, 0.0, -10.0 * f64::from(pick / 11)], [100.0, 0.0, -10.0 * f64::from(pick % 11)]]
    };
    let time = |[from, to]: [[f64; 3]; 2]| distance(from, to) / velocity(-0.5 * (from[2] + to[2]));
    let times: Array = (0..121).map(ends).map(time).collect();
    let survey = Survey {
        picks: Table::new().with("t", times.clone()).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: (0..121).flat_map(|pick| ends(pick)[0]).collect(),
        receivers: (0..121).flat_map(|pick| ends(pick)[1]).collect(),
        phases: vec![0; 121].into(),
        ground: Surface::flat(0.0),
        ground_is_measured: false,
    };
    let data = Observations {
        values: times,
        errors: vec![1e-4; 121].into(),
        used: vec![1; 121].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    (survey, data)
}

fn models(grid: &Grid, velocity: impl Fn(f64) -> f64, settings: Record) -> Result<Record> {
    let (survey, data) = picks(velocity);
    let arguments =
        settings.with("survey", survey).with("observations", data).with("grid", grid.clone());
    TestHost::new().run(&crate::plugin(), "model.bodies", arguments)
}

fn model(grid: &Grid, bodies: &str) -> Parameterisation {
    models(grid, |_| 2000.0, outputs! { "bodies" => bodies }).unwrap().get("model").unwrap()
}

fn body_model(bodies: &[Body]) -> BodyModel {
    BodyModel { background: [2000.0, 0.7, -0.4, 1.5], bodies: bodies.to_vec() }
}

fn velocities(grid: &Grid, body_model: &BodyModel) -> Vec<f64> {
    let count = body_model.bodies.len();
    let slowness =
        model(grid, &count.to_string()).map.evaluate(&Layout::new(grid, count).pack(body_model));
    slowness.unwrap().into_iter().map(f64::recip).collect()
}

const SOFT: Body = [500.0, 41.3, 55.1, -38.7, 25.2, 17.0, 12.9, 3.3, 0.4, 25.0, -35.0];
const SHARP: Body = [-300.0, 67.7, 31.9, -71.2, 9.4, 14.0, 21.3, 1.4, 0.0, -70.0, 20.0];

#[test]
fn the_table_gives_the_norm() {
    for power in [0.7, 2.0, 2.3, 5.0, 12.0, 40.0] {
        for a in (0..=200).map(|step| f64::from(step) / 97.0) {
            let exact = (a.powf(power) + 1.0).powf(power.recip());
            assert!((PNorm::new(power).of(-a, 1.0) / exact - 1.0).abs() < 1e-6, "{power} {a}");
        }
    }
}

#[test]
fn away_from_its_boundary_a_body_follows_the_paper() {
    let (grid, (sin, cos)) = (grid(1.0, false), 25_f64.to_radians().sin_cos());
    for (node, found) in velocities(&grid, &body_model(&[SOFT])).into_iter().enumerate() {
        let [x, _, z] = grid.position(node);
        let (dx, down) = (x - 41.3, -z - 38.7);
        let (along, across) = ((dx * cos - down * sin) / 25.2, (dx * sin + down * cos) / 12.9);
        let past = (along.abs().powf(3.3) + across.abs().powf(3.3)).powf(1.0 / 3.3) - 1.0;
        let paper = 2000.0
            + 0.7 * (x - 50.0)
            + 1.5 * (-z - 50.0)
            + 500.0 / (1.0 + (past.max(0.0) / 0.4).powi(2));
        assert!((found - paper).abs() < if past.abs() > 0.04 { 1e-3 } else { 3.0 });
    }
}

#[test]
fn a_sharp_ellipse_or_ellipsoid_has_its_size_on_a_coarse_grid() {
    let body = [1.0, 48.3, 51.0, -52.6, 30.0, 20.0, 12.0, 2.0, 0.0, 30.0, 40.0];
    for (is_3d, size) in [(false, 30.0 * 12.0 / 4.0), (true, 4.0 / 3.0 * 30.0 * 20.0 * 12.0 / 8.0)]
    {
        let all = velocities(
            &grid(2.0, is_3d),
            &BodyModel { background: [1e3, 0.0, 0.0, 0.0], bodies: vec![body] },
        );
        let cells: f64 = all.iter().map(|velocity| velocity - 1e3).sum();
        assert!((cells / (std::f64::consts::PI * size) - 1.0).abs() < 0.01, "{cells}");
    }
}

#[test]
fn in_3d_the_long_axis_follows_its_bearing_and_rise() {
    let grid = grid(5.0, true);
    let needle = [500.0, 50.0, 50.0, -50.0, 45.0, 6.0, 6.0, 2.0, 0.0, 45.0, 90.0];
    let all =
        velocities(&grid, &BodyModel { background: [1e3, 0.0, 0.0, 0.0], bodies: vec![needle] });
    let points = [[50.0, 70.0, -30.0], [50.0, 70.0, -70.0], [70.0, 50.0, -30.0]];
    assert_eq!(points.map(|point| grid.sampler().sample(&all, point).round()), [1500.0, 1e3, 1e3]);
    let names: Vec<String> = model(&grid, "1").blocks.into_iter().map(|block| block.name).collect();
    assert!(
        ["gradient_y", "y_1", "ry_1", "azimuth_1"]
            .iter()
            .all(|name| names.contains(&(*name).into()))
    );
}

#[test]
fn each_derivative_agrees_with_finite_differences() {
    for grid in [grid(2.5, false), grid(5.0, true)] {
        let (map, point) =
            (model(&grid, "2").map, Layout::new(&grid, 2).pack(&body_model(&[SOFT, SHARP])));
        dot_test(&map.linearise(&point).unwrap().1, 1e-12).unwrap();
        for at in 0..point.len() {
            let change: Vec<f64> =
                (0..point.len()).map(|one| 1e-6 * f64::from(one == at)).collect();
            let error = derivative_error(&map, &point, &change).unwrap();
            assert!(error < 1e-4, "unknown {at} in {}-D: {error}", grid.dimensions());
        }
    }
}

#[test]
fn overlapping_slow_bodies_leave_a_positive_velocity() {
    let mut cavity = SOFT;
    cavity[0] = -1500.0;
    assert!(
        velocities(&grid(5.0, false), &body_model(&[cavity; 2]))
            .iter()
            .all(|&velocity| velocity > 39.0)
    );
}

fn symmetry(model: &Parameterisation, layout: &Layout) -> Symmetry {
    Symmetry { lower: layout.unpack(&model.lower), upper: layout.unpack(&model.upper) }
}

#[test]
fn equal_models_take_one_form() {
    for grid in [grid(5.0, false), grid(10.0, true)] {
        let layout = Layout::new(&grid, 2);
        let (mut turned, symmetry) = (SOFT, symmetry(&model(&grid, "2"), &layout));
        turned.swap(4, 6);
        (turned[9], turned[10]) = if grid.dimensions() == 3 { (65.0, 145.0) } else { (-65.0, 0.0) };
        let [one, other] = [[SOFT, SHARP], [SHARP, turned]]
            .map(|bodies| layout.unpack(&layout.pack(&body_model(&bodies))));
        let standard = symmetry.standard(&other);
        assert_eq!((standard.bodies[0], standard.bodies[1][4]), (one.bodies[0], 21.3));
        assert_eq!(symmetry.aligned(&other, &one), one);
        let pairs = velocities(&grid, &standard).into_iter().zip(velocities(&grid, &other));
        assert!(pairs.into_iter().all(|(one, other)| (one - other).abs() < 1e-3));
    }
}

#[test]
fn bounds_that_are_set_hold_in_every_form() {
    let grid = grid(5.0, false);
    let bounds =
        vec![outputs! { "depth" => vec![60.0, 80.0], "angle" => vec![-70.0] }, Record::new()];
    let all = models(&grid, |_| 2000.0, outputs! { "bodies" => "2", "bounds" => bounds }).unwrap();
    for name in ["model", "plain", "coarse", "compact"] {
        let model: Parameterisation = all.get(name).unwrap();
        assert_eq!(
            [5, 10].map(|at| [model.lower[at], model.upper[at]]),
            [[-80.0, -60.0], [-70.0; 2]]
        );
    }
    let found = body_model(&[SHARP, SOFT]);
    assert_eq!(
        symmetry(&all.get("model").unwrap(), &Layout::new(&grid, 2)).standard(&found),
        found
    );
}

#[test]
fn the_first_search_finds_the_background_past_a_large_body() {
    let grid = grid(5.0, false);
    for gradient in [0.0, 4.0] {
        let velocity = |depth: f64| {
            3000.0 + gradient * (depth - 50.0) + (400.0 - 20.0 * (depth - 45.0).abs()).max(0.0)
        };
        let all = models(&grid, velocity, Record::new()).unwrap();
        let [compact, plain]: [Parameterisation; 2] =
            ["compact", "plain"].map(|name| all.get(name).unwrap());
        assert!(
            (compact.start[0] - 3000.0).abs() < 1.0 && (compact.start[2] - gradient).abs() < 0.01
        );
        assert_eq!(plain.lower[2] < plain.upper[2], gradient > 0.0);
    }
}

#[test]
fn the_count_is_the_fewest_that_fit_or_else_that_matter() {
    let count = |misfits: [f64; 4], assumed: bool| -> f64 {
        let table = |(bodies, misfit): (i32, f64)| {
            let table = Table::new().with("bodies", vec![f64::from(bodies); 2]).unwrap();
            let table = table.with("unknowns", vec![f64::from(3 + 8 * bodies); 2]).unwrap();
            table.with("misfit", vec![99.0, misfit]).unwrap()
        };
        let data = Observations { errors_are_assumed: Some(assumed), ..picks(|_| 2000.0).1 };
        let arguments = outputs! { "runs" => (0..).zip(misfits).map(table).collect::<Vec<_>>(), "observations" => data };
        TestHost::new()
            .run(&crate::plugin(), "anomaly.count", arguments)
            .unwrap()
            .get("count")
            .unwrap()
    };
    assert_eq!(count([9.0, 1.1, 0.5, 0.4], false), 1.0);
    assert_eq!(count([1.2, 0.9, 0.8, 0.7], false), 0.0);
    assert_eq!(count([90.0, 30.0, 4.0, 3.8], false), 2.0);
    assert_eq!(count([0.9, 0.1, 0.09, 0.085], true), 1.0);
}
