mod anisotropy;
mod bent;
mod reflections;
mod volumes;

use tomoflow_geo::{Frame, Grid, Point, Rays, Surface, Survey, distance, even_steps};
use tomoflow_sdk::prelude::*;
use tomoflow_sdk::testing::{TestHost, derivative_error, dot_test, noise};

fn rectangle(counts: [usize; 2], steps: [f64; 2]) -> Grid {
    Grid {
        x: even_steps(0.0, steps[0], counts[0]).into(),
        y: vec![0.0].into(),
        depth: even_steps(0.0, steps[1], counts[1]).into(),
        top: vec![0.0; counts[0]].into(),
        ground: Surface::flat(0.0),
    }
}

/// Every source with every receiver, each given as x and depth.
fn survey(sources: &[[f64; 2]], receivers: &[[f64; 2]]) -> Survey {
    let pairs = || {
        sources.iter().flat_map(|source| receivers.iter().map(move |receiver| (source, receiver)))
    };
    let point = |&[x, depth]: &[f64; 2]| [x, 0.0, -depth];
    Survey {
        picks: Table::new().with("t", vec![1.0; pairs().count()]).unwrap(),
        frame: Frame::default(),
        dimensions: 2,
        sources: pairs().flat_map(|(source, _)| point(source)).collect(),
        receivers: pairs().flat_map(|(_, receiver)| point(receiver)).collect(),
        phases: pairs().map(|_| 0).collect(),
        ground_is_measured: false,
        ground: Surface::flat(0.0),
    }
}

fn operator(node: &str, survey: &Survey, grid: &Grid, settings: Record) -> Result<MapHandle> {
    let arguments = settings.with("survey", survey.clone()).with("grid", grid.clone());
    TestHost::new().run(&crate::plugin(), node, arguments)?.get("forward")
}

fn eikonal(survey: &Survey, grid: &Grid, times: &str, order: i64) -> MapHandle {
    operator("forward.eikonal", survey, grid, outputs! { "times" => times, "order" => order })
        .unwrap()
}

fn slowness(grid: &Grid, velocity: impl Fn(Point) -> f64) -> Vec<f64> {
    (0..grid.nodes()).map(|node| velocity(grid.position(node)).recip()).collect()
}

fn worst_error(survey: &Survey, times: &[f64], exact: impl Fn(Point, Point) -> f64) -> f64 {
    let error =
        |pick: usize| (times[pick] / exact(survey.source(pick), survey.receiver(pick)) - 1.0).abs();
    assert!(times.iter().all(|time| time.is_finite()));
    (0..survey.count()).map(error).fold(0.0, f64::max)
}

fn rays(forward: &MapHandle, slowness: &[f64]) -> Rays {
    forward.call("rays", &Array::from(slowness.to_vec()).into()).unwrap().unwrap().to().unwrap()
}

fn lens([x, _, z]: Point) -> f64 {
    1000.0 - 8.0 * z - 250.0 * (-((x - 50.0).powi(2) + (z + 30.0).powi(2)) / 300.0).exp()
}

#[test]
fn a_uniform_medium_is_exact_for_sources_on_corners_faces_and_between_nodes() {
    let sources = [[0.0, 0.0], [100.0, 60.0], [100.0, 17.3], [33.3, 41.5], [50.5, 0.0]];
    let receivers =
        [[100.0, 0.0], [0.0, 60.0], [71.7, 12.9], [33.9, 41.0], [33.3, 3.0], [2.0, 41.5]];
    let survey = survey(&sources, &receivers);
    for grid in [rectangle([101, 61], [1.0, 1.0]), rectangle([51, 121], [2.0, 0.5])] {
        for (times, order) in [("field", 1), ("field", 2), ("rays", 1)] {
            let found =
                eikonal(&survey, &grid, times, order).evaluate(&vec![1e-3; grid.nodes()]).unwrap();
            let error = worst_error(&survey, &found, |source, receiver| {
                distance(source, receiver) / 1000.0
            });
            assert!(error < 1e-4, "{times}, order {order}: {error}");
        }
    }
}

#[test]
fn a_constant_gradient_matches_its_closed_form() {
    let receivers: Vec<_> = (0..=20)
        .flat_map(|i| [[100.0 * f64::from(i), 0.0], [2000.0, 70.0 * f64::from(i)]])
        .collect();
    let (survey, grid) =
        (survey(&[[1000.0, 500.0], [33.0, 0.0]], &receivers), rectangle([201, 201], [10.0, 10.0]));
    let velocity = |point: Point| 1000.0 - point[2];
    let exact = |from, to| {
        (1.0 + distance(from, to).powi(2) / (2.0 * velocity(from) * velocity(to))).acosh()
    };
    for (times, order, tolerance) in [("field", 1, 1.5e-3), ("field", 2, 5e-5), ("rays", 1, 1e-4)] {
        let found =
            eikonal(&survey, &grid, times, order).evaluate(&slowness(&grid, velocity)).unwrap();
        let error = worst_error(&survey, &found, exact);
        assert!(error < tolerance, "{times}, order {order}: {error}");
    }
}

#[test]
fn a_head_wave_matches_its_closed_form() {
    let receivers: Vec<_> = (1..=20).map(|i| [5.0 * f64::from(i), 0.0]).collect();
    let (survey, grid) = (survey(&[[0.0, 0.0]], &receivers), rectangle([501, 101], [0.2, 0.2]));
    // The interface lies midway between two levels of nodes.
    let (depth, slow, fast): (f64, f64, f64) = (10.1, 500.0, 2000.0);
    let model = slowness(&grid, |point| if -point[2] < depth { slow } else { fast });
    let delay = 2.0 * depth * (slow.powi(-2) - fast.powi(-2)).sqrt();
    let exact = |from, to| (distance(from, to) / slow).min(distance(from, to) / fast + delay);
    for (times, order) in [("field", 1), ("field", 2), ("rays", 1)] {
        let error = worst_error(
            &survey,
            &eikonal(&survey, &grid, times, order).evaluate(&model).unwrap(),
            exact,
        );
        assert!(error < 5e-3, "{times}, order {order}: {error}");
    }
}

#[test]
fn mirror_images_and_swapped_ends_agree() {
    let grid = rectangle([101, 61], [1.0, 1.0]);
    let model = slowness(&grid, lens);
    for times in ["field", "rays"] {
        let time = |source, receiver| {
            eikonal(&survey(&[source], &[receiver]), &grid, times, 2).evaluate(&model).unwrap()[0]
        };
        let direct = time([3.3, 11.2], [92.6, 43.7]);
        assert!((time([96.7, 11.2], [7.4, 43.7]) / direct - 1.0).abs() < 1e-5, "{times}");
        assert!((time([92.6, 43.7], [3.3, 11.2]) / direct - 1.0).abs() < 1e-3, "{times}");
    }
}

#[test]
fn rays_on_edges_and_through_corners_arrive_and_their_rows_give_length_and_time() {
    let grid = rectangle([41, 21], [0.1, 0.2]);
    let survey = survey(
        &[[0.0, 0.0], [0.0, 2.0]],
        &[[4.0, 0.0], [4.0, 2.0], [0.0, 4.0], [2.0, 4.0], [4.0, 4.0]],
    );
    let straight = operator("forward.straight", &survey, &grid, Record::new()).unwrap();
    for forward in [eikonal(&survey, &grid, "rays", 1), straight] {
        for model in [vec![1e-3; grid.nodes()], slowness(&grid, |point| 1000.0 - 100.0 * point[2])]
        {
            let ((times, jacobian), rays) =
                (forward.linearise(&model).unwrap(), rays(&forward, &model));
            let (lengths, products) = (
                jacobian.forward(&vec![1.0; grid.nodes()]).unwrap(),
                jacobian.forward(&model).unwrap(),
            );
            assert_eq!(rays.failed, 0);
            assert_eq!(times, forward.evaluate(&model).unwrap());
            for pick in 0..survey.count() {
                let path = rays.path(pick);
                assert_eq!(
                    (path[0], path[path.len() - 1]),
                    (survey.source(pick), survey.receiver(pick))
                );
                let length: f64 = path.windows(2).map(|pair| distance(pair[0], pair[1])).sum();
                assert!((lengths[pick] / length - 1.0).abs() < 1e-12);
                assert!((products[pick] / times[pick] - 1.0).abs() < 1e-12);
            }
        }
    }
}

#[test]
fn the_jacobians_pass_dot_and_finite_difference_tests() {
    let grid = rectangle([101, 61], [1.0, 1.0]);
    let survey = survey(
        &[[0.0, 5.0], [0.0, 52.0], [20.0, 0.0]],
        &[[100.0, 8.0], [100.0, 55.0], [70.0, 0.0], [45.0, 60.0]],
    );
    let model = slowness(&grid, lens);
    let bump =
        |node: usize| (grid.position(node)[0] / 17.0).sin() + (grid.position(node)[2] / 13.0).cos();
    let change: Vec<f64> = (0..grid.nodes()).map(|node| 0.005 * model[node] * bump(node)).collect();
    let straight = operator("forward.straight", &survey, &grid, Record::new()).unwrap();
    for (forward, tolerance) in [
        (eikonal(&survey, &grid, "rays", 1), 0.01),
        (eikonal(&survey, &grid, "field", 2), 0.02),
        (straight, 1e-9),
    ] {
        dot_test(&forward.linearise(&model).unwrap().1, 1e-12).unwrap();
        let error = derivative_error(&forward, &model, &change).unwrap();
        assert!(error < tolerance, "{error}");
    }
}

#[test]
fn random_cells_give_bounded_times_and_count_failed_rays() {
    let grid = rectangle([47, 25], [1.0, 1.0]);
    let receivers: Vec<_> = (0..24).map(|i| [2.0 * f64::from(i), 0.0]).collect();
    let survey =
        survey(&[[1.0, 0.0], [11.0, 0.0], [23.0, 0.0], [35.5, 20.0], [45.0, 0.0]], &receivers);
    for seed in 0..8 {
        let model: Vec<f64> =
            noise(grid.nodes(), seed).iter().map(|x| (3050.0 + 2950.0 * x).recip()).collect();
        for (times, order) in [("field", 1), ("field", 2), ("rays", 1)] {
            let forward = eikonal(&survey, &grid, times, order);
            for (pick, time) in forward.evaluate(&model).unwrap().into_iter().enumerate() {
                assert!(
                    (100.0..=6000.0).contains(&(survey.offset(pick) / time)),
                    "{times}: {time}"
                );
            }
            assert!(rays(&forward, &model).failed <= survey.count() / 20);
        }
    }
}

#[test]
fn no_ray_crosses_the_air_over_a_valley() {
    let ground = Surface::profile(&[(0.0, 0.0), (50.0, -25.0), (100.0, 0.0)]);
    let rectangular = Grid { ground: ground.clone(), ..rectangle([101, 61], [1.0, 1.0]) };
    let draped = Grid {
        top: rectangular.x.iter().map(|&x| ground.elevation(x, 0.0)).collect(),
        ..rectangular.clone()
    };
    let survey = survey(&[[0.0, 0.0]], &[[100.0, 0.0]]);
    for grid in [rectangular, draped] {
        for node in ["forward.eikonal", "forward.straight"] {
            let (forward, model) =
                (operator(node, &survey, &grid, Record::new()).unwrap(), vec![1e-3; grid.nodes()]);
            let time = forward.evaluate(&model).unwrap()[0];
            assert!((time / 0.111803 - 1.0).abs() < 3e-3, "{node}: {time}");
            assert!(
                rays(&forward, &model)
                    .path(0)
                    .iter()
                    .all(|&[x, _, z]| z <= ground.elevation(x, 0.0) + 1e-9)
            );
        }
    }
}

#[test]
fn a_sensor_outside_the_grid_is_refused_with_both_ranges() {
    let (survey, grid) = (survey(&[[0.0, 0.0]], &[[120.0, 0.0]]), rectangle([101, 61], [1.0, 1.0]));
    let message =
        operator("forward.eikonal", &survey, &grid, Record::new()).unwrap_err().to_string();
    assert!(message.contains("x = 0 to 120 m") && message.contains("x = 0 to 100 m"), "{message}");
}

#[test]
fn a_field_does_not_depend_on_the_other_sources_of_its_batch() {
    let grid = rectangle([47, 25], [1.0, 1.0]);
    let model: Vec<f64> =
        noise(grid.nodes(), 3).iter().map(|x| (2000.0 + 900.0 * x).recip()).collect();
    let stations: Vec<_> = (0..21).map(|i| [2.2 * f64::from(i), f64::from(i % 5)]).collect();
    for times in ["field", "rays"] {
        let solve = |sources| {
            eikonal(&survey(sources, &stations), &grid, times, 1).evaluate(&model).unwrap()
        };
        assert_eq!(solve(&stations)[7 * 21..8 * 21], solve(&stations[7..8]), "{times}");
    }
}

#[test]
fn a_source_midway_between_columns_agrees_with_its_mirror_image() {
    let grid = rectangle([47, 25], [1.0, 1.0]);
    let lens =
        |point| 1000.0 + 300.0 * (-(distance(point, [23.0, 0.0, -12.0]) / 8.0).powi(2)).exp();
    let times = |side: f64| {
        let ends: Vec<_> = (0..40).map(|i| [23.0 + side * (f64::from(i) - 19.7), 24.0]).collect();
        let survey = survey(&[[23.0 + side * 5.5, 24.0], [23.0 + side * 7.6, 4.7]], &ends);
        eikonal(&survey, &grid, "field", 1).evaluate(&slowness(&grid, lens)).unwrap()
    };
    let error = |(left, right): (f64, f64)| (left / right - 1.0).abs();
    let worst = times(-1.0).into_iter().zip(times(1.0)).map(error).fold(0.0, f64::max);
    assert!(worst < 5e-5, "{worst}");
}
