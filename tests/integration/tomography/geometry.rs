//! Topography, and the ways to write down one line.

use super::results::{Cell, assert_close, invert_csv, invert_sgt, predict, run_on};
use super::synthetic::{Line, Model, Point, distance, diving, gradient, random, uniform};
use crate::support::Sandbox;

/// Velocities that differ only through the rounding of their inputs agree this well.
const SAME_MODEL: f64 = 1e-3;

/// A gentle rise, so that a line read upside down is another line.
fn rise(x: f64) -> f64 {
    150.0 + x / 16.0
}

fn raised_line() -> Line {
    let mut line = Line::noisy();
    line.sensors.iter_mut().for_each(|sensor| sensor[1] = rise(sensor[0]));
    line
}

#[test]
fn times_on_a_slope_are_slope_distance_over_velocity() {
    for slope in [0.35, 0.6, 1.0] {
        let (sandbox, line) = (Sandbox::new(), Line::base(|x| slope * x, uniform));
        Model { nodes: [47, 61], top: 47.0, ..Model::BASE }.write(&sandbox, |_| 1000.0);
        assert_close(&predict(&sandbox, &line, &[]), &line.times(), 0.01, &format!("{slope}"));
    }
}

#[test]
fn a_slope_is_inverted_to_its_velocity() {
    for slope in [0.35, 0.6, 1.0] {
        let line = Line::base(|x| slope * x, uniform);
        let found = invert_sgt(&line.sgt(), &[]);
        assert_close(&found.predicted(), &line.times(), 0.01, &format!("{slope}"));
        let error = found.along_rays(|_, cell| (cell.velocity / 1000.0 - 1.0).abs());
        assert!(error < 0.01, "slope {slope}: {error}");
    }
}

#[test]
fn no_ray_crosses_the_air_over_a_valley() {
    let sandbox = Sandbox::new();
    sandbox.write("ground.csv", "x,z\n0,0\n50,-25\n100,0\n");
    Model { nodes: [101, 41], ..Model::BASE }.write(&sandbox, |_| 1000.0);
    let rims = Line::new(&[[0.0, 0.0]], &[[100.0, 0.0]], |_, _| 0.1118);
    for order in ["order=1", "order=2"] {
        let times = predict(&sandbox, &rims, &["topography=ground.csv", order]);
        assert_close(&times, &rims.times(), 5e-4, order);
    }
}

#[test]
fn a_valley_traced_by_its_sensors_is_inverted_to_its_velocity() {
    let (ground, floor) = (|x: f64| (x - 50.0).abs() / 2.0 - 25.0, [50.0, -25.0]);
    let at = |station: u32| [5.0 * f64::from(station), ground(5.0 * f64::from(station))];
    let time = |from: Point, to: Point| match (from[0] < 50.0) == (to[0] < 50.0) {
        true => uniform(from, to),
        false => uniform(from, floor) + uniform(floor, to),
    };
    let line = Line::new(&[0, 5, 10, 15, 20].map(at), &(0..=20).map(at).collect::<Vec<_>>(), time);
    let found = invert_sgt(&line.sgt(), &[]);
    assert_close(&found.predicted(), &line.times(), 0.01, "times");
    let error = found.along_rays(|_, cell| (cell.velocity / 1000.0 - 1.0).abs());
    assert!(error < 0.01, "{error}");
    assert!(found.cells.iter().all(|cell| cell.z < ground(cell.x) + 1e-6));
}

#[test]
fn the_start_model_hangs_from_the_surface_of_a_hill() {
    let ground = |x: f64| 50.0 - (x - 100.0).abs() / 2.0;
    let at = |station: u32| [10.0 * f64::from(station), ground(10.0 * f64::from(station))];
    let time = |from, to| diving([0.0, 0.0], [distance(from, to), 0.0]);
    let line = Line::new(&[0, 5, 10, 15, 20].map(at), &(0..=20).map(at).collect::<Vec<_>>(), time);
    let start = invert_sgt(&line.sgt(), &["iterations=0"]);
    let columns: Vec<&[Cell]> = start.cells.chunk_by(|a, b| a.x == b.x).collect();
    let velocities = |column: &[Cell]| column.iter().map(|cell| cell.velocity).collect::<Vec<_>>();
    let foot = velocities(columns[0]);
    assert!(foot.is_sorted() && foot[foot.len() - 1] > 2.0 * foot[0], "{foot:?}");
    assert!(start.cells.iter().any(|cell| cell.z > 49.0));
    for column in &columns {
        assert_close(&velocities(column), &foot, 1e-6, &format!("x = {}", column[0].x));
        for (cell, at_foot) in column.iter().zip(columns[0]) {
            let depths = [cell, at_foot].map(|cell| ground(cell.x) - cell.z);
            assert!((depths[0] - depths[1]).abs() < 1e-6, "{cell:?}");
        }
    }
}

#[test]
fn elevations_under_any_heading_give_one_model_the_right_way_up() {
    let line = raised_line();
    let plain = invert_sgt(&line.sgt(), &[]);
    for column in plain.cells.chunk_by(|a, b| a.x == b.x) {
        let (top, bottom) = (column[0], column[column.len() - 1]);
        assert!((top.z - rise(top.x)).abs() < 1e-6 && bottom.z < 145.0, "{top:?} {bottom:?}");
        assert!(bottom.velocity > 1.5 * top.velocity, "{top:?} {bottom:?}");
    }
    for (case, text) in [
        ("x z", line.sgt_headed("x z", |[x, z]| format!("{x} {z}"))),
        ("zero y", line.sgt_headed("x y z", |[x, z]| format!("{x} 0 {z}"))),
        ("zero z", line.sgt_headed("x y z", |[x, z]| format!("{x} {z} 0"))),
    ] {
        assert!(invert_sgt(&text, &[]).cells == plain.cells, "{case}");
    }
}

fn on_map(along: f64, across: f64) -> Point {
    let (sin, cos) = 30f64.to_radians().sin_cos();
    [500_000.0 + along * cos - across * sin, 5_400_000.0 + along * sin + across * cos]
}

/// The raised line on the map, with one geophone this far to its side.
fn mapped_line(aside: f64) -> String {
    raised_line().sgt_headed("x y z", |[along, z]| {
        let [x, y] = on_map(along, if along == 22.0 { aside } else { 0.0 });
        format!("{x} {y} {z}")
    })
}

#[test]
fn a_line_on_the_map_gives_the_same_velocities_in_its_own_frame() {
    let (local, mapped) =
        (invert_sgt(&raised_line().sgt(), &[]), invert_sgt(&mapped_line(0.0), &[]));
    assert_close(&mapped.velocities(), &local.velocities(), SAME_MODEL, "velocities");
    for (mapped, local) in mapped.cells.iter().zip(&local.cells) {
        let apart = distance([mapped.x, mapped.y], on_map(local.x, 0.0));
        assert!(apart < 1e-3 && (mapped.z - local.z).abs() < 1e-3, "{mapped:?} {local:?}");
    }
}

#[test]
fn the_distance_off_the_line_is_reported() {
    // The best line moves a 24th of the way to the stray geophone.
    run_on(&Sandbox::new(), "refraction", ["line.sgt", &mapped_line(0.24)], &[])
        .succeeds()
        .says("30.0°")
        .says("0.23 m off the line");
}

#[test]
fn shots_listed_apart_and_shuffled_rows_give_the_same_model() {
    let line = raised_line();
    let plain = invert_sgt(&line.sgt(), &[]);

    let mut apart = line.clone();
    for shot in apart.picks.chunk_by_mut(|a, b| a.source == b.source) {
        apart.sensors.push(line.sensors[shot[0].source]);
        shot.iter_mut().for_each(|pick| pick.source = apart.sensors.len() - 1);
    }
    let found = invert_sgt(&apart.sgt(), &[]);
    assert_close(&found.velocities(), &plain.velocities(), SAME_MODEL, "shots apart");

    let (mut order, mut next) = ((0..line.picks.len()).collect::<Vec<_>>(), random(2));
    order.sort_by_cached_key(|_| next().to_bits());
    let shuffled = Line { picks: order.iter().map(|&row| line.picks[row]).collect(), ..line };
    let found = invert_csv(&shuffled.csv(), &[]);
    assert_close(&found.velocities(), &plain.velocities(), SAME_MODEL, "shuffled");
    let predicted = plain.predicted();
    let in_input_order: Vec<f64> = order.iter().map(|&row| predicted[row]).collect();
    assert_close(&found.predicted(), &in_input_order, SAME_MODEL, "shuffled times");
}

#[test]
fn shots_beyond_the_spread_find_the_same_ground() {
    let within = Line::base(|_| 0.0, diving);
    let shots = [-10.0, 11.0, 23.0, 35.0, 56.0].map(|x| [x, 0.0]);
    let beyond = Line::new(&shots, &within.sensors, diving);
    for (line, [first, last]) in [(within, [0.0, 46.0]), (beyond, [-10.0, 56.0])] {
        let found = invert_sgt(&line.sgt(), &[]);
        assert!(found.cells[0].x <= first && found.cells[found.cells.len() - 1].x >= last - 1e-9);
        assert_eq!(found.figure("picks_used"), line.picks.len() as f64);
        let error =
            found.along_rays(|_, cell| (cell.velocity / gradient([cell.x, cell.z]) - 1.0).abs());
        assert!(error < 0.02, "from x = {first}: {error}");
    }
}
