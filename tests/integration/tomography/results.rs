//! Runs a shipped flow, and reads what it wrote.

use super::synthetic::Line;
use crate::support::{Csv, Finished, Sandbox};
use serde_json::Value as Json;

/// Runs a flow with each setting after `--set`, into the folder `out`.
pub fn run(sandbox: &Sandbox, flow: &str, settings: &[&str]) -> Finished {
    let mut arguments = vec!["run", flow, "--out", "out"];
    arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
    sandbox.tomoflow(&arguments)
}

/// Saves the picks under this name and runs a flow on them.
pub fn run_on(sandbox: &Sandbox, flow: &str, file: [&str; 2], settings: &[&str]) -> Finished {
    let [name, text] = file;
    sandbox.write(name, text);
    run(sandbox, flow, &[&[format!("picks={name}").as_str()], settings].concat())
}

/// The times that `traveltimes` gives for a line in the sandbox's model.rsf.
#[track_caller]
pub fn predict(sandbox: &Sandbox, line: &Line, settings: &[&str]) -> Vec<f64> {
    let settings = [&["model=model.rsf"], settings].concat();
    run_on(sandbox, "traveltimes", ["line.csv", &line.csv()], &settings).succeeds();
    sandbox.csv("out/predicted.csv").numbers("predicted")
}

/// Inverts a .sgt file with `refraction`.
#[track_caller]
pub fn invert_sgt(text: &str, settings: &[&str]) -> Inversion {
    let sandbox = Sandbox::new();
    run_on(&sandbox, "refraction", ["line.sgt", text], settings).succeeds();
    Inversion::read(&sandbox)
}

/// Inverts a pick table with `refraction`.
#[track_caller]
pub fn invert_csv(text: &str, settings: &[&str]) -> Inversion {
    let sandbox = Sandbox::new();
    run_on(&sandbox, "refraction", ["line.csv", text], settings).succeeds();
    Inversion::read(&sandbox)
}

/// A row of velocity.csv.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub x: f64,
    pub y: f64,
    pub z: f64,
    pub velocity: f64,
    pub coverage: f64,
}

pub struct Inversion {
    pub cells: Vec<Cell>,
    pub picks: Csv,
    pub summary: Json,
    pub report: String,
}

impl Inversion {
    pub fn read(sandbox: &Sandbox) -> Self {
        let table = sandbox.csv("out/velocity.csv");
        let [x, y, z, velocity, coverage] =
            ["x", "y", "z", "velocity", "coverage"].map(|name| table.numbers(name));
        let cell =
            |i| Cell { x: x[i], y: y[i], z: z[i], velocity: velocity[i], coverage: coverage[i] };
        Self {
            cells: (0..x.len()).map(cell).collect(),
            picks: sandbox.csv("out/predicted.csv"),
            summary: sandbox.json("out/summary.json"),
            report: sandbox.read("out/report.html"),
        }
    }

    pub fn velocities(&self) -> Vec<f64> {
        self.cells.iter().map(|cell| cell.velocity).collect()
    }

    pub fn predicted(&self) -> Vec<f64> {
        self.picks.numbers("predicted")
    }

    /// The mean of a quantity along the rays.
    pub fn along_rays(&self, quantity: impl Fn(usize, &Cell) -> f64) -> f64 {
        let cells = self.cells.iter().enumerate();
        let sum: f64 = cells.map(|(row, cell)| cell.coverage * quantity(row, cell)).sum();
        sum / self.cells.iter().map(|cell| cell.coverage).sum::<f64>()
    }

    /// A number of summary.json.
    #[track_caller]
    pub fn figure(&self, name: &str) -> f64 {
        self.summary[name].as_f64().unwrap_or_else(|| panic!("no `{name}` in {}", self.summary))
    }

    /// Asserts that a warning in the summary, and the report, hold the text.
    #[track_caller]
    pub fn warns(&self, text: &str) {
        let warnings = self.summary["warnings"].to_string();
        assert!(warnings.contains(text), "no `{text}` in {warnings}");
        assert!(self.report.contains(text), "no `{text}` in the report");
    }
}

/// The largest relative difference; NaN if any value is.
#[track_caller]
pub fn worst_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    let errors = found.iter().zip(expected).map(|(found, expected)| (found / expected - 1.0).abs());
    errors.max_by(f64::total_cmp).expect("nothing to compare")
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, case: &str) {
    let error = worst_error(found, expected);
    assert!(error <= tolerance, "{case}: off by {error:.2e}, more than {tolerance:.0e}");
}
