//! Five field lines with no setting tuned to any, against pyGIMLi on picks that neither has seen.

use super::results::{Inversion, invert_csv, run};
use super::synthetic::{Line, Pick};
use crate::support::{Sandbox, field_data};
use std::fs;

/// Each line, and pyGIMLi 1.6.1's RMS in ms on its held-out picks, as tests/peers/compare_pygimli.py
/// measures it.
const LINES: [(&str, f64); 5] = [
    ("drycreek/TL1.txt", 3.04),
    ("drycreek/TL2.txt", 1.31),
    ("drycreek/TL3.txt", 1.75),
    ("koenigsee/koenigsee.sgt", 0.76),
    ("refrapy2/field_example_02.sgt", 1.28),
];

/// The picks that have a time and an offset, read without the product's help.
fn read_line(text: &str) -> Line {
    let numbers = |line: &str| -> Vec<f64> {
        let values = line.split('#').next().unwrap().split_whitespace();
        values.map(|value| value.parse().unwrap()).collect()
    };
    let mut rows = text.lines().map(numbers).filter(|row| !row.is_empty());
    let mut block = || -> Vec<Vec<f64>> {
        let count = rows.next().unwrap()[0] as usize;
        rows.by_ref().take(count).collect()
    };
    let sensors: Vec<_> = block().iter().map(|row| [row[0], row[1]]).collect();
    let picks = block()
        .into_iter()
        .map(|row| Pick {
            source: row[0] as usize - 1,
            receiver: row[1] as usize - 1,
            time: row[2],
        })
        .filter(|pick| pick.time > 0.0 && sensors[pick.source] != sensors[pick.receiver])
        .collect();
    Line { sensors, picks }
}

/// The RMS in ms of picks 7, 17, 27 and so on, in a model of the others.
fn held_out_rms(line: &Line) -> f64 {
    let is_fitted = |row: usize| row % 10 != 7;
    let table = line.csv_with("valid", |row| u8::from(is_fitted(row)).to_string());
    let found = invert_csv(&table, &["error=0.0005", "relative_error=0.02"]);
    let (predicted, used) = (found.predicted(), found.picks.numbers("used"));
    let rows = 0..line.picks.len();
    assert!(rows.clone().all(|row| (used[row] == 1.0) == is_fitted(row)));
    let squares: Vec<f64> = rows
        .filter(|&row| !is_fitted(row))
        .map(|row| (line.picks[row].time - predicted[row]).powi(2))
        .collect();
    let rms = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
    assert!((found.figure("held_out_rms") / rms - 1.0).abs() < 1e-6, "{}", found.summary);
    1e3 * rms
}

#[test]
#[ignore = "needs the field data"]
fn held_out_picks_are_predicted_as_well_as_by_pygimli() {
    let mut ratios = Vec::new();
    for (name, peer) in LINES {
        let path = field_data(name);
        ratios.push(held_out_rms(&read_line(&fs::read_to_string(path).unwrap())) / peer);
    }
    let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
    assert!(mean <= 1.0, "the geometric mean is {mean:.3}, of {ratios:.3?}");
    assert!(ratios.iter().all(|&ratio| ratio <= 1.15), "{ratios:.3?}");
}

#[test]
#[ignore = "needs the field data"]
fn each_file_as_it_comes_gives_slow_ground_over_faster_rock() {
    for (name, peer) in LINES {
        let path = field_data(name);
        let sandbox = Sandbox::new();
        run(&sandbox, "refraction", &[&format!("picks={}", path.display())]).succeeds();
        let found = Inversion::read(&sandbox);
        assert!(1e3 * found.figure("rms") < 1.5 * peer, "{name}: {}", found.summary);
        for cell in found.cells.iter().filter(|cell| cell.coverage > 0.0) {
            assert!((100.0..8000.0).contains(&cell.velocity), "{name}: {cell:?}");
        }
        for column in found.cells.chunk_by(|a, b| a.x == b.x) {
            let (top, bottom) = (column[0], column[column.len() - 1]);
            assert!(top.velocity < bottom.velocity, "{name}: {top:?} over {bottom:?}");
        }
    }
}
