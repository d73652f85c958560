use super::*;
use tomoflow_rays::anisotropy::{Symmetry, Thomsen};
use tomoflow_sdk::inverse::{Observations, Parameterisation, Regulariser};

fn anisotropic(survey: &Survey, grid: &Grid, symmetry: &str) -> MapHandle {
    operator("forward.eikonal", survey, grid, outputs! { "symmetry" => symmetry }).unwrap()
}

/// The slowness, and then these constant fields.
fn model(grid: &Grid, velocity: impl Fn(Point) -> f64, fields: &[f64]) -> Vec<f64> {
    let fields = fields.iter().flat_map(|&value| vec![value; grid.nodes()]);
    slowness(grid, velocity).into_iter().chain(fields).collect()
}

fn scattered() -> Survey {
    let receivers: Vec<_> = (0..=20)
        .flat_map(|i| {
            [[5.0 * f64::from(i), 0.0], [100.0, 2.9 * f64::from(i)], [37.1, 30.0 + f64::from(i)]]
        })
        .collect();
    survey(&[[0.0, 0.5], [33.3, 41.5], [50.5, 0.0], [99.0, 60.0]], &receivers)
}

#[test]
fn uniform_rock_gives_the_times_of_straight_rays() {
    let (survey, rocks) = (
        scattered(),
        [[0.3, -0.1, 0.0], [0.25, 0.05, 35.0], [-0.15, 0.1, -60.0], [0.8, 0.3, 80.0]],
    );
    for grid in [rectangle([101, 61], [1.0, 1.0]), rectangle([51, 121], [2.0, 0.5])] {
        for fields @ [epsilon, delta, tilt] in rocks {
            let (forward, model) =
                (anisotropic(&survey, &grid, "tti"), model(&grid, |_| 1000.0, &fields));
            let rock = Thomsen { epsilon, delta, tilt };
            let exact = |from, to| distance(from, to) * rock.between(from, to).slowness / 1000.0;
            let error = worst_error(&survey, &forward.evaluate(&model).unwrap(), exact);
            assert!(error < 1e-3 && rays(&forward, &model).failed == 0, "{rock:?}: {error}");
        }
    }
}

#[test]
fn a_tilted_ellipse_in_a_gradient_matches_its_closed_form() {
    let (survey, grid) = (
        survey(&[[10.0, 30.0], [33.3, 41.5]], &[[90.0, 10.0], [85.0, 50.0], [40.0, 5.0]]),
        rectangle([101, 81], [1.0, 1.0]),
    );
    let (sin, cos) = 25_f64.to_radians().sin_cos();
    // Along the beds, shrunk until the rock is isotropic, and across them.
    let turned = |[x, _, z]: Point| [(x * cos - z * sin) / 1.5_f64.sqrt(), 0.0, -z * cos - x * sin];
    let velocity = |point| 1500.0 + 15.0 * turned(point)[2];
    let exact = |from, to| {
        let span = 15.0 * distance(turned(from), turned(to));
        (1.0 + span * span / (2.0 * velocity(from) * velocity(to))).acosh() / 15.0
    };
    let times =
        anisotropic(&survey, &grid, "tti").evaluate(&model(&grid, velocity, &[0.25, 0.25, 25.0]));
    let error = worst_error(&survey, &times.unwrap(), exact);
    assert!(error < 2e-4, "{error}");
}

#[test]
fn a_head_wave_runs_at_the_speed_along_the_beds() {
    let receivers: Vec<_> = (1..=20).map(|i| [5.0 * f64::from(i), 0.0]).collect();
    let (survey, grid) = (survey(&[[0.0, 0.0]], &receivers), rectangle([501, 101], [0.2, 0.2]));
    let model = model(&grid, |point| if -point[2] < 10.1 { 500.0 } else { 2000.0 }, &[0.22]);
    let delay = 2.0 * 10.1 * (500_f64.powi(-2) - 2000_f64.powi(-2)).sqrt();
    let exact = |from, to| (distance(from, to) / 600.0).min(distance(from, to) / 2400.0 + delay);
    let error = worst_error(
        &survey,
        &anisotropic(&survey, &grid, "elliptical").evaluate(&model).unwrap(),
        exact,
    );
    assert!(error < 5e-3, "{error}");
}

#[test]
fn a_volume_is_alike_at_every_azimuth_and_takes_no_tilt() {
    let (mut grid, mut survey) =
        (rectangle([21, 21], [1.0, 1.0]), survey(&[[3.3, 4.5]], &[[19.0, 17.0]; 9]));
    (grid.y, grid.top) = (grid.x.clone(), vec![0.0; 21 * 21].into());
    survey.dimensions = 3;
    survey.receivers = (0..9)
        .flat_map(|at| [19.0 - 2.0 * f64::from(at), 2.4 * f64::from(at), -2.0 * f64::from(at)])
        .collect();
    let times =
        anisotropic(&survey, &grid, "vti").evaluate(&model(&grid, |_| 1000.0, &[0.3, 0.05]));
    let rock = Thomsen { epsilon: 0.3, delta: 0.05, tilt: 0.0 };
    let exact = |from, to| distance(from, to) * rock.between(from, to).slowness / 1000.0;
    assert!(worst_error(&survey, &times.unwrap(), exact) < 2e-4);
    let tilted = operator("forward.eikonal", &survey, &grid, outputs! { "symmetry" => "tti" });
    assert!(tilted.unwrap_err().to_string().contains("use `vti`"));
}

#[test]
fn each_field_passes_dot_and_finite_difference_tests() {
    let grid = rectangle([101, 61], [1.0, 1.0]);
    let survey = survey(&[[0.0, 5.0], [0.0, 52.0]], &[[100.0, 8.0], [100.0, 55.0], [45.0, 60.0]]);
    for (count, name) in Symmetry::NAMES.into_iter().enumerate().skip(1) {
        let (forward, at) =
            (anisotropic(&survey, &grid, name), model(&grid, lens, &[0.2, 0.05, 30.0][..count]));
        let (times, jacobian) = forward.linearise(&at).unwrap();
        dot_test(&jacobian, 1e-12).unwrap();
        for (field, size) in [2e-6, 0.004, 0.004, 0.3].into_iter().enumerate().take(count + 1) {
            let mut step = vec![0.0; at.len()];
            let bump = |node: usize| size * (1.0 + 0.5 * (grid.position(node)[0] / 20.0).sin());
            (0..grid.nodes()).for_each(|node| step[field * grid.nodes() + node] = bump(node));
            let moved =
                forward.evaluate(&Vec::from_iter(at.iter().zip(&step).map(|(at, step)| at + step)));
            let actual = tomoflow_sdk::vector::difference(&moved.unwrap(), &times);
            let miss = tomoflow_sdk::vector::difference(&jacobian.forward(&step).unwrap(), &actual);
            let error = tomoflow_sdk::vector::norm(&miss) / tomoflow_sdk::vector::norm(&actual);
            assert!(error < 0.03, "{name}, field {field}: {error}");
        }
    }
}

#[test]
fn given_values_follow_depth_and_only_found_ones_have_a_prior() {
    let (grid, survey) = (rectangle([5, 11], [2.0, 2.0]), survey(&[[0.0, 5.0]], &[[8.0, 9.0]]));
    let data = Observations {
        values: vec![0.01].into(),
        errors: vec![0.001].into(),
        used: vec![1].into(),
        unit: "s".into(),
        error_model: String::new(),
        errors_are_assumed: None,
    };
    let level = |depth: f64, epsilon: f64| outputs! { "depth" => depth, "epsilon" => epsilon };
    let arguments = outputs! {
        "grid" => grid.clone(), "survey" => survey, "observations" => data, "symmetry" => "vti", "thomsen" => "smooth",
        "thomsen_by_depth" => vec![level(4.0, 0.1), level(12.0, 0.3)],
    };
    let made = TestHost::new().run(&crate::plugin(), "model.thomsen", arguments).unwrap();
    let (model, prior): (Parameterisation, Regulariser) =
        (made.get("thomsen").unwrap(), made.get("prior").unwrap());
    let mut unknowns = model.start.to_vec();
    unknowns[2..].fill(0.1);
    let values = model.map.evaluate(&unknowns).unwrap();
    let is_near = |found: f64, expected: f64| (found - expected).abs() < 1e-12;
    assert!(
        [(0, 0.1), (4, 0.2), (10, 0.3)]
            .iter()
            .all(|&(node, epsilon)| is_near(values[node], epsilon))
    );
    assert!(values[grid.nodes()..].iter().all(|&delta| is_near(delta, 0.1)));
    assert_eq!(model.lower[..2], model.upper[..2]);
    // A constant δ costs only its mean, in standard deviations of 0.2.
    assert!(is_near(tomoflow_sdk::vector::norm(&prior.residuals(&unknowns).unwrap()), 0.5));
    dot_test(&prior.operator, 1e-12).unwrap();
}
