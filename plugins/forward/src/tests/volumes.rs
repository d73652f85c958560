//! Three dimensions, the sets of vector instructions, and the Jacobian with no matrix.

use super::*;

fn block(counts: [usize; 3], steps: [f64; 3]) -> Grid {
    Grid {
        y: even_steps(0.0, steps[1], counts[1]).into(),
        top: vec![0.0; counts[0] * counts[1]].into(),
        ..rectangle([counts[0], counts[2]], [steps[0], steps[2]])
    }
}

fn areal(sources: &[Point], receivers: &[Point]) -> Survey {
    let pairs =
        || sources.iter().flat_map(|source| receivers.iter().map(move |end| (*source, *end)));
    Survey {
        dimensions: 3,
        sources: pairs().flat_map(|(source, _)| source).collect(),
        receivers: pairs().flat_map(|(_, receiver)| receiver).collect(),
        ..survey(&vec![[0.0; 2]; sources.len()], &vec![[0.0; 2]; receivers.len()])
    }
}

fn scattered() -> (Survey, Grid) {
    let sources = [[0.0, 0.0, 0.0], [100.0, 31.7, -60.0], [43.1, 80.0, -12.4]];
    let receivers =
        [[100.0, 80.0, 0.0], [0.0, 77.7, -41.0], [71.7, 2.9, -3.0], [44.0, 79.0, -12.0]];
    (areal(&sources, &receivers), block([41, 41, 31], [2.5, 2.0, 2.0]))
}

#[test]
fn a_uniform_volume_and_a_gradient_match_their_closed_forms() {
    let (survey, grid) = scattered();
    let velocity = |[x, y, z]: Point| 1000.0 + 0.5 * x - y - 4.0 * z;
    let gradient = 17.25_f64.sqrt();
    let curved = |from, to| {
        let bend = (gradient * distance(from, to)).powi(2) / (2.0 * velocity(from) * velocity(to));
        (1.0 + bend).acosh() / gradient
    };
    for (times, order, tolerance) in [("field", 1, 2e-3), ("field", 2, 3e-4), ("rays", 1, 3e-4)] {
        let forward = eikonal(&survey, &grid, times, order);
        let uniform = forward.evaluate(&vec![1e-3; grid.nodes()]).unwrap();
        let error = worst_error(&survey, &uniform, |from, to| distance(from, to) / 1000.0);
        assert!(error < 1e-4, "uniform, {times}, order {order}: {error}");
        let error =
            worst_error(&survey, &forward.evaluate(&slowness(&grid, velocity)).unwrap(), curved);
        assert!(error < tolerance, "gradient, {times}, order {order}: {error}");
    }
}

#[test]
fn both_forms_of_the_jacobian_pass_dot_and_finite_difference_tests() {
    let plane =
        (survey(&[[0.0, 5.0]], &[[100.0, 8.0], [45.0, 60.0]]), rectangle([101, 61], [1.0, 1.0]));
    for (survey, grid) in [scattered(), plane] {
        let model = slowness(&grid, lens);
        let bump = |[x, y, z]: Point| (x / 17.0).sin() + (y / 29.0).sin() + (z / 13.0).cos();
        let change: Vec<f64> =
            (0..grid.nodes()).map(|node| 0.005 * model[node] * bump(grid.position(node))).collect();
        for form in ["matrix", "paths"] {
            let forward =
                operator("forward.eikonal", &survey, &grid, outputs! { "jacobian" => form })
                    .unwrap();
            let (times, jacobian) = forward.linearise(&model).unwrap();
            assert_eq!(jacobian.matrix().unwrap().is_some(), form == "matrix");
            dot_test(&jacobian, 1e-12).unwrap();
            let mut products = jacobian.forward(&model).unwrap().into_iter().zip(times);
            assert!(products.all(|(product, time)| (product / time - 1.0).abs() < 1e-12));
            let error = derivative_error(&forward, &model, &change).unwrap();
            assert!(error < 0.015, "{form}: {error}");
        }
    }
}

#[test]
fn every_set_of_instructions_gives_the_same_times() {
    let stations: Vec<_> = (0..19).map(|i| [5.3 * f64::from(i), f64::from(i % 7) * 9.0]).collect();
    let plane = (survey(&stations[..11], &stations), rectangle([101, 61], [1.0, 1.0]));
    for (survey, grid) in [scattered(), plane] {
        let model = slowness(&grid, lens);
        for (times, order) in [("field", 1_i64), ("field", 2), ("rays", 1)] {
            let solve = |set: &str| {
                let settings =
                    outputs! { "times" => times, "order" => order, "instructions" => set };
                operator("forward.eikonal", &survey, &grid, settings)?.evaluate(&model)
            };
            let (portable, widest) = (solve("portable").unwrap(), solve("auto").unwrap());
            assert!(
                portable
                    .iter()
                    .zip(&widest)
                    .all(|(left, right)| (left - right).abs() <= 2e-5 * left)
            );
            for set in ["avx512", "avx2"] {
                match solve(set) {
                    Ok(found) => assert_eq!(found, widest, "{set}, {times}"),
                    Err(refusal) => assert!(refusal.to_string().contains("this processor has no")),
                }
            }
        }
    }
}

#[test]
fn no_ray_crosses_the_air_over_a_valley_that_runs_either_way() {
    let (knots, level) = (Array::from(vec![0.0, 50.0, 100.0]), Array::from(vec![0.0]));
    let z = Array::from(vec![0.0, -25.0, 0.0]);
    let along_y = Surface { x: knots.clone(), y: level.clone(), z: z.clone() };
    for (ground, end) in
        [(along_y, [100.0, 30.0, 0.0]), (Surface { x: level, y: knots, z }, [30.0, 100.0, 0.0])]
    {
        let level = Grid { ground: ground.clone(), ..block([41, 41, 21], [2.5, 2.5, 2.0]) };
        let top = (0..41 * 41)
            .map(|column| level.position(column * 21))
            .map(|[x, y, _]| ground.elevation(x, y));
        let (grid, survey) =
            (Grid { top: top.collect(), ..level.clone() }, areal(&[[0.0; 3]], &[end]));
        for node in ["forward.eikonal", "forward.straight"] {
            let (forward, model) =
                (operator(node, &survey, &grid, Record::new()).unwrap(), vec![1e-3; grid.nodes()]);
            let time = forward.evaluate(&model).unwrap()[0];
            assert!((time / 0.111803_f64.hypot(0.03) - 1.0).abs() < 5e-3, "{node}: {time}");
            assert!(
                rays(&forward, &model)
                    .path(0)
                    .iter()
                    .all(|&[x, y, z]| z <= ground.elevation(x, y) + 1e-9)
            );
        }
    }
}

#[test]
fn delays_pass_dot_and_finite_difference_tests_with_and_without_a_matrix() {
    use tomoflow_sdk::inverse::{Observations, Parameterisation};
    let (survey, grid) = scattered();
    let (model, ones) = (slowness(&grid, lens), Array::from(vec![1.0; survey.count()]));
    for form in ["matrix", "paths"] {
        let plain =
            operator("forward.eikonal", &survey, &grid, outputs! { "jacobian" => form }).unwrap();
        let field = tomoflow_sdk::fields::Field::slowness(model.len());
        let unknowns = Parameterisation::unbounded(field, model.clone()).unwrap();
        let (used, unit, error_model) = (vec![1; ones.len()].into(), "s".into(), String::new());
        let data = Observations {
            values: ones.clone(),
            errors: ones.clone(),
            used,
            unit,
            error_model,
            errors_are_assumed: None,
        };
        let ports = outputs! { "survey" => survey.clone(), "forward" => plain, "model" => unknowns, "data" => data };
        let delayed: MapHandle = TestHost::new()
            .run(&crate::plugin(), "forward.delays", ports)
            .unwrap()
            .get("forward")
            .unwrap();
        let at = [&model[..], &[0.001; 7]].concat();
        let change =
            [vec![1e-6; model.len()], noise(7, 1).iter().map(|delay| 1e-4 * delay).collect()]
                .concat();
        dot_test(&delayed.linearise(&at).unwrap().1, 1e-12).unwrap();
        assert!(derivative_error(&delayed, &at, &change).unwrap() < 0.01, "{form}");
    }
}
