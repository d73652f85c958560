//! The defaults keep what the picks agree on, and only that.

use super::results::{Inversion, invert_csv, run_on};
use super::synthetic::{Line, Point, distance, diving, gradient, random};
use crate::support::Sandbox;

/// The first arrival with 3,000 m/s above the elevation `base`, and 1,500 m/s under it.
fn under_a_fast_top(base: f64, from: Point, to: Point) -> f64 {
    let speed = |end: Point| if end[1] >= base { 3000.0 } else { 1500.0 };
    let (width, critical) = (to[0] - from[0], 30_f64.to_radians());
    let legs = 2.0 * base - from[1] - to[1];
    if speed(from) != speed(to) {
        let through = |step: u32| {
            let crossing = [from[0] + width * f64::from(step) / 400.0, base];
            distance(from, crossing) / speed(from) + distance(crossing, to) / speed(to)
        };
        (0..=400).map(through).fold(f64::INFINITY, f64::min)
    } else if legs > 0.0 && legs * critical.tan() < width {
        (distance(from, to) / 1500.0).min(width / 3000.0 + legs * critical.cos() / 1500.0)
    } else {
        distance(from, to) / speed(from)
    }
}

#[test]
fn a_thin_layer_that_few_picks_see_is_not_thrown_out() {
    let hole = |x: f64| (1..=30).map(|at| [x, -f64::from(at)]).collect::<Vec<_>>();
    for (base, stated) in [(-3.3, "error=0.00003"), (-2.3, "error=0.00015")] {
        let mut line =
            Line::new(&hole(0.0), &hole(9.0), |from, to| under_a_fast_top(base, from, to));
        line.picks.retain(|pick| {
            (line.sensors[pick.source][1] - line.sensors[pick.receiver][1]).abs() < 6.5
        });
        let (sandbox, picks) = (Sandbox::new(), line.with_noise(3e-5, 5).csv());
        run_on(&sandbox, "crosshole", ["panel.csv", &picks], &[stated]).succeeds();
        let found = Inversion::read(&sandbox);
        let mean_at = |z: f64| {
            let level: Vec<_> =
                found.cells.iter().filter(|cell| (cell.z - z).abs() < 0.3).collect();
            level.iter().map(|cell| cell.velocity).sum::<f64>() / level.len() as f64
        };
        let (top, deep) = (mean_at(-1.0), mean_at(-15.0));
        assert!(
            (top / 3000.0 - 1.0).abs() < 0.06 && (deep / 1500.0 - 1.0).abs() < 0.02,
            "{stated}: {top}, {deep}"
        );
    }
}

fn level_line(count: u32, step: usize) -> Vec<Point> {
    (0..count).step_by(step).map(|at| [2.0 * f64::from(at), 0.0]).collect()
}

#[test]
fn one_late_shot_and_one_late_geophone_are_still_outliers() {
    let time = |from: Point, to: Point| {
        diving(from, to) + 0.008 * f64::from(from[0] == 24.0 || to[0] == 34.0)
    };
    let line = Line::new(&level_line(25, 2), &level_line(25, 1), time).with_noise(2e-4, 5);
    let found = invert_csv(&line.csv(), &["error=0.0002"]);
    let error =
        found.along_rays(|_, cell| (cell.velocity / gradient([cell.x, cell.z]) - 1.0).powi(2));
    assert!(error.sqrt() < 0.03, "{}", error.sqrt());
}

#[test]
fn pockets_under_single_geophones_get_finer_cells_and_better_predictions() {
    let mut next = random(2);
    let pockets: Vec<f64> = (0..49).map(|_| 0.003 * next().powi(2)).collect();
    let time = |from: Point, to: Point| {
        diving(from, to) + pockets[from[0] as usize] + pockets[to[0] as usize]
    };
    let shots: Vec<_> = level_line(24, 2).iter().map(|at| [at[0] + 1.0, 0.0]).collect();
    let line = Line::new(&shots, &level_line(24, 1), time).with_noise(2e-4, 5);
    let picks = line.csv_with("valid", |row| u8::from(row % 7 != 3).to_string());
    let [rough, plain] =
        ["follow_roughness=true", "follow_roughness=false"].map(|one| invert_csv(&picks, &[one]));
    let [with, without] = [&rough, &plain].map(|found| found.figure("held_out_rms"));
    assert!(
        rough.cells.len() > plain.cells.len() && with < 0.9 * without,
        "{with} against {without}"
    );
}
