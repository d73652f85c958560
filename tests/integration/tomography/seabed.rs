//! Sensors in water.

use super::results::{Cell, Inversion, run_on};
use super::synthetic::{Line, Point};
use crate::support::Sandbox;

const DEPTH: f64 = 300.0;

/// The velocity of the rock, which starts `DEPTH` under the water's surface.
fn rock(depth: f64) -> f64 {
    2200.0 + 0.8 * (depth - DEPTH)
}

/// Shots on water of this velocity and level, and receivers on its bed. A time is the least, over
/// the point where the ray enters the rock, of a straight leg and a circular one.
fn survey(water: f64, level: f64) -> String {
    let time = |from: Point, to: Point| {
        let offset = (to[0] - from[0]).abs();
        let by = |wet: f64| {
            wet.hypot(DEPTH) / water + (0.4 * (offset - wet) / rock(DEPTH)).asinh() / 0.4
        };
        (0..=400).map(|step| by(offset.min(800.0) * f64::from(step) / 400.0)).fold(9.0, f64::min)
    };
    let shots: Vec<Point> = (0..=32).map(|at| [125.0 * f64::from(at), level]).collect();
    Line::new(&shots, &[1000.0, 2000.0, 3000.0].map(|x| [x, level - DEPTH]), time).csv()
}

#[track_caller]
fn assert_water_over_rock(found: &Inversion, water: f64, level: f64) {
    assert_eq!(found.summary["verdict"], "clear", "{}", found.summary);
    let (wet, dry): (Vec<Cell>, Vec<Cell>) =
        found.cells.iter().partition(|cell| cell.z > level - DEPTH);
    assert!(wet.len() > 20 && wet.iter().all(|cell| cell.velocity == water && cell.z <= level));
    assert!(wet.iter().any(|cell| cell.coverage > 0.0));
    for cell in dry.iter().filter(|cell| cell.coverage > 0.0 && cell.z > level - 2.0 * DEPTH) {
        assert!((cell.velocity / rock(level - cell.z) - 1.0).abs() < 0.05, "{cell:?}");
    }
}

#[test]
fn each_way_to_leave_the_water_out_names_the_seabed_which_gives_the_rock() {
    let (sandbox, picks) = (Sandbox::new(), survey(1500.0, 0.0));
    sandbox.write("bed.csv", "x,z\n0,-300\n4000,-300\n");
    let invert = |settings: &[&str]| {
        run_on(&sandbox, "refraction", ["sea.csv", &picks], &[&["error=0.002"], settings].concat())
    };
    let refusal = invert(&["topography=bed.csv"]).exits(2).says("as `seabed`");
    assert!(!refusal.stderr.contains("elevations: topography"));
    for settings in [&["iterations=2"][..], &["topography=bed.csv", "elevations=topography"]] {
        invert(settings).succeeds().says("`seabed`").says("Do not rely");
    }
    invert(&["regions=[{z: [-300, 0], velocity: 1500}]", "iterations=2"]).succeeds();
    assert_eq!(Inversion::read(&sandbox).summary["doubts"], serde_json::json!([]));
    invert(&["seabed=bed.csv"]).succeeds();
    assert_water_over_rock(&Inversion::read(&sandbox), 1500.0, 0.0);
}

#[test]
fn a_lake_has_its_own_level_and_velocity_and_receivers_can_be_put_on_its_bed() {
    let sandbox = Sandbox::new();
    let picks = survey(1440.0, 900.0).replace(",600,", ",0,");
    let settings = ["error=0.002", "water_depth=300", "water_velocity=1440", "on_seabed=receivers"];
    run_on(&sandbox, "refraction", ["lake.csv", &picks], &settings).succeeds();
    assert_water_over_rock(&Inversion::read(&sandbox), 1440.0, 900.0);
}

#[test]
fn a_seabed_that_cannot_be_is_refused() {
    let (sandbox, picks) = (Sandbox::new(), survey(1500.0, 0.0));
    sandbox.write("depths.csv", "x,z\n0,300\n4000,300\n");
    for (settings, cause) in [
        (&["seabed=depths.csv"][..], "name that column `depth`"),
        (&["water_depth=200", "water_level=-100"], "over the water's surface"),
        (&["water_depth=300", "water_velocity=5000"], "no pick arrives before the direct wave"),
        (&["on_seabed=receivers"], "needs `seabed`"),
        (&["water_velocity=1480"], "water_velocity"),
    ] {
        run_on(&sandbox, "refraction", ["sea.csv", &picks], settings).exits(2).says(cause);
    }
}
