//! Forward times against closed forms and symmetries.

use super::results::{assert_close, predict, run, worst_error};
use super::synthetic::{
    Line, Model, Point, distance, diving, gradient, over_a_layer, random, uniform,
};
use crate::support::Sandbox;

const ORDERS: [&str; 2] = ["order=1", "order=2"];

/// On two corners, on the far face, on the bottom and between nodes of [`Model::BASE`].
const AWKWARD: [Point; 6] =
    [[0.0, 0.0], [46.0, -24.0], [46.0, -11.0], [17.5, -24.0], [3.3, -11.2], [30.6, -4.7]];

#[test]
fn a_constant_gradient_matches_its_closed_form_and_better_at_second_order() {
    let sandbox = Sandbox::new();
    Model { nodes: [93, 61], steps: [0.5, 0.5], top: 0.0 }.write(&sandbox, gradient);
    let line = Line::base(|_| 0.0, diving);
    let [first, second] =
        ORDERS.map(|order| worst_error(&predict(&sandbox, &line, &[order]), &line.times()));
    assert!(first < 0.01 && second < 0.002 && second < first, "{first}, {second}");
}

#[test]
fn a_head_wave_matches_its_closed_form() {
    let sandbox = Sandbox::new();
    // The interface lies midway between two levels of nodes.
    let layers = |[_, z]: Point| if z > -5.05 { 500.0 } else { 2000.0 };
    Model { nodes: [461, 81], steps: [0.1, 0.1], top: 0.0 }.write(&sandbox, layers);
    let line =
        Line::base(|_| 0.0, |from, to| over_a_layer(distance(from, to), 5.05, 500.0, 2000.0));
    for order in ORDERS {
        assert_close(&predict(&sandbox, &line, &[order]), &line.times(), 0.005, order);
    }
}

#[test]
fn the_example_matches_its_gradient() {
    let sandbox = Sandbox::new();
    run(&sandbox, "traveltimes", &[]).succeeds();
    let table = sandbox.csv("out/predicted.csv");
    let ends = table.numbers("sx").into_iter().zip(table.numbers("rx"));
    let exact: Vec<f64> = ends.map(|(from, to)| diving([from, 0.0], [to, 0.0])).collect();
    assert_close(&table.numbers("predicted"), &exact, 0.01, "the example");
    assert!(sandbox.read("out/report.html").contains("<svg"));
}

#[test]
fn sources_on_corners_faces_and_between_nodes_give_distance_over_velocity() {
    let (sandbox, line) = (Sandbox::new(), Line::new(&AWKWARD, &AWKWARD, uniform));
    Model::BASE.write(&sandbox, |_| 1000.0);
    for order in ORDERS {
        assert_close(&predict(&sandbox, &line, &[order]), &line.times(), 1e-4, order);
    }
}

#[test]
fn mirror_images_and_swapped_ends_agree() {
    let sandbox = Sandbox::new();
    let lens = |point| 1000.0 + 300.0 * (-(distance(point, [23.0, -12.0]) / 8.0).powi(2)).exp();
    Model::BASE.write(&sandbox, lens);
    let line = Line::new(&AWKWARD, &AWKWARD, uniform);
    let (mut mirrored, mut swapped) = (line.clone(), line.clone());
    mirrored.sensors.iter_mut().for_each(|sensor| sensor[0] = 46.0 - sensor[0]);
    for pick in &mut swapped.picks {
        (pick.source, pick.receiver) = (pick.receiver, pick.source);
    }
    for order in ORDERS {
        let times = predict(&sandbox, &line, &[order]);
        assert!(worst_error(&times, &line.times()) > 0.05, "the lens has no effect");
        assert_close(&predict(&sandbox, &mirrored, &[order]), &times, 1e-4, order);
        assert_close(&predict(&sandbox, &swapped, &[order]), &times, 5e-3, order);
    }
}

#[test]
fn random_cells_give_times_between_the_fastest_and_the_slowest() {
    let line = Line::base(|_| 0.0, uniform);
    for seed in 0..4 {
        let (sandbox, mut next) = (Sandbox::new(), random(seed));
        Model::BASE.write(&sandbox, |_| 100.0 + 5900.0 * next());
        for order in ORDERS {
            for (pick, time) in line.picks.iter().zip(predict(&sandbox, &line, &[order])) {
                let [from, to] = line.ends(pick);
                let velocity = distance(from, to) / time;
                assert!((100.0..=6000.0).contains(&velocity), "seed {seed}, {order}: {velocity}");
            }
            let summary = sandbox.json("out/summary.json");
            let failed = summary["failed_rays"].as_u64().unwrap();
            let warning = format!("{failed} of 115 rays did not reach");
            assert_eq!(summary["warnings"].to_string().contains(&warning), failed > 0, "{summary}");
        }
    }
}
