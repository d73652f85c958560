//! Bent rays and their spreading, against closed forms.

use super::{lens, operator, rays, rectangle, slowness, survey, worst_error};
use tomoflow_geo::{Grid, Point, Surface, Survey, distance, even_steps};
use tomoflow_rays::bending::{Medium, Ray};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{derivative_error, dot_test, noise};

fn bent(survey: &Survey, grid: &Grid) -> MapHandle {
    operator("forward.bent", survey, grid, Record::new()).unwrap()
}

fn spreading(forward: &MapHandle, slowness: &[f64]) -> Array {
    forward
        .call("spreading", &Array::from(slowness.to_vec()).into())
        .unwrap()
        .unwrap()
        .to()
        .unwrap()
}

/// In a gradient g: T = acosh(1 + g² r² / (2 v_s v_r)) / g, and L = v_r sinh(g T) / g.
fn check_gradient(survey: &Survey, grid: &Grid, gradient: Point) {
    let velocity = |at: Point| 2000.0 + (0..3).map(|axis| gradient[axis] * at[axis]).sum::<f64>();
    let g = distance([0.0; 3], gradient);
    let time = |from, to| {
        (1.0 + (g * distance(from, to)).powi(2) / (2.0 * velocity(from) * velocity(to))).acosh() / g
    };
    let (forward, model) = (bent(survey, grid), slowness(grid, velocity));
    let errors = [
        worst_error(survey, &forward.evaluate(&model).unwrap(), time),
        worst_error(survey, &spreading(&forward, &model), |from, to| {
            velocity(to) * (g * time(from, to)).sinh() / g
        }),
    ];
    assert!(errors[0] < 4e-5 && errors[1] < 2e-4, "{errors:?}");
}

#[test]
fn times_and_spreading_match_a_gradient_on_any_grid() {
    // With more sources than receivers, the fields start from the receivers.
    let ends = [[4000.0, 0.0], [4000.0, 1000.0], [0.0, 900.0], [130.0, 0.0]];
    let level = rectangle([41, 16], [100.0; 2]);
    check_gradient(&survey(&[[0.0, 0.0]], &ends), &level, [0.0, 0.0, -0.5]);
    check_gradient(&survey(&ends[..2], &[[0.0, 0.0]]), &level, [0.1, 0.0, -0.5]);
    let hill = Vec::from_iter(level.x.iter().map(|&x| (x, 300.0 * (x / 1274.0).sin())));
    let hilly = Grid {
        depth: (0..16).map(|level| 50.0 * f64::from(level) * 1.06_f64.powi(level)).collect(),
        top: hill.iter().map(|point| point.1).collect(),
        ground: Surface::profile(&hill),
        ..level
    };
    check_gradient(&survey(&[[0.0, 0.0]], &ends[..2]), &hilly, [0.1, 0.0, -0.5]);
}

#[test]
fn times_and_spreading_match_an_oblique_gradient_in_a_volume() {
    let grid = Grid {
        y: even_steps(0.0, 200.0, 11).into(),
        top: vec![0.0; 21 * 11].into(),
        ..rectangle([21, 11], [200.0, 150.0])
    };
    let survey = Survey {
        dimensions: 3,
        sources: [100.0, 200.0, 0.0].repeat(2).into(),
        receivers: vec![3900.0, 1500.0, 0.0, 100.0, 1700.0, -800.0].into(),
        ..survey(&[[0.0; 2]], &[[1.0; 2]; 2])
    };
    check_gradient(&survey, &grid, [0.05, 0.15, -0.5]);
}

/// On the axis of the wave guide s² = s₀² (1 − z² / a²), Q∥ = v a sin(x / a), and Q⊥ = v x.
#[test]
fn a_wave_guide_focuses_the_wave() {
    let (grid, survey) =
        (rectangle([101, 61], [2.0, 1.0]), survey(&[[0.0, 30.0]], &[[200.0, 30.0]]));
    let model = slowness(&grid, |[_, _, z]| 1000.0 / (1.0 - ((z + 30.0) / 100.0).powi(2)).sqrt());
    let found = spreading(&bent(&survey, &grid), &model)[0];
    assert!((found / (200.0 * 100.0 * 2_f64.sin()).sqrt() - 1.0).abs() < 1e-3, "{found}");
}

/// L² = (l₁ + l₂) (l₁ + l₂ + 2 κ l₁ l₂ / cos θ), with κ positive on a crest.
#[test]
fn a_curved_reflector_spreads_as_a_mirror_does() {
    let grid = rectangle([41, 16], [100.0; 2]);
    let medium = Medium::new(&grid, &vec![5e-4; grid.nodes()]);
    for (radius, half, exact) in
        [(2000.0, 0.0, 2449.490), (2000.0, 500.0, 2850.439), (-4000.0, 0.0, 1732.051)]
    {
        let mirror = |x: f64| {
            [-1000.0 - (x - 2000.0).powi(2) / (2.0 * radius), (2000.0 - x) / radius, -1.0 / radius]
        };
        let path = [[2000.0 - half, 0.0, 0.0], [2060.0, 0.0, -1000.0], [2000.0 + half, 0.0, 0.0]];
        let ray = Ray::reflected(&medium, &path, 1, &mirror);
        assert!((ray.time - 1000_f64.hypot(half) / 1000.0).abs() < 1e-9, "{}", ray.time);
        assert!((ray.spreading - exact).abs() < 0.01, "{}", ray.spreading);
    }
}

#[test]
fn a_ray_stays_under_a_valley_and_then_has_no_spreading() {
    let ground = Surface::profile(&[(0.0, 0.0), (50.0, -20.0), (100.0, 0.0)]);
    let grid = Grid { ground: ground.clone(), ..rectangle([101, 41], [1.0; 2]) };
    let survey = survey(&[[0.0, 0.0]], &[[100.0, 0.0], [40.0, 16.0]]);
    let (forward, model) = (bent(&survey, &grid), vec![1e-3; grid.nodes()]);
    let time = forward.evaluate(&model).unwrap()[0];
    assert!((time / (2e-3 * 50_f64.hypot(20.0)) - 1.0).abs() < 1e-3, "{time}");
    assert!(
        rays(&forward, &model).path(0).iter().all(|&[x, y, z]| z <= ground.elevation(x, y) + 1e-9)
    );
    let found = spreading(&forward, &model);
    assert!(found[0].is_nan() && (found[1] - 40_f64.hypot(16.0)).abs() < 1e-3, "{found:?}");
}

#[test]
fn a_head_wave_has_no_spreading() {
    let grid = rectangle([101, 31], [5.0; 2]);
    let survey = survey(&[[0.0, 0.0]], &[[400.0, 0.0], [50.0, 0.0]]);
    let model = slowness(&grid, |[_, _, z]| if z > -50.0 { 800.0 } else { 3000.0 });
    let found = spreading(&bent(&survey, &grid), &model);
    assert!(found[0].is_nan() && (found[1] - 50.0).abs() < 0.1, "{found:?}");
}

#[test]
fn the_derivative_matches_differences() {
    let (grid, survey) = (
        rectangle([51, 31], [2.0; 2]),
        survey(&[[0.0, 5.0], [3.0, 50.0]], &[[100.0, 8.0], [97.0, 41.0]]),
    );
    let (forward, model) = (bent(&survey, &grid), slowness(&grid, lens));
    let change = Vec::from_iter(noise(model.len(), 1).iter().map(|value| 1e-8 * (1.0 + value)));
    let error = derivative_error(&forward, &model, &change).unwrap();
    assert!(error < 1e-3, "{error}");
    dot_test(&forward.linearise(&model).unwrap().1, 1e-12).unwrap();
}
