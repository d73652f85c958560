//! Compares the files of a run with those that the release wrote.

use super::{same, texts};
use crate::support::Sandbox;
use serde_json::Value as Json;

/// Relative. Inversions amplify rounding: with the C library's exp and ln for processors without
/// FMA, the release's own numbers move by up to 2e-4. This is ten times as much.
pub const TOLERANCE: f64 = 2e-3;
/// The same for the error against the true model, which moves by 1e-3 as it takes in deep cells.
const MODEL_ERROR_TOLERANCE: f64 = 1e-2;

fn has_moved(name: &str, old: f64, new: f64) -> bool {
    let tolerance = if name == "/model_error" { MODEL_ERROR_TOLERANCE } else { TOLERANCE };
    new.is_nan() || (new - old).abs() > tolerance * old.abs() + 1e-12
}

fn entries(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().unwrap().iter()
}

/// What the run in the folder `out` lacks or has changed.
pub fn losses(sandbox: &Sandbox, out: &str, released: &Json) -> Vec<String> {
    let path = |file: &str| format!("{out}/{file}");
    let absent = texts(&released["files"]).filter(|file| !sandbox.exists(&path(file)));
    let mut losses: Vec<_> = absent.map(|file| format!("the file {file}")).collect();

    let run = sandbox.json(&path("run.json"));
    let absent = texts(&released["run"]).filter(|key| run.pointer(key).is_none());
    losses.extend(absent.map(|key| format!("the key {key} of run.json")));
    for (setting, old) in entries(&released["defaults"]) {
        match run["flow"]["params"].get(setting) {
            None => losses.push(format!("the setting `{setting}` in run.json")),
            // An unset one left the node's own default, which the flow may now show.
            Some(new) if old.is_null() || same(old, new) => {}
            Some(new) => losses.push(format!("the default of `{setting}` was {old}, and is {new}")),
        }
    }

    if sandbox.exists(&path("summary.json")) {
        let summary = sandbox.json(&path("summary.json"));
        for (key, old) in entries(&released["summary"]) {
            let Some(new) = summary.pointer(key) else {
                losses.push(format!("the key {key} of summary.json"));
                continue;
            };
            // Texts are messages, whose wording may change.
            let changed = match old.as_f64() {
                Some(old) => has_moved(key, old, new.as_f64().unwrap_or(f64::NAN)),
                None => (old.is_boolean() || key == "/stop_reason") && old != new,
            };
            if changed {
                losses.push(format!("{key} of summary.json was {old}, and is {new}"));
            }
        }
    }

    for (file, old) in entries(&released["tables"]).filter(|(file, _)| sandbox.exists(&path(file)))
    {
        let table = sandbox.csv(&path(file));
        if old["rows"] != table.rows.len() {
            losses.push(format!("{file} had {} rows, and has {}", old["rows"], table.rows.len()));
        }
        for (column, old) in entries(&old["columns"]) {
            if !table.header.contains(column) {
                losses.push(format!("the column `{column}` of {file}"));
            } else if let (Some(old), new) = (old.as_f64(), rms(&table.texts(column)))
                && has_moved(column, old, new)
            {
                losses.push(format!("the RMS of `{column}` in {file} was {old}, and is {new}"));
            }
        }
    }
    losses
}

/// Of the cells that hold finite numbers.
fn rms(cells: &[&str]) -> f64 {
    let numbers = cells.iter().filter_map(|cell| cell.parse::<f64>().ok());
    let squares: Vec<_> = numbers.filter(|x| x.is_finite()).map(|x| x * x).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}
