use super::*;
use crate::{kolmogorov, section::Section};
use std::f64::consts::{PI, TAU};
use tomoflow_geo::{Grid, Surface};
use tomoflow_sdk::testing::{dot_test, noise};

/// Levels from 0 to 50 that thicken sevenfold.
fn uneven() -> Vec<f64> {
    (0..41).map(|level| 50.0 * (1.05_f64.powi(level) - 1.0) / (1.05_f64.powi(40) - 1.0)).collect()
}

#[test]
fn kolmogorov_finds_the_minimum_phase_factor() {
    // |1 − 2Z|² is also |2 − Z|², and |1 − Z|² vanishes at 0.
    let spectra: [fn(f64) -> f64; 2] = [|at| 5.0 - 4.0 * at.cos(), |at| 2.0 - 2.0 * at.cos()];
    for (power, factor) in spectra.into_iter().zip([[2.0, -1.0, 0.0], [1.0, -1.0, 0.0]]) {
        assert!(largest(&minus(&kolmogorov::factorise(power, 4096, 3), &factor)) < 1e-3);
    }
}

#[test]
fn both_forms_are_one_penalty_and_division_undoes_convolution() {
    let (x, levels) = (even_steps(0.0, 4.0, 26), uneven());
    let mut cells = block("slowness", 3, &[&x, &levels]);
    let count = cells.range().len();
    cells.zones = Some(
        tabulate(&x, &levels, |x, v| f64::from(x > 60.0 && v > 9.0))
            .iter()
            .map(|&zone| zone as u32)
            .collect(),
    );
    cells.stiffness = Some(tabulate(&x, &levels, |_, v| 1.0 + v).into());
    let zones = cells.zones.clone().unwrap();
    let model = unknowns(vec![block("reflector", 0, &[&x[..3]]), cells], noise(count + 5, 3));
    let (dips, probe) = (array([100.0, 50.0], "m", |x, _| (x / 9.0).sin()), noise(count + 5, 4));
    for node in [STEERING, LAPLACIAN] {
        let [plain, divided] = ["penalty", "preconditioner"].map(|form| {
            regulariser(
                node,
                outputs! { "model" => model.clone(), "dips" => dips.clone(), "form" => form },
            )
        });
        assert!(plain.inverse.is_none());
        assert!((penalty(&plain, &probe) / penalty(&divided, &probe) - 1.0).abs() < 1e-10);
        let inverse = divided.inverse.unwrap();
        for operator in [&plain.operator, &divided.operator, &inverse] {
            dot_test(operator, 1e-11).unwrap();
        }
        let back = inverse.forward(&divided.operator.forward(&probe).unwrap()).unwrap();
        assert!(largest(&minus(&back, &probe)) < 1e-9);
        // Nothing passes into another zone or block.
        let inside = |at: usize| (3..count + 3).contains(&at) && zones[at - 3] == 1;
        let source: Vec<f64> = (0..probe.len()).map(|at| f64::from(inside(at))).collect();
        let spread = inverse.forward(&inverse.adjoint(&source).unwrap()).unwrap();
        assert!((0..probe.len()).all(|at| (spread[at] != 0.0) == inside(at)), "{node}");
    }
}

#[test]
fn a_curve_beside_the_section_pays_for_its_curvature() {
    let (x, levels) = (even_steps(0.0, 10.0, 11), even_steps(0.0, 5.0, 4));
    let blocks = vec![block("slowness", 0, &[&x, &levels]), block("curve", 44, &[&x, &[40.0]])];
    let model = unknowns(blocks, vec![0.0; 55]);
    for form in ["penalty", "preconditioner"] {
        let found = regulariser(STEERING, outputs! { "model" => model.clone(), "form" => form });
        let cost = |curve: fn(usize) -> f64| {
            penalty(&found, &[vec![0.0; 44], (0..11).map(curve).collect()].concat())
        };
        // Both curves have a mean square of 1. With ℓ as long as a step, ℓ² m″ of the second is
        // ±4 at each of the 9 inner points.
        assert!((cost(|_| 1.0) - 1.0).abs() < 1e-9);
        assert!((cost(|at| if at % 2 == 0 { 1.0 } else { -1.0 }) - 1.0 - 0.9 * 16.0).abs() < 1e-9);
    }
}

#[test]
fn division_stays_bounded_for_dips_to_70_degrees() {
    let steep = 70_f64.to_radians().tan();
    let fields: [&dyn Fn(f64, f64) -> f64; 6] = [
        &|_, _| steep,
        &|_, _| -steep,
        &|x, _| steep * (50.0 - x).signum(),
        &|_, v| steep * (25.0 - v).signum(),
        &|x, v| steep * (x / 7.0 + v / 3.0).sin(),
        &|x, v| steep * noise(1, (1e3 * x + 7.0 * v) as u64)[0],
    ];
    for (columns, levels) in
        [(51, even_steps(0.0, 2.0, 26)), (201, even_steps(0.0, 5.0, 11)), (21, uneven())]
    {
        let model =
            section(&even_steps(0.0, 100.0 / (columns - 1) as f64, columns), &levels, |_, _| 0.0);
        let count = model.start.len();
        let cells = Section::new(model.blocks[0].clone(), 1.0, 1.0);
        let areas: Vec<f64> = (0..count).map(|sample| cells.area(sample)).collect();
        // The damping of 1 promises ∫ (A⁻¹ y)² ≤ |y|². Power iteration finds the worst y.
        let gain = |node: &str, dip: &dyn Fn(f64, f64) -> f64, elongation: f64| {
            let dips = array([100.0, 50.0], "m", dip);
            let arguments =
                outputs! { "model" => model.clone(), "dips" => dips, "elongation" => elongation };
            let (inverse, mut y) = (regulariser(node, arguments).inverse.unwrap(), noise(count, 5));
            let mut gain = 0.0;
            for _ in 0..10 {
                let x = inverse.forward(&y).unwrap();
                let weighed: Vec<f64> = x.iter().zip(&areas).map(|(x, area)| x * area).collect();
                let next = inverse.adjoint(&weighed).unwrap();
                (gain, y) = ((energy(&next) / energy(&y)).sqrt(), next);
            }
            gain
        };
        // The stationary factor keeps that promise only roughly, along the edges of wide cells.
        assert!((0.3..4.0).contains(&gain(LAPLACIAN, &|_, _| 0.0, 1.0)));
        for elongation in [1.0, 8.0, 100.0] {
            for (number, dip) in fields.iter().enumerate() {
                let found = gain(STEERING, dip, elongation);
                assert!(
                    (0.9..1.0 + 1e-6).contains(&found),
                    "field {number}, {columns} columns: {found}"
                );
            }
        }
    }
}

#[test]
fn beds_along_the_dips_cost_far_less_than_beds_across_them() {
    let (x, levels) = (even_steps(0.0, 1.0, 101), uneven());
    for degrees in [-70_f64, -25.0, 10.0, 45.0, 70.0] {
        let dip = degrees.to_radians().tan();
        let (model, dips) =
            (section(&x, &levels, |_, _| 0.0), array([100.0, 50.0], "m", |_, _| dip));
        let steer = regulariser(
            STEERING,
            outputs! { "model" => model, "dips" => dips, "elongation" => 30.0 },
        );
        let cost = |dip: f64| {
            penalty(&steer, &tabulate(&x, &levels, |x, v| (TAU * (v - dip * x) / 25.0).sin()))
        };
        assert!(cost(dip) < 0.02 * cost(-dip), "{degrees}°: {}", cost(dip) / cost(-dip));
    }
}

#[test]
fn with_no_dip_both_measure_the_squared_gradient() {
    let even = |step: f64, end: f64| even_steps(0.0, step, (end / step) as usize + 1);
    for (step, levels) in
        [(1.0, even(1.0, 50.0)), (2.0, even(0.5, 50.0)), (0.5, even(2.0, 50.0)), (2.0, uneven())]
    {
        let x = even(step, 100.0);
        let model = section(&x, &levels, |_, _| 0.0);
        // The stationary factor is right inside a section, but too stiff along its edges.
        for (node, on_edges) in [(STEERING, 0.03), (LAPLACIAN, 0.5)] {
            let smooth =
                regulariser(node, outputs! { "model" => model.clone(), "elongation" => 1.0 });
            let bump =
                tabulate(&x, &levels, |x, v| (-(x - 50.0).hypot(v - 25.0).powi(2) / 72.0).exp());
            let ratio = penalty(&smooth, &bump) / (PI * (1.0 + 36.0 / 5000.0));

            assert!((ratio - 1.0).abs() < 0.02, "{node}, {step}: {ratio}");
            for [along, down] in [[2.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
                let (kx, kv) = (TAU * along / 100.0, TAU * down / 50.0);
                let wave = tabulate(&x, &levels, |x, v| (kx * x).cos() * (kv * v).cos());
                let mean_square = if along * down > 0.0 { 0.25 } else { 0.5 };
                let ratio =
                    penalty(&smooth, &wave) / ((5000.0 * (kx * kx + kv * kv) + 1.0) * mean_square);
                assert!((ratio - 1.0).abs() < on_edges, "{node}, {step}, {along}, {down}: {ratio}");
            }
        }
    }
}

#[test]
fn a_mirrored_section_has_the_same_steering_penalty() {
    let (x, levels) = (even_steps(0.0, 4.0, 26), uneven());
    let [plain, mirrored] = [1.0, -1.0].map(|sign: f64| {
        let dips =
            array([100.0, 50.0], "m", |x, v| sign * (sign * (x - 50.0) / 20.0 + v / 9.0).sin());
        let steer = regulariser(
            STEERING,
            outputs! { "model" => section(&x, &levels, |_, _| 0.0), "dips" => dips },
        );
        penalty(&steer, &tabulate(&x, &levels, |x, v| (sign * (x - 50.0) / 7.0 - v / 5.0).cos()))
    });
    assert!((plain / mirrored - 1.0).abs() < 1e-9);
}

#[test]
fn the_start_itself_is_smoothed_where_rays_pass_and_a_constant_is_kept() {
    let (x, levels) = (even_steps(0.0, 2.0, 51), even_steps(0.0, 1.0, 51));
    let rough = section(&x, &levels, |x, _| 7.0 + (x / 3.0).sin());
    let mut shallow = SparseRows::new(rough.start.len());
    shallow.push(tabulate(&x, &levels, |_, v| f64::from(v < 20.0)).into_iter().enumerate());
    let forward = MapHandle::new(Linear(shallow.finish().into()));
    for node in [STEERING, LAPLACIAN] {
        let pull = |arguments: Record| regulariser(node, arguments).reference.unwrap();
        let level = section(&x, &levels, |_, _| 7.0);
        assert!(largest(&minus(&pull(outputs! { "model" => level.clone() }), &level.start)) < 1e-9);
        assert_eq!(pull(outputs! { "model" => rough.clone(), "of" => "change" }), rough.start);
        let masked = pull(outputs! { "model" => rough.clone(), "forward" => forward.clone() });
        let left_at = |level: usize| {
            let steps = |all: &[f64]| -> Vec<f64> {
                (5..45).map(|at| all[at * 51 + 51 + level] - all[at * 51 + level]).collect()
            };
            (energy(&steps(&masked)) / energy(&steps(&rough.start))).sqrt()
        };
        assert!(left_at(5) < 0.1 && left_at(45) > 0.95, "{node}: {}, {}", left_at(5), left_at(45));
    }
}

#[test]
fn dips_in_time_or_under_a_sloping_top_give_the_same_filters() {
    let (x, levels) = (even_steps(0.0, 4.0, 26), uneven());
    let probe = noise(x.len() * levels.len(), 6);
    let cost = |arguments: Record| penalty(&regulariser(STEERING, arguments), &probe);
    let (model, dips) = (section(&x, &levels, |_, _| 0.0), array([100.0, 50.0], "m", |_, _| 0.3));
    let plain = cost(outputs! { "model" => model.clone(), "dips" => dips });
    let times: Vec<f64> = levels.iter().map(|depth| depth / 1000.0).collect();
    let dips = array([100.0, 0.05], "s", |_, _| 0.0003);
    let in_time = section(&x, &times, |_, _| 0.0);
    let timed =
        cost(outputs! { "model" => in_time, "dips" => dips.clone(), "anisotropy" => 1000.0 });
    assert_refused(
        STEERING,
        outputs! { "model" => model.clone(), "dips" => dips },
        "dips are in time",
    );
    // Level beds sink below a top that rises.
    let grid = Grid {
        top: x.iter().map(|x| 0.3 * x).collect(),
        x: x.into(),
        y: vec![0.0].into(),
        depth: levels.into(),
        ground: Surface::profile(&[(0.0, 0.0), (100.0, 30.0)]),
    };
    let under = |dips: Sampled| {
        cost(outputs! { "model" => model.clone(), "dips" => dips, "grid" => grid.clone() })
    };
    let hanging = under(array([100.0, 50.0], "m", |_, _| 0.0));
    assert!((timed / plain - 1.0).abs() < 1e-9 && (hanging / plain - 1.0).abs() < 1e-9);
    let ground =
        run("dips.topography", outputs! { "grid" => grid.clone() }).unwrap().get("dips").unwrap();
    assert!(
        (under(ground) / cost(outputs! { "model" => model.clone(), "elongation" => 8.0 }) - 1.0)
            .abs()
            < 1e-9
    );
}

#[test]
fn volumes_oversize_sections_and_misplaced_dips_are_refused() {
    let (axis, long) = (even_steps(0.0, 1.0, 3), even_steps(0.0, 1.0, 8000));
    for node in [STEERING, LAPLACIAN] {
        let volume = unknowns(vec![block("slowness", 0, &[&axis, &axis, &axis])], vec![0.0; 27]);
        assert_refused(node, outputs! { "model" => volume }, "is 3-D");
        let line = unknowns(vec![block("layers", 0, &[&axis])], vec![0.0; 3]);
        assert_refused(node, outputs! { "model" => line }, "no block that is a section");
        assert_refused(node, outputs! { "model" => section(&axis, &long, |_, _| 0.0) }, "too many");
    }
    let model = section(&even_steps(500.0, 1.0, 3), &axis, |_, _| 0.0);
    for (dip, words) in [(0.0, "same coordinates"), (f64::NAN, "not a finite number")] {
        let dips = array([100.0, 50.0], "m", |_, _| dip);
        assert_refused(STEERING, outputs! { "model" => model.clone(), "dips" => dips }, words);
    }
}
